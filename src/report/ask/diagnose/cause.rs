//! The cause that a diagnosis has found, and how to mend it.

use serde::Serialize;

use super::local_setup;
use super::steps::labels;
use crate::model::host::{Link, LinkKind};
use crate::model::{Event, Ip, Kind, vendor};
use crate::probe::diagnosis::{Answers, Diagnosis, Expected, Forwarding, Path, Routing, Verdict};
use crate::report::ask::Names;
use crate::report::wording;
use crate::util::text::shell_word;

#[derive(Clone, Serialize)]
pub struct Cause {
    pub message: String,
    pub advice: Option<String>,
}

pub fn cause(message: String, advice: impl Into<String>) -> Cause {
    Cause { message, advice: Some(advice.into()) }
}

impl From<&Event> for Cause {
    fn from(event: &Event) -> Self {
        Self { message: event.message.clone(), advice: event.advice.clone() }
    }
}

pub fn of(diagnosis: &Diagnosis<'_>, verdict: Verdict, names: &Names) -> Cause {
    let ip = diagnosis.ip;
    if let (Verdict::LocalSetup, Some(setup), Some(path)) =
        (verdict, diagnosis.local_setup(), diagnosis.path())
    {
        return local_setup::of(&setup, path.link, Some(ip));
    }
    match (&diagnosis.routing, &diagnosis.answers) {
        (_, Some(answers))
            if verdict == Verdict::OwnAddressConflict && !answers.doubles.is_empty() =>
        {
            cause(
                format!(
                    "This host's address, {}, is also used by {}. Replies go to whichever of the two \
                 answered last.",
                    diagnosis.own_address().unwrap_or(ip),
                    labels(answers.doubles.iter().copied(), names)
                ),
                "Give one of the two another address. The switch's MAC table shows where the other is.",
            )
        }
        (Routing::NoRoute, _) => cause(
            format!("This host has no route to {ip}, or one that rejects it, so it sends nothing."),
            format!(
                "Check `ip {}route` and `ip rule`. Most often the default route is missing, because \
                 DHCP failed or an interface is down.",
                if ip.is_v6() { "-6 " } else { "" }
            ),
        ),
        (Routing::Local(Some(_)), None) => cause(
            format!(
                "{ip} is this host's own address, but the link was not asked whether another has it too."
            ),
            format!("Run `sudo arpscope diagnose {ip}` for that."),
        ),
        (Routing::Local(link), _) => cause(
            format!(
                "{ip} is this host's own address{}.",
                if link.is_some() { ", and nobody else has it" } else { "" }
            ),
            "If others cannot reach it, run `sudo arpscope diagnose` with no address here, and with this address there.",
        ),
        (Routing::Through(path), Some(answers)) if path.lost_address.is_none() => {
            on_the_link(verdict, diagnosis, path, answers, names)
        }
        (Routing::Through(path), _) => on_this_host(ip, path),
    }
}

/// `way` is the start of a sentence that ends with the link's name.
pub fn unplugged(link: &Link, way: &str) -> Option<Cause> {
    if !link.up {
        let advice = format!("Bring it up with `ip link set dev {} up`.", shell_word(&link.name));
        return Some(cause(format!("{way}, which is down."), advice));
    }
    let advice = "Check its cable and its switch port, or whether it has joined the Wi-Fi.";
    (!link.carrier).then(|| cause(format!("{way}, which has no carrier."), advice))
}

fn on_this_host(ip: Ip, path: &Path<'_>) -> Cause {
    let link = &path.link.name;
    if let Some(cause) = unplugged(path.link, &format!("The way to {ip} is {link}")) {
        return cause;
    }
    match (path.hindrance(), path.lost_address) {
        (_, Some(lost)) => cause(
            format!(
                "Another machine has this host's address {lost}, so the kernel does not use it."
            ),
            format!(
                "Find that machine with `arpscope probe {lost}`, and give one of the two another \
                 address. Then add the address to {link} again."
            ),
        ),
        (Some(why), _) => cause(
            format!("The way to {ip} is {link}, which {why}. There are no neighbours to ask."),
            format!("Go on with `ping {ip}` and `tracepath {ip}`."),
        ),
        _ if path.ignores_next_hop() => own_sysctls(path),
        _ => cause(
            "This host by itself shows no fault, but the link was not asked.".into(),
            format!("Run `sudo arpscope diagnose {ip}` for the steps that were left out."),
        ),
    }
}

fn own_sysctls(path: &Path<'_>) -> Cause {
    let reason = path.own_answer.as_ref().map(|answer| wording::answer(answer).reason);
    cause(
        format!(
            "This host ignores the requests of {}: {}. That neighbour loses this host whenever its \
             entry expires.",
            path.next_hop,
            reason.unwrap_or_default()
        ),
        "Run `arpscope audit` on this host for the sysctls to change.",
    )
}

fn on_the_link(
    verdict: Verdict,
    diagnosis: &Diagnosis<'_>,
    path: &Path<'_>,
    answers: &Answers,
    names: &Names,
) -> Cause {
    let (ip, link, next_hop) = (diagnosis.ip, &path.link.name, path.next_hop);
    let subject = if path.is_gateway { format!("the gateway {next_hop}") } else { ip.to_string() };
    let holder = labels(answers.holder().map(|holder| holder.mac), names);
    let entry = labels(path.entry.and_then(|entry| entry.resolved()), names);
    let own = path.asks_as.map(|own| own.to_string()).unwrap_or_default();
    match verdict {
        Verdict::ClonedMac => cause(
            format!(
                "Two machines answer for {subject} from one MAC, {holder}. The switch sends each packet \
                 to whichever of them spoke last."
            ),
            "They are probably clones of one guest. Give one of them another MAC and address. \
             `arpscope monitor` on their bridge names both ports.",
        ),
        Verdict::WrongDevice => wrong_device(ip, &holder, diagnosis.device.as_ref(), names),
        Verdict::Unconfirmed => unconfirmed(ip, path, answers, &holder),
        Verdict::Forged | Verdict::Conflict => {
            let is_contest =
                |event: &&Event| matches!(event.kind, Kind::IpConflict | Kind::ArpFlux);
            let event = answers.accusation().or_else(|| answers.events.iter().find(is_contest));
            let macs = labels(answers.holders.iter().map(|holder| holder.mac), names);
            event.map(Cause::from).unwrap_or_else(|| {
                cause(
                    format!("Several MACs use {subject}: {macs}. Packets go to whichever this host heard last."),
                    "If they are two machines, give one another address. If they are two cards of one, \
                     run `arpscope audit` there. `arpscope monitor --verify` tells which it is.",
                )
            })
        }
        Verdict::StalePin => cause(
            format!(
                "This host has a permanent entry that sends {subject} to {entry}, but {holder} has the address."
            ),
            format!(
                "If the machine was replaced, run `arpscope pin --undo {next_hop}`, and mend whatever \
                 sets the entry at boot. If it was not, find {holder} in the switch's MAC table."
            ),
        ),
        Verdict::StaleEntry => cause(
            format!("This host's entry sent {subject} to {entry}, but {holder} has the address."),
            format!(
                "The answer has most likely mended the entry; if not, run `ip neigh flush to {next_hop}`. \
                 Other hosts may have the same entry, so have the new holder announce its address. If \
                 the old MAC comes back, look for a forger with `arpscope monitor`."
            ),
        ),
        Verdict::RequestIgnored if path.ignores_next_hop() => own_sysctls(path),
        Verdict::RequestIgnored if answers.needs_unicast => cause(
            format!(
                "{holder} has {subject}, but answers only requests that are sent to its own MAC. \
                 Broadcasts do not reach it, so hosts without an entry for it cannot."
            ),
            "On Wi-Fi, reconnect it, and check the access point's group key and its broadcast filter. \
             On a switch or bridge, check storm control and multicast snooping.",
        ),
        Verdict::RequestIgnored => cause(
            format!(
                "{holder} has {subject} and is on {link}, but does not answer requests from {own}."
            ),
            format!(
                "On that host, check the netmask{}. If nothing is wrong there, run `arpscope dump` on \
                 it: if this host's requests do not arrive, the link works in one direction only.",
                match next_hop.is_v6() {
                    true => " and the firewall's rules for ICMPv6".into(),
                    false => format!(
                        ", and run `arpscope predict {next_hop} --sender {own}`, which says whether \
                         arp_ignore or rp_filter is the cause"
                    ),
                }
            ),
        ),
        Verdict::WrongNetmask => cause(
            format!(
                "This host looks for {ip} on {link}, but it is behind the gateway: this host's \
                 netmask is too wide."
            ),
            format!(
                "Correct the prefix length in `ip address show dev {}`. If that is right, look for a \
                 route that names {link} and no gateway.",
                shell_word(link)
            ),
        ),
        Verdict::NoAnswer => no_answer(&subject, path, answers),
        _ => resolves(format!("{holder} answers for {subject}"), ip, path, answers),
    }
}

fn wrong_device(ip: Ip, holder: &str, expected: Option<&Expected<'_>>, names: &Names) -> Cause {
    let device = labels(expected.iter().flat_map(|its| its.device.macs.iter().copied()), names);
    let message = format!("{ip} is answered by {holder}, and not by {device}.");
    match expected.and_then(|expected| expected.elsewhere) {
        Some(other) => cause(
            format!("{message} That device was last known at {other}."),
            format!(
                "Use {other}, or give the device its address back and keep that out of the DHCP pool."
            ),
        ),
        None => cause(
            message,
            "If the device was replaced, put its new MAC into your list. Otherwise it has lost its \
             address to another: find it with `sudo arpscope scan`.",
        ),
    }
}

fn unconfirmed(ip: Ip, path: &Path<'_>, answers: &Answers, holder: &str) -> Cause {
    let gateway = path.next_hop;
    match answers.forwarding {
        Some(Forwarding::NoRoute) => cause(
            format!("The gateway {gateway} answers, but has no route to {ip}, or refuses it."),
            "Look at the routes and the firewall of that router, and at its uplink.",
        ),
        Some(_) => cause(
            format!(
                "{holder} answers for the gateway {gateway}, but is not seen to forward packets."
            ),
            "Check that it is the right gateway, and that forwarding is on there. Some firewalls \
             forward without ever saying so; if traffic does get through, this is no fault.",
        ),
        None => cause(
            format!(
                "{holder} answers requests for {ip}, but nothing shows that a host is behind it. A \
                 proxy or a switch of the fabric answers in its place, and a ping gets no answer."
            ),
            format!(
                "Check that {ip} is on, and look at that router's or switch's route or entry for it."
            ),
        ),
    }
}

fn no_answer(subject: &str, path: &Path<'_>, answers: &Answers) -> Cause {
    let (link, next_hop) = (&path.link.name, path.next_hop);
    let message = format!("Nobody answers for {subject} on {link}.");
    let there = format!(
        "Check that the machine is on, plugged into this VLAN, and has this address.{}",
        match (next_hop.is_v6(), path.asks_as) {
            (false, Some(own)) =>
                format!(" If so, run `arpscope predict {next_hop} --sender {own}` on it."),
            _ => String::new(),
        }
    );
    let is_cut_off = path.is_gateway || (path.other_gateway.is_some() && !answers.is_gateway_heard);
    let is_guest = path.link.kind == LinkKind::Macvlan
        || path.link.mac.is_some_and(vendor::is_virtual_machine);
    match (&answers.blind_spot, path.other_gateway) {
        _ if is_cut_off && is_guest && answers.has_heard_others => cause(
            format!("{message} This host hears others, but nobody answers it."),
            "If it is a guest or runs in one, the hypervisor may drop frames from MACs that it does not \
             know. Allow them: MAC address spoofing in Hyper-V, forged transmits and promiscuous mode \
             in VMware. Otherwise check the gateway and this host's VLAN.",
        ),
        (Some(blind_spot), _) => {
            cause(message, format!("{there} {}", wording::blind_spot(blind_spot, link)))
        }
        _ if path.is_gateway => cause(
            message,
            "Check that the route names the right gateway, that the router is on, and that this \
             host's switch port is in its VLAN.",
        ),
        (_, Some(gateway)) if answers.is_gateway_heard => cause(
            format!("{message} The gateway {gateway} answers, so this host's link works."),
            there,
        ),
        (_, Some(gateway)) => cause(
            format!("{message} The gateway {gateway} is silent too."),
            "The fault is probably on this host's side. Check its switch port and that port's VLAN, \
             and whether its address belongs to this network.",
        ),
        (_, None) => cause(message, there),
    }
}

fn resolves(found: String, ip: Ip, path: &Path<'_>, answers: &Answers) -> Cause {
    let protocol = if path.next_hop.is_v6() { "Neighbor Discovery" } else { "ARP" };
    match answers.has_echo() {
        true => cause(
            format!("{protocol} works: {found}, and {ip} answers a ping."),
            "If a program still cannot connect, look at the firewalls of both hosts, and at the service.",
        ),
        false if path.next_hop == ip => cause(
            format!("{protocol} works: {found}. But a ping gets no answer."),
            "That host may drop pings. If nothing else gets through either, check its firewall and \
             its netmask, and run `arpscope diagnose` on it with this host's address.",
        ),
        false => cause(
            format!("{protocol} works: {found}. But {ip} does not answer a ping."),
            format!(
                "It may drop pings, or the fault lies beyond the gateway. Go on with `tracepath {ip}`."
            ),
        ),
    }
}
