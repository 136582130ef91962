//! The command line.

mod accept;
mod alerts;
mod ask;
mod capture;
mod changes;
mod config;
mod devices;
mod habits;
mod help;
mod knowledge;
mod moment;
mod monitor;
mod sending;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, ColorChoice, Parser, Subcommand, ValueEnum, value_parser};

use crate::history::parse_size;
use crate::model::{Ip, Query, Severity, parse_duration};
use crate::report::{Format, ReportFormat};
pub use accept::Accept;
pub use alerts::{Alerts, hide_secrets};
pub use ask::{Diagnose, Expectation, Patience, Pin, Probe, Scan, Target, Targets};
pub use capture::Capture;
pub use changes::Changes;
pub use config::{Config, Subject};
pub use devices::Devices;
use habits::Habits;
pub use knowledge::Knowledge;
pub use moment::parse_moment;
pub use monitor::{Monitor, Status};

pub const DEFAULT_SOCKET: &str = "/run/arpscope/arpscope.sock";
pub const DEFAULT_HISTORY: &str = "/var/lib/arpscope/arpscope.db";

/// Inspect ARP and IPv6 Neighbor Discovery: who is here, who lies about an address, and why
#[derive(Debug, Parser)]
#[command(name = "arpscope", version, max_term_width = 100)]
#[command(
    after_help = "`arpscope FILE` is short for analyze, and `arpscope -i IFACE` for monitor. `COMMAND -h` shows the usual flags, and `COMMAND --help` all.\n\nExit status: 0 if it ran, 1 if it found what it was to fail on, 2 on an error."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// When to use colour; auto honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 900)]
    pub color: ColorChoice,
    /// Show and read times in UTC, not in this host's zone
    #[arg(long, global = true, display_order = 900)]
    pub utc: bool,
    /// Take vendors from this newer list too: the IEEE's CSV, or Wireshark's manuf; may be repeated
    #[arg(long, global = true, value_name = "FILE", display_order = 900)]
    pub vendors: Vec<PathBuf>,
    #[command(flatten)]
    habits: Habits,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Watch the wire, or open a capture
    ///
    /// On a terminal this is a full screen; press ? there for the keys. Piped, or with --format, it
    /// prints a line for each event. Live capture needs CAP_NET_RAW, which is given up as soon as
    /// the sockets are open.
    #[command(
        after_help = "Examples:\n  sudo arpscope monitor -i eth0\n  arpscope monitor -r office.pcap\n  sudo arpscope monitor -i eth0 --format json --db arp.db --syslog"
    )]
    Monitor(Box<Monitor>),
    /// Report on capture files
    ///
    /// Reads pcap and pcapng, plain or compressed with gzip, zstd, xz or lz4. Several files are one
    /// capture, read in the order of their first frames.
    #[command(
        after_help = "Examples:\n  arpscope analyze office.pcap\n  arpscope analyze --format json --fail-on warning day-*.pcap.gz"
    )]
    Analyze(Analyze),
    /// Print each frame of ARP and Neighbor Discovery, decoded
    #[command(
        after_help = "Examples:\n  arpscope dump -v -c 1 office.pcap\n  sudo arpscope dump -i eth0 --host 192.0.2.1\n  sudo tcpdump -n -U -w - arp | arpscope dump -"
    )]
    Dump(Dump),
    /// Check this host's sysctls for ARP and Neighbor Discovery
    ///
    /// Needs no privilege and changes nothing.
    #[command(
        after_help = "Examples:\n  arpscope audit\n  arpscope audit --format sysctl\n  sysctl -a | arpscope audit --from -"
    )]
    Audit(Audit),
    /// Say whether this host would answer an ARP request, and why
    ///
    /// Gives one answer for each combination of interface, sender and target. Sends nothing.
    #[command(
        after_help = "Examples:\n  arpscope predict\n  arpscope predict 192.0.2.1 --sender 192.0.2.77 -i eth0"
    )]
    Predict(Predict),
    /// List and check this host's own neighbour table
    #[command(alias = "neighbours")]
    Neighbors(Neighbors),
    /// Ask the wire who is here now, and name them
    ///
    /// Sends a request for each address, from this host's own MAC and address, and asks the silent
    /// again. Without a range it also asks all IPv6 nodes. It names the hosts by mDNS and reverse DNS.
    /// With -i, a range outside the interface's subnets is asked for from 0.0.0.0.
    /// Ctrl-C prints what has answered so far. Needs CAP_NET_RAW. A switch with ARP inspection may
    /// shut a port that sends more than about 15 frames a second; there, use --rate 10.
    #[command(
        after_help = "Examples:\n  sudo arpscope scan\n  sudo arpscope scan -i eth0 192.168.1.0/24\n  sudo arpscope scan --free --devices /var/lib/misc/dnsmasq.leases\n  sudo arpscope scan -i eth0 --vlan 20,30 198.51.100.0/24 203.0.113.0/24"
    )]
    Scan(Scan),
    /// Ask whether an address is free, and who holds it
    ///
    /// Lists every MAC that answers. It asks for IPv4 from 0.0.0.0, and then asks for the silent
    /// addresses from the interface's own, as it does for IPv6. An answer refreshes this host's own
    /// entry, so probe tells you if that entry was wrong. The state is unknown where a list of
    /// devices or the history has the address, or an answer could not have been heard. Needs
    /// CAP_NET_RAW.
    #[command(
        after_help = "Examples:\n  sudo arpscope probe 192.0.2.7\n  sudo arpscope probe -i eth0 --expect free 192.0.2.7 2001:db8::7"
    )]
    Probe(Probe),
    /// Say what is wrong with this link, or the way to an address
    ///
    /// Without an address it checks the link, this host's addresses and routes, the gateway, and
    /// every DHCP server and IPv6 router that answers. With one it follows a packet's way there. It
    /// prints each step, and then each fault with its fix, and exits with status 1 if it finds one.
    /// It takes about five seconds, and no lease. Without CAP_NET_RAW it leaves out the steps that send.
    #[command(
        after_help = "Examples:\n  sudo arpscope diagnose\n  sudo arpscope diagnose 192.0.2.7\n  sudo arpscope diagnose -i eth0 fe80::1\n  sudo arpscope diagnose --devices known.csv printer"
    )]
    Diagnose(Diagnose),
    /// Give the gateway an entry that no forger can change
    ///
    /// Pins an address only if exactly one MAC answers, no other claims it meanwhile, and the
    /// kernel's entry and the trust rules agree; otherwise it exits with status 1. This is the only
    /// command that changes the host. Needs CAP_NET_RAW and CAP_NET_ADMIN.
    #[command(
        after_help = "Examples:\n  sudo arpscope pin --dry-run\n  sudo arpscope pin\n  sudo arpscope pin --undo"
    )]
    Pin(Pin),
    /// List the devices that a monitor has heard
    ///
    /// Asks the running monitor, a history or a capture.
    #[command(
        after_help = "Examples:\n  arpscope devices\n  arpscope devices --db arp.db raspberry\n  arpscope devices -r office.pcap --format csv > known.csv"
    )]
    Devices(Devices),
    /// Make a stranger a known device, or accept what it does
    ///
    /// It is kept in the history, and a monitor that writes that history follows at once.
    #[command(
        after_help = "Examples:\n  sudo arpscope accept 00:11:32:0a:0b:0c --name nas\n  sudo arpscope accept b8:27:eb:0a:0b:0c --allow scan\n  sudo arpscope accept --undo b8:27:eb:0a:0b:0c"
    )]
    Accept(Accept),
    /// Ask the running monitor what it sees
    Status(Status),
    /// Say what has changed: devices, incidents and gaps
    ///
    /// A digest of the history, by default of the last day, and short enough to mail from cron.
    #[command(
        after_help = "Examples:\n  arpscope changes\n  arpscope changes --since '7d ago' --format html > week.html"
    )]
    Changes(Changes),
    /// Ask the history who held an address, and when
    #[command(
        after_help = "Examples:\n  arpscope hosts 192.0.2.7 --at 'tuesday 14:00'\n  arpscope hosts raspberry"
    )]
    Hosts(Hosts),
    /// Ask the history what has happened
    #[command(after_help = "Example:\n  arpscope events 192.0.2.0/24 --since '2h ago'")]
    Events(Events),
    /// Load arpwatch's arp.dat files into the history
    Import(Import),
    /// Print a completion script
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum AuditFormat {
    Text,
    Json,
    Csv,
    /// Only the fixes that are needed, as a sysctl.d file
    Sysctl,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum ReportTable {
    Bindings,
    Events,
    Askers,
    Unanswered,
}

#[derive(Debug, Args)]
pub struct Resolve {
    /// Look up the addresses that have no name in reverse DNS, for at most 3 s
    #[arg(long = "resolve")]
    pub is_wanted: bool,
}

#[derive(Debug, Args)]
pub struct Analyze {
    /// Capture files; - is standard input
    #[arg(required_unless_present = "read", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE")]
    read: Vec<PathBuf>,
    /// How to print the report
    #[arg(long, default_value = "text")]
    pub format: ReportFormat,
    /// Which table --format csv prints
    #[arg(long, default_value = "bindings")]
    pub table: ReportTable,
    /// Explain the verdict on this address: who claims it, what each does, and what that could mean
    #[arg(long, value_name = "ADDRESS")]
    pub explain: Option<Ip>,
    /// Do not cut long lists in the text report
    #[arg(short, long)]
    pub all: bool,
    #[command(flatten)]
    pub resolve: Resolve,
    /// Show only events of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "notice")]
    pub min_severity: Severity,
    #[command(flatten)]
    pub fail_on: FailOn,
    #[command(flatten)]
    pub focus: Focus,
    #[command(flatten)]
    pub detection: Detection,
    #[command(flatten)]
    pub store: Store,
}

#[derive(Debug, Args)]
pub struct Dump {
    /// Capture files; - is standard input. Without any, capture live
    #[arg(value_name = "FILE", conflicts_with = "interfaces")]
    pub files: Vec<PathBuf>,
    /// The same as FILE
    #[arg(short, long, value_name = "FILE", conflicts_with = "interfaces")]
    read: Vec<PathBuf>,
    #[command(flatten)]
    pub capture: Capture,
    /// Show each frame's link-level source and destination
    #[arg(short = 'e', action = ArgAction::Count)]
    pub link_level: u8,
    /// Show every header field with its offset and bytes
    #[arg(short, long)]
    pub verbose: bool,
    /// How to print the frames; json is one object a line
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub focus: Focus,
    #[command(flatten)]
    pub config: Config,
}

#[derive(Debug, Args)]
pub struct Audit {
    /// Audit only this interface; may be repeated
    #[arg(short, long = "interface", value_name = "IFACE")]
    pub interfaces: Vec<String>,
    /// Audit saved `sysctl -a` output or a sysctl.conf instead; - is standard input
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// Show every ARP sysctl, not only the main four
    #[arg(short, long)]
    pub verbose: bool,
    /// How to print the audit; csv gives the advisories
    #[arg(long, default_value = "text")]
    pub format: AuditFormat,
    #[command(flatten)]
    pub config: Config,
    /// Show only advisories of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub min_severity: Severity,
    #[command(flatten)]
    pub fail_on: FailOn,
}

#[derive(Debug, Args)]
pub struct Predict {
    /// The addresses asked for [default: every local address]
    #[arg(value_name = "TARGET")]
    pub targets: Vec<Ipv4Addr>,
    /// Who asks; may be repeated; 0.0.0.0 is a probe [default: a neighbour on each interface]
    #[arg(long = "sender", value_name = "IP")]
    pub senders: Vec<Ipv4Addr>,
    /// Where the request arrives; may be repeated [default: every interface that uses ARP]
    #[arg(short, long = "interface", value_name = "IFACE")]
    pub interfaces: Vec<String>,
    /// How to print the answers
    #[arg(long, default_value = "text")]
    pub format: Format,
}

#[derive(Debug, Args)]
pub struct Neighbors {
    /// List only this interface; may be repeated
    #[arg(short, long = "interface", value_name = "IFACE")]
    pub interfaces: Vec<String>,
    /// Check again at this interval, such as 5s, and report only changes
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub every: Option<Duration>,
    /// With --every, stop after this long
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "every")]
    pub duration: Option<Duration>,
    /// How to print; with --every, json is one object a line
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Show only events of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub min_severity: Severity,
    #[command(flatten)]
    pub fail_on: FailOn,
    #[command(flatten)]
    pub knowledge: Knowledge,
}

#[derive(Debug, Args)]
pub struct Hosts {
    #[command(flatten)]
    pub lookup: Lookup,
    /// How to print the answer
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Show who held each address then: RFC 3339, local time, or '2h ago'
    #[arg(long, value_name = "TIME")]
    pub at: Option<String>,
    /// Show only hosts that were heard since then
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Take names from this file of known devices; may be repeated
    #[arg(long, value_name = "FILE")]
    pub devices: Vec<PathBuf>,
    #[command(flatten)]
    pub resolve: Resolve,
}

#[derive(Debug, Args)]
pub struct Events {
    #[command(flatten)]
    pub lookup: Lookup,
    /// How to print the answer
    #[arg(long, default_value = "text")]
    pub format: ReportFormat,
    /// Show only events that lasted until then or later: RFC 3339, local time, or '2h ago'
    #[arg(long, value_name = "TIME")]
    pub since: Option<String>,
    /// Show only events that began then or earlier
    #[arg(long, value_name = "TIME")]
    pub until: Option<String>,
    /// Show only events of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "notice")]
    pub min_severity: Severity,
}

#[derive(Debug, Args)]
pub struct Import {
    /// arp.dat files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The interface of lines that name none
    #[arg(short, long, value_name = "IFACE")]
    pub interface: Option<String>,
    /// The history to add to
    #[arg(long, value_name = "FILE", default_value = DEFAULT_HISTORY)]
    pub db: PathBuf,
    /// How to print the counts
    #[arg(long, default_value = "text")]
    pub format: Format,
}

#[derive(Debug, Args)]
pub struct Lookup {
    /// An IP address, a range such as 192.0.2.0/24 or '192.0.2.*', a MAC, or part of a name or vendor
    #[arg(value_parser = Query::parse)]
    pub query: Option<Query>,
    /// The history to ask
    #[arg(long, value_name = "FILE", default_value = DEFAULT_HISTORY)]
    pub db: PathBuf,
    #[command(flatten)]
    pub config: Config,
}

#[derive(Debug, Args)]
pub struct FailOn {
    /// Exit with status 1 if anything of this severity or above is found
    #[arg(long = "fail-on", value_name = "LEVEL")]
    pub level: Option<Severity>,
}

#[derive(Debug, Args)]
pub struct Focus {
    /// Show only what concerns this IP address, CIDR range or MAC; may be repeated
    #[arg(long = "host", value_name = "HOST", value_parser = Query::host)]
    pub hosts: Vec<Query>,
    /// Show only this VLAN; 0 is untagged; may be repeated
    #[arg(long = "vlan", value_name = "ID", value_parser = value_parser!(u16).range(..4096))]
    pub vlans: Vec<u16>,
}

#[derive(Debug, Args)]
pub struct Detection {
    #[command(flatten)]
    pub knowledge: Knowledge,
    /// Threads that judge frames at once; each takes whole segments [default: 4; for monitor -r, 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=64))]
    pub workers: Option<u16>,
    /// The most pairs of an address and a MAC that the table holds
    #[arg(long, value_name = "N", default_value_t = 262_144, value_parser = value_parser!(u32).range(1..))]
    pub max_bindings: u32,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "History")]
pub struct Store {
    /// Keep a history of addresses and events in this SQLite file
    #[arg(long, value_name = "FILE")]
    pub db: Option<PathBuf>,
    /// Keep the file below this size, such as 2G, from now on [default: as last set, at first 512M]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "db")]
    pub db_max_size: Option<u64>,
    /// Drop what is older than this, such as 400d [default: keep it]
    #[arg(long, value_name = "TIME", value_parser = parse_duration, requires = "db")]
    pub db_expire: Option<Duration>,
}

#[cfg(test)]
mod generated;
