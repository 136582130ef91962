//! Findings into words.

mod accusation;
mod advice;
mod asking;
mod bridges;
mod devices;
mod dhcp;
mod faults;
mod others;
mod prediction;
mod routers;
mod sharing;
mod signs;
mod sysctls;

use super::mac_label;
use crate::detect::{CitedFrame, ClaimKind, Detail, Ending, Finding, Malformed, OwnEntry, Shows};
use crate::model::{Ended, Entry, Event, Evidence, Mac, WordedSign, spoken};
use crate::util::text;
pub use advice::advisory;
pub use asking::{blind_spot, probed};
pub use devices::{withhold_offer, withhold_offers};
pub use prediction::answer;
pub use sharing::explanation;
pub use signs::sign;
pub use sysctls::{meaning, nd_meaning};

/// What happened, and what to do about it.
type Words = (String, Option<String>);

pub fn events(findings: &[Finding]) -> Vec<Event> {
    let mut events = Vec::from_iter(findings.iter().map(event));
    withhold_offers(&mut events);
    events
}

pub fn entry(Entry { status, event: finding, replaces }: Entry<Finding>) -> Entry {
    Entry { status, event: Event { ended: status.ended(), ..event(&finding) }, replaces }
}

pub fn event(finding: &Finding) -> Event {
    let (mut message, mut advice) = match &finding.detail {
        Detail::Accusation(accusation) => accusation::words(finding, accusation),
        Detail::Shared(explanation) => sharing::words(finding, *explanation),
        Detail::Duplicate { right, is_gateway } => sharing::duplicate(finding, *right, *is_gateway),
        _ => others::words(finding),
    };
    if let Some(end) = ending(finding) {
        (message, advice) = (format!("{message} {end}"), None);
    }
    if finding.is_allowed {
        message += " This is allowed for that device.";
        advice = None;
    } else if let Some(advice) = &mut advice {
        advice.extend(devices::offer(finding));
    }
    if finding.is_overflow {
        message = format!(
            "Too many {} events to list one by one; this event counts the rest. The first: {message}",
            finding.kind
        );
    }
    let precision = finding.segment.precision;
    let evidence = |cited: &CitedFrame| Evidence {
        frame: Some(cited.mark.frame).filter(|frame| *frame != 0),
        time: cited.mark.time.stamp(precision),
        note: note(cited),
    };
    Event {
        id: finding.id,
        kind: finding.kind,
        severity: finding.severity,
        time: finding.time.stamp(precision),
        last_time: finding.last_time.stamp(precision),
        count: finding.count,
        segment: Some(finding.segment.clone()),
        ip: finding.ip,
        mac: finding.mac,
        other_mac: finding.other_mac,
        macs: finding.macs.clone(),
        ended: finding.ending.map(Ending::ended).filter(|ended| *ended != Ended::MonitorStopped),
        port: finding.port.as_deref().into(),
        cause: finding.cause,
        ips: finding.ips.clone(),
        victims: finding.victims.clone(),
        kernel_poisoned: finding
            .own_entry
            .map(|own| matches!(own, OwnEntry::Poisoned | OwnEntry::WasPoisoned)),
        message,
        advice,
        evidence: finding.evidence.iter().map(evidence).collect(),
        incident: finding.incident,
        signs: finding.signs.iter().map(sign).collect::<Vec<WordedSign>>(),
        sensor: None,
        allowed: finding.is_allowed,
        new_device: match finding.detail {
            Detail::NewHost { is_new_device } => is_new_device,
            // It has been reported before, as a suspect.
            Detail::Cleared => Some(false),
            _ => None,
        },
        name: finding.mac.and_then(|mac| name(finding, mac)).map(String::from),
    }
}

/// How it was mended, if that was seen.
fn ending(finding: &Finding) -> Option<String> {
    Some(match finding.ending? {
        Ending::Over | Ending::Withdrawn | Ending::MonitorStopped => return None,
        Ending::Answered(time) => {
            format!("It answered again after {}.", spoken(finding.time.apart(time)))
        }
        Ending::Leased(time) => {
            format!("A client found a server again after {}.", spoken(finding.time.apart(time)))
        }
        Ending::InterfaceBack(time) => {
            format!("It was back after {}.", spoken(finding.time.apart(time)))
        }
        Ending::OneHolder { mac, .. } => format!(
            "The conflict is mended: when this host asked, only {} answered.",
            label(finding, Some(mac))
        ),
        Ending::Returned { silence, .. } => {
            format!("It is back, after {} of silence.", spoken(silence))
        }
        Ending::Unwatched(_) => "It is no longer watched.".into(),
    })
}

/// A MAC with its name and vendor.
fn label(finding: &Finding, mac: Option<Mac>) -> String {
    let Some(mac) = mac else { return "another machine".into() };
    mac_label(mac, name(finding, mac))
}

fn name(finding: &Finding, mac: Mac) -> Option<&str> {
    finding.names.iter().find(|(named, _)| *named == mac).map(|(_, name)| &**name)
}

fn address(finding: &Finding) -> String {
    finding.ip.map(|ip| ip.to_string()).unwrap_or_default()
}

/// The start of a sentence that says where to look for the event's MAC.
fn find_it(finding: &Finding) -> String {
    match finding.mac {
        Some(mac) => format!("Find {mac} {}", whereabouts(finding)),
        None => format!(
            "Learn its MAC with `arpscope probe {}`, and find that in the switch's MAC table",
            address(finding)
        ),
    }
}

fn whereabouts(finding: &Finding) -> String {
    match &finding.port {
        Some(port) => format!("behind port {} of the bridge {}", port.label(), port.bridge),
        None => "in the switch's MAC table".into(),
    }
}

/// How to cut the event's MAC off.
fn shut_its_port(finding: &Finding, mac: Mac) -> String {
    let Some(port) = &finding.port else {
        return format!("Find {mac} in the switch's MAC table and shut its port.");
    };
    let command = format!("`ip link set dev {} down`", text::shell_word(&port.name));
    let place = format!("{mac} is {}", whereabouts(finding));
    match port.macs - 1 {
        0 => format!("{place}. Shut that port with {command}."),
        others => format!(
            "{place}, with {}. If that port leads to a switch, look in that switch's MAC table. Otherwise shut it with {command}.",
            text::count(others, "other MAC")
        ),
    }
}

fn is_ipv6(finding: &Finding) -> bool {
    finding.ip.is_some_and(|ip| ip.is_v6())
}

fn advised(message: String, advice: impl Into<String>) -> Words {
    (message, Some(advice.into()))
}

fn note(cited: &CitedFrame) -> String {
    match cited.shows {
        Shows::Claim { mac, ip, kind, peer } => {
            let whom = peer.map_or_else(|| "one host".into(), |peer| peer.to_string());
            match kind {
                ClaimKind::Answer | ClaimKind::LateAnswer => {
                    format!("{mac} answers {whom}: I am {ip}")
                }
                ClaimKind::Withdrawal => format!("{mac} to everyone: {ip} is no router"),
                ClaimKind::Redirect => format!("{mac} redirects {whom}, as {ip}"),
                ClaimKind::Request | ClaimKind::UnicastRequest if ip.is_v6() && peer.is_none() => {
                    format!("{mac} solicits or advertises a router, as {ip}")
                }
                ClaimKind::Request => format!("{mac} asks everyone for {whom}, as {ip}"),
                ClaimKind::UnicastRequest => format!("{mac} asks {whom}, as {ip}"),
                ClaimKind::UnsolicitedReply => format!("{mac} to {whom}, unasked: I am {ip}"),
                ClaimKind::Announcement => format!("{mac} to everyone: I am {ip}"),
                ClaimKind::Objection => format!("{mac} objects: I am {ip}"),
            }
        }
        Shows::Heard { mac, ip } if cited.mark.frame == 0 => format!("{mac} was known as {ip}"),
        Shows::Heard { mac, ip } => format!("heard from {mac} as {ip}"),
        Shows::Asks { mac, target } => format!("{mac} asks for {target}"),
        Shows::SendsTo { mac, ip, to } => format!("{mac} sends for {ip} to {to}"),
        Shows::Advertises { mac, ip } => format!("{mac} advertises itself as the router {ip}"),
        Shows::Serves { server, is_hearsay: false } => {
            format!("the DHCP server {server} answers a client")
        }
        Shows::Serves { server, is_hearsay: true } => {
            format!("a client chooses the DHCP server {server}")
        }
        Shows::Discovers { mac } => format!("{mac} asks for a DHCP lease"),
        Shows::Refuses { mac, ip, prober } => format!("{mac} to {prober}: {ip} is taken"),
        Shows::OwnQuestion { target } => format!("this host asks for {target}, to check"),
        Shows::AnswersUs { mac, ip } => format!("{mac} answers this host: I am {ip}"),
        Shows::Sign(id) => signs::meaning(id).into(),
        Shows::SurgeBegins => "the rate begins to climb".into(),
        Shows::SurgeLasts { frames } => {
            format!("{} frames later it has not fallen", text::number(frames))
        }
        Shows::Malformed(Malformed::Arp(fault)) => fault.to_string(),
        Shows::Malformed(Malformed::Nd(fault)) => fault.to_string(),
    }
}
