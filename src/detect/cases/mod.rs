//! A case is opened for an address that has a second claimant, or one that claims it unasked.
//!
//! `record` adds each claim to its claimant's statistics, with `counting` and `pairs`, and
//! `circumstances` adds what other frames show. A moment later the case is evaluated: `gather` lays
//! out the facts, the judge rules on them, `decide` turns the ruling into actions, and `apply`
//! carries those out. Only `apply` changes standings and speaks to the tracker.

mod apply;
mod audiences;
mod circumstances;
mod claim_kind;
mod claimant;
mod counting;
mod decide;
mod doubt;
mod evaluation;
mod explain;
mod findings;
mod gather;
mod pairs;
mod record;
mod rest;
mod schedule;
mod steady;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::network::BySegment;
use super::rate_limit::Bucket;
use super::{Context, FrameMeta, FrameRef, Network, Occurrences};
use crate::model::{Ip, Mac, SegmentId, Standing, Time};
use crate::table::{AddressKey, Binding};
use crate::util::{IndexMap, Recent};
use audiences::Audiences;
pub use claim_kind::{ClaimContext, ClaimKind};
use claimant::Claimant;
pub use explain::Evaluation;
use rest::{MAX_RESTING, Rest};

const MAX_CASES: usize = 4096;
const MAX_CLAIMANTS: usize = 8;
const MAX_CASES_OF_A_MAC: usize = 256;

#[derive(Default)]
pub struct Case {
    claimants: Vec<Claimant>,
    /// Counts the claims, to keep the order in which the claimants spoke.
    turns: u64,
    newcomers: Occurrences,
    /// The latest moves of the address, which a verdict may yet explain.
    moves: Vec<Move>,
    is_due: bool,
    steady: Option<steady::Steady>,
    /// A real host has a stake in it, so it outlasts the cases of a flood.
    is_proven: bool,
    last_news: Time,
    last_claim: Time,
}

struct Move {
    time: Time,
    macs: [Mac; 2],
}

/// The addresses in whose cases a MAC is a claimant or a victim.
#[derive(Default)]
struct Involvement {
    addresses: SmallVec<[Ip; 1]>,
    is_due: bool,
    /// What was true of the MAC when its cases were last judged for that.
    judged_with: Option<schedule::MacFacts>,
}

pub struct Cases {
    open: IndexMap<AddressKey, Case>,
    by_mac: Recent<(SegmentId, Mac), Involvement>,
    audiences: Audiences,
    resting: Recent<(AddressKey, Mac), Rest>,
    /// Where the search for a case to give up goes on.
    hand: usize,
    /// The cases that were judged again because of a fact about one of their MACs.
    reconsidered: BySegment<Bucket>,
    /// The address to explain, and the latest evaluation of each of its claimants.
    pub explained: Option<Ip>,
    evaluations: Vec<Evaluation>,
}

impl Default for Cases {
    fn default() -> Self {
        Self {
            open: IndexMap::default(),
            by_mac: Recent::new(MAX_CASES),
            audiences: Audiences::default(),
            resting: Recent::new(MAX_RESTING),
            hand: 0,
            reconsidered: BySegment::default(),
            explained: None,
            evaluations: Vec::new(),
        }
    }
}

impl Involvement {
    fn add(&mut self, ip: Ip) {
        if !self.addresses.contains(&ip) {
            if self.addresses.len() == MAX_CASES_OF_A_MAC {
                self.addresses.remove(0);
            }
            self.addresses.push(ip);
        }
    }
}

impl Case {
    fn position(&self, mac: Mac) -> Option<usize> {
        self.claimants.iter().position(|claimant| claimant.mac == mac)
    }

    fn give_turn(&mut self, position: usize) {
        self.turns += 1;
        self.claimants[position].stats.turn = self.turns;
    }

    /// Removes claimants, and what the others know of them.
    fn dismiss(&mut self, is_gone: impl Fn(&Claimant) -> bool) -> Vec<Mac> {
        let gone = Vec::from_iter(
            self.claimants.extract_if(.., |each| is_gone(each)).map(|each| each.mac),
        );
        self.claimants
            .iter_mut()
            .for_each(|each| each.stats.pairs.retain(|(mac, _)| !gone.contains(mac)));
        gone
    }

    fn claimant(&self, mac: Mac) -> Option<&Claimant> {
        self.claimants.iter().find(|claimant| claimant.mac == mac)
    }

    fn claimant_mut(&mut self, mac: Mac) -> Option<&mut Claimant> {
        self.claimants.iter_mut().find(|claimant| claimant.mac == mac)
    }
}

impl Cases {
    fn claimant_mut(&mut self, key: AddressKey, mac: Mac) -> Option<&mut Claimant> {
        self.open.get_mut(&key)?.claimant_mut(mac)
    }

    pub fn into_evaluations(self) -> Vec<Evaluation> {
        self.evaluations
    }

    pub(super) fn forget(&mut self, segment: SegmentId) {
        self.open.retain(|key, _| key.segment != segment);
        self.by_mac.retain(|(on, _)| *on != segment);
        self.resting.retain(|(key, _)| key.segment != segment);
    }

    /// The MAC that this card has been naming for the address, in unsolicited replies alone.
    pub(super) fn name_used_by(&self, key: AddressKey, card: Mac) -> Option<Mac> {
        let is_its_name = |Claimant { stats, .. }: &&Claimant| {
            stats.sent_by == Some(card)
                && stats.unsolicited_replies.any()
                && !stats.began_by_answering
        };
        self.open.get(&key)?.claimants.iter().find(is_its_name).map(|claimant| claimant.mac)
    }

    fn addresses_of(&self, segment: SegmentId, mac: Mac) -> SmallVec<[Ip; 1]> {
        let involvement = self.by_mac.get(&(segment, mac));
        involvement.map(|involvement| involvement.addresses.clone()).unwrap_or_default()
    }

    /// The MAC's place among the claimants of an open case, which it joins if need be. A full case
    /// gives up the claimant that has said least, so that a flood of MACs pushes out only itself.
    fn join(
        &mut self,
        network: &Network,
        at: FrameMeta,
        ip: Ip,
        mac: Mac,
    ) -> Option<&mut Claimant> {
        let key = at.key(ip);
        let case = self.open.get_mut(&key)?;
        if let Some(known) = case.position(mac) {
            return Some(&mut case.claimants[known]);
        }
        if case.claimants.len() == MAX_CLAIMANTS {
            let holder = network.holder(key).map(|holder| holder.mac);
            let worth = |each: &&Claimant| {
                let is_holder = Some(each.mac) == holder;
                (is_holder, each.is_accused(), each.stats.claims.count, Reverse(each.since))
            };
            let least = case.claimants.iter().min_by_key(worth)?.mac;
            case.dismiss(|claimant| claimant.mac == least);
        }
        self.by_mac.entry((at.segment, mac)).add(ip);
        // A claimant is large, and most cases have two.
        case.claimants.reserve_exact(1 + usize::from(case.claimants.is_empty()));
        case.claimants.push(Claimant::new(mac, at.time));
        case.claimants.last_mut()
    }

    /// Gives up the least valuable of the next few cases.
    fn make_room(&mut self, network: &mut Network, now: Time) {
        const LOOKS: usize = 8;
        self.hand = (self.hand + LOOKS) % (MAX_CASES - LOOKS);
        let timeout = network.limits().owner_timeout;
        let least = (self.hand..self.hand + LOOKS).min_by_key(|place| {
            let case = &self.open[*place];
            let is_live = case.last_news.within(timeout, now);
            let accuses = case.claimants.iter().any(Claimant::is_accused);
            (is_live, accuses, case.is_proven, case.last_news)
        });
        if let Some((key, _)) = least.and_then(|place| self.open.get_index(place)) {
            self.close(network, *key);
        }
    }

    fn close(&mut self, network: &mut Network, key: AddressKey) {
        self.open.swap_remove(&key);
        if let Some(address) = network.table.address_mut(key) {
            address.has_case = false;
        }
    }
}

impl Cases {
    /// Opens the case of an address in the table, from what its bindings and its traffic say.
    pub(super) fn open_case(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip) {
        let network = &mut cx.network;
        let key = at.key(ip);
        if network.table.address(key).is_none_or(|address| address.has_case) {
            return;
        }
        if self.open.len() >= MAX_CASES {
            self.make_room(network, at.time);
        }
        let Some(address) = network.table.address_mut(key) else { return };
        address.has_case = true;
        let Some(address) = network.table.address(key) else { return };
        let is_proven = address.bindings().any(Binding::is_proven);
        let holder = address.holder().map(|holder| holder.mac);
        let (last_news, last_claim) = (at.time, at.time);
        self.open
            .insert(key, Case { is_proven, turns: 1, last_news, last_claim, ..Case::default() });
        let limits = network.limits();
        let is_recent = |time: Time| time.within(limits.owner_timeout, at.time);
        let lies_ahead = |time: Time| time > at.time.after(limits.last_answer);
        for binding in address.bindings().filter(|binding| binding.frames > 0) {
            let is_holder = Some(binding.mac) == holder;
            let rest = self.resting.remove(&(key, binding.mac));
            let takes_part = is_recent(binding.last_seen) || rest.is_some();
            if (is_holder || (takes_part && !lies_ahead(binding.last_seen)))
                && let Some(claimant) = self.join(network, at, ip, binding.mac)
            {
                *claimant = Claimant::of_binding(binding, address.request);
                claimant.stats.turn = is_holder.into();
                rest.into_iter().for_each(|rest| claimant.wake(rest));
                if lies_ahead(binding.last_seen) {
                    claimant.rewind_to(at.time.before(limits.last_answer));
                }
            }
        }
        let is_past =
            |sent: &FrameRef| is_recent(sent.time) && (sent.frame == 0 || !lies_ahead(sent.time));
        for (mac, sent) in network.traffic.senders(key).filter(|(_, sent)| is_past(sent)) {
            if let Some(claimant) = self.join(network, at, ip, mac) {
                claimant.hear_traffic(sent);
            }
        }
    }

    /// Takes a claim from before the address's latest frames, as in files that overlap. What came
    /// later is forgotten, or every move would look like two MACs that take turns.
    pub(super) fn follow_rewind(&mut self, cx: &mut Context, at: FrameMeta, ip: Ip, mac: Mac) {
        let (network, key) = (&mut cx.network, at.key(ip));
        let ahead = at.time.after(network.limits().last_answer);
        if self.open.get(&key).is_some_and(|case| case.last_claim > ahead) {
            self.close(network, key);
        }
        let Some(address) = network.table.address_mut(key) else { return };
        let held_it_then = address.binding(mac).is_some_and(|own| {
            own.standing == Standing::Former && (own.first_seen..=own.last_seen).contains(&at.time)
        });
        if held_it_then && address.holder().is_some_and(|holder| holder.since > ahead) {
            address.hand_to(mac);
        }
    }
}
