//! `invalid_sender` for a host whose subnet is at home on another watched segment.
//!
//! A subnet is at home where it is known from DHCP or this host's addresses, or else where it is the
//! most used one. That takes a census of all segments, whichever worker has them.

use std::cmp::Reverse;
use std::sync::Arc;

use ipnet::IpNet;

use crate::detect::network::last_heard;
use crate::detect::{Context, Detail, Finding, FrameMeta, Invalid, Network, Replaced, Topic};
use crate::model::{Ip, Kind, Mac, Segment, SegmentId, Standing};
use crate::util::{HashMap, HashSet};

const KIND: Kind = Kind::InvalidSender;
/// Fewer hosts than this may all be strays themselves.
const SEVERAL_HOSTS: u32 = 3;

/// The /24s and /64s in use on one segment.
#[derive(Clone, PartialEq)]
pub struct SubnetUse {
    pub id: SegmentId,
    pub segment: Arc<Segment>,
    known: Vec<IpNet>,
    hosts: Vec<(IpNet, u32)>,
}

impl SubnetUse {
    pub fn of(network: &Network, id: SegmentId) -> Self {
        let state = &network.segments[id];
        let (segment, known) = (state.segment.clone(), state.subnets.clone());
        Self { id, segment, known, hosts: state.prefix_use.counts().collect() }
    }

    /// Those that DHCP or this host's addresses show, and those of `declared` that are in use here.
    pub fn subnets(&self, declared: impl Iterator<Item = IpNet>) -> impl Iterator<Item = IpNet> {
        let is_in_use = |subnet: &IpNet| {
            self.hosts.iter().any(|(used, _)| subnet.contains(used) || used.contains(subnet))
        };
        self.known.iter().copied().chain(declared.filter(is_in_use))
    }

    fn hosts_in(&self, subnet: IpNet) -> u32 {
        self.hosts.iter().find(|(used, _)| *used == subnet).map_or(0, |(_, hosts)| *hosts)
    }

    fn knows(&self, subnet: IpNet) -> bool {
        self.known.iter().any(|known| known.contains(&subnet) || subnet.contains(known))
    }

    fn is_home_of(&self, subnet: IpNet) -> bool {
        if self.known.iter().any(|known| is_alike(*known, subnet)) {
            return self.knows(subnet);
        }
        let most = self.hosts.iter().filter(|(used, _)| is_alike(*used, subnet));
        most.map(|(_, hosts)| *hosts).fold(SEVERAL_HOSTS, u32::max) == self.hosts_in(subnet)
    }
}

fn is_alike(one: IpNet, other: IpNet) -> bool {
    one.addr().is_ipv6() == other.addr().is_ipv6()
}

/// Reports the strays of this worker's segments, for each subnet that is newly found to be foreign.
pub fn review(cx: &mut Context, census: &[SubnetUse]) {
    let mut users = HashMap::<IpNet, Vec<&SubnetUse>>::default();
    for each in census {
        each.hosts.iter().for_each(|(subnet, _)| users.entry(*subnet).or_default().push(each));
    }
    // Where several segments are home to one subnet, their address plans overlap and none is right.
    let home_of = |(subnet, users): (IpNet, Vec<_>)| {
        let mut homes: Vec<&SubnetUse> = users;
        homes.retain(|user| user.is_home_of(subnet));
        homes.sort_by_key(|home| (Reverse(home.hosts_in(subnet)), &home.segment.name));
        let is_one_vlan = |pair: &[&SubnetUse]| pair[0].segment.vlans == pair[1].segment.vlans;
        Some((subnet, *homes.first().filter(|_| homes.windows(2).all(is_one_vlan))?))
    };
    let homes: HashMap<IpNet, &SubnetUse> = users.into_iter().filter_map(home_of).collect();
    let mut foreign = HashMap::default();
    for here in census {
        for &(subnet, _) in &here.hosts {
            let Some(home) = homes.get(&subnet).filter(|_| !here.is_home_of(subnet)) else {
                continue;
            };
            // Two views of one wire share their subnets, as does a mirror that strips some tags.
            let is_own = |own: IpNet| {
                is_alike(own, subnet)
                    && home.hosts_in(own) < SEVERAL_HOSTS
                    && (here.knows(own)
                        || homes
                            .get(&own)
                            .is_some_and(|its| its.segment.vlans == here.segment.vlans)
                            && here.is_home_of(own))
            };
            let mut own =
                here.hosts.iter().map(|(used, _)| *used).chain(here.known.iter().copied());
            if cx.network.segments.contains(here.id)
                && own.any(is_own)
                && cx.network.segments[here.id].prefix_use.mark_foreign(subnet, &home.segment)
            {
                foreign.insert((here.id, subnet), &home.segment);
            }
        }
    }
    if foreign.is_empty() {
        return;
    }
    let heard = cx.network.table.bindings().filter(|(_, binding)| binding.last_frame > 0);
    let mut strays = Vec::from_iter(heard.filter_map(|(key, binding)| {
        let home = *foreign.get(&(key.segment, key.ip.usual_subnet()))?;
        let is_honest = binding.standing == Standing::Holder && cx.network.entitled(key).is_none();
        is_honest.then(|| (last_heard(binding), key.segment, key.ip, binding.mac, home))
    }));
    strays.sort_unstable();
    let mut told = HashSet::default();
    for (heard, segment, ip, mac, home) in strays {
        let at = FrameMeta { segment, time: heard.time, frame: heard.frame };
        let Some(mut finding) = finding(&cx.network, at, ip, mac, home) else { continue };
        if told.insert((segment, ip.usual_subnet())) {
            finding.replaces.push(Replaced::Latest(topic(ip)));
        }
        cx.tracker.holds(cx.network.now_on(segment), topic(ip), finding);
    }
}

/// Takes a new host. Returns whether its subnet is known to belong elsewhere.
pub fn check(cx: &mut Context, at: FrameMeta, ip: Ip, mac: Mac) -> bool {
    let state = &cx.network.segments[at.segment];
    let home = state.prefix_use.home_of(ip);
    let Some(home) = home.filter(|_| !state.subnets.iter().any(|known| ip.is_in(known))) else {
        return false;
    };
    if let Some(finding) = finding(&cx.network, at, ip, mac, home) {
        cx.tracker.holds(at, topic(ip), finding);
    }
    true
}

fn topic(ip: Ip) -> Topic {
    Topic::Subnet(KIND, ip.usual_subnet())
}

/// A host with a leg on each segment may ask on the one from its address on the other.
fn finding(
    network: &Network,
    at: FrameMeta,
    ip: Ip,
    mac: Mac,
    home: &Arc<Segment>,
) -> Option<Finding> {
    let prefix_use = &network.segments[at.segment].prefix_use;
    let has_a_leg_here = network
        .table
        .some_claims_of(at.segment, mac)
        .any(|(other, _)| ip.is_of_a_kind_with(other) && prefix_use.home_of(other).is_none());
    let detail = Detail::Invalid(Invalid::WrongSegment(home.clone()));
    (!has_a_leg_here && !network.records.is_accused(at, mac, network.limits()))
        .then(|| Finding { ips: vec![ip], ..network.finding_on_sender(at, KIND, detail, ip, mac) })
}
