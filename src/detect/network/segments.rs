//! One worker's segments, and what it knows of each as a whole.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::Visibility;
use super::prefix_use::PrefixUse;
use crate::detect::ProbeRoutes;
use crate::detect::rate_limit::Bucket;
use crate::model::{Ip, Kind, Mac, Segment, SegmentId, Time};
use crate::util::HashSet;

/// Of each family.
const MAX_SUBNETS: usize = 32;

pub struct SegmentState {
    pub segment: Arc<Segment>,
    /// The time of its latest frame, or of the timer when the wire is quiet.
    pub now: Time,
    /// From DHCP and from this host's own addresses.
    pub subnets: Vec<IpNet>,
    /// This host's own, as it last had any.
    pub home: Vec<IpNet>,
    /// Its links that may send, and whether they may do so without the user's asking.
    pub probe_routes: Vec<ProbeRoutes>,
    pub verifies: bool,
    pub own_addresses: HashSet<Ip>,
    /// When frames were last lost.
    pub last_loss: Time,
    arrivals: Bucket,
    /// When new hosts last appeared faster than a network has them.
    pub last_flood: Time,
    pub visibility: Visibility,
    /// The most hosts that have asked for any one address.
    pub most_askers: u32,
    /// How many addresses have been learnt on it.
    pub addresses: u32,
    /// The /24 of its first IPv4 address, and whether any has been outside that.
    pub only_subnet: Option<IpNet>,
    pub has_several_subnets: bool,
    pub prefix_use: PrefixUse,
}

impl SegmentState {
    pub fn new(segment: Arc<Segment>) -> Self {
        Self {
            segment,
            now: Time::NEVER,
            subnets: Vec::new(),
            home: Vec::new(),
            probe_routes: Vec::new(),
            verifies: false,
            own_addresses: HashSet::default(),
            last_loss: Time::NEVER,
            arrivals: Bucket::default(),
            last_flood: Time::NEVER,
            visibility: Visibility::default(),
            most_askers: 0,
            addresses: 0,
            only_subnet: None,
            has_several_subnets: false,
            prefix_use: PrefixUse::default(),
        }
    }

    /// The link on which to ask for an address: if possible, one that has an address to ask from.
    pub fn routes_for(&self, ip: Ip) -> Option<&ProbeRoutes> {
        let ways = self
            .probe_routes
            .iter()
            .filter_map(|probe_routes| Some((probe_routes, probe_routes.askers(ip).next()?)));
        ways.min_by_key(|(_, best)| best.ip.is_none()).map(|(probe_routes, _)| probe_routes)
    }

    /// Whether it is a card that this host's questions leave by.
    pub fn asks_from(&self, mac: Mac) -> bool {
        self.probe_routes.iter().any(|own| Mac::from(own.card) == mac)
    }

    pub fn count_address(&mut self, ip: Ip) {
        self.addresses = self.addresses.saturating_add(1);
        if !self.has_several_subnets && !ip.is_v6() && !ip.is_link_local() {
            self.has_several_subnets = !ip.is_in(self.only_subnet.get_or_insert(ip.usual_subnet()));
        }
    }

    pub fn count_new_host(&mut self, now: Time) {
        if !self.arrivals.admit(now, Kind::NewHost.policy().allowance) {
            self.last_flood = now;
        }
    }

    pub fn is_flooded(&self, now: Time) -> bool {
        self.last_flood.within(Duration::from_secs(1), now)
    }

    pub fn learn_subnet(&mut self, subnet: IpNet) {
        // A host route says nothing about the neighbours.
        let has_neighbours = subnet.prefix_len() < subnet.max_prefix_len();
        let family =
            self.subnets.iter().filter(|known| known.addr().is_ipv4() == subnet.addr().is_ipv4());
        if has_neighbours && family.count() < MAX_SUBNETS && !self.subnets.contains(&subnet) {
            self.subnets.push(subnet);
        }
    }
}

/// Whether `ip` is the IPv4 subnet's broadcast address. A /31 has none (RFC 3021).
pub fn is_broadcast_of(subnet: &IpNet, ip: Ip) -> bool {
    matches!(subnet, IpNet::V4(subnet) if subnet.prefix_len() < 31 && ip.v4() == Some(subnet.broadcast()))
}

/// Something for each of this worker's segments. Other workers' places stay empty.
pub struct BySegment<T>(Vec<Option<Box<T>>>);

impl<T> Default for BySegment<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> BySegment<T> {
    pub fn contains(&self, id: SegmentId) -> bool {
        matches!(self.0.get(id.index()), Some(Some(_)))
    }

    pub fn add(&mut self, id: SegmentId, state: T) {
        if self.0.len() <= id.index() {
            self.0.resize_with(id.index() + 1, || None);
        }
        self.0[id.index()] = Some(Box::new(state));
    }

    pub fn entry(&mut self, id: SegmentId) -> &mut T
    where
        T: Default,
    {
        if !self.contains(id) {
            self.add(id, T::default());
        }
        &mut self[id]
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten().map(Box::as_ref)
    }

    pub fn ids(&self) -> Vec<SegmentId> {
        (0..self.0.len() as u32).map(SegmentId).filter(|id| self.contains(*id)).collect()
    }
}

impl<T> std::ops::Index<SegmentId> for BySegment<T> {
    type Output = T;

    fn index(&self, id: SegmentId) -> &T {
        self.0[id.index()].as_deref().expect("a segment is added before its first observation")
    }
}

impl<T> std::ops::IndexMut<SegmentId> for BySegment<T> {
    fn index_mut(&mut self, id: SegmentId) -> &mut T {
        self.0[id.index()].as_deref_mut().expect("a segment is added before its first observation")
    }
}
