//! What is said of DHCP servers, and of clients that get no address.

use super::{Words, address, advised, find_it, label, routers};
use crate::detect::{Arrival, Finding, Provision, Shortage, SignId};
use crate::model::{Ip, Severity};
use crate::report::mac_label;
use crate::util::text;

const UNSEEN: &str =
    " Its offers go to other hosts and are invisible here; their requests name it.";

fn server(finding: &Finding) -> String {
    let protocol = if super::is_ipv6(finding) { "DHCPv6" } else { "DHCP" };
    let place = finding.mac.map(|mac| format!(" at {}", label(finding, Some(mac))));
    format!("{protocol} server {}{}", address(finding), place.unwrap_or_default())
}

pub fn new_server(finding: &Finding, provision: &Provision, arrival: Arrival) -> Words {
    let offer = &provision.offer;
    let how = match arrival {
        _ if offer.prefixes.is_empty() && !provision.refused.is_empty() => {
            " It has only been heard to refuse a request."
        }
        _ if provision.is_hearsay => UNSEEN,
        _ if offer.prefixes.is_empty() && offer.name_servers.is_empty() => {
            " It offers no address, like a boot server."
        }
        Arrival::Agrees => " It agrees with the others, as one of a failover pair does.",
        Arrival::Differs | Arrival::ClientAsRouter => {
            " Its offer is another, but it does not compete: it may be a replacement, or serve other clients."
        }
    };
    advised(
        format!("The {} is a further one on this link.{how}", server(finding)),
        format!(
            "{} if it is not yours. To say which servers are, give each with --trust-dhcp.",
            find_it(finding)
        ),
    )
}

pub fn rogue_server(finding: &Finding, provision: &Provision) -> Words {
    let has = |id| finding.signs.iter().any(|sign| sign.id == id);
    let mut message = match &provision.usual {
        _ if has(SignId::ManyServers) => format!(
            "More DHCP servers answer than any link has; this event counts the further ones. The first is the {}.",
            server(finding)
        ),
        _ if has(SignId::UntrustedServer) => {
            format!("The {} is not a trusted server.", server(finding))
        }
        Some((usual, _)) => format!("The {} competes with {usual}.", server(finding)),
        None => format!("The {} runs on a host that is no router, as mitm6 does.", server(finding)),
    };
    message.extend(
        routers::differences(finding, provision).map(|words| format!(" It offers {words}.")),
    );
    if !provision.takers.is_empty() {
        let takers = provision.takers.iter().map(|(mac, ip)| format!("{mac} ({ip})"));
        message += &format!(" Its leases were taken by {}.", text::list(takers));
    }
    if has(SignId::RefusesClients)
        || (has(SignId::UntrustedServer) && !provision.refused.is_empty())
    {
        let refused = provision.refused.iter().map(|(mac, ip)| format!("{mac} ({ip})"));
        message +=
            &format!(" It takes away the leases of {}, by refusing them.", text::list(refused));
    }
    message.extend((provision.is_hearsay && !provision.takers.is_empty()).then_some(UNSEEN));
    advised(
        message,
        format!(
            "{}, and unplug it: it is a home router plugged in the wrong way round, or an attacker. Then \
             have its clients renew their leases. DHCP snooping on the switch prevents a repeat. To say \
             which servers are yours, give each with --trust-dhcp.",
            find_it(finding)
        ),
    )
}

pub fn no_offer(finding: &Finding, shortage: &Shortage) -> Words {
    let Shortage { clients, fallen_back, full_pool, is_starved, others_succeed } = shortage;
    let named = text::list(clients.iter().map(|(mac, name)| mac_label(*mac, name.as_deref())));
    let (asks, it) = if clients.len() == 1 { ("has", "It") } else { ("have", "They") };
    let mut message = format!(
        "No DHCP server answers {named}, which {asks} asked for an address since {}.",
        finding.time.local()
    );
    message += &match *fallen_back {
        0 => String::new(),
        all if all == clients.len() => format!(" {it} fell back to 169.254.0.0/16."),
        some => format!(" {some} of them fell back to 169.254.0.0/16."),
    };
    let advice = if *is_starved {
        message += " Made-up clients have drained the pool.";
        "Stop the starvation, and then clear the server's leases."
    } else if let Some((first, last)) = full_pool {
        message +=
            &format!(" The leases so far fill {first} to {last}, so the pool is probably full.");
        "Enlarge the pool or shorten its leases. The server's log says whether it has run out."
    } else if *others_succeed {
        message += " Other clients get their leases.";
        "See whether the server serves only listed clients, or has run out of addresses. A device that is \
         meant to have a fixed address may simply ask for ever."
    } else if finding.severity >= Severity::Warning {
        "Check that the DHCP server runs and has free addresses, and that its relay and this VLAN reach it."
    } else {
        "If this network has a DHCP server, check that it runs, has free addresses and serves that client."
    };
    advised(message, advice)
}

pub fn offer_not_taken(finding: &Finding, server: Ip) -> Words {
    advised(
        format!(
            "{} keeps asking for an address. The DHCP server {server} offers it {} each time, and it never requests that.",
            label(finding, finding.mac),
            address(finding)
        ),
        "The offers do not reach it, or it rejects them. Check the access point or switch port in between, \
         and try having the server broadcast its answers.",
    )
}

pub fn no_gateway(finding: &Finding, gateway: Ip) -> Words {
    advised(
        format!(
            "The {} used to name the gateway {gateway}, and now names none. Its clients cannot leave the subnet.",
            server(finding)
        ),
        "Look at the server's router option, and at whatever changed its settings. Some routers leave it \
         out while their uplink is down.",
    )
}

pub fn starvation(finding: &Finding, has_victims: bool) -> Words {
    let clients = text::number(finding.count);
    let mut message = match finding.mac {
        Some(_) => format!(
            "{} asks for DHCP leases in the names of {clients} clients that never use an address.",
            label(finding, finding.mac)
        ),
        None => format!(
            "{clients} new clients ask for DHCP leases in a rush, and never use an address."
        ),
    };
    message +=
        if has_victims { " Real clients now get no offer." } else { " That drains the pool." };
    let place = match finding.mac {
        Some(_) => format!("{}, and shut its port", find_it(finding)),
        None => "Find the switch port that keeps learning new MACs, and shut it".into(),
    };
    advised(
        message,
        format!(
            "{place}. Then clear the server's leases, and look for a rogue server, which often follows. \
             DHCP snooping and port security prevent a repeat."
        ),
    )
}
