//! What is said of IPv6 routers, and of a denial of addresses.

use super::{Words, address, advised, label};
use crate::detect::{Finding, SignId};
use crate::model::Offer;
use crate::util::text;

pub fn new_router(finding: &Finding, offer: &Offer) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let what = match (offer.is_default_route(), &offer.routes[..]) {
        (true, _) => format!(
            "It offers a default route, with {} preference, and nothing that is at odds with the others.",
            offer.preference
        ),
        (false, []) => "It offers no default route.".into(),
        (false, routes) => format!(
            "It offers no default route, only one to {}, as the border router of a Thread network does.",
            text::list(routes)
        ),
    };
    advised(
        format!("{who} has begun to advertise as a further IPv6 router, {ip}. {what}"),
        "If it is no router, hub or speaker of yours, find it in the switch's MAC table.",
    )
}

pub fn rogue_router(finding: &Finding, offer: &Offer, usual: Option<&Offer>) -> Words {
    let (who, ip) = (label(finding, finding.mac), address(finding));
    let has = |id| finding.signs.iter().any(|sign| sign.id == id);
    let differences: Vec<_> =
        finding.signs.iter().filter_map(|sign| difference(sign.id, offer, usual)).collect();
    let mut message = if has(SignId::ManyRouters) {
        format!(
            "More IPv6 routers advertise than any link has; this event counts the further ones. The first is {who}, as {ip}"
        )
    } else if has(SignId::Fragmented) {
        format!(
            "{who} sends a router advertisement in fragments, as {ip}. Current hosts discard it, but it is a way past a switch's RA Guard"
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
    if usual.is_some() {
        message += &format!(", at odds with {}", label(finding, finding.other_mac));
    }
    if !differences.is_empty() {
        message += &format!(": it offers {}", differences.join("; "));
    }
    let mac = finding.mac.map(|mac| mac.to_string()).unwrap_or_default();
    advised(
        message + ".",
        format!(
            "Find {mac} in the switch's MAC table: it is an attacker, a home router plugged in the wrong way \
             round, or a host that shares its connection. RA Guard on the switch prevents a repeat. To say which \
             routers are yours, give each with --trust-router."
        ),
    )
}

fn difference(sign: SignId, offer: &Offer, usual: Option<&Offer>) -> Option<String> {
    Some(match sign {
        SignId::OtherPrefix => format!(
            "the prefix {} in place of {}",
            text::list(&offer.prefixes),
            text::list(&usual?.prefixes)
        ),
        SignId::OtherNameServer => format!(
            "the name server {} in place of {}",
            text::list(&offer.name_servers),
            text::list(&usual?.name_servers)
        ),
        SignId::OutranksRouter => format!(
            "a default route of {} preference, above {}",
            offer.preference, usual?.preference
        ),
        SignId::OutbiddingRoute => {
            format!("a route to {}, which wins over any default route", offer.outbidding_route()?)
        }
        SignId::ImpossiblePrefix => {
            format!("the prefix {}, which no host can use", offer.impossible_prefix()?)
        }
        _ => return None,
    })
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
