//! What is said of DHCP servers.

use super::{Words, address, advised, find_it, label, routers};
use crate::detect::{Arrival, Finding, Provision, SignId};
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
    message.extend(provision.is_hearsay.then_some(UNSEEN));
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
