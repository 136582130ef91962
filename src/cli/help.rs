//! What `-h` leaves to `--help`: the flags that few need, and the fine print of the others.

use clap::{Arg, Command, CommandFactory};

use super::Cli;

/// Flags by their fields' names, for the commands that are named, or else for all.
type Flags = &'static [(&'static str, &'static str)];

const RARE: Flags = &[
    ("", "color utc vendors ipv6 workers max_bindings trust_router trust_dhcp"),
    ("", "db_max_size db_expire no_promiscuous user allow_large"),
    ("analyze dump", "read"),
    (
        "monitor",
        "files exclude count json min_severity write_max_size write_keep mdns check sensor",
    ),
    ("monitor", "syslog_socket webhook_header webhook_format alert_on alert_ends scan_rate"),
    ("monitor analyze neighbors scan probe diagnose pin devices", "allow"),
    ("scan", "resolve"),
    ("scan probe diagnose devices", "trust warn_unknown"),
];

/// They come with groups of flags that several commands share.
const WITHOUT_EFFECT: Flags = &[
    ("audit predict import completions", "utc vendors"),
    ("accept", "utc"),
    ("dump import accept completions", "color"),
    ("completions", "json"),
    ("neighbors devices pin", "warn_unknown trust_router trust_dhcp"),
    ("probe", "trust_router trust_dhcp"),
];

impl Cli {
    /// The definitions, laid out for people.
    pub fn with_help() -> Command {
        let program = Self::command();
        let globals =
            Vec::from_iter(program.get_arguments().filter(|arg| arg.is_global_set()).cloned());
        program.mut_subcommands(|mut command| {
            // A command's own copy of a global flag can differ from the other commands'.
            for global in &globals {
                if command.get_arguments().all(|own| own.get_id() != global.get_id()) {
                    command = command.arg(global.clone());
                }
            }
            let name = command.get_name().to_owned();
            command.mut_args(|arg| lay_out(arg, &name))
        })
    }
}

fn lay_out(arg: Arg, command: &str) -> Arg {
    let is_among = |flags: Flags| {
        flags.iter().any(|(commands, ids)| {
            (commands.is_empty() || commands.split(' ').any(|name| name == command))
                && ids.split(' ').any(|id| arg.get_id() == id)
        })
    };
    if is_among(WITHOUT_EFFECT) {
        let heading = "Accepted as in other commands, but without effect here";
        let takes_values = arg.get_action().takes_values();
        return arg
            .help_heading(heading)
            .help(None)
            .hide_short_help(true)
            .hide_possible_values(takes_values)
            .hide_default_value(takes_values);
    }
    let is_rare = is_among(RARE);
    let mut whole = arg.get_help().map(ToString::to_string).unwrap_or_default();
    let brief = whole
        .split(';')
        .next()
        .and_then(|first| first.split(" [default").next())
        .unwrap_or_default()
        .to_owned();
    let is_level = arg.get_value_names().is_some_and(|names| names == ["LEVEL"]);
    if is_level {
        whole += " [levels: info, notice, warning, critical]";
    }
    arg.help(brief).long_help(whole).hide_short_help(is_rare).hide_possible_values(is_level)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_name_only_flags_that_their_commands_have() {
        let program = Cli::with_help();
        let has = |command: &Command, id| command.get_arguments().any(|arg| arg.get_id() == id);
        for (commands, ids) in RARE.iter().chain(WITHOUT_EFFECT) {
            for id in ids.split(' ') {
                assert!(program.get_subcommands().any(|command| has(command, id)), "{id}");
                for name in commands.split_whitespace() {
                    assert!(has(program.find_subcommand(name).unwrap(), id), "{name} {id}");
                }
            }
        }
    }
}
