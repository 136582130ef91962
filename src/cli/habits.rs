//! What people type because tcpdump, arp and ip have taught them to.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{ArgAction, ArgMatches, Args, CommandFactory, Error, FromArgMatches};

use super::{AuditFormat, Cli, Command};
use crate::model::Ip;
use crate::report::{Format, ReportFormat};
use crate::util::text;

/// The words with which a pcap-filter(7) expression may begin.
const FILTER_WORDS: &[&str] = &[
    "arp",
    "broadcast",
    "dst",
    "ether",
    "host",
    "icmp",
    "icmp6",
    "inbound",
    "ip",
    "ip6",
    "multicast",
    "net",
    "not",
    "outbound",
    "port",
    "rarp",
    "src",
    "tcp",
    "udp",
    "vlan",
];

#[derive(Debug, Args)]
pub struct Habits {
    /// The same as --format json
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    /// Without --resolve, no name is looked up anyway.
    #[arg(short = 'n', global = true, hide = true, action = ArgAction::Count)]
    numeric: u8,
    /// Only `dump` has more MACs to show than it does anyway.
    #[arg(short = 'e', global = true, hide = true, action = ArgAction::Count)]
    link_level: u8,
}

impl Cli {
    /// Parses the program's name and arguments, and leaves each wish in one field, however it was put.
    pub fn understand(mut words: Vec<OsString>) -> Result<Self, Error> {
        let parse = |words: &[OsString]| Self::with_help().try_get_matches_from(words);
        let mut parsed = parse(&words);
        if let Some(name) = parsed.as_ref().err().and_then(|error| implied_command(error, &words)) {
            words.insert(1, name.into());
            parsed = parse(&words);
        }
        let matches = parsed.map_err(|error| match error.kind() {
            // After -i, a filter is taken for files.
            ErrorKind::ArgumentConflict => refuse_filter(&words[1..]).err().unwrap_or(error),
            _ => error,
        })?;
        let mut cli = Self::from_arg_matches(&matches)?;
        refuse_filter(cli.command.gather_files())?;
        if matches!(&cli.command, Command::Monitor(args) if args.attach) {
            refuse_flags_beside_attach(&matches)?;
        }
        if cli.habits.json {
            refuse_other_format(&matches)?;
            cli.command.choose_json();
        }
        Ok(cli)
    }
}

/// A word that is no file may be a mistyped subcommand, and is left to clap's suggestions.
fn implied_command(error: &Error, words: &[OsString]) -> Option<&'static str> {
    let words = words.get(1..)?;
    let is_subcommand = |word| Cli::command().find_subcommand(word).is_some();
    match error.kind() {
        ErrorKind::InvalidSubcommand => {
            let word = error.get(ContextKind::InvalidSubcommand)?.to_string();
            (resembles_file(word.as_ref()) && words[0] != "help").then_some("analyze")
        }
        ErrorKind::UnknownArgument if words.iter().any(is_subcommand) => None,
        ErrorKind::UnknownArgument
            if words.iter().any(|word| is_interface_flag(word) || word == "--attach") =>
        {
            Some("monitor")
        }
        ErrorKind::UnknownArgument => {
            words.iter().any(|word| resembles_file(word)).then_some("analyze")
        }
        _ => None,
    }
}

fn resembles_file(word: &OsStr) -> bool {
    let (path, word) = (Path::new(word), word.to_string_lossy());
    word == "-"
        || (path.exists() && !path.is_dir())
        || (word.contains(['.', '/']) && word.parse::<Ip>().is_err())
}

/// `--interface`, `-i`, `-ieth0` or `-nni`, and the same for `--exclude`.
fn is_interface_flag(word: &OsStr) -> bool {
    let word = word.to_string_lossy();
    let letters = word.strip_prefix('-').unwrap_or_default();
    ["-interface", "-exclude"].iter().any(|long| letters.starts_with(long))
        || letters.trim_start_matches(['n', 'e', 'p']).starts_with(['i', 'x'])
}

fn refuse_filter(words: &[impl AsRef<Path>]) -> Result<(), Error> {
    let begins_filter = |path: &&Path| {
        let word = path.to_string_lossy();
        let first = word.trim_start_matches(['(', '!', ' ']).split([' ', '[']).next();
        first.is_some_and(|first| FILTER_WORDS.contains(&first)) && !path.exists()
    };
    let Some(start) = words.iter().map(AsRef::as_ref).find(begins_filter) else { return Ok(()) };
    let message = format!(
        "'{}' is no file, and arpscope takes no BPF expression\n\n  tip: only ARP and Neighbor Discovery are shown anyway; \
         narrow dump or analyze with --host 192.0.2.1 or --vlan 10, and the screen with /\n",
        text::path(start)
    );
    Err(Error::raw(ErrorKind::InvalidValue, message))
}

fn refuse_other_format(matches: &ArgMatches) -> Result<(), Error> {
    let is_other = |flags: &ArgMatches| {
        let format = flags.try_get_raw("format").ok().flatten().and_then(Iterator::last);
        format.is_some_and(|format| format != "json")
            && flags.value_source("format") == Some(ValueSource::CommandLine)
    };
    if matches.subcommand().is_some_and(|(_, flags)| is_other(flags)) {
        let message = "--json and --format ask for different formats; give one of them\n";
        return Err(Error::raw(ErrorKind::ArgumentConflict, message));
    }
    Ok(())
}

/// The running monitor has its own flags, and these would seem to change them.
fn refuse_flags_beside_attach(matches: &ArgMatches) -> Result<(), Error> {
    const FOR_THE_SCREEN: [&str; 4] = ["attach", "socket", "min_severity", "duration"];
    let (cli, given) = (Cli::command(), matches.subcommand_matches("monitor"));
    let is_given =
        |id: &str| given.and_then(|flags| flags.value_source(id)) == Some(ValueSource::CommandLine);
    let mut flags =
        cli.find_subcommand("monitor").into_iter().flat_map(clap::Command::get_arguments);
    let stray = flags.find(|flag| {
        is_given(flag.get_id().as_str()) && !FOR_THE_SCREEN.contains(&flag.get_id().as_str())
    });
    let name = match stray {
        Some(flag) => flag.get_long().map_or("a file".into(), |long| format!("--{long}")),
        None if is_given("json") => "--json".into(),
        None => return Ok(()),
    };
    let message = format!(
        "--attach only shows the screen of a running monitor, so it cannot take {name}\n\n  tip: for \
         text, JSON or CSV, use `arpscope status`, `arpscope devices` or `arpscope events`\n"
    );
    Err(Error::raw(ErrorKind::ArgumentConflict, message))
}

impl Command {
    /// Joins the files named with `-r` and without it.
    fn gather_files(&mut self) -> &[PathBuf] {
        let (all, others) = match self {
            Self::Monitor(args) => (&mut args.read, &mut args.files),
            Self::Analyze(args) => (&mut args.files, &mut args.read),
            Self::Dump(args) => (&mut args.files, &mut args.read),
            _ => return &[],
        };
        all.append(others);
        all
    }

    fn choose_json(&mut self) {
        match self {
            Self::Monitor(args) => args.format = Some(Format::Json),
            Self::Analyze(args) => args.format = ReportFormat::Json,
            Self::Dump(args) => args.format = Format::Json,
            Self::Audit(args) => args.format = AuditFormat::Json,
            Self::Predict(args) => args.format = Format::Json,
            Self::Neighbors(args) => args.format = Format::Json,
            Self::Hosts(args) => args.format = Format::Json,
            Self::Events(args) => args.format = ReportFormat::Json,
            Self::Changes(args) => args.format = ReportFormat::Json,
            Self::Import(args) => args.format = Format::Json,
            Self::Scan(args) => args.format = Format::Json,
            Self::Probe(args) => args.format = Format::Json,
            Self::Diagnose(args) => args.format = Format::Json,
            Self::Pin(args) => args.format = Format::Json,
            Self::Devices(args) => args.format = Format::Json,
            Self::Accept(args) => args.format = Format::Json,
            Self::Status(args) => args.format = Format::Json,
            Self::Completions { .. } => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn understand(line: &str) -> Result<Cli, Error> {
        Cli::understand(format!("arpscope {line}").split(' ').map(Into::into).collect())
    }

    #[test]
    fn each_habit_means_its_plain_form() {
        for (habit, plain) in [
            ("-i eth0", "monitor -i eth0"),
            ("-nn -e -ieth0 -c 5", "monitor -i eth0 -c 5"),
            ("-nei eth0.10", "monitor -i eth0.10"),
            ("--utc --db a.db --interface=eth0 --json", "monitor -i eth0 --db a.db --format json"),
            ("--attach --socket a.sock", "monitor --attach --socket a.sock"),
            ("-x eth0.10", "monitor -x eth0.10"),
            ("dump -nnei eth0", "dump -e -i eth0"),
            ("--fail-on warning a.pcap", "analyze a.pcap --fail-on warning"),
            ("audit --json", "audit --format json"),
            ("predict --json", "predict --format json"),
            ("--json neighbors -n", "neighbors --format json"),
            ("hosts --json", "hosts --format json"),
            ("events --json --format json", "events --format json"),
            ("import a.dat --json", "import a.dat --format json"),
        ] {
            let meaning = |line| format!("{:?}", understand(line).unwrap().command);
            assert_eq!(meaning(habit), meaning(plain));
        }
    }

    #[test]
    fn a_filter_after_an_interface_gets_a_hint() {
        for command in ["dump -i eth0", "monitor -i eth0", "-n -i eth0", "dump", "monitor"] {
            for filter in
                [&["arp", "and", "host", "192.0.2.1"][..], &["(vlan 10 and arp)"], &["arp[6:2]=2"]]
            {
                let words =
                    ["arpscope"].into_iter().chain(command.split(' ')).chain(filter.to_vec());
                let error =
                    Cli::understand(words.map(Into::into).collect()).unwrap_err().to_string();
                assert!(error.contains("--host") && error.contains("--vlan"), "{error}");
            }
        }
    }

    #[test]
    fn files_and_interfaces_exclude_each_other_in_every_spelling() {
        for line in ["monitor a.pcap", "monitor -r a.pcap", "dump a.pcap", "dump -r a.pcap"] {
            let error = understand(&format!("{line} -i eth0")).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::ArgumentConflict, "{line}");
        }
    }
}
