//! Which MACs are routers'.

use super::{Network, Provider};
use crate::detect::FrameMeta;
use crate::model::{Ip, Mac, Standing, Time};
use crate::util::distinct;

/// A host may be in two subnets, but hardly in this many.
const MANY_SUBNETS: usize = 3;

impl Network {
    /// Whether it has shown itself a router in a way that a man in the middle does not by chance.
    pub fn is_router(&self, at: FrameMeta, mac: Mac) -> bool {
        let held = self.undisputed(at, mac);
        let has_two_legs = held.len() == subnets_of(&held) && held.len() > 1;
        let looks_like_one = held.iter().any(|ip| ip.looks_like_a_gateway())
            && (has_two_legs || self.records.forwards(at.segment, mac));
        let by_addresses = looks_like_one
            || held.iter().any(|ip| self.routers.is_gateway(at.key(*ip)))
            || subnets_of(&held) >= MANY_SUBNETS;
        self.is_router_given(at, mac, by_addresses)
    }

    /// The same, for a rule that has `other_signs` of its own. A man in the middle forwards too, so
    /// an accused MAC is never a router.
    pub fn is_router_given(&self, at: FrameMeta, mac: Mac, other_signs: bool) -> bool {
        let limits = self.limits();
        (other_signs
            || mac.virtual_role().is_some()
            || self.records.advertised(at, mac, limits).is_some())
            && !self.records.is_accused(at, mac, limits)
    }

    /// The router through which hosts have a default route by way of this address, unless it has gone.
    pub fn default_router(&self, at: FrameMeta, ip: Ip) -> Option<&Provider> {
        self.providers.routers_at(at.segment, ip).find(|router| {
            router.accused.is_none()
                && router.cards.iter().any(|(_, end)| *end > at.time)
                && self
                    .last_sign_of(at, router)
                    .within(router.longest_silence(self.limits()), at.time)
        })
    }

    /// Any frame of its machine shows that a router or server is there.
    pub fn last_sign_of(&self, at: FrameMeta, provider: &Provider) -> Time {
        let own =
            provider.id.mac.into_iter().flat_map(|mac| self.table.some_claims_of(at.segment, mac));
        own.map(|(_, binding)| binding.last_seen).fold(provider.messages.last.time, Time::max)
    }

    /// Whether it delivers packets from beyond the link to a host that sends its own out through it.
    pub fn delivers_from_outside(&self, at: FrameMeta, mac: Mac) -> bool {
        self.traffic.routed_by(at, mac).any(|source| self.table.slot(at.key(source)).is_none())
    }

    pub fn is_in_many_subnets(&self, at: FrameMeta, mac: Mac) -> bool {
        subnets_of(&self.undisputed(at, mac)) >= MANY_SUBNETS
    }

    /// IPv4 addresses that it holds alone, and has answered for or asked everyone as.
    fn undisputed(&self, at: FrameMeta, mac: Mac) -> Vec<Ip> {
        let held = self.table.some_claims_of(at.segment, mac).filter(|(ip, own)| {
            !ip.is_v6()
                && !ip.is_link_local()
                && own.standing == Standing::Holder
                && own.usage.answered.max(own.usage.asked_everyone) != Time::NEVER
                && self
                    .table
                    .address(at.key(*ip))
                    .is_some_and(|address| !address.has_several_macs())
        });
        held.map(|(ip, _)| ip).collect()
    }
}

fn subnets_of(addresses: &[Ip]) -> usize {
    distinct(addresses.iter().map(|ip| ip.usual_subnet())).len()
}
