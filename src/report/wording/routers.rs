//! What is said of IPv6 routers, and of a denial of addresses.

use ipnet::IpNet;

use super::{Words, address, advised, find_it, label, whereabouts};
use crate::detect::{Arrival, Finding, OfferChange, Provision, SignId};
use crate::model::Ip;
use crate::util::text;

pub fn new_router(
    finding: &Finding,
    Provision { offer, .. }: &Provision,
    arrival: Arrival,
) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let further = format!("{who} has begun to advertise as a further IPv6 router, {ip}.");
    let message = match (arrival, offer.draws_traffic(), &offer.routes[..]) {
        (Arrival::ClientAsRouter, ..) => {
            return advised(
                format!(
                    "{who}, a DHCP client that is not the gateway, has made itself the only IPv6 router of \
                     this link, as {ip}. Hosts now send their IPv6 traffic to it."
                ),
                format!(
                    "If it is no router of yours, turn connection sharing off on it, or find it {}.",
                    whereabouts(finding)
                ),
            );
        }
        (Arrival::Differs, ..) => format!(
            "{who} advertises as the IPv6 router {ip}, with another offer than the router before it. That \
             router has not been heard since, so this is probably its replacement."
        ),
        (_, true, _) => format!(
            "{further} It offers a default route, with {} preference, and nothing that is at odds with the others.",
            offer.preference
        ),
        (_, false, []) => format!("{further} It offers no default route."),
        (_, false, routes) => format!(
            "{further} It offers no default route, only one to {}, as the border router of a Thread network does.",
            text::list(routes)
        ),
    };
    advised(
        message,
        format!("If it is no router, hub or speaker of yours, find it {}.", whereabouts(finding)),
    )
}

pub fn rogue_router(finding: &Finding, provision: &Provision) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let has = |id| finding.signs.iter().any(|sign| sign.id == id);
    let mut message = if has(SignId::ManyRouters) {
        format!(
            "More IPv6 routers advertise than any link has; this event counts the further ones. The first is {who}, as {ip}"
        )
    } else if has(SignId::Fragmented) {
        format!(
            "{who} sends fragments that hold or may hide a router advertisement, as {ip}. Current hosts discard them, but they are a way past a switch's RA Guard"
        )
    } else if has(SignId::RedirectsToItself) {
        format!(
            "{who}, which is no advertised router, tells {} to send its traffic there, as {ip}",
            text::list(&finding.victims)
        )
    } else {
        format!("{who} advertises itself as the IPv6 router {ip}")
    };
    if has(SignId::UntrustedRouter) {
        message += ", and is not a trusted router";
    }
    if provision.usual.is_some() {
        message += &format!(", at odds with {}", label(finding, finding.other_mac));
    }
    message.extend(differences(finding, provision).map(|words| format!(": it offers {words}")));
    advised(
        message + ".",
        format!(
            "{}: it is an attacker, a home router plugged in the wrong way \
             round, or a host that shares its connection. RA Guard on the switch prevents a repeat. To say which \
             routers are yours, give each with --trust-router.",
            find_it(finding)
        ),
    )
}

/// What a rogue offers that it should not.
pub fn differences(
    finding: &Finding,
    Provision { offer, usual, .. }: &Provision,
) -> Option<String> {
    let usual = usual.as_ref().map(|(_, offer)| offer);
    let instead = |what: &str, given: String, usual: String| match usual.is_empty() {
        true => format!("the {what} {given}, where the other gives none"),
        false => format!("the {what} {given} in place of {usual}"),
    };
    let difference = |sign: SignId| {
        Some(match sign {
            SignId::OtherPrefix => {
                instead("prefix", text::list(&offer.prefixes), text::list(&usual?.prefixes))
            }
            SignId::OtherSubnet if offer.lacks_netmask() => {
                format!("addresses outside {}", text::list(&usual?.prefixes))
            }
            SignId::OtherSubnet => {
                instead("subnet", text::list(&offer.prefixes), text::list(&usual?.prefixes))
            }
            SignId::OtherGateway => {
                instead("gateway", text::list(&offer.gateways), text::list(&usual?.gateways))
            }
            SignId::OtherNameServer => instead(
                "name server",
                text::list(&offer.name_servers),
                text::list(&usual?.name_servers),
            ),
            SignId::OtherRoute => {
                let route = |(range, hop): (IpNet, Option<Ip>)| match hop {
                    Some(hop) => format!("{range} through {hop}"),
                    None => format!("{range} straight on the link"),
                };
                format!("a way to {}", text::list(offer.detours(usual?).into_iter().map(route)))
            }
            SignId::WebProxy => match offer.web_proxies.iter().find_map(|proxy| proxy.address) {
                Some(host) => format!("a web proxy, chosen by a script at {host}"),
                None => "a web proxy of its own choice".into(),
            },
            SignId::NoNetmask => "addresses without a netmask".into(),
            SignId::TakesOverNames => "itself as the name server".into(),
            SignId::OutranksRouter => format!(
                "a default route of {} preference, above {}",
                offer.preference, usual?.preference
            ),
            SignId::OutbiddingRoute => {
                let ranges = Some(offer.outbidding_ranges()).filter(|ranges| !ranges.is_empty())?;
                format!("a way to {}, which wins over any default route", text::list(ranges))
            }
            SignId::ImpossiblePrefix => {
                format!("the prefix {}, which no host can use", offer.impossible_prefix()?)
            }
            _ => return None,
        })
    };
    let all = Vec::from_iter(finding.signs.iter().filter_map(|sign| difference(sign.id)));
    (!all.is_empty()).then(|| all.join("; "))
}

pub fn changed(finding: &Finding, change: &OfferChange) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let misled = |what: &str| match finding.victims[..] {
        [] => String::new(),
        _ => format!(" Hosts {what}, such as {}.", text::list(&finding.victims)),
    };
    match change {
        OfferChange::Prefix { old, new } => advised(
            format!(
                "The router {ip} at {who} now advertises {new} in place of {old}, and never withdrew the old prefix.{}",
                misled("still use it")
            ),
            "Hosts send from the old prefix until its lifetime ends, and get no answers. Have the router \
             advertise the old prefix with a lifetime of 0, as RFC 9096 asks.",
        ),
        OfferChange::Withdrawn => advised(
            format!(
                "{who} has withdrawn the default route through {ip}, which {} still offers. Hosts have no \
                 default route until that router advertises again.",
                label(finding, finding.other_mac)
            ),
            "Let only the active router advertise the shared address, or keep the backup from sending a \
             last advertisement when it stops. In radvd that is `RemoveAdvOnExit off`.",
        ),
        OfferChange::Alternating(prefixes) => advised(
            format!(
                "The router {ip} at {who} takes turns between the prefixes {}, as when other VLANs leak into \
                 this one.{}",
                text::list(prefixes),
                misled("have taken addresses in several")
            ),
            "Look for a trunk that reaches a host or an unmanaged switch which strips the VLAN tags. If \
             this is a mirror port, have it keep the tags.",
        ),
    }
}

pub fn denial(finding: &Finding, victims: usize) -> Words {
    let victim = label(finding, finding.other_mac);
    let whom = match victims {
        0 | 1 => victim,
        _ => format!("{victim} and {}", text::count(victims - 1, "other host")),
    };
    let by = match finding.mac {
        Some(_) => format!("{} objects to each", label(finding, finding.mac)),
        None => "the objections do not come from one known MAC".into(),
    };
    advised(
        format!("Address after address is refused to {whom}, {} so far: {by}.", finding.ips.len()),
        "If one device objects, it is a proxy that answers for everything, or an attacker: find it in the switch's \
         MAC table. Objections from ever new MACs are an attack; look for the port that learns them.",
    )
}
