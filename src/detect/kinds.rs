//! What each kind of event is: one row says all that the tracker and the incidents need to know.

use std::time::Duration;

use ipnet::IpNet;

use super::rate_limit::Allowance;
use super::{Detail, Explanation, Finding, Invalid};
use crate::model::{Cause, Ip, Kind, Mac, Severity};
use crate::util::distinct;

pub struct Policy {
    /// Unless its rule says otherwise.
    pub severity: Severity,
    /// How long an event stays open without a repeat.
    pub linger: Duration,
    /// How many topics on one segment get events of their own.
    pub allowance: Allowance,
    /// Events that share one of these are one incident.
    pub groups_by: fn(&Finding) -> Vec<Group>,
    /// The MACs that cause it, as opposed to those that suffer it. Allowing any one accepts it.
    pub causers: Option<Causers>,
}

type Causers = fn(&Finding) -> [Option<Mac>; 2];

/// What events have in common, and how long after one of them the next still joins its incident.
#[derive(Clone, Copy)]
pub struct Group {
    pub by: Common,
    pub within: Duration,
}

/// A MAC is one machine on every segment. The rest is common to the events of one segment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Common {
    Mac(Kind, Mac),
    /// The first two sides of a conflict, or the two holders of an address that moved.
    Rivals(Mac, Mac),
    Address(Kind, Ip),
    Subnet(Kind, IpNet),
    Fault(std::mem::Discriminant<Invalid>),
    Segment(Kind),
}

/// Its rule says when it ends.
const UNTIL_ENDED: Duration = Duration::MAX;
const HALF_A_MINUTE: Duration = Duration::from_secs(30);
const TWO_MINUTES: Duration = Duration::from_mins(2);
const TEN_MINUTES: Duration = Duration::from_mins(10);
/// For standing faults, which show only now and then.
const AN_HOUR: Duration = Duration::from_hours(1);
/// A scanner comes back each night, but tomorrow's failover is another story.
const A_DAY: Duration = Duration::from_hours(25);

const FEW: Allowance = Allowance { burst: 4, interval: Duration::from_mins(1) };
const USUAL: Allowance = Allowance::per_second(1, 32);
/// Room for every address of a /24.
const MANY: Allowance = Allowance::per_second(1, 256);
const DEVICES: Allowance = Allowance::per_second(4, 1024);
const HOSTS: Allowance = Allowance::per_second(100, 256);

impl Kind {
    #[rustfmt::skip]
    pub fn policy(self) -> Policy {
        use Severity::{Critical, Info, Notice, Warning};
        let row = |severity, linger, allowance, groups_by, causers| {
            Policy { severity, linger, allowance, groups_by, causers }
        };
        match self {
            Self::NewHost           => row(Info,     AN_HOUR,       HOSTS,   alone,              Some(its_mac)),
            Self::MacChanged        => row(Notice,   TEN_MINUTES,   USUAL,   by_move,            Some(sharers)),
            Self::DuplicateMac      => row(Notice,   AN_HOUR,       USUAL,   by_mac,             Some(sharers)),
            Self::IpConflict        => row(Warning,  TEN_MINUTES,   USUAL,   by_conflict,        Some(sharers)),
            Self::ArpFlux           => row(Warning,  AN_HOUR,       USUAL,   by_either_mac,      Some(sharers)),
            Self::Spoofing          => row(Critical, TWO_MINUTES,   MANY,    by_forger,          Some(its_mac)),
            Self::SuspectedSpoofing => row(Warning,  TWO_MINUTES,   MANY,    by_forger,          Some(its_mac)),
            Self::Scan              => row(Warning,  TWO_MINUTES,   USUAL,   by_mac,             Some(its_mac)),
            Self::Storm             => row(Warning,  HALF_A_MINUTE, USUAL,   by_spell,           Some(top_sender)),
            Self::HeaderMismatch    => row(Notice,   AN_HOUR,       USUAL,   by_either_mac,      Some(its_other_mac)),
            Self::InvalidSender     => row(Notice,   AN_HOUR,       USUAL,   by_fault,           Some(its_mac)),
            Self::Malformed         => row(Notice,   AN_HOUR,       USUAL,   by_segment,         Some(its_mac)),
            Self::TableFull         => row(Warning,  AN_HOUR,       USUAL,   by_segment,         None),
            Self::CaptureLoss       => row(Warning,  HALF_A_MINUTE, USUAL,   by_spell,           None),
            Self::InterfaceDown     => row(Warning,  UNTIL_ENDED,   USUAL,   by_spell,           None),
            Self::UnknownDevice     => row(Warning,  AN_HOUR,       MANY,    by_rush,            None),
            Self::DeviceMissing     => row(Warning,  UNTIL_ENDED,   DEVICES, alone,              None),
            Self::NewRouter         => row(Notice,   AN_HOUR,       FEW,     by_spell,           Some(its_mac)),
            Self::RogueRouter       => row(Warning,  AN_HOUR,       FEW,     by_rogue_router,    Some(its_mac)),
            Self::AddressDenial     => row(Warning,  TEN_MINUTES,   USUAL,   by_denial,          Some(its_mac)),
            Self::StalePin          => row(Warning,  UNTIL_ENDED,   USUAL,   by_mac,             None),
            Self::NoAnswer          => row(Warning,  AN_HOUR,       USUAL,   by_address_or_mac,  None),
            Self::StaleEntry        => row(Warning,  TEN_MINUTES,   USUAL,   by_move_or_sender,  Some(another_host)),
            Self::WrongNetmask      => row(Warning,  AN_HOUR,       USUAL,   by_mac_or_subnet,   Some(its_mac)),
            Self::ReflectedProbe    => row(Notice,   AN_HOUR,       USUAL,   by_segment,         None),
            Self::RogueDhcp         => row(Warning,  AN_HOUR,       FEW,     by_rogue_server,    Some(its_mac)),
            Self::NewDhcpServer     => row(Notice,   AN_HOUR,       FEW,     by_spell,           Some(its_mac)),
            Self::RouterChanged     => row(Notice,   AN_HOUR,       FEW,     by_address,         Some(its_mac)),
            Self::DhcpFailure       => row(Notice,   TEN_MINUTES,   USUAL,   by_dhcp_fault,      Some(its_mac)),
            Self::DhcpStarvation    => row(Warning,  TEN_MINUTES,   USUAL,   by_dhcp_fault,      Some(its_mac)),
            Self::MacFlapping       => row(Warning,  TEN_MINUTES,   USUAL,   by_mac_or_spell,    Some(its_mac)),
        }
    }
}

fn groups(by: &[Option<Common>], within: Duration) -> Vec<Group> {
    by.iter().flatten().map(|by| Group { by: *by, within }).collect()
}

fn lasting(by: &[Option<Common>]) -> Vec<Group> {
    groups(by, A_DAY)
}

fn brief(by: &[Option<Common>]) -> Vec<Group> {
    groups(by, TEN_MINUTES)
}

fn mac(finding: &Finding) -> Option<Common> {
    Some(Common::Mac(finding.kind, finding.mac?))
}

fn address(finding: &Finding) -> Option<Common> {
    Some(Common::Address(finding.kind, finding.ip?))
}

fn forger(finding: &Finding) -> Option<Common> {
    Some(Common::Mac(Kind::Spoofing, finding.mac?))
}

/// A move, the conflict that it is a part of, and the entries that it leaves stale share this.
fn changing_hands(finding: &Finding) -> Option<Common> {
    Some(Common::Address(Kind::MacChanged, finding.ip?))
}

fn rivals(finding: &Finding) -> Option<Common> {
    let sides = finding.macs.iter().chain(&finding.mac).chain(&finding.other_mac);
    distinct(sides.copied()).first_chunk().map(|[one, other]| Common::Rivals(*one, *other))
}

fn segment(finding: &Finding) -> Option<Common> {
    Some(Common::Segment(finding.kind))
}

fn alone(_: &Finding) -> Vec<Group> {
    Vec::new()
}

fn by_mac(finding: &Finding) -> Vec<Group> {
    lasting(&[mac(finding)])
}

fn by_either_mac(finding: &Finding) -> Vec<Group> {
    lasting(&[mac(finding), finding.other_mac.map(|other| Common::Mac(finding.kind, other))])
}

fn by_address(finding: &Finding) -> Vec<Group> {
    lasting(&[address(finding)])
}

fn by_address_or_mac(finding: &Finding) -> Vec<Group> {
    lasting(&[address(finding), mac(finding)])
}

fn by_segment(finding: &Finding) -> Vec<Group> {
    lasting(&[segment(finding)])
}

/// One after another on a segment, as when a link flaps.
fn by_spell(finding: &Finding) -> Vec<Group> {
    brief(&[segment(finding)])
}

fn by_mac_or_spell(finding: &Finding) -> Vec<Group> {
    if finding.mac.is_some() { by_mac(finding) } else { by_spell(finding) }
}

fn by_rush(finding: &Finding) -> Vec<Group> {
    match finding.detail == (Detail::Unknown { is_one_of_many: true }) {
        true => by_spell(finding),
        false => alone(finding),
    }
}

fn by_forger(finding: &Finding) -> Vec<Group> {
    lasting(&[forger(finding)])
}

fn by_move(finding: &Finding) -> Vec<Group> {
    brief(&[mac(finding), changing_hands(finding), rivals(finding)])
}

fn by_move_or_sender(finding: &Finding) -> Vec<Group> {
    lasting(&[mac(finding), changing_hands(finding)])
}

/// A machine that clashes with one host, and later with another, has made two mistakes.
fn by_conflict(finding: &Finding) -> Vec<Group> {
    match finding.cause {
        Some(Cause::Proxy | Cause::ProbeRefused) => by_mac(finding),
        _ => [lasting(&[rivals(finding)]), brief(&[changing_hands(finding)])].concat(),
    }
}

fn by_denial(finding: &Finding) -> Vec<Group> {
    let victim = finding.other_mac.map(|victim| Common::Mac(Kind::IpConflict, victim));
    let objector = finding.mac.map(|objector| Common::Mac(Kind::DuplicateMac, objector));
    lasting(&[victim, objector, segment(finding)])
}

/// Hosts that were made from one image share its netmask.
fn by_mac_or_subnet(finding: &Finding) -> Vec<Group> {
    let Detail::WrongNetmask { subnet, .. } = finding.detail else { return by_mac(finding) };
    lasting(&[mac(finding), Some(Common::Subnet(finding.kind, subnet))])
}

fn by_fault(finding: &Finding) -> Vec<Group> {
    let Detail::Invalid(fault) = &finding.detail else { return by_mac(finding) };
    let subnet = finding.ip.map(|ip| Common::Subnet(finding.kind, ip.usual_subnet()));
    let same_fault = Some(Common::Fault(std::mem::discriminant(fault)));
    lasting(&match fault {
        // A leaking VLAN may bring several subnets, and a large subnet spans several /24s.
        Invalid::OutsideSubnets { is_whole_subnet: true, .. } => [subnet, same_fault],
        Invalid::OutsideSubnets { .. } | Invalid::AbsentGateway(_) | Invalid::WrongSegment(_) => {
            [subnet, mac(finding)]
        }
        Invalid::ReplyFromNowhere
        | Invalid::ImpossibleIp
        | Invalid::ImpossibleMac
        | Invalid::BroadcastAddress(_) => [same_fault, None],
    })
}

fn by_rogue_router(finding: &Finding) -> Vec<Group> {
    brief(&[forger(finding), segment(finding)])
}

fn by_rogue_server(finding: &Finding) -> Vec<Group> {
    lasting(&[forger(finding), address(finding)])
}

/// A starvation leaves the real clients without offers.
fn by_dhcp_fault(finding: &Finding) -> Vec<Group> {
    let is_starved = matches!(&finding.detail, Detail::NoOffer(shortage) if shortage.is_starved);
    match finding.cause {
        Some(Cause::OfferNotTaken | Cause::NoGateway) => by_mac(finding),
        // Some client always asks in vain, and that is no part of an outage.
        _ if finding.severity < Severity::Warning && !is_starved => by_segment(finding),
        _ => brief(&[Some(Common::Segment(Kind::DhcpStarvation))]),
    }
}

fn its_mac(finding: &Finding) -> [Option<Mac>; 2] {
    [finding.mac, None]
}

fn its_other_mac(finding: &Finding) -> [Option<Mac>; 2] {
    [finding.other_mac, None]
}

/// Either of two MACs that are one machine's.
fn sharers(finding: &Finding) -> [Option<Mac>; 2] {
    use Explanation::{BridgedGuest, Flux, Team, TrackingProbes};
    let is_one_machine =
        matches!(finding.detail, Detail::Shared(Flux | Team | BridgedGuest | TrackingProbes));
    [finding.mac, finding.other_mac.filter(|_| is_one_machine)]
}

fn top_sender(finding: &Finding) -> [Option<Mac>; 2] {
    let has_one = matches!(finding.detail, Detail::Storm { has_top_sender: true, .. });
    [finding.mac.filter(|_| has_one), None]
}

fn another_host(finding: &Finding) -> [Option<Mac>; 2] {
    let is_another = matches!(finding.detail, Detail::StaleEntry { is_own: false, .. });
    [finding.mac.filter(|_| is_another), None]
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::*;

    /// The first table row after `heading` that names the kind.
    fn row(heading: &str, kind: Kind) -> Option<&'static str> {
        let (_, page) = include_str!("../../docs/reference/detection.md").split_once(heading)?;
        let mut rows = page.lines().skip(1).take_while(|line| line.starts_with('|'));
        rows.find(|row| row.contains(&format!("`{kind}`")))
    }

    #[test]
    fn the_manual_gives_each_kinds_severity_and_closing_time() {
        for &kind in Kind::VARIANTS {
            let policy = kind.policy();
            let severities = row("| Event | Severity", kind).and_then(|row| row.split('|').nth(2));
            assert!(severities.unwrap().trim().starts_with(&policy.severity.to_string()), "{kind}");
            let closing = row("| An event closes", kind).and_then(|row| row.split('|').nth(1));
            let linger = match closing.map(str::trim) {
                Some("After 30 s without a repeat") => HALF_A_MINUTE,
                Some("After 2 min") => TWO_MINUTES,
                Some("After 10 min") => TEN_MINUTES,
                Some("When the fault is mended") => UNTIL_ENDED,
                _ => AN_HOUR,
            };
            assert_eq!(linger, policy.linger, "{kind}");
        }
    }
}
