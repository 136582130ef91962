//! Laying out a case's facts for the judge.

use super::{Case, Cases, Claimant};
use crate::detect::judge::{Earlier, Facts, OtherEnd, Party, Verdict};
use crate::detect::network::last_heard;
use crate::detect::{EthernetAddr, FrameMeta, FrameRef, Network, Topic, Tracker};
use crate::model::{Ip, Mac, Standing, Time};
use crate::table::{AddressKey, Binding};

/// A verdict that has been revised this often stays, unless it becomes a conviction.
pub(super) const MAX_REVISIONS: u8 = 8;

/// One case, and everything around it that its evaluation may read.
#[derive(Clone, Copy)]
pub(super) struct CaseView<'a, 'b> {
    pub network: &'a Network,
    pub cases: &'b Cases,
    pub tracker: &'a Tracker,
    pub case: &'a Case,
    pub at: FrameMeta,
    pub ip: Ip,
}

impl<'a, 'b> CaseView<'a, 'b> {
    pub fn key(&self) -> AddressKey {
        self.at.key(self.ip)
    }

    pub fn facts(&self, awaits_answers: bool) -> Facts<'a> {
        let Self { network, case, at, ip, .. } = *self;
        let (key, limits, segment) = (self.key(), network.limits(), &network.segments[at.segment]);
        // CARP lists no addresses, so it is known by two of its members.
        let by_members = || {
            let groups = case
                .claimants
                .iter()
                .filter_map(|each| network.records.advertised(at, each.mac, limits));
            groups.filter(|group| !group.lists_addresses).nth(1)
        };
        let advertised = network.routers.of_address(key, at.time, limits).or_else(by_members);
        Facts {
            ip,
            now: at.time,
            limits,
            is_gateway: self.is_gateway(ip),
            shows_requests_since: segment.visibility.shows_requests_since(),
            parties: case.claimants.iter().map(|claimant| self.party(claimant)).collect(),
            holder: network.holder(key).and_then(|holder| case.position(holder.mac)),
            protocol: advertised.map(|advert| advert.protocol),
            split: advertised.map(|advert| advert.split).unwrap_or_default(),
            newcomers: case.newcomers,
            verifies: segment.verifies && segment.routes_for(ip).is_some(),
            awaits_answers,
            is_explained: self.cases.explained == Some(ip),
        }
    }

    fn party(&self, claimant: &'a Claimant) -> Party<'a> {
        let Self { network, at, ip, .. } = *self;
        let (key, limits, mac, stats) =
            (self.key(), network.limits(), claimant.mac, &claimant.stats);
        let (binding, visibility) =
            (network.table.binding(key, mac), &network.segments[at.segment].visibility);
        let own_address = self.own_address(mac, claimant);
        let sender = self.sender(claimant, own_address.is_some());
        // A MAC that never acts as a host is only a name that its sender uses.
        let is_a_name = sender != mac && !stats.began_by_answering && !stats.has_asked_everyone;
        let actor = if is_a_name { sender } else { mac };
        let is_trusted = network.is_trusted(key, mac);
        let receiver_is_heard =
            || claimant.receivers.iter().any(|(ip, card)| self.is_heard(*ip, *card));
        Party {
            mac,
            sender,
            stats,
            since: claimant.since,
            is_present: claimant.last_news().within(limits.owner_timeout, at.time),
            has_news: claimant.unjudged.any(),
            is_in_table: binding.is_some(),
            earlier: self.earlier(claimant, binding.is_some_and(|binding| binding.is_forger())),
            is_trusted,
            requests_are_visible: (visibility.shows_requests() && receiver_is_heard())
                || (ip.is_v6() && stats.cannot_be_answering(limits)),
            answers_an_impostor: claimant
                .receivers
                .iter()
                .any(|(ip, card)| self.is_impostor(*ip, *card)),
            shows_other_answers: visibility.shows_answers_beside(mac),
            own_address: own_address
                .or_else(|| self.own_address(Some(sender).filter(|_| is_a_name)?, claimant)),
            is_overheard: visibility.has_overheard(mac, |card| self.case.position(card).is_some()),
            serves_many: stats.unsolicited_replies.any() && self.serves_many(actor),
            forwards: network.records.forwards(at.segment, mac),
            is_derived: ip.is_derived_from(mac),
            is_virtual: mac.is_shared_for(ip) || mac.is_multicast(),
            advertised: network
                .records
                .advertised(at, mac, limits)
                .map(|advert| (advert.protocol, advert.mark)),
            convicted: network.records.conviction(at, actor, limits),
            lease: network.leases.granted_to(key, mac, at.time, limits),
            has_valid_lease: network.leases.valid_grant(key, mac, at.time, limits).is_some(),
            released: network.leases.released_by(key, mac, at.time, limits),
            holders_beside: network.records.holders_beside(at, mac, ip.is_v6(), limits),
            partners: network.records.partners(at.segment, mac),
            other_end: stats
                .two_way
                .map(|two_way| self.other_end(two_way.other_end, mac))
                .unwrap_or_default(),
        }
    }

    fn earlier(&self, claimant: &Claimant, is_listed_as_forger: bool) -> Earlier {
        match claimant.report {
            Some(report) if report.verdict.accuses() && report.revisions >= MAX_REVISIONS => {
                Earlier::Settled(report.verdict)
            }
            Some(report) if report.verdict == Verdict::Forged => Earlier::Convicted,
            None if is_listed_as_forger => Earlier::ConvictedLongAgo,
            Some(_) if is_listed_as_forger => Earlier::Convicted,
            Some(report) if report.verdict.accuses() => Earlier::Suspected(report.verdict),
            Some(report)
                if report.topic == Topic::conflict(self.ip)
                    && self.tracker.is_held(self.at, report.topic) =>
            {
                Earlier::InConflict
            }
            Some(_) | None => Earlier::Nothing,
        }
    }

    /// Frames that name a MAC which is nobody's are put down to their source, unless that source is
    /// one that a forger would borrow.
    fn sender(&self, claimant: &Claimant, has_own_address: bool) -> Mac {
        let Self { network, case, at, ip, .. } = *self;
        let is_borrowed = |source: Mac| {
            let holds = |victim: &Ip| {
                network.table.binding(at.key(*victim), source).is_some_and(|own| !own.is_forger())
            };
            !source.is_a_card()
                || case.claimant(source).is_some_and(|other| !other.is_accused())
                || claimant
                    .receivers
                    .iter()
                    .any(|(ip, card)| *card == source.ethernet() || ip.iter().any(holds))
                || claimant.victims.iter().any(holds)
        };
        let is_to_blame = |source: &Mac| {
            let is_nobodys = !has_own_address && !claimant.mac.is_shared_for(ip);
            !is_borrowed(*source)
                && (is_nobodys
                    || network.records.conviction(at, *source, network.limits()).is_some())
        };
        claimant.stats.sent_by.filter(is_to_blame).unwrap_or(claimant.mac)
    }

    /// Another address where `mac` lives, while `claimant` claims this one.
    fn own_address(&self, mac: Mac, claimant: &Claimant) -> Option<(Ip, FrameRef)> {
        let Self { network, at, ip, .. } = *self;
        // A client that is given this address has left the one that it had.
        let leased = network
            .leases
            .granted_to(self.key(), mac, at.time, network.limits())
            .unwrap_or_default();
        let mut own = self.cases.undisputed_addresses(network, at, mac);
        let found = own.find(|(other, heard, taken)| {
            let is_near = taken.is_some() || other.is_in(&ip.usual_subnet());
            // A host that used this address openly, and took the other only afterwards, has moved.
            let has_moved_there =
                claimant.stats.is_open() && *taken > Some(claimant.stats.claims.last.time);
            *other != ip
                && ip.is_of_a_kind_with(*other)
                && is_near
                && heard.time > leased.time
                && !has_moved_there
        });
        found.map(|(other, heard, _)| (other, heard))
    }

    fn is_gateway(&self, ip: Ip) -> bool {
        ip.looks_like_a_gateway() || self.network.routers.is_gateway(self.at.key(ip))
    }

    fn serves_many(&self, mac: Mac) -> bool {
        let Self { network, at, ip, .. } = *self;
        let own = self.cases.undisputed_addresses(network, at, mac).map(|(own, ..)| own);
        let mut own = own.filter(|own| *own != ip && ip.is_of_a_kind_with(*own));
        let by_addresses =
            own.next().is_some_and(|own| self.is_gateway(own)) || own.next().is_some();
        network.is_router_given(at, mac, by_addresses || network.records.forwards(at.segment, mac))
    }

    fn is_impostor(&self, ip: Option<Ip>, card: Option<EthernetAddr>) -> bool {
        let (network, at) = (self.network, self.at);
        ip.zip(card.map(Mac::from)).is_some_and(|(ip, card)| {
            network.holder(at.key(ip)).is_some_and(|holder| holder.mac != card)
                || network.records.is_accused(at, card, network.limits())
        })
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
            has_holder: others.any(|other| other.stats.last_heard().is_some()),
            claimant_answers: case.claimant(mac).is_some_and(|own| own.stats.answers_as_holder()),
        }
    }
}

impl Cases {
    /// The addresses that a MAC has lately used as a host does, and that nobody disputes. Each comes
    /// with its last frame, and with the time of its first claim unless only IP packets show it.
    pub(super) fn undisputed_addresses<'a>(
        &'a self,
        network: &'a Network,
        at: FrameMeta,
        mac: Mac,
    ) -> impl Iterator<Item = (Ip, FrameRef, Option<Time>)> {
        let is_lately = move |time: Time| time.within(network.limits().owner_timeout, at.time);
        let claimed = network.table.some_claims_of(at.segment, mac).filter(|(_, binding)| {
            binding.standing == Standing::Holder
                && (binding.requests > 0 || binding.usage.answered != Time::NEVER)
        });
        let by_traffic = network
            .records
            .last_sent(at.segment, mac)
            .filter(|(ip, _)| network.table.address(at.key(*ip)).is_none());
        let disputes = move |each: &Claimant| match each.mac == mac {
            true => each.is_accused() || each.stats.two_way.is_some(),
            false => !each.is_accused() && is_lately(each.stats.claims.last.time),
        };
        let is_rival =
            move |other: &Binding| other.standing == Standing::Rival && is_lately(other.last_seen);
        let is_disputed = move |key| match self.open.get(&key) {
            Some(case) => case.claimants.iter().any(disputes),
            None => network.table.address(key).is_some_and(|its| its.bindings().any(is_rival)),
        };
        claimed
            .map(|(ip, binding)| (ip, last_heard(binding), Some(binding.first_seen)))
            .chain(by_traffic.map(|(ip, heard)| (ip, heard, None)))
            .filter(move |(ip, heard, _)| is_lately(heard.time) && !is_disputed(at.key(*ip)))
    }
}
