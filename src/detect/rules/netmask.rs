//! `wrong_netmask`: a host keeps asking the link for addresses beyond its subnet.
//!
//! Only requests count that are repeated for an address that has never been heard. Where no subnet
//! is known, a /24 that holds every host heard so far stands in, and the event is a notice.

use ipnet::IpNet;

use super::watchlist::Watchlist;
use crate::detect::{
    Claim, Context, Detail, Finding, FrameMeta, Network, Occurrences, Shows, Topic,
};
use crate::model::{Ip, Kind, Mac, SegmentId, Severity};

const KIND: Kind = Kind::WrongNetmask;
const MAX_ASKERS: usize = 2048;
/// A guess at the subnet needs this many hosts in it, and as many addresses beyond it.
const FEW: usize = 3;

#[derive(Default)]
struct OffSubnetRequests {
    requests: Occurrences,
    /// The first `FEW`.
    targets: Vec<Ip>,
}

pub struct WrongNetmasks(Watchlist<(SegmentId, Mac), OffSubnetRequests>);

impl Default for WrongNetmasks {
    fn default() -> Self {
        Self(Watchlist::new(MAX_ASKERS))
    }
}

impl WrongNetmasks {
    /// Takes a request to everyone for an address that has been asked for `requests` times and has
    /// never been heard. Returns whether a wrong netmask accounts for it.
    pub fn accounts_for(
        &mut self,
        cx: &mut Context,
        at: FrameMeta,
        claim: &Claim,
        requests: u64,
    ) -> bool {
        let (network, topic) = (&cx.network, Topic::Sender(KIND, claim.mac));
        let (limits, is_known) = (network.limits(), cx.tracker.is_held(at, topic));
        if requests < 2 && !is_known {
            return false;
        }
        let Some((subnet, is_certain)) = subnet_left(network, at, claim) else { return false };
        let finding = || Finding {
            severity: if is_certain { Severity::Warning } else { Severity::Notice },
            ..network.finding(
                at,
                KIND,
                Detail::WrongNetmask { subnet, is_certain },
                Some(claim.ip),
                [Some(claim.mac), None],
            )
        };
        if is_known {
            cx.tracker.holds(at, topic, Finding { ips: vec![claim.target], ..finding() });
            return is_certain;
        }
        let seen = self.0.entry((at.segment, claim.mac), at.time, Default::default);
        seen.requests.expire(limits.owner_timeout, at.time);
        if !seen.requests.any() {
            seen.targets.clear();
        }
        if seen.targets.len() < FEW && !seen.targets.contains(&claim.target) {
            seen.targets.push(claim.target);
        }
        let keeps_asking = seen.requests.add_round(at.mark(), limits.round)
            && seen.requests.count >= limits.unanswered_retries
            && !seen.requests.first.time.within(limits.failover_gap, at.time)
            && (is_certain || seen.targets.len() == FEW);
        if !keeps_asking || cx.tracker.is_held(at, Topic::Sender(Kind::Scan, claim.mac)) {
            return false;
        }
        let OffSubnetRequests { requests, mut targets } = std::mem::take(seen);
        targets.retain(|target| !is_in_a_second_subnet(network, at, *target, subnet));
        if targets.is_empty() || network.is_router(at, claim.mac) {
            return false;
        }
        let mut finding =
            Finding { time: requests.first.time, count: requests.count.into(), ..finding() };
        targets.into_iter().for_each(|target| finding.add_ip(target));
        finding.cite(at.mark(), Shows::Asks { mac: claim.mac, target: claim.target });
        cx.tracker.holds(at, topic, finding);
        is_certain
    }
}

/// The asker's subnet if the target is outside it, and whether that subnet is known for certain.
fn subnet_left(network: &Network, at: FrameMeta, claim: &Claim) -> Option<(IpNet, bool)> {
    let state = &network.segments[at.segment];
    let known = || network.subnets(at.segment).filter(|subnet| subnet.addr().is_ipv4());
    let is_on_link = claim.target.is_link_local()
        || known().any(|subnet| claim.target.is_in(&subnet))
        || network.routers.is_gateway(at.key(claim.target));
    if claim.ip.is_v6() || claim.ip.is_link_local() || is_on_link {
        return None;
    }
    if known().next().is_some() {
        return known().find(|subnet| claim.ip.is_in(subnet)).map(|subnet| (subnet, true));
    }
    let guess = state
        .only_subnet
        .filter(|_| !state.has_several_subnets && state.addresses as usize > FEW)?;
    (claim.ip.is_in(&guess) && !claim.target.is_in(&guess)).then_some((guess, false))
}

/// A host in two subnets of one wire may ask in the one from its address in the other.
fn is_in_a_second_subnet(network: &Network, at: FrameMeta, target: Ip, own: IpNet) -> bool {
    let mut beside = target.usual_subnet().hosts().map(Ip::from).filter(|ip| !ip.is_in(&own));
    beside.any(|ip| network.table.slot(at.key(ip)).is_some())
}
