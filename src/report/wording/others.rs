//! What the remaining kinds of finding say.

use std::time::Duration;

use super::{
    Words, address, advised, asking, bridges, devices, dhcp, faults, is_ipv6, label, routers,
    whereabouts,
};
use crate::detect::{Detail, Finding, Invalid, Malformed, Several, SignId};
use crate::model::{Cause, Ip, Kind, Mac, Trouble, spoken};
use crate::util::text;

pub fn words(finding: &Finding) -> Words {
    let (who, other, ip) =
        (label(finding, finding.mac), label(finding, finding.other_mac), address(finding));
    match &finding.detail {
        Detail::Unknown { .. } => devices::unknown(finding),
        Detail::Missing(absence) => devices::missing(finding, *absence),
        Detail::NewHost { is_new_device: Some(false) } => {
            (format!("{ip} is at {who}, a device that was known at another address."), None)
        }
        Detail::NewHost { .. }
        | Detail::Accusation(_)
        | Detail::Shared(_)
        | Detail::Duplicate { .. } => (format!("{ip} is at {who}."), None),
        Detail::Cleared => (format!("{ip} is at {who}, which is no longer suspected."), None),
        Detail::Moved { silence, keeps_moving } => moved(finding, *silence, *keeps_moving),
        Detail::RouterChanged { from, to } => advised(
            format!(
                "The active router for {ip} is now {to}, in place of {from}; its MAC is still {who}."
            ),
            "If the failover was not planned, look at the router that gave the address up.",
        ),
        Detail::StalePin { is_gateway } => asking::stale_pin(finding, *is_gateway),
        Detail::NewProvider(provision, arrival) if finding.kind == Kind::NewRouter => {
            routers::new_router(finding, provision, *arrival)
        }
        Detail::NewProvider(provision, arrival) => dhcp::new_server(finding, provision, *arrival),
        Detail::RogueProvider(provision) if finding.kind == Kind::RogueRouter => {
            routers::rogue_router(finding, provision)
        }
        Detail::RogueProvider(provision) => dhcp::rogue_server(finding, provision),
        Detail::NoOffer(shortage) => dhcp::no_offer(finding, shortage),
        Detail::OfferNotTaken { server } => dhcp::offer_not_taken(finding, *server),
        Detail::NoGateway(gateway) => dhcp::no_gateway(finding, *gateway),
        Detail::Starvation { has_victims } => dhcp::starvation(finding, *has_victims),
        Detail::OfferChanged(change) => routers::changed(finding, change),
        Detail::Denial { victims } => routers::denial(finding, *victims),
        Detail::NoAnswer { is_heard } => faults::no_answer(finding, *is_heard),
        Detail::StaleEntry { holder, is_own, is_mended } => {
            faults::stale_entry(finding, *holder, *is_own, *is_mended)
        }
        Detail::WrongNetmask { subnet, is_certain } => {
            faults::wrong_netmask(finding, *subnet, *is_certain)
        }
        Detail::Flapping(change) => bridges::flapping(finding, change),
        Detail::ProbeCollision => faults::probe_collision(finding),
        Detail::Reflected => faults::reflected(finding),
        Detail::ProbeRefused if finding.ip.is_some_and(Ip::is_subnet_anycast) => faults::anycast(
            finding,
            [finding.mac, finding.other_mac],
            "So its probe was refused, and it now goes without the address.",
        ),
        Detail::ProbeRefused if is_ipv6(finding) => advised(
            format!("{who} wants {ip}, but {other} says that it has it."),
            "The prober now goes without that address. Give one of them another, or see whether they are clones of one machine.",
        ),
        Detail::ProbeRefused => advised(
            format!("{who} wants {ip}, but {other} says that it has it."),
            "If DHCP offered the address, take it out of the pool or move its holder. If the holder \
             objects to every address, it is a router with proxy ARP on: turn that off on this side.",
        ),
        Detail::SeveralAddresses(Several::Router) => (
            format!(
                "{who} holds several addresses, as routers and proxies do: {}.",
                text::list(&finding.ips)
            ),
            None,
        ),
        Detail::SeveralAddresses(Several::Moved) => (
            format!(
                "{who} has most likely changed its address: it has used {}.",
                text::list(&finding.ips)
            ),
            None,
        ),
        Detail::SeveralAddresses(Several::Unexplained) => advised(
            format!("{who} holds several addresses: {}.", text::list(&finding.ips)),
            "Usual for a server with several addresses, a router or proxy ARP. If it is none of those, find out what runs on it.",
        ),
        Detail::InKernelTable { is_gateway, entitled } => {
            in_kernel_table(finding, *is_gateway, entitled)
        }
        Detail::Scan { is_router, addresses, took } => {
            let sender = if ip.is_empty() { who } else { format!("{ip} at {who}") };
            let what =
                format!("it asked for {addresses} unused addresses within {}", spoken(*took));
            match is_router {
                true => advised(
                    format!("The router {sender} looks for many absent hosts: {what}."),
                    "A router does this for packets from elsewhere. If it goes on, look in its logs for who sends them.",
                ),
                false => advised(
                    format!("{sender} is sweeping the network: {what}."),
                    "If this is no inventory or monitoring tool of yours, find the machine and what runs on it.",
                ),
            }
        }
        Detail::OwnQuestions => (
            format!("An arpscope command on this host asks who has {}.", text::list(&finding.ips)),
            None,
        ),
        Detail::Storm { rate, normal, has_top_sender } => {
            let normal =
                normal.map(|normal| format!(", where {normal} is normal")).unwrap_or_default();
            let source = match has_top_sender {
                true => format!("The top sender is {who}"),
                false => "They come from many senders".into(),
            };
            advised(
                format!(
                    "ARP is running at {} frames a second{normal}. {source}.",
                    text::number(*rate)
                ),
                "The same frame over and over means a switching loop: check spanning tree and the last \
                 cable that was plugged in. Otherwise find the sender's port.",
            )
        }
        Detail::Mismatch => advised(
            format!("A frame from {other} says that {ip} is at another MAC, {who}."),
            "Wi-Fi repeaters, bonded cards and ARP proxies do this. If the sender is none of those, find out what runs on it.",
        ),
        Detail::Invalid(fault) => invalid(finding, &format!("{who} says that it is {ip}"), fault),
        Detail::Malformed(fault) => {
            let from = finding.mac.map(|_| format!(" from {who}")).unwrap_or_default();
            advised(
                match fault {
                    Malformed::Arp(fault) => format!("An ARP packet{from} is malformed: {fault}."),
                    Malformed::Nd(fault) => {
                        format!("A Neighbor Discovery message{from} is invalid: {fault}.")
                    }
                },
                "If the capture was made with a short snapshot length, make it again with -s 0. \
                 Otherwise the sender is faulty. Nothing was learnt from the packet.",
            )
        }
        Detail::Trouble(trouble) => troubled(&finding.segment.name, *trouble),
    }
}

fn moved(finding: &Finding, silence: Duration, keeps_moving: bool) -> Words {
    const ASKED: &str = "when this host asked, only the new holder answered";
    const FAILOVER: &str =
        "If the failover was not planned, look at the router that gave the address up.";
    const EXPECTED: &str = "Nothing to do, unless this address is meant to be fixed.";
    let look = format!(
        "If no machine was replaced and no service moved, find the new MAC {}.",
        whereabouts(finding)
    );
    let look = look.as_str();
    let silence = spoken(silence);
    let (why, advice) = match finding.cause {
        Some(Cause::Dhcp) => ("DHCP gave the address to another client".into(), EXPECTED),
        Some(Cause::Vrrp) => ("a VRRP or CARP failover".into(), FAILOVER),
        Some(Cause::Hsrp) => ("an HSRP failover".into(), FAILOVER),
        Some(Cause::Announced) => ("the new holder announced itself to everyone".into(), look),
        Some(Cause::Idle) => (format!("the old holder had been silent for {silence}"), EXPECTED),
        _ if finding.signs.iter().any(|sign| sign.id == SignId::AnswersAlone) => {
            (ASKED.into(), look)
        }
        _ => (
            format!(
                "nothing on the wire says why; the old holder was last heard {silence} earlier"
            ),
            look,
        ),
    };
    let (from, to) = (label(finding, finding.other_mac), label(finding, finding.mac));
    let more =
        if keeps_moving { " It keeps moving; this event counts the further moves." } else { "" };
    advised(format!("{} moved from {from} to {to}: {why}.{more}", address(finding)), advice)
}

fn in_kernel_table(finding: &Finding, is_gateway: bool, entitled: &[Mac]) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    match finding.kind {
        Kind::Spoofing => advised(
            format!(
                "The kernel's entry for {ip} points at {who}, but only {} may hold it.",
                text::list(entitled)
            ),
            "Find that MAC in the switch's table. A permanent entry (ip neigh replace … nud permanent) holds against it.",
        ),
        Kind::MacChanged => advised(
            format!(
                "The kernel's entry for {ip} changed from {} to {who}.",
                label(finding, finding.other_mac)
            ),
            "Run `arpscope monitor` on this interface to see whether it is a handover or a forgery.",
        ),
        _ => {
            let gateway = if is_gateway {
                " One of them is the default gateway, so this may be poisoning."
            } else {
                ""
            };
            advised(
                format!(
                    "In the kernel's table, {who} holds {}.{gateway} A router or server with several \
                     addresses, a VRRP master and proxy ARP look the same.",
                    text::list(&finding.ips)
                ),
                "Compare the MAC with the device's own, or watch the wire with `arpscope monitor`.",
            )
        }
    }
}

fn invalid(finding: &Finding, claim: &str, fault: &Invalid) -> Words {
    let faulty = format!(
        "Find the sender {}: it is misconfigured, or its software is faulty. Nothing was learnt from it.",
        whereabouts(finding)
    );
    let faulty = faulty.as_str();
    const MISPLACED: &str = "Check that host's address and VLAN. If the subnet belongs here, add it to `subnets` in the settings file.";
    let (fault, advice) = match fault {
        Invalid::ReplyFromNowhere => (
            "a host that has no address yet may ask, but not reply".into(),
            "Mesh nodes that run batman-adv signal to each other like this. Otherwise the sender's software is faulty. Nothing was learnt from it.",
        ),
        Invalid::ImpossibleIp => ("no host can have that IP address".into(), faulty),
        Invalid::ImpossibleMac => ("no card can have that MAC".into(), faulty),
        Invalid::BroadcastAddress(subnet) => {
            (format!("that is the broadcast address of {subnet}"), faulty)
        }
        Invalid::OutsideSubnets { known, is_whole_subnet } => (
            format!(
                "that is outside the segment's known subnets, {}. {} a second subnet on the same wire, or a VLAN that leaks in",
                text::list(known),
                match is_whole_subnet {
                    true => format!(
                        "A whole other subnet is heard here, from {}. It may be",
                        text::list(&finding.ips)
                    ),
                    false => "It may be a wrong address,".into(),
                }
            ),
            "If the subnet belongs here, add it to `subnets` in the settings file. Otherwise check that host's \
             address, and the native VLANs of its port and of the switch's uplinks.",
        ),
        Invalid::WrongSegment(home) => (
            format!("it is on the wrong VLAN or bridge, because that subnet belongs on {home}"),
            "Move its port or virtual card there, or give it an address of this segment. If many hosts are \
             listed, compare the native VLANs of the switch's uplinks.",
        ),
        Invalid::AbsentGateway(gateway) => (
            format!(
                "nobody else here is in that subnet, and it keeps asking for a gateway, {gateway}, that has not been heard"
            ),
            MISPLACED,
        ),
    };
    advised(format!("{claim}: {fault}."), advice)
}

fn troubled(name: &str, trouble: Trouble) -> Words {
    let lost = |place| {
        advised(
            format!(
                "Frames on {name} were lost because {place} was full; verdicts may be incomplete."
            ),
            "Look for a storm, give arpscope more processor time, or raise --workers if there are many VLANs.",
        )
    };
    match trouble {
        Trouble::InterfaceDown | Trouble::InterfaceBack => advised(
            format!("{name} is down, unplugged or gone; nothing on it can be seen."),
            "Capture resumes by itself when the interface is back.",
        ),
        Trouble::KernelDropped(_) => lost("the kernel's ring"),
        Trouble::QueueDropped(_) => lost("the work queue"),
        Trouble::TooManySegments => advised(
            format!(
                "{name} carries more VLAN stacks or tunnel ids than are tracked; frames on further ones are not analysed."
            ),
            "Someone may be making the ids up. If they are real, capture fewer of them at a time.",
        ),
        Trouble::TooManyProviders => advised(
            format!(
                "There are more routers and DHCP servers than are tracked; further ones on {name} are not judged."
            ),
            "If they are real, capture fewer VLANs at a time, or raise --workers.",
        ),
        Trouble::TooManyBindings { limit } => advised(
            format!(
                "The table has reached its limit of {}; earlier hosts are kept, and each newcomer replaces another newcomer.",
                text::count(limit, "entry")
            ),
            "Look for a flood of made-up senders. If the hosts are real, raise --max-bindings.",
        ),
    }
}
