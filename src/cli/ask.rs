//! The flags of `scan`, `probe`, `pin` and `diagnose`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgAction, Args, ValueEnum, value_parser};

use super::{FailOn, Knowledge, Store};
use crate::model::{Ip, Mac, Severity, parse_duration};
use crate::probe::{Range, SAFE_RATE};
use crate::report::Format;

#[derive(Debug, Args)]
pub struct Outlet {
    /// Ask on this interface [default: the only one that fits]
    #[arg(short, long, value_name = "IFACE")]
    pub interface: Option<String>,
    /// The most frames a second; a switch with ARP inspection may shut the port above 15 [default: 10]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub rate: Option<u32>,
}

impl Outlet {
    pub fn safe_rate(&self) -> u32 {
        self.rate.unwrap_or(SAFE_RATE)
    }
}

#[derive(Debug, Args)]
pub struct Patience {
    /// How often to ask for an address, the first time included
    #[arg(long, alias = "retry", value_name = "N", default_value_t = 3, value_parser = value_parser!(u32).range(1..=100))]
    pub tries: u32,
    /// How long to wait for the answer to each try
    #[arg(long, value_name = "TIME", default_value = "500ms", value_parser = parse_wait)]
    pub timeout: Duration,
}

#[derive(Debug, Args)]
pub struct Scan {
    /// 192.0.2.0/24, 192.0.2.10-192.0.2.20 or one address [default: the interface's subnets]
    #[arg(value_name = "RANGE")]
    pub ranges: Vec<Range>,
    /// Ask on this interface, or on `any`; a range may then be outside their subnets; may be repeated
    #[arg(short, long = "interface", value_name = "IFACE")]
    pub interfaces: Vec<String>,
    /// Ask on these VLANs of a trunk, from 0.0.0.0; 0 is untagged, and each range is asked for on each
    #[arg(long = "vlan", value_name = "ID,...", value_delimiter = ',', value_parser = value_parser!(u16).range(..4095))]
    pub vlans: Vec<u16>,
    /// Look no name up, by mDNS or in DNS
    #[arg(short = 'n', action = ArgAction::Count, conflicts_with = "resolve")]
    pub numeric: u8,
    /// The most frames a second; a switch with ARP inspection may shut the port above 15 [default: scan_rate, or 500]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    pub rate: Option<u32>,
    #[command(flatten)]
    pub patience: Patience,
    /// Also list the free addresses; nobody answers for those, no list of devices has them, and the history has not heard them for 30 days
    #[arg(long)]
    pub free: bool,
    /// Allow more than 65,536 addresses
    #[arg(long)]
    pub allow_large: bool,
    /// How to print the hosts
    #[arg(long, default_value = "text")]
    pub format: Format,
    /// Give each of a proxy's addresses its own row in the text
    #[arg(short, long)]
    pub all: bool,
    /// Wait up to 3 s for reverse DNS, and not 1 s
    #[arg(long)]
    pub resolve: bool,
    /// Show only events of this severity and above
    #[arg(long, value_name = "LEVEL", default_value = "notice")]
    pub min_severity: Severity,
    #[command(flatten)]
    pub fail_on: FailOn,
    #[command(flatten)]
    pub knowledge: Knowledge,
    #[command(flatten)]
    pub store: Store,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Expectation {
    /// Nobody holds it, and no list or history has it
    Free,
    /// Exactly one MAC holds it
    #[value(alias = "in_use")]
    InUse,
}

#[derive(Debug, Args)]
pub struct Probe {
    /// IPv4 or IPv6 addresses, ranges such as 192.0.2.10-20, MACs, or names
    #[arg(required = true, value_name = "ADDRESS", value_parser = parse_targets)]
    pub targets: Vec<Targets>,
    /// Exit with status 1 unless every address is so
    #[arg(long, value_name = "STATE")]
    pub expect: Option<Expectation>,
    #[command(flatten)]
    pub outlet: Outlet,
    #[command(flatten)]
    pub patience: Patience,
    /// Tag the frames for this VLAN of a trunk, and ask from 0.0.0.0
    #[arg(long, value_name = "ID", value_parser = value_parser!(u16).range(1..4095))]
    pub vlan: Option<u16>,
    /// Look names and addresses up in this history [default: the service's]
    #[arg(long, value_name = "FILE")]
    pub db: Option<PathBuf>,
    /// How to print the answers
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub knowledge: Knowledge,
}

#[derive(Debug, Args)]
pub struct Diagnose {
    /// An IPv4 or IPv6 address, a MAC, or a name [default: examine this host's link]
    #[arg(value_name = "ADDRESS", value_parser = parse_target)]
    pub target: Option<Target>,
    /// Look no name up in DNS
    #[arg(short = 'n', action = ArgAction::Count)]
    pub numeric: u8,
    #[command(flatten)]
    pub outlet: Outlet,
    /// Look a name up in this history [default: the service's]
    #[arg(long, value_name = "FILE")]
    pub db: Option<PathBuf>,
    /// How to print the result
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub knowledge: Knowledge,
}

#[derive(Clone, Debug)]
pub enum Target {
    Address(Ip),
    Mac(Mac),
    Name(String),
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Address(ip) => ip.fmt(f),
            Self::Mac(mac) => mac.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Targets {
    One(Target),
    Range(Range),
}

#[derive(Debug, Args)]
pub struct Pin {
    /// IPv4 or IPv6 addresses [default: the default gateways]
    #[arg(value_name = "ADDRESS", value_parser = parse_address)]
    pub addresses: Vec<Ip>,
    /// Remove the permanent entries
    #[arg(long)]
    pub undo: bool,
    /// Check everything and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// How long to listen for other claims
    #[arg(long, value_name = "TIME", default_value = "4s", value_parser = parse_wait)]
    pub listen: Duration,
    #[command(flatten)]
    pub outlet: Outlet,
    /// How to print the result
    #[arg(long, default_value = "text")]
    pub format: Format,
    #[command(flatten)]
    pub knowledge: Knowledge,
}

fn parse_wait(input: &str) -> Result<Duration, String> {
    let wait = parse_duration(input)?;
    let is_sensible = (Duration::from_millis(10)..=Duration::from_mins(5)).contains(&wait);
    is_sensible.then_some(wait).ok_or_else(|| "give a time from 10ms to 5m, with its unit".into())
}

fn parse_targets(input: &str) -> Result<Targets, String> {
    const MOST: u128 = 4096;
    let is_name = input.contains(char::is_alphabetic) && !input.contains([':', '/']);
    if is_name || ethernet_mac(input).is_some() || !input.contains(['-', '/', '*']) {
        return parse_target(input).map(Targets::One);
    }
    match input.parse::<Range>()? {
        range if range.size() <= MOST => Ok(Targets::Range(range)),
        _ => {
            Err("probe takes at most 4,096 addresses in a range; for more, use `scan --free`"
                .into())
        }
    }
}

/// A mistyped address is refused as one, and not looked up as a name.
fn parse_target(input: &str) -> Result<Target, String> {
    let is_name = input.contains(char::is_alphabetic) && !input.contains([':', '/', '%']);
    match ethernet_mac(input) {
        Some(mac) => Ok(Target::Mac(mac)),
        None if is_name => Ok(Target::Name(input.trim().into())),
        None => parse_address(input).map(Target::Address),
    }
}

fn ethernet_mac(input: &str) -> Option<Mac> {
    input.parse::<Mac>().ok().filter(|mac| mac.ethernet().is_some() && input.parse::<Ip>().is_err())
}

fn parse_address(input: &str) -> Result<Ip, String> {
    match input.parse::<Ip>() {
        Ok(ip) if ip.is_unicast() => Ok(ip),
        Ok(_) => Err("no host on a link can have this address".into()),
        Err(_) if input.contains('%') => {
            Err("leave out the zone, and name the link with -i".into())
        }
        Err(_) => Err("give one address, like 192.0.2.7 or fe80::1".into()),
    }
}
