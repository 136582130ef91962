//! Whether an IPv6 router is at odds with another, and which of the two to believe.

use crate::detect::SignId;
use crate::model::{Offer, Preference, Time};
use crate::settings::Thresholds;

/// Plain data about one router.
#[derive(Clone, Copy, Debug)]
pub struct Candidate<'a> {
    pub offer: &'a Offer,
    pub since: Time,
    /// `None` if the settings list no routers.
    pub is_trusted: Option<bool>,
    /// It is the IPv4 gateway too, or belongs to a VRRP or HSRP group.
    pub routes_otherwise: bool,
    pub prefix_was_in_use: bool,
}

/// What convicts a router with no other to compare it with.
pub fn alone(router: Candidate<'_>) -> Vec<SignId> {
    let offer = router.offer;
    let mut signs = marks(offer);
    match router.is_trusted {
        Some(false) if offer.is_default_route() || !offer.name_servers.is_empty() => {
            signs.insert(0, SignId::UntrustedRouter)
        }
        // Some home routers have one of these faults.
        None if signs.len() + usize::from(offer.preference == Preference::High) >= 2 => {}
        _ => signs.clear(),
    }
    signs
}

/// How `offer` differs from the link's `usual` one in what it would draw to itself.
pub fn at_odds(offer: &Offer, usual: &Offer) -> Vec<SignId> {
    let (is_default, has_prefixes) =
        (offer.is_default_route(), offer.usable_prefixes().next().is_some());
    let shares_prefix = offer.usable_prefixes().any(|prefix| usual.prefixes.contains(&prefix));
    let lacks_prefix = is_default && !shares_prefix && usual.usable_prefixes().next().is_some();
    let has_other_servers = !offer.name_servers.is_empty()
        && !usual.name_servers.is_empty()
        && !offer.name_servers.iter().any(|server| usual.name_servers.contains(server));
    let differences = [
        (lacks_prefix && has_prefixes, SignId::OtherPrefix),
        (has_other_servers, SignId::OtherNameServer),
        (
            (lacks_prefix || has_other_servers)
                && offer.lifetime > 0
                && offer.preference > usual.preference,
            SignId::OutranksRouter,
        ),
    ];
    let mut signs = Vec::from_iter(
        differences.into_iter().filter(|(differs, _)| *differs).map(|(_, sign)| sign),
    );
    let usual_marks = marks(usual);
    signs.extend(marks(offer).into_iter().filter(|mark| is_default && !usual_marks.contains(mark)));
    if usual.is_default_route() { signs } else { Vec::new() }
}

/// Whether `router` is to be believed rather than `other`. The first heard may be the rogue, so
/// seniority decides only if it is long, or if nothing else does.
pub fn is_more_credible(router: Candidate<'_>, other: Candidate<'_>, limits: &Thresholds) -> bool {
    // Addresses from a prefix that both offer speak for neither.
    let shares_prefix =
        router.offer.usable_prefixes().any(|prefix| other.offer.prefixes.contains(&prefix));
    let credit = |one: Candidate<'_>, other: Candidate<'_>| {
        (
            one.is_trusted,
            one.offer.is_default_route(),
            marks(one.offer).is_empty(),
            one.routes_otherwise,
            one.since.after(limits.router_interval) < other.since,
            one.prefix_was_in_use && !shares_prefix,
            one.offer.preference != Preference::High,
            one.since < other.since,
        )
    };
    credit(router, other) > credit(other, router)
}

/// What attack tools put into their advertisements.
fn marks(offer: &Offer) -> Vec<SignId> {
    let marks = [
        offer.outbidding_route().map(|_| SignId::OutbiddingRoute),
        offer.impossible_prefix().map(|_| SignId::ImpossiblePrefix),
    ];
    marks.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offer(prefix: &str, server: &str) -> Offer {
        Offer {
            lifetime: 1800,
            prefixes: Vec::from_iter(prefix.parse()),
            name_servers: Vec::from_iter(server.parse()),
            ..Offer::default()
        }
    }

    fn usual() -> Offer {
        offer("2001:db8:1::/64", "2001:db8:1::53")
    }

    fn heard(offer: &Offer, second: i64) -> Candidate<'_> {
        Candidate {
            offer,
            since: Time::new(second, 0),
            is_trusted: None,
            routes_otherwise: false,
            prefix_was_in_use: false,
        }
    }

    #[test]
    fn a_router_that_agrees_or_draws_nothing_is_not_at_odds() {
        let preferred = Offer { preference: Preference::High, ..usual() };
        let stub = Offer {
            lifetime: 0,
            routes: vec!["fd00:2::/64".parse().unwrap()],
            ..offer("fd00:1::/64", "")
        };
        for harmless in [preferred, stub.clone(), offer("", ""), offer("2001:db8:1::/64", "")] {
            assert_eq!(at_odds(&harmless, &usual()), [], "{harmless:?}");
        }
        assert_eq!(at_odds(&usual(), &stub), []);
    }

    #[test]
    fn each_difference_is_named() {
        let silent = Offer { lifetime: 0, ..offer("", "") };
        let differing = [
            (offer("2001:db8:2::/64", ""), SignId::OtherPrefix),
            (Offer { lifetime: 0, ..offer("", "fe80::66") }, SignId::OtherNameServer),
            (Offer { preference: Preference::High, ..offer("", "") }, SignId::OutranksRouter),
            (
                Offer { routes: vec!["2000::/3".parse().unwrap()], ..silent },
                SignId::OutbiddingRoute,
            ),
            (offer("fe80::/64", ""), SignId::ImpossiblePrefix),
        ];
        for (offer, sign) in differing {
            assert_eq!(at_odds(&offer, &usual()), [sign]);
        }
    }

    #[test]
    fn one_odd_prefix_convicts_no_lone_router_but_trust_does() {
        let odd = offer("::/64", "");
        assert_eq!(alone(heard(&odd, 0)), []);
        let pushy = Offer { preference: Preference::High, ..odd };
        assert_eq!(alone(heard(&pushy, 0)), [SignId::ImpossiblePrefix]);
        assert_eq!(alone(Candidate { is_trusted: Some(true), ..heard(&pushy, 0) }), []);
        assert_eq!(
            alone(Candidate { is_trusted: Some(false), ..heard(&usual(), 0) }),
            [SignId::UntrustedRouter]
        );
    }

    #[test]
    fn being_first_by_a_moment_does_not_make_a_router_the_true_one() {
        let (usual, limits) = (usual(), Thresholds::default());
        let pushy = Offer { preference: Preference::High, ..offer("2001:db8:2::/64", "") };
        assert!(is_more_credible(heard(&usual, 5), heard(&pushy, 0), &limits));
        assert!(is_more_credible(heard(&pushy, 0), heard(&usual, 3600), &limits));
        assert!(is_more_credible(
            Candidate { prefix_was_in_use: true, ..heard(&pushy, 5) },
            heard(&usual, 0),
            &limits
        ));
    }
}
