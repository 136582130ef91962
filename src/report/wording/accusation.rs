//! What `spoofing` and `suspected_spoofing` say.

use super::{Words, address, advised, is_ipv6, label, shut_its_port, whereabouts};
use crate::detect::{Accusation, Explanation, Finding, OwnEntry, SignId, Verdict};
use crate::model::{Ip, Kind};
use crate::util::text;

pub fn words(finding: &Finding, accusation: &Accusation) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let is_certain = finding.kind == Kind::Spoofing;
    let mut message = deed(finding, accusation, &who);
    message += &match (finding.other_mac, is_certain) {
        _ if !accusation.entitled.is_empty() => {
            let entitled = accusation.entitled.iter().map(|mac| label(finding, Some(*mac)));
            format!(" By your trust rules, {ip} belongs to {}.", text::list(entitled))
        }
        (None, _) => format!(" No other machine has been heard with {ip}."),
        (holder, true) => format!(" The real {ip} is at {}.", label(finding, holder)),
        (holder, false) => format!(" {} has {ip} too.", label(finding, holder)),
    };
    let about = |id| finding.signs.iter().find(|sign| sign.id == id)?.address;
    let (table, guard) = match is_ipv6(finding) {
        true => ("neighbour", "ND inspection with RA Guard"),
        false => ("ARP", "Dynamic ARP inspection"),
    };
    let whose = if is_certain { "The forger's" } else { "The sender's" };
    message.extend(
        about(SignId::HasOtherAddress).map(|own| format!(" {whose} own address is {own}.")),
    );
    if !is_certain {
        message += &format!(" It looks like forgery, but {}.", alternative(accusation.verdict));
    }
    message.extend(finding.own_entry.map(|own| own_entry(own, is_certain, table)));

    let mac = finding.mac.unwrap_or(accusation.named);
    advised(
        message,
        if is_certain {
            format!(
                "{} Then flush the victims' {table} caches. Assume that the forger has read their traffic. \
                 {guard} on the switch, or a permanent entry, prevents a repeat.",
                shut_its_port(finding, mac)
            )
        } else {
            format!(
                "To settle it, run `arpscope probe {ip}` from a third host: a forger leaves the request to the \
             holder, and a machine that really has the address answers. Or find {mac} {} and see \
                 what it is.",
                whereabouts(finding)
            )
        },
    )
}

/// Who pretends to be whom, and to whom.
fn deed(finding: &Finding, accusation: &Accusation, who: &str) -> String {
    let host = |ip: Ip| {
        let known = accusation.hosts.iter().find(|host| host.ip == ip);
        let role = if known.is_some_and(|host| host.is_gateway) { "the gateway " } else { "" };
        let name = known.and_then(|host| host.name.as_ref()).map(|name| format!(" ({name})"));
        format!("{role}{ip}{}", name.unwrap_or_default())
    };
    let forged = finding.ip.map(host).unwrap_or_default();
    let whom = match finding.victims[..] {
        _ if accusation.is_to_everyone => "everyone".into(),
        [] => "other hosts".into(),
        [only] => host(only),
        _ => text::count(finding.victims.len(), "host"),
    };
    let sign = |id| finding.signs.iter().find(|sign| sign.id == id);
    let pretends = if finding.kind == Kind::Spoofing { "pretends" } else { "claims" };
    match sign(SignId::ClaimsBothEnds).and_then(|sign| sign.address) {
        _ if sign(SignId::WithdrawsRouter).is_some() => format!(
            "{who} {pretends} to be {forged}, and tells everyone to stop routing through it."
        ),
        _ if sign(SignId::RedirectsAsRouter).is_some() => {
            format!("{who} {pretends} to be {forged}, and redirects the traffic of {whom}.")
        }
        _ if finding.mac != Some(accusation.named) => {
            format!("{who} tells {whom} that {forged} is at {}.", accusation.named)
        }
        Some(other) => format!(
            "{who} has put itself between {forged} and {}: to each, it {pretends} to be the other.",
            host(other)
        ),
        None => format!("{who} {pretends} to be {forged}, in frames sent to {whom}."),
    }
}

fn alternative(verdict: Verdict) -> &'static str {
    let explanation = match verdict {
        Verdict::Suspected(Some(explanation)) => explanation,
        Verdict::Undecided => {
            return "this capture cannot decide it: the replies may answer requests that it does not show";
        }
        Verdict::Suspected(None)
        | Verdict::Forged
        | Verdict::Explained(_)
        | Verdict::Unremarkable => {
            return "it may really hold the address, and be refreshing its peers";
        }
    };
    match explanation {
        Explanation::Lease => "DHCP may really have given it the address",
        Explanation::Failover | Explanation::SplitBrain | Explanation::VirtualRouter => {
            "it may be a router that has taken over"
        }
        Explanation::Proxy => "it may be a proxy that answers for others",
        Explanation::Flux | Explanation::Team | Explanation::BridgedGuest => {
            "the two MACs may be cards of one host"
        }
        Explanation::DuplicateAddress => "two machines may have been given one address",
        Explanation::Replacement | Explanation::TrackingProbes => {
            "it may have taken the address over, or been given it by mistake"
        }
    }
}

fn own_entry(own: OwnEntry, is_certain: bool, table: &str) -> String {
    let at = if is_certain { "the forger" } else { "it" };
    match own {
        OwnEntry::Poisoned if is_certain => format!(
            " This host's own {table} entry now points at the forger: the kernel's cache is poisoned."
        ),
        OwnEntry::Poisoned => format!(" This host's own {table} entry now points at it."),
        OwnEntry::WasPoisoned => {
            format!(" This host's own {table} entry pointed at {at} for a time.")
        }
        OwnEntry::Says(mac) => {
            format!(" This host is not affected so far: its own {table} entry still says {mac}.")
        }
        OwnEntry::Absent => {
            format!(" This host is not affected so far: it has no {table} entry for that address.")
        }
    }
}
