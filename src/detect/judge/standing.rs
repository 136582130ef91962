//! How do the honest claimants stand, and who holds the address?
//!
//! Each pair of them gets its best explanation, which is a link of one of four sorts. Proxies are
//! set aside first. If the last speaker has no tie to the holder, the address moves to it. Links
//! that say "one machine" then join MACs into machines, and links that say "conflict" join machines
//! into the sides of a conflict. Of all that are joined to the holder, the one with the best right
//! keeps the address.

use std::cmp::Reverse;

use super::explanations::proxy;
use super::{
    Earlier, Explanation, Facts, Judgement, Pair, Party, Relation, Ruling, Verdict, Weighed,
};
use crate::detect::{Sign, SignId};

/// Why the holder of a disputed address is in the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Right {
    /// The MAC is the cluster's or the virtual router's.
    SharedMac,
    /// The address is made from its MAC.
    Derived,
    /// The address is a gateway's, and only this MAC forwards.
    Router,
    Lease,
    Seniority,
    /// The other answers for this host's own address.
    ThisHost,
    Unknown,
}

struct Link {
    ends: [usize; 2],
    explanation: Explanation,
    signs: Vec<Sign>,
    weighed: Weighed,
}

struct Standings<'a> {
    facts: &'a Facts<'a>,
    links: Vec<Link>,
    ruling: Ruling,
}

/// The holder once the accused are left out. A doubt that cannot be decided unseats it only for a
/// rival.
pub(super) fn holder_after(facts: &Facts<'_>, judgements: &[Judgement]) -> Option<usize> {
    let holder = facts.holder?;
    let can_hold =
        |index: &usize| facts.parties[*index].is_in_table && !judgements[*index].verdict.accuses();
    match &judgements[holder] {
        Judgement { verdict: Verdict::Undecided, other: None, .. } => Some(holder),
        Judgement { verdict, other, .. } if verdict.accuses() => other.filter(can_hold),
        _ => Some(holder),
    }
}

pub(super) fn arrange(facts: &Facts<'_>, judgements: Vec<Judgement>) -> Ruling {
    let holder = holder_after(facts, &judgements);
    let mut honest = Vec::from_iter((0..facts.parties.len()).filter(|index| {
        let party = &facts.parties[*index];
        let takes_part = party.is_present && party.is_in_table && party.stats.claims.any();
        (takes_part || Some(*index) == holder) && !judgements[*index].verdict.accuses()
    }));
    honest.sort_by_key(|index| facts.parties[*index].stats.claims.last);
    let ruling = Ruling { judgements, holder, ..Ruling::default() };
    let Some(&first) = honest.first() else { return ruling };
    let holder = holder.filter(|holder| honest.contains(holder)).unwrap_or(first);
    let mut standings = Standings { facts, links: links(facts, &honest, holder), ruling };

    let proxies = standings.proxies();
    honest.retain(|index| proxies.iter().all(|(proxy, _)| proxy != index));
    let holder =
        if honest.contains(&holder) { holder } else { standings.best(&honest).unwrap_or(holder) };
    let holder = standings.follow_move(&honest, holder);
    let holder = standings.share(&honest, holder);
    for (proxy, link) in proxies {
        standings.explain(proxy, holder, link);
    }
    Ruling { holder: Some(holder), ..standings.ruling }
}

/// In each pair, the holder or else the senior is the one that the other is compared with.
fn links(facts: &Facts<'_>, honest: &[usize], holder: usize) -> Vec<Link> {
    let mut members = honest.to_vec();
    members.sort_by_key(|index| (*index != holder, facts.parties[*index].since));
    let pairs = members
        .iter()
        .enumerate()
        .flat_map(|(n, first)| members[n + 1..].iter().map(|later| [*later, *first]));
    let link = |ends: [usize; 2]| {
        let [claimant, other] = ends.map(|index| &facts.parties[index]);
        // Cards that the user has listed for an address may take turns as they like.
        let is_possible =
            |which: Explanation| !claimant.is_entitled() || which.is_silent_or_a_move();
        let (best, weighed) = Pair::new(facts, claimant, other).best(is_possible);
        let (explanation, assessment) = best?;
        Some(Link { ends, explanation, signs: assessment.supporting, weighed })
    };
    pairs.filter_map(link).collect()
}

impl Link {
    fn relation(&self) -> Relation {
        self.explanation.definition().relation
    }

    fn is_both_answering(&self) -> bool {
        self.signs.iter().any(|sign| sign.id == SignId::BothAnswer)
    }

    fn other_end(&self, end: usize) -> Option<usize> {
        self.ends.contains(&end).then(|| self.ends[usize::from(self.ends[0] == end)])
    }
}

impl Standings<'_> {
    /// The lowest has the best right to the address. Seniority only breaks a tie.
    fn rank(&self, index: usize) -> impl Ord + use<> {
        let (facts, party) = (self.facts, &self.facts.parties[index]);
        let as_proxy =
            proxy::sign(party, facts).map(|_| (party.stats.yields, party.holders_beside));
        // A pool that includes the gateway's address gives no right to it.
        let by_role = if facts.is_gateway { party.forwards } else { party.has_valid_lease };
        let rights = [party.is_present, party.is_virtual, party.is_derived, by_role];
        (as_proxy, Reverse(rights), party.since, Some(index) != facts.holder)
    }

    fn best(&self, among: &[usize]) -> Option<usize> {
        among.iter().copied().min_by_key(|index| self.rank(*index))
    }

    /// Each claimant that answers for another, with the link that says so.
    fn proxies(&self) -> Vec<(usize, usize)> {
        let mut proxies: Vec<(usize, usize)> = Vec::new();
        for (position, link) in
            self.links.iter().enumerate().filter(|(_, link)| link.relation() == Relation::Proxy)
        {
            let [one, other] = link.ends;
            let proxy = if self.rank(one) > self.rank(other) { one } else { other };
            if proxies.iter().all(|(known, _)| *known != proxy) {
                proxies.push((proxy, position));
            }
        }
        proxies
    }

    /// Those of `among` that links of these sorts join to `start`, itself first.
    fn joined(&self, start: usize, among: &[usize], sorts: &[Relation]) -> Vec<usize> {
        let (mut found, mut next) = (vec![start], 0);
        while let Some(&member) = found.get(next) {
            let links = self.links.iter().filter(|link| sorts.contains(&link.relation()));
            for other in links.filter_map(|link| link.other_end(member)) {
                // Two MACs that answer the same request are not one machine, whatever joins them.
                let is_barred = !sorts.contains(&Relation::Conflict)
                    && self
                        .link_between(&[other], &found, Relation::Conflict)
                        .is_some_and(|link| self.links[link].is_both_answering());
                if among.contains(&other) && !found.contains(&other) && !is_barred {
                    found.push(other);
                }
            }
            next += 1;
        }
        found
    }

    fn link_between(&self, these: &[usize], those: &[usize], sort: Relation) -> Option<usize> {
        let joins = |link: &Link| {
            these.iter().any(|end| link.other_end(*end).is_some_and(|other| those.contains(&other)))
        };
        self.links.iter().position(|link| link.relation() == sort && joins(link))
    }

    fn explain(&mut self, index: usize, other: usize, link: usize) {
        let (link, judgement) = (&self.links[link], &mut self.ruling.judgements[index]);
        (judgement.verdict, judgement.other) = (Verdict::Explained(link.explanation), Some(other));
        (judgement.signs, judgement.explanations) = (link.signs.clone(), link.weighed.clone());
    }

    /// Explains those that only come before or after the holder, and returns who holds it then.
    fn follow_move(&mut self, honest: &[usize], holder: usize) -> usize {
        let parties = &self.facts.parties;
        let tied = self.joined(holder, honest, &[Relation::OneMachine, Relation::Conflict]);
        let last_speaker = honest.iter().copied().max_by_key(|index| parties[*index].stats.turn);
        for &index in honest.iter().filter(|index| **index != holder) {
            // A virtual MAC takes the address from the member that happened to be heard first.
            let takes_from_member = parties[index].is_virtual && !parties[holder].is_virtual;
            let link = match tied.contains(&index) {
                false => self.link_between(&[index], &[holder], Relation::Move),
                true => self
                    .link_between(&[index], &[holder], Relation::OneMachine)
                    .filter(|_| takes_from_member),
            };
            let Some(link) = link else { continue };
            self.explain(index, holder, link);
            if last_speaker == Some(index)
                && self.may_move(index, holder, self.links[link].explanation)
            {
                self.ruling.successor = Some(index);
            }
        }
        self.ruling.successor.unwrap_or(holder)
    }

    fn may_move(&self, index: usize, holder: usize, explanation: Explanation) -> bool {
        let (new, old) = (&self.facts.parties[index], &self.facts.parties[holder]);
        let is_in_conflict = new.earlier == Earlier::InConflict
            && old.is_present
            && explanation != Explanation::Lease;
        // This host is about to ask, and replies that nobody asked for are how poison begins.
        let awaits_check = self.facts.verifies
            && !new.is_entitled()
            && new.stats.check.is_none()
            && new.stats.unasked_rounds() > 0
            && !new.stats.is_open();
        new.stats.turn > 0
            && (new.has_news || new.earlier.is_accusation())
            && !is_in_conflict
            && !awaits_check
    }

    /// Explains those that use the address beside the holder, and returns the one that keeps it.
    fn share(&mut self, honest: &[usize], holder: usize) -> usize {
        let mut users = self.joined(holder, honest, &[Relation::OneMachine, Relation::Conflict]);
        users.sort_by_cached_key(|index| self.rank(*index));
        let (keeper, mut placed) = (users[0], Vec::new());
        for &lead in &users {
            if placed.contains(&lead) {
                continue;
            }
            let free = Vec::from_iter(users.iter().copied().filter(|user| !placed.contains(user)));
            let machine = self.joined(lead, &free, &[Relation::OneMachine]);
            let others =
                Vec::from_iter(users.iter().copied().filter(|user| !machine.contains(user)));
            let conflict = self.link_between(&machine, &placed, Relation::Conflict);
            if let Some(link) =
                conflict.or_else(|| self.link_between(&machine, &others, Relation::Conflict))
            {
                self.ruling.sides.push(lead);
                if lead != keeper {
                    self.explain(lead, keeper, link);
                }
            }
            for (position, &card) in machine.iter().enumerate().skip(1) {
                if let Some(link) =
                    self.link_between(&[card], &machine[..position], Relation::OneMachine)
                {
                    self.explain(card, lead, link);
                }
            }
            placed.extend(machine);
        }
        // A successor that at once turns out to share the address has not taken it over.
        let has_succeeded = self.ruling.successor == Some(keeper);
        if !has_succeeded {
            self.ruling.successor = None;
            let forgery = std::mem::take(&mut self.ruling.judgements[keeper].forgery);
            self.ruling.judgements[keeper] = Judgement { forgery, ..Judgement::default() };
        }
        keeper
    }
}

impl Right {
    pub fn of(holder: &Party<'_>, other: &Party<'_>, facts: &Facts<'_>) -> Self {
        // Being heard first proves nothing: the other may only have been quiet. It must have missed
        // a request that the holder answered, or have announced its arrival.
        let arrived = other.since.before(facts.limits.last_answer);
        let answers = holder.stats.broadcast_answers;
        let was_absent =
            holder.shows_other_answers && answers.any() && answers.first.time < arrived;
        let has_arrived = holder.since < arrived && other.stats.most_announcements > 0;
        match () {
            _ if holder.is_virtual && !other.is_virtual => Self::SharedMac,
            _ if holder.is_derived => Self::Derived,
            _ if facts.is_gateway && holder.forwards && !other.forwards => Self::Router,
            _ if holder.has_valid_lease && !facts.is_gateway => Self::Lease,
            _ if was_absent || has_arrived => Self::Seniority,
            _ => Self::Unknown,
        }
    }
}
