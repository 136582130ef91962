//! Gateways, and the routers of VRRP, CARP and HSRP groups.

use super::Network;
use crate::detect::{FrameMeta, FrameRef, Occurrences};
use crate::model::{Cause, Ip, Mac, SegmentId, Time};
use crate::settings::Thresholds;
use crate::table::AddressKey;
use crate::util::Recent;
use crate::wire::redundancy::Advert;

const CAPACITY: usize = 16_384;

/// Unrelated routers may use one group number, so the first address is a part of it.
type GroupKey = (SegmentId, Cause, u16, Option<Ip>);

#[derive(Clone, Copy, Debug)]
pub struct Router {
    pub ip: Ip,
    /// Its own card if that is known, or else the source of its advertisements.
    pub mac: Option<Mac>,
    pub heard: FrameRef,
}

#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The router that advertised last, and the one before it.
    pub active: Router,
    pub previous: Option<Router>,
    /// The times that those two have taken turns without a pause.
    pub split: Occurrences,
    /// The router that was last heard twice in a row.
    settled: Ip,
}

/// The latest advertisement for an address, or by a MAC.
#[derive(Clone, Copy, Debug)]
pub struct Advertised {
    pub protocol: Cause,
    pub mark: FrameRef,
    pub split: Occurrences,
    /// CARP does not say which addresses it is about.
    pub lists_addresses: bool,
}

pub struct Routers {
    gateways: Recent<AddressKey, ()>,
    groups: Recent<GroupKey, Group>,
    addresses: Recent<AddressKey, Advertised>,
}

impl Default for Routers {
    fn default() -> Self {
        Self {
            gateways: Recent::new(CAPACITY),
            groups: Recent::new(CAPACITY / 8),
            addresses: Recent::new(CAPACITY / 2),
        }
    }
}

impl Routers {
    pub fn mark_gateway(&mut self, key: AddressKey) {
        self.gateways.insert(key, ());
    }

    pub fn unmark_gateway(&mut self, key: AddressKey) {
        self.gateways.remove(&key);
    }

    pub fn retain_gateways(&mut self, keep: impl Fn(&AddressKey) -> bool) {
        self.gateways.retain(keep);
    }

    pub fn is_gateway(&self, key: AddressKey) -> bool {
        self.gateways.get(&key).is_some()
    }

    pub fn of_address(
        &self,
        key: AddressKey,
        now: Time,
        limits: &Thresholds,
    ) -> Option<&Advertised> {
        self.addresses.get(&key).filter(|last| last.mark.time.within(limits.advert_life, now))
    }
}

impl Network {
    /// `cards` are the router's own and the frame's source. For an active router, returns its group
    /// and the router that it has just replaced, if any.
    pub fn take_advert(
        &mut self,
        at: FrameMeta,
        advert: &Advert,
        cards: [Option<Mac>; 2],
    ) -> Option<(Group, Option<Ip>)> {
        let (routers, limits) = (&mut self.routers, &self.settings.thresholds);
        let router = Router { ip: advert.speaker, mac: cards[0].or(cards[1]), heard: at.mark() };
        let key = (at.segment, advert.protocol, advert.group, advert.addresses.first().copied());
        let news = advert.is_active.then(|| {
            let first = Group {
                active: router,
                previous: None,
                split: Occurrences::default(),
                settled: router.ip,
            };
            let mut group = routers.groups.get(&key).copied().unwrap_or(first);
            let replaced = group.hear(router, limits);
            routers.groups.insert(key, group);
            (group, replaced)
        });
        let advertised = Advertised {
            protocol: advert.protocol,
            mark: at.mark(),
            split: routers.groups.get(&key).map(|group| group.split).unwrap_or_default(),
            lists_addresses: !advert.addresses.is_empty(),
        };
        advert.addresses.iter().for_each(|ip| routers.addresses.insert(at.key(*ip), advertised));
        cards
            .into_iter()
            .flatten()
            .for_each(|mac| self.records.note_advert(at.segment, mac, advertised));
        news
    }
}

impl Group {
    fn hear(&mut self, router: Router, limits: &Thresholds) -> Option<Ip> {
        let (before, now) = (std::mem::replace(&mut self.active, router), router.heard.time);
        self.split.expire(limits.router_hold, now);
        if before.ip == router.ip {
            let is_settled = !before.heard.time.within(limits.round, now) && self.split.count < 2;
            let settled = is_settled.then(|| std::mem::replace(&mut self.settled, router.ip));
            return settled.filter(|earlier| *earlier != router.ip);
        }
        let is_back = |earlier: Router| {
            earlier.ip == router.ip && earlier.heard.time.within(limits.router_hold, now)
        };
        if self.previous.replace(before).is_some_and(is_back) {
            self.split.add(router.heard);
        }
        None
    }
}
