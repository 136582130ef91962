//! The IPv6 routers of each segment, and what they offer.

use std::time::Duration;

use ipnet::IpNet;

use crate::detect::{FrameMeta, Occurrences, RouterAdvert};
use crate::model::{Ip, Mac, Offer, SegmentId, Time};
use crate::settings::Thresholds;
use crate::util::HashMap;

const MAX_ON_A_SEGMENT: usize = 32;
/// Beyond this many on all segments, each segment gets only its first few.
const MAX_ROUTERS: usize = 4096;
const FIRST_FEW: usize = 2;
const MAX_PREFIXES_IN_USE: usize = 16;

#[derive(Clone, Debug)]
pub struct Advertiser {
    pub ip: Ip,
    pub mac: Mac,
    pub offer: Offer,
    pub adverts: Occurrences,
    longest_gap: Duration,
    pub is_rogue: bool,
    /// It stays marked in the list when it has withdrawn its offer.
    pub has_been_rogue: bool,
}

#[derive(Default)]
struct Link {
    routers: Vec<Advertiser>,
    /// When an address of each prefix was first heard.
    prefixes_in_use: Vec<(IpNet, Time)>,
}

#[derive(Default)]
pub struct Advertisers {
    links: HashMap<SegmentId, Link>,
    count: usize,
}

impl Advertiser {
    /// Whether hosts still hold what it offered, and it has not missed its turn several times over.
    pub fn is_present(&self, now: Time, limits: &Thresholds) -> bool {
        const MISSED_TURNS: u32 = 3;
        let lifetime = match self.offer.lifetime {
            0 => MISSED_TURNS * limits.router_interval,
            seconds => Duration::from_secs(seconds.into()),
        };
        // The first three may come quickly, whatever the router's interval (RFC 4861, 6.2.4).
        let patience = if self.adverts.count > 4 {
            (MISSED_TURNS * self.longest_gap).max(limits.settled)
        } else {
            lifetime
        };
        self.adverts.last.time.within(lifetime.min(patience), now)
    }

    /// A router may spread its options over several advertisements, so they add up.
    fn hear(&mut self, at: FrameMeta, advert: &RouterAdvert) {
        fn update<T: Copy + PartialEq>(known: &mut Vec<T>, listed: &[T], withdrawn: &[T]) {
            known.retain(|each| !withdrawn.contains(each));
            for each in listed {
                if !known.contains(each) {
                    known.drain(..(known.len() + 1).saturating_sub(Offer::MOST));
                    known.push(*each);
                }
            }
        }
        if self.adverts.any() {
            self.longest_gap = self.longest_gap.max(self.adverts.last.time.apart(at.time));
        }
        self.adverts.add(at.mark());
        let (offer, RouterAdvert { offer: new, withdrawn, .. }) = (&mut self.offer, advert);
        (offer.lifetime, offer.preference) = (new.lifetime, new.preference);
        update(&mut offer.prefixes, &new.prefixes, &withdrawn.prefixes);
        update(&mut offer.name_servers, &new.name_servers, &withdrawn.name_servers);
        update(&mut offer.routes, &new.routes, &withdrawn.routes);
    }
}

impl Advertisers {
    pub fn on(&self, segment: SegmentId) -> &[Advertiser] {
        self.links.get(&segment).map_or(&[], |link| &link.routers)
    }

    pub fn all(&self) -> impl Iterator<Item = (SegmentId, &Advertiser)> {
        self.links.iter().flat_map(|(id, link)| link.routers.iter().map(|router| (*id, router)))
    }

    /// The router through which hosts have a default route by way of this address.
    pub fn default_router(
        &self,
        at: FrameMeta,
        ip: Ip,
        limits: &Thresholds,
    ) -> Option<&Advertiser> {
        self.on(at.segment).iter().find(|router| {
            router.ip == ip
                && !router.is_rogue
                && router.offer.lifetime > 0
                && router.is_present(at.time, limits)
        })
    }

    pub fn has_advertised(&self, at: FrameMeta, ip: Ip, mac: Mac) -> bool {
        self.on(at.segment).iter().any(|router| (router.ip, router.mac) == (ip, mac))
    }

    /// Returns the router's place on its segment, unless there is no room for it.
    pub fn learn(
        &mut self,
        at: FrameMeta,
        advert: &RouterAdvert,
        limits: &Thresholds,
    ) -> Option<usize> {
        let routers = &mut self.links.entry(at.segment).or_default().routers;
        let known =
            routers.iter().position(|router| (router.ip, router.mac) == (advert.ip, advert.mac));
        let room = if self.count < MAX_ROUTERS { MAX_ON_A_SEGMENT } else { FIRST_FEW };
        if known.is_none() {
            if routers.len() >= room {
                // A made-up router may name any lifetime, and is heard only once.
                let is_gone = |router: &Advertiser| {
                    !router.is_present(at.time, limits)
                        || (router.adverts.count == 1
                            && !router.adverts.last.time.within(limits.long_absence, at.time))
                };
                routers.remove(routers.iter().position(is_gone)?);
            } else {
                self.count += 1;
            }
            routers.push(Advertiser {
                ip: advert.ip,
                mac: advert.mac,
                offer: Offer::default(),
                adverts: Occurrences::default(),
                longest_gap: Duration::ZERO,
                is_rogue: false,
                has_been_rogue: false,
            });
        }
        let place = known.unwrap_or(routers.len() - 1);
        routers[place].hear(at, advert);
        Some(place)
    }

    pub fn set_rogue(&mut self, segment: SegmentId, place: usize, is_rogue: bool) {
        if let Some(link) = self.links.get_mut(&segment) {
            let router = &mut link.routers[place];
            (router.is_rogue, router.has_been_rogue) =
                (is_rogue, is_rogue || router.has_been_rogue);
        }
    }

    pub fn see_address(&mut self, at: FrameMeta, ip: Ip) {
        let used = &mut self.links.entry(at.segment).or_default().prefixes_in_use;
        if used.len() < MAX_PREFIXES_IN_USE
            && !ip.is_link_local()
            && !used.iter().any(|(prefix, _)| ip.is_in(prefix))
        {
            used.push((ip.usual_subnet(), at.time));
        }
    }

    /// Whether hosts used one of its prefixes before it was first heard.
    pub fn was_in_use_before(&self, segment: SegmentId, router: &Advertiser) -> bool {
        let mut used = self.links.get(&segment).into_iter().flat_map(|link| &link.prefixes_in_use);
        used.any(|(used, since)| {
            *since < router.adverts.first.time
                && router.offer.usable_prefixes().any(|own| IpNet::from(own).contains(used))
        })
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.count -= self.links.remove(&segment).map_or(0, |link| link.routers.len());
    }
}
