//! The cause that a diagnosis has found, and how to mend it.

use super::steps::labels;
use crate::model::{Event, Ip, Kind};
use crate::probe::diagnosis::{Answers, Diagnosis, Path, Routing, Verdict};
use crate::report::ask::Names;
use crate::report::wording;
use crate::util::text::shell_word;

pub struct Cause {
    pub message: String,
    pub advice: Option<String>,
}

fn cause(message: String, advice: impl Into<String>) -> Cause {
    Cause { message, advice: Some(advice.into()) }
}

impl From<&Event> for Cause {
    fn from(event: &Event) -> Self {
        Self {
            message: event.message.clone(),
            advice: crate::report::wording::advice_for_people(event).map(String::from),
        }
    }
}

pub fn of(diagnosis: &Diagnosis<'_>, names: &Names) -> Cause {
    let ip = diagnosis.ip;
    match (&diagnosis.routing, &diagnosis.answers) {
        (Routing::NoRoute, _) => cause(
            format!("This host has no route to {ip}, or one that rejects it, so it sends nothing."),
            format!(
                "Check `ip {}route` and `ip rule`. Most often the default route is missing, because \
                 DHCP failed or an interface is down.",
                if ip.is_v6() { "-6 " } else { "" }
            ),
        ),
        (Routing::Local, _) => cause(
            format!("{ip} is this host's own address, so its packets never leave this host."),
            format!("To see whether another machine has it too, run `arpscope probe {ip}`."),
        ),
        (Routing::Through(path), Some(answers)) if path.lost_address.is_none() => {
            on_the_link(diagnosis.verdict(), ip, path, answers, names)
        }
        (Routing::Through(path), _) => on_this_host(ip, path),
    }
}

fn on_this_host(ip: Ip, path: &Path<'_>) -> Cause {
    let link = &path.link.name;
    match (path.hindrance(), path.lost_address) {
        _ if !path.link.up => cause(
            format!("The way to {ip} is {link}, which is down."),
            format!("Bring it up with `ip link set dev {} up`.", shell_word(link)),
        ),
        _ if !path.link.carrier => cause(
            format!("The way to {ip} is {link}, which has no carrier."),
            "Check its cable and its switch port, or whether it has joined the Wi-Fi.",
        ),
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
    ip: Ip,
    path: &Path<'_>,
    answers: &Answers,
    names: &Names,
) -> Cause {
    let (link, next_hop) = (&path.link.name, path.next_hop);
    let subject = if next_hop == ip { ip.to_string() } else { format!("the gateway {next_hop}") };
    let holder = labels(answers.holder().map(|holder| holder.mac), names);
    let entry = labels(path.entry.and_then(|entry| entry.resolved()), names);
    let own = path.asks_as.map(|own| own.to_string()).unwrap_or_default();
    match verdict {
        Verdict::OwnAddressConflict => cause(
            format!(
                "This host's address, {own}, is also used by {}. Replies go to whichever of the two \
                 answered last.",
                labels(answers.doubles.iter().copied(), names)
            ),
            "Give one of the two another address. The switch's MAC table shows where the other is.",
        ),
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
        Verdict::NoAnswer => no_answer(&subject, ip, path, answers),
        Verdict::Resolves | Verdict::NoRoute | Verdict::NoCarrier | Verdict::Unknown => {
            resolves(format!("{holder} answers for {subject}"), ip, path, answers)
        }
    }
}

fn no_answer(subject: &str, ip: Ip, path: &Path<'_>, answers: &Answers) -> Cause {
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
    match (&answers.blind_spot, path.other_gateway) {
        (Some(blind_spot), _) => {
            cause(message, format!("{there} {}", wording::blind_spot(blind_spot, link)))
        }
        _ if next_hop != ip => cause(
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
    match answers.ping.is_some_and(|ping| ping.is_answered) {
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
