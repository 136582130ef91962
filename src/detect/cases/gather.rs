//! Laying out a case's facts for the judge.

use super::{Case, Cases, Claimant};
use crate::detect::judge::{Facts, OtherEnd, Party};
use crate::detect::network::last_heard;
use crate::detect::{EthernetAddr, FrameMeta, FrameRef, Network};
use crate::model::{Cause, Ip, Mac, Standing, Time, Virtual};
use crate::table::{AddressKey, Binding};
use crate::util::distinct;

pub struct Gatherer<'a> {
    pub network: &'a Network,
    pub cases: &'a Cases,
    pub case: &'a Case,
    pub at: FrameMeta,
    pub ip: Ip,
}

impl Gatherer<'_> {
    /// The facts about a claimant and the most credible of the others. A forger never is the true
    /// holder, and a MAC is not made one by what others say of it.
    pub fn against_best_rival(&self, claimant: &Claimant) -> Facts {
        let (limits, party) = (self.network.limits(), self.party(claimant));
        let others = self.case.claimants.iter().filter(|other| {
            let standing =
                self.network.table.binding(self.key(), other.mac).map(|own| own.standing);
            other.mac != claimant.mac
                && other.stats.last_heard().is_some()
                && !other.is_convicted()
                && standing != Some(Standing::Forger)
                && (other.stats.claims.any()
                    || !self.network.records.is_accused(self.at, other.mac, limits))
        });
        let best = others.map(|other| self.party(other)).max_by_key(|other| {
            let stats = &other.stats;
            let heard = stats.last_heard().unwrap_or_default();
            let is_present = heard.time.within(limits.owner_timeout, self.at.time);
            (is_present, other.credibility(&party, limits), stats.claims.any(), heard)
        });
        self.facts(claimant, party, best)
    }

    pub fn against(&self, claimant: &Claimant, rival: &Claimant) -> Facts {
        self.facts(claimant, self.party(claimant), Some(self.party(rival)))
    }

    fn key(&self) -> AddressKey {
        self.at.key(self.ip)
    }

    fn facts(&self, source: &Claimant, mut claimant: Party, mut rival: Option<Party>) -> Facts {
        let Self { network, at, .. } = *self;
        let (key, limits, mac) = (self.key(), network.limits(), claimant.mac);
        let visibility = &network.segments[at.segment].visibility;
        if let Some(rival) = &mut rival {
            claimant.answers_are_visible = !visibility.may_be_port_of(rival.mac);
            rival.answers_are_visible = !visibility.may_be_port_of(mac);
        }
        let other = rival.as_ref().map(|rival| rival.mac);
        // CARP lists no addresses, so it is known by its members.
        let by_member =
            |mac| network.routers.of_member(at, mac, limits).filter(|own| !own.lists_addresses);
        let advertised = network
            .routers
            .of_address(key, at.time, limits)
            .or_else(|| by_member(mac).filter(|_| other.and_then(by_member).is_some()));
        let by_mac =
            [Some(mac), other].into_iter().flatten().find_map(|mac| match mac.virtual_role()? {
                Virtual::Vrrp(_) => Some(Cause::Vrrp),
                Virtual::Hsrp(_) => Some(Cause::Hsrp),
                Virtual::Glbp(_) | Virtual::Nlb(_) => None,
            });
        let partners = network.records.partners(at, mac, limits);
        Facts {
            is_ipv6: self.ip.is_v6(),
            is_untrusted: network.is_trusted(key, mac) == Some(false)
                && claimant.stats.claims.any(),
            requests_are_visible: (visibility.shows_requests
                && source.receivers.iter().any(|(ip, card)| self.is_heard(*ip, *card)))
                || (self.ip.is_v6() && claimant.stats.cannot_be_answering(limits)),
            other_end: claimant
                .stats
                .two_way
                .map(|cross| self.other_end(cross.other_end, mac))
                .unwrap_or_default(),
            lease: network.leases.granted_to(key, mac, at.time, limits),
            release: other
                .and_then(|other| network.leases.released_by(key, other, at.time, limits)),
            protocol: advertised.or(by_member(mac)).map(|advert| advert.protocol).or(by_mac),
            split: advertised.map(|advert| advert.split).unwrap_or_default(),
            twin_packet: other
                .and_then(|other| network.traffic.twin_packet(at, mac, other, limits)),
            shared_addresses: other
                .and_then(|other| partners.get(&other))
                .into_iter()
                .flatten()
                .filter(|ip| !ip.is_v6() && !self.ip.is_v6())
                .count() as u32,
            newcomers: self.case.newcomers,
            claimant,
            rival,
        }
    }

    fn party(&self, claimant: &Claimant) -> Party {
        let Self { network, at, .. } = *self;
        let (mac, limits) = (claimant.mac, network.limits());
        let partners = network.records.partners(at, mac, limits).into_values();
        // Cards that share several IPv4 addresses are one host's. IPv6 has no such flux.
        let one_of_theirs = |mut shared: Vec<Ip>| {
            shared.retain(|ip| ip.is_v6() == self.ip.is_v6());
            shared.iter().min().copied().filter(|_| shared.len() == 1 || self.ip.is_v6())
        };
        let beside = distinct(partners.filter_map(one_of_theirs));
        Party {
            mac,
            stats: claimant.stats.clone(),
            since: claimant.since,
            own_address: self.own_address(claimant),
            answers_are_visible: false,
            is_derived: self.ip.is_derived_from(mac),
            is_virtual: mac.is_shared_for(self.ip),
            advertised: network.routers.of_member(at, mac, limits).map(|advert| advert.mark),
            convicted: network.records.conviction(at, mac, limits),
            holders_beside: beside.len() as u32,
        }
    }

    /// Another address that the MAC has lately used as a host does, and that nobody disputes.
    fn own_address(&self, claimant: &Claimant) -> Option<(Ip, FrameRef)> {
        let Self { network, at, .. } = *self;
        let (mac, stats, limits) = (claimant.mac, &claimant.stats, network.limits());
        // A host that used this address openly, and took the other only afterwards, has moved.
        let has_moved_to =
            |binding: &Binding| stats.is_open() && binding.first_seen > stats.claims.last.time;
        // A client that is given this address has left the one that it had.
        let leased =
            network.leases.granted_to(self.key(), mac, at.time, limits).unwrap_or_default();
        let is_own = |(ip, heard): &(Ip, FrameRef)| {
            *ip != self.ip
                && self.ip.is_of_a_kind_with(*ip)
                && heard.time.within(limits.owner_timeout, at.time)
                && heard.time > leased.time
                && self.cases.open.get(&at.key(*ip)).is_none_or(|case| {
                    case.claimants.iter().all(|each| match each.mac == mac {
                        true => !each.is_accused() && each.stats.two_way.is_none(),
                        false => {
                            each.is_accused()
                                || !each
                                    .stats
                                    .claims
                                    .last
                                    .time
                                    .within(limits.owner_timeout, at.time)
                        }
                    })
                })
        };
        let used = network.table.claims_of(at.segment, mac).filter(|(_, binding)| {
            binding.standing == Standing::Holder
                && !has_moved_to(binding)
                && (binding.requests > 0 || binding.usage.answered != Time::NEVER)
        });
        let by_traffic = network.traffic.address_of(at.segment, mac).filter(|(ip, _)| {
            ip.is_in(&self.ip.usual_subnet()) && network.table.address(at.key(*ip)).is_none()
        });
        used.map(|(ip, binding)| (ip, last_heard(binding))).chain(by_traffic).find(is_own)
    }

    /// Whether a host has been heard from the card that it is sent to. If so, its requests would be.
    fn is_heard(&self, ip: Option<Ip>, card: Option<EthernetAddr>) -> bool {
        let (network, at, card) = (self.network, self.at, card.map(Mac::from));
        let Some(key) = ip.map(|ip| at.key(ip)) else {
            return card.is_some_and(|card| network.table.station(at.segment, card).is_some());
        };
        let bindings =
            network.table.address(key).into_iter().flat_map(|address| address.bindings());
        let honest = bindings.filter(|binding| !binding.is_forger()).map(|binding| binding.mac);
        let mut senders = honest.chain(network.traffic.senders(key).map(|(mac, _)| mac));
        senders.any(|sender| card.is_none_or(|card| card == sender))
    }

    fn other_end(&self, ip: Ip, mac: Mac) -> OtherEnd {
        let Some(case) = self.cases.open.get(&self.at.key(ip)) else { return OtherEnd::default() };
        let mut others = case.claimants.iter().filter(|other| other.mac != mac);
        OtherEnd {
            has_owner: others.any(|other| other.stats.last_heard().is_some()),
            claimant_answers: case.claimant(mac).is_some_and(|own| own.stats.answers_as_holder()),
        }
    }
}
