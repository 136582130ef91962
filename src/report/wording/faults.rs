//! What is said of the everyday faults that keep one host from another.

use ipnet::IpNet;

use super::{Words, address, advised, label};
use crate::detect::Finding;
use crate::model::Mac;
use crate::report::mac_label;
use crate::util::text;

pub fn no_answer(finding: &Finding, is_heard: bool) -> Words {
    let (ip, who, askers) =
        (address(finding), label(finding, finding.mac), text::list(&finding.victims));
    match finding.mac {
        None => advised(
            format!("The gateway {ip} does not answer {askers}, and has never been heard here."),
            "Check that the router is on and in this VLAN, and that DHCP or the route names the right address.",
        ),
        Some(_) if is_heard => advised(
            format!(
                "The gateway {ip} does not answer {askers}, though it is still heard from {who}."
            ),
            "It sends but does not hear, or it ignores the requests. Check its link in both directions, and its netmask.",
        ),
        Some(_) => advised(
            format!("The gateway {ip} at {who} has stopped answering {askers}."),
            "Check the router, its cable and its switch port. If it has a backup, find out why that has not taken over.",
        ),
    }
}

pub fn stale_entry(finding: &Finding, holder: Mac, is_own: bool, is_mended: bool) -> Words {
    let (ip, old, new) =
        (address(finding), label(finding, finding.other_mac), mac_label(holder, None));
    let flush = format!("`ip neigh flush to {ip}`");
    match (is_own, is_mended) {
        (true, true) => advised(
            format!(
                "This host's entry for {ip} named {old}, but {new} answers. The answer has mended the entry."
            ),
            "Other hosts may have the same stale entry. Have the new holder announce itself, for example with `arping -U`.",
        ),
        (true, false) => advised(
            format!(
                "This host's entry for {ip} still names {old}, but the address has moved to {new}."
            ),
            format!("Remove the entry with {flush}."),
        ),
        (false, _) => advised(
            format!(
                "{} goes on sending for {ip} to {old}, but the address has moved to {new}.",
                label(finding, finding.mac)
            ),
            format!(
                "Flush the sender's entry, on Linux with {flush}. If the entry comes back, it is a permanent \
                 one. If the move was announced, the sender ignores announcements."
            ),
        ),
    }
}

pub fn wrong_netmask(finding: &Finding, subnet: IpNet, is_certain: bool) -> Words {
    let (ip, who, targets) =
        (address(finding), label(finding, finding.mac), text::list(&finding.ips));
    let verdict = match is_certain {
        true => format!("outside its subnet, {subnet}: its netmask is too wide."),
        false => format!("though every host here is in {subnet}: its netmask may be too wide."),
    };
    advised(
        format!("{ip} at {who} keeps asking the link for {targets}, {verdict}"),
        "Correct that host's netmask, so that it sends such packets to the gateway. If the netmask is \
         right, look for a route that names an interface and no gateway.",
    )
}

pub fn probe_collision(finding: &Finding) -> Words {
    let (ip, who, other) =
        (address(finding), label(finding, finding.mac), label(finding, finding.other_mac));
    advised(
        format!(
            "While {who} was checking that {ip} is free, {other} probed for the same address. It took that \
             for a conflict, as RFC 5227 (2.1.1) requires, and has not used the address since."
        ),
        "If the second prober is a switch that tracks its hosts, delay its probes after a link comes up, \
         or have it send them from an address other than 0.0.0.0. Then restart the device.",
    )
}

pub fn reflected(finding: &Finding) -> Words {
    advised(
        format!(
            "Probes for {} come back to their senders: they are reflected, and there is no second holder. A \
             host may take its own probe for another's, and give the address up.",
            text::list(&finding.ips)
        ),
        "Look for hairpin mode on the bridge port, or for a loop. On Linux hosts, \
         net.ipv6.conf.all.enhanced_dad = 1 makes them recognise their own IPv6 probes.",
    )
}

/// `consequence` is what the other router's answer does to the one that is numbered with the address.
pub fn anycast(finding: &Finding, [numbered, other]: [Option<Mac>; 2], consequence: &str) -> Words {
    let (ip, numbered, other) = (address(finding), label(finding, numbered), label(finding, other));
    advised(
        format!(
            "{numbered} is numbered with {ip}, which is the subnet's anycast address (RFC 4291, 2.6.1). Every \
             host that forwards answers for that address, as {other} does. {consequence}"
        ),
        "Give the router another address, such as the one that ends in ::1.",
    )
}
