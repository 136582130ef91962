//! Who has asked for what, so that an answer can be told from an unasked reply.
//!
//! Each address in the table remembers the latest request for it. A reply is an answer if it goes
//! to that request's sender soon enough. When several hosts ask at once, the earlier requests move
//! to a side map so that their answers are recognised too. Requests for addresses that have never
//! spoken are kept in a third map, which becomes the list of unanswered addresses.

use super::{Claim, EthernetAddr, FrameMeta, Network, Unanswered};
use crate::model::{Ip, IpTag, Mac, Time};
use crate::settings::Thresholds;
use crate::table::{AddressKey, Request, Slot};
use crate::util::Recent;

const CAPACITY: usize = 32_768;

/// An address that was asked for and has never spoken.
#[derive(Clone, Copy, Debug)]
pub struct Absent {
    pub requests: u64,
    pub last_asker: Ip,
    pub last_asker_card: Option<EthernetAddr>,
    latest: Request,
    askers: u32,
}

/// How often each of an absent address's first few askers has asked.
#[derive(Clone, Copy, Default)]
struct Shares([(EthernetAddr, u32); 4]);

impl Shares {
    fn of(first: Option<EthernetAddr>) -> Self {
        let mut shares = Self::default();
        shares.count(first);
        shares
    }

    fn count(&mut self, asker: Option<EthernetAddr>) {
        let mut places = self.0.iter_mut();
        if let Some(asker) = asker
            && let Some(place) = places.find(|(card, requests)| *card == asker || *requests == 0)
        {
            *place = (asker, place.1.saturating_add(1));
        }
    }
}

/// What the table knew of a request's target.
#[derive(Clone, Copy, Default)]
pub struct Target {
    /// It has not been heard for a long time, if ever.
    pub is_silent: bool,
    /// The asker's own MAC claims it.
    pub is_askers: bool,
    /// The same asker's previous request for it was answered.
    pub had_answered: bool,
    /// The previous request for it, if that has had its time and got no answer.
    pub unanswered: Option<Request>,
    /// The request went to one card, of several that have claimed the address.
    pub is_shared: bool,
    /// If it has never spoken: how often it has been asked for.
    pub absent_requests: u64,
}

pub struct Requests {
    absent: Recent<AddressKey, Absent>,
    /// Only for addresses that were asked for again, so that a sweep costs no room here.
    shares: Recent<AddressKey, Shares>,
    /// Requests that another asker's overtook while a reply could still come.
    overtaken: Recent<(AddressKey, IpTag), Request>,
}

impl Default for Requests {
    fn default() -> Self {
        Self {
            absent: Recent::new(CAPACITY),
            shares: Recent::new(CAPACITY / 2),
            overtaken: Recent::new(CAPACITY / 4),
        }
    }
}

impl Requests {
    /// `asked` is where the table has the target.
    #[inline(always)]
    pub fn record(
        &mut self,
        network: &mut Network,
        at: FrameMeta,
        claim: &Claim,
        asked: Option<Slot>,
    ) -> Target {
        let (key, limits) = (at.key(claim.target), &network.settings.thresholds);
        let request = Request {
            time: at.time,
            asker: claim.ip.tag(),
            card: claim.sender().tag(),
            to_everyone: claim.is_to_everyone(),
            is_answered: false,
        };
        let asker = if request.to_everyone { request.asker.bit() } else { 0 };
        let mut target = Target::default();
        let (mut is_receivers, mut is_new_asker) = (false, false);
        let (previous, may_answer_again) = match asked {
            Some(slot) => {
                let address = &mut network.table[slot];
                is_new_asker = asker & !address.askers != 0;
                target.is_silent = !address.was_heard_within(limits.scan_heard_before, at.time);
                target.is_askers = address.binding(claim.mac).is_some();
                target.is_shared = !request.to_everyone && address.has_several_macs();
                is_receivers =
                    claim.receiver().is_some_and(|to| address.binding(to.into()).is_some());
                let may_answer_again = address.has_case || address.has_several_macs();
                (std::mem::replace(&mut address.request, request), may_answer_again)
            }
            None if claim.target.is_unicast() => {
                let (requests, askers, earlier_card, latest) =
                    self.absent.get(&key).map_or_else(Default::default, |before| {
                        (before.requests, before.askers, before.last_asker_card, before.latest)
                    });
                // A probe only checks that the address is free, so it is no unanswered request.
                let (counts, card) = (!claim.ip.is_unspecified(), claim.mac.ethernet());
                if counts && requests > 0 {
                    let shares = self.shares.entry(key);
                    if requests == 1 {
                        *shares = Shares::of(earlier_card);
                    }
                    shares.count(card);
                }
                let absent = Absent {
                    requests: requests + u64::from(counts),
                    last_asker: claim.ip,
                    last_asker_card: card,
                    latest: request,
                    askers: askers | asker,
                };
                self.absent.insert(key, absent);
                (target.is_silent, target.absent_requests) = (true, absent.requests);
                (latest, false)
            }
            None => {
                // A router's message to a group that came to one card: each sender counts once.
                if let Some(to) = claim.receiver().filter(|_| claim.target.is_v6()) {
                    network.segments[at.segment].visibility.see_misdelivery(to, claim.ip);
                }
                return target;
            }
        };
        if let Some(to) = claim.receiver().filter(|_| !is_receivers) {
            network.segments[at.segment].visibility.see_misdelivery(to, claim.target);
        }
        target.unanswered = Some(previous).filter(|previous| {
            !previous.is_answered
                && previous.time != Time::NEVER
                && !previous.time.within(limits.round, at.time)
        });
        if previous.asker == request.asker {
            target.had_answered = previous.is_answered;
        } else if (!previous.is_answered || may_answer_again)
            && previous.time.within(limits.last_answer, at.time)
        {
            self.overtaken.insert((key, previous.asker), previous);
        }
        if is_new_asker {
            self.count_asker(network, at, *claim);
        }
        target
    }

    /// Records a question of our own, so that its answers are known for answers, and counts nothing.
    pub fn record_own(&mut self, network: &mut Network, at: FrameMeta, claim: &Claim) {
        let (key, to_everyone) = (at.key(claim.target), claim.is_to_everyone());
        let own = Request {
            time: at.time,
            asker: claim.ip.tag(),
            card: claim.mac.tag(),
            to_everyone,
            is_answered: false,
        };
        let latest = match network.table.address_mut(key) {
            Some(address) => &mut address.request,
            None => {
                let (last_asker, last_asker_card) = (claim.ip, None);
                let first =
                    || Absent { requests: 0, last_asker, last_asker_card, latest: own, askers: 0 };
                &mut self.absent.entry_or(key, first).latest
            }
        };
        let previous = std::mem::replace(latest, own);
        if previous.asker != own.asker
            && previous.time.within(network.limits().last_answer, at.time)
        {
            self.overtaken.insert((key, previous.asker), previous);
        }
    }

    /// Many askers mark a router. A host that only asks back for one that has just asked for it is
    /// not counted, or every sweeper would be a router.
    fn count_asker(&self, network: &mut Network, at: FrameMeta, claim: Claim) {
        let asks_back = self.latest(network, at.key(claim.ip)).is_some_and(|asked| {
            asked.asker == claim.target.tag()
                && asked.time.within(network.limits().asking_back, at.time)
        });
        if let Some(address) =
            network.table.address_mut(at.key(claim.target)).filter(|_| !asks_back)
        {
            address.askers |= claim.ip.tag().bit();
            let most = &mut network.segments[at.segment].most_askers;
            *most = address.askers.count_ones().max(*most);
        }
    }

    /// The request that a claim may be answering. `latest` is the claimed address's own record.
    #[inline(always)]
    pub fn behind(
        &self,
        latest: Request,
        at: FrameMeta,
        claim: &Claim,
        limits: &Thresholds,
    ) -> Option<Request> {
        let request = match claim.is_reply {
            false => return None,
            true if latest.asker == claim.target.tag() => latest,
            true => *self.overtaken.get(&(at.key(claim.ip), claim.target.tag()))?,
        };
        // A request that the claimant sent itself makes no answer of its reply. Hosts behind one
        // Wi-Fi repeater do ask each other under one MAC, but their replies go back to that MAC.
        let is_own = request.card == claim.sender().tag()
            && claim.receiver().is_none_or(|card| Mac::from(card).tag() != request.card);
        (!is_own && request.time.within(limits.last_answer, at.time)).then_some(request)
    }

    pub fn mark_answered(&mut self, latest: &mut Request, at: FrameMeta, claim: &Claim) {
        let asker = claim.target.tag();
        if latest.asker == asker {
            latest.is_answered = true;
        } else if let Some(request) = self.overtaken.get_mut(&(at.key(claim.ip), asker)) {
            request.is_answered = true;
        }
    }

    /// The latest request for an address, whether or not it has ever spoken.
    pub fn latest(&self, network: &Network, key: AddressKey) -> Option<Request> {
        let known = network.table.address(key).map(|address| address.request);
        known.or_else(|| Some(self.absent.get(&key)?.latest))
    }

    /// Whether someone has asked for this address, which has never spoken.
    pub fn is_wanted(&self, key: AddressKey) -> bool {
        self.absent.get(&key).is_some()
    }

    /// Moves what is known of an absent address into the table, now that it has spoken.
    pub fn hand_over(&mut self, network: &mut Network, key: AddressKey, slot: Slot) {
        if let Some(absent) = self.absent.remove(&key) {
            network.table[slot].request = absent.latest;
            network.table[slot].askers = absent.askers;
            network.table[slot].is_unanswered = absent.requests > 1;
        }
    }

    /// Who has made the requests for an absent address, and how many each.
    pub fn shares(&self, key: &AddressKey, absent: &Absent) -> [(EthernetAddr, u32); 4] {
        let repeated = self.shares.get(key).filter(|_| absent.requests > 1);
        repeated.copied().unwrap_or_else(|| Shares::of(absent.last_asker_card)).0
    }

    pub fn never_answered(&self, network: &Network) -> impl Iterator<Item = Unanswered> {
        self.unanswered().map(|(key, absent)| {
            let state = &network.segments[key.segment];
            let would_show = |card: EthernetAddr| state.visibility.shows_answers(card.into(), None);
            let certain = network.traffic.senders(*key).next().is_none()
                && absent.last_asker_card.is_some_and(would_show);
            // Other hosts may have had answers that the capture cannot show.
            let shares = self.shares(key, absent).into_iter().filter(|(_, requests)| *requests > 0);
            let (counted, unseen): (Vec<_>, Vec<_>) =
                shares.partition(|(card, _)| !certain || would_show(*card));
            let in_vain: u64 = counted.iter().map(|(_, requests)| u64::from(*requests)).sum();
            Unanswered {
                segment: state.segment.clone(),
                ip: key.ip,
                requests: if unseen.is_empty() { absent.requests } else { in_vain.max(1) },
                last_asker: absent.last_asker,
                certain,
                last_heard: None,
                asker_macs: counted.into_iter().map(|(card, _)| card.into()).collect(),
            }
        })
    }

    pub fn unanswered(&self) -> impl Iterator<Item = (&AddressKey, &Absent)> {
        self.absent.iter().filter(|(_, absent)| absent.requests > 0)
    }
}
