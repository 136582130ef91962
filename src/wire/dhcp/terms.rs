//! What a client would do with an offer.

use std::hash::BuildHasher;
use std::net::Ipv4Addr;

use foldhash::fast::FixedState;
use ipnet::Ipv4Net;

use super::options::{self, Options};
use crate::model::{Ip, Term, WebProxy};

/// A route that is wider than this stands in for a default route.
const WIDEST_PRIVATE: u8 = 8;

pub fn of(options: &Options<'_>, subnet: Option<Ipv4Net>) -> Vec<Term> {
    let mut terms = Vec::from_iter(subnet.map(|subnet| Term::Prefix(subnet.into())));
    let (routes, listed) = (routes(options), options.addresses(options::ROUTERS));
    let gateways =
        Vec::from_iter(routes.iter().filter(|route| is_default(route)).map(|(_, hop)| *hop));
    // Classless routes override the routers (RFC 3442), but for clients that do not know them.
    match (&gateways[..], listed.first()) {
        ([], Some(first)) => terms.push(Term::Gateway(*first)),
        (_, Some(first)) => terms.push(Term::RouteVia(Ipv4Net::default().into(), *first)),
        (_, None) => {}
    }
    terms.extend(gateways.iter().copied().map(Term::Gateway));
    terms.extend(listed.into_iter().skip(gateways.is_empty().into()).map(Term::SpareGateway));
    for (range, hop) in routes.into_iter().filter(|route| !is_default(route)) {
        match hop.is_unspecified() {
            true if subnet.is_some_and(|subnet| subnet.contains(&range)) => {}
            true => terms.push(Term::OnLink(range.into())),
            false => terms.push(Term::RouteVia(range.into(), hop)),
        }
    }
    terms.extend(options.addresses(options::NAME_SERVERS).into_iter().map(Term::NameServer));
    terms.extend(
        options.get(options::WEB_PROXY).and_then(|url| web_proxy(&url)).map(Term::WebProxy),
    );
    terms
}

/// The gateways that clients would use, the first choice first.
pub fn routers(options: &Options<'_>) -> Vec<Ip> {
    let by_route = routes(options).into_iter().filter(is_default).map(|(_, hop)| hop);
    by_route.chain(options.addresses(options::ROUTERS)).collect()
}

fn is_default((range, hop): &(Ipv4Net, Ip)) -> bool {
    range.prefix_len() < WIDEST_PRIVATE && hop.is_unicast()
}

/// Each range with its next hop, which is unspecified for a range on the link.
fn routes(options: &Options<'_>) -> Vec<(Ipv4Net, Ip)> {
    let mut all = Vec::new();
    for value in options::CLASSLESS_ROUTES.into_iter().filter_map(|code| options.get(code)) {
        let mut rest = &value[..];
        all.extend(std::iter::from_fn(|| {
            let (length, route) = rest.split_first()?;
            let (start, route) = route.split_at_checked(length.div_ceil(8).into())?;
            let (hop, later) = route.split_first_chunk::<4>()?;
            rest = later;
            let octets: [u8; 4] =
                std::array::from_fn(|place| start.get(place).copied().unwrap_or(0));
            Some((Ipv4Net::new(octets.into(), *length).ok()?.trunc(), Ipv4Addr::from(*hop).into()))
        }));
    }
    all
}

/// Many servers send a blank value, only to keep Windows from asking again.
fn web_proxy(url: &[u8]) -> Option<WebProxy> {
    let url = String::from_utf8_lossy(url);
    let host = url.split_once("://")?.1.split(['/', ':', '\0']).next()?;
    let address = host.parse::<Ipv4Addr>().ok().map(Ip::from);
    Some(WebProxy { address, digest: FixedState::default().hash_one(host.to_ascii_lowercase()) })
}
