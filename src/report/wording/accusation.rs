//! What `spoofing` and `suspected_spoofing` say.

use super::{Words, address, advised, is_ipv6, label, shut_its_port, whereabouts};
use crate::detect::{Accusation, Explanation, Finding, OwnEntry, SignId, Verdict};
use crate::model::Kind;
use crate::util::text;

pub fn words(finding: &Finding, accusation: &Accusation) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let is_certain = finding.kind == Kind::Spoofing;
    let whom = match &finding.victims[..] {
        _ if accusation.is_to_everyone => "everyone".into(),
        [] => "others".into(),
        [only] => only.to_string(),
        victims => text::count(victims.len(), "host"),
    };
    let gateway = if accusation.is_gateway { "the gateway " } else { "" };
    let has = |id| finding.signs.iter().any(|sign| sign.id == id);
    let mut message = match finding.mac == Some(accusation.named) {
        _ if has(SignId::WithdrawsRouter) => {
            format!("{who} tells everyone, in the name of {gateway}{ip}, that it is no router")
        }
        _ if has(SignId::RedirectsAsRouter) => {
            format!("{who} redirects {whom} in the name of {gateway}{ip}")
        }
        true => format!("{who} tells {whom} that it is {gateway}{ip}"),
        false => format!("{who} tells {whom} that {gateway}{ip} is at {}", accusation.named),
    };
    let about = |id| finding.signs.iter().find(|sign| sign.id == id)?.address;
    message += &match about(SignId::ClaimsBothEnds) {
        _ if !accusation.entitled.is_empty() => {
            format!(", which only {} may hold.", text::list(&accusation.entitled))
        }
        Some(other) => {
            format!(", and tells {ip} that it is {other}: it has put itself between them.")
        }
        None => ".".into(),
    };
    message += &match (finding.other_mac, is_certain) {
        (None, _) => " No other holder has been heard.".into(),
        (holder, true) => format!(" The true holder is {}.", label(finding, holder)),
        (holder, false) => format!(" The address is also that of {}.", label(finding, holder)),
    };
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
        OwnEntry::Says(mac) => format!(" This host's own {table} entry still says {mac}."),
        OwnEntry::Absent => format!(" This host has no {table} entry for it."),
    }
}
