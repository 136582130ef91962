//! From a ruling to what follows from it: which standings change, and what holds or has
//! ended. This only reads; `apply` carries the actions out.

use super::Claimant;
use super::findings::Draft;
use super::gather::{CaseView, MAX_REVISIONS};
use crate::detect::judge::{Explanation, Facts, Pair, Relation, Ruling, Verdict};
use crate::detect::{Detail, Finding, Occurrences, Replaced, Sign, SignId, Topic};
use crate::model::{Kind, Mac, Standing, Time};

pub enum Action {
    HandTo(Mac),
    /// It turns out to have had this standing for its last `frames` frames, from `since` on.
    Demote {
        mac: Mac,
        standing: Standing,
        since: Time,
        frames: u32,
    },
    /// It holds the address anew with these frames.
    BeginSpan(Mac, Occurrences),
    SaveSpan(Mac),
    RecordAccusation {
        mac: Mac,
        is_certain: bool,
    },
    Acquit(Mac),
    RecordOneMachine([Mac; 2], (Explanation, Sign)),
    /// Opens the event about a claimant, or adds to the one that is open.
    Report {
        mac: Mac,
        topic: Topic,
        verdict: Verdict,
        finding: Finding,
        replaces: Vec<Superseded>,
    },
    /// Without a finding, the move is only remembered.
    ReportMove {
        macs: [Mac; 2],
        time: Time,
        finding: Option<Finding>,
        replaces: Vec<Superseded>,
    },
    /// Ends an accusation that nothing replaces, with a finding if its MAC is the holder.
    ReportCleared(Mac, Option<Finding>),
    /// What it said while it held the address is no part of what may follow.
    ForgetEvidence(Mac),
    /// Has this host ask who holds the address.
    Verify,
    /// Only this machine is left of a conflict.
    EndConflict(Mac),
}

/// Earlier events of the case that a new one explains.
pub enum Superseded {
    ReportOn(Mac),
    MovesOf(Mac, Time),
}

struct Decision<'a> {
    view: CaseView<'a, 'a>,
    facts: &'a Facts<'a>,
    ruling: &'a Ruling,
    actions: Vec<Action>,
}

pub(super) fn decide(view: CaseView<'_, '_>, facts: &Facts<'_>, ruling: &Ruling) -> Vec<Action> {
    let is_duplicate = |each: &Claimant| {
        each.report.is_some_and(|report| {
            report.verdict == Verdict::Explained(Explanation::DuplicateAddress)
        })
    };
    if view.case.claimants.iter().any(is_duplicate)
        && view.tracker.is_held(view.at, Topic::conflict(view.ip))
        && let Some(survivor) = view.case.survivor()
    {
        return vec![Action::HandTo(survivor.mac), Action::EndConflict(survivor.mac)];
    }
    let mut decision = Decision { view, facts, ruling, actions: Vec::new() };
    decision.change_holder();
    let all = ruling.judgements.iter().map(|judgement| judgement.verdict).enumerate();
    // An accusation may take an event away that the others then open anew.
    for (index, verdict) in all.clone().filter(|(_, verdict)| verdict.accuses()) {
        decision.accuse(index, verdict);
    }
    for (index, verdict) in all.filter(|_| !facts.awaits_answers) {
        match verdict {
            Verdict::Explained(explanation) if ruling.successor == Some(index) => {
                decision.take_over(index, explanation)
            }
            Verdict::Explained(explanation) if explanation.is_silent_or_a_move() => {
                decision.stand_by(index, explanation)
            }
            Verdict::Explained(explanation) => decision.share(index, explanation),
            Verdict::Unremarkable => decision.clear(index),
            Verdict::Forged | Verdict::Suspected(_) | Verdict::Undecided => {}
        }
    }
    decision.actions
}

impl<'a> Decision<'a> {
    fn claimant(&self, index: usize) -> &'a Claimant {
        &self.view.case.claimants[index]
    }

    fn draft(&self, index: usize) -> Draft<'a> {
        Draft { view: self.view, facts: self.facts, ruling: self.ruling, index }
    }

    /// The claimant that its judgement compares it with.
    fn other(&self, index: usize) -> Option<usize> {
        self.ruling.judgements[index].other
    }

    fn is_acquitted(&self, index: usize) -> bool {
        let party = &self.facts.parties[index];
        party.earlier.is_accusation()
            && party.is_present
            && !self.ruling.judgements[index].verdict.accuses()
    }

    fn demote(&mut self, index: usize, standing: Standing, frames: Occurrences) {
        let mac = self.claimant(index).mac;
        self.actions.push(Action::Demote {
            mac,
            standing,
            since: frames.first.time,
            frames: frames.count,
        });
    }

    fn change_holder(&mut self) {
        for index in 0..self.facts.parties.len() {
            if self.is_acquitted(index) {
                self.actions.push(Action::Acquit(self.facts.parties[index].sender));
                if self.facts.holder != Some(index) {
                    self.demote(index, Standing::Rival, self.claimant(index).episode());
                }
            }
        }
        if let Some(successor) = self.ruling.successor.map(|index| self.claimant(index)) {
            self.actions.push(Action::BeginSpan(successor.mac, successor.unjudged));
        }
        if let Some(holder) = self.ruling.holder.filter(|holder| Some(*holder) != self.facts.holder)
        {
            self.actions.push(Action::HandTo(self.claimant(holder).mac));
        }
    }

    fn accuse(&mut self, index: usize, verdict: Verdict) {
        let (claimant, party, ip) =
            (self.claimant(index), &self.facts.parties[index], self.view.ip);
        let (mac, topic, is_certain) =
            (claimant.mac, Topic::forgery(ip, claimant.mac), verdict == Verdict::Forged);
        let mut finding = self.draft(index).accusation();
        let is_new = claimant.report.is_none_or(|report| {
            let was_undecided = report.verdict == Verdict::Undecided && report.verdict != verdict;
            (report.topic, report.kind) != (topic, finding.kind) || was_undecided
        });
        let mut replaces = Vec::new();
        if is_new {
            // One that answered at first may have held the address honestly then.
            let claims = claimant.stats.claims;
            let since = match claimant.stats.began_by_answering {
                true => claimant.episode().first.time,
                false => {
                    claims.first.time.max(self.facts.now.before(self.facts.limits.long_absence))
                }
            };
            if self.ruling.holder != Some(index) {
                let standing = if is_certain { Standing::Forger } else { Standing::Rival };
                self.actions.push(Action::Demote { mac, standing, since, frames: claims.count });
            }
            replaces.push(Superseded::MovesOf(mac, since));
            finding.replaces = vec![
                Replaced::Involving(Topic::conflict(ip), mac),
                Replaced::Involving(Topic::Refusal(ip), mac),
                Replaced::Open(Topic::moves(ip)),
                Replaced::Open(Topic::Sender(
                    Kind::HeaderMismatch,
                    claimant.stats.sent_by.unwrap_or(mac),
                )),
                several_addresses(mac),
            ];
        }
        // What the capture cannot decide, or the user ignores, is not held against the MAC elsewhere.
        if self.view.network.settings.ignores(ip) {
            finding
                .replaces
                .retain(|replaced| !matches!(replaced, Replaced::Open(Topic::Sender(..))));
        } else if (is_new || party.has_news || !is_certain) && verdict != Verdict::Undecided {
            self.actions.push(Action::RecordAccusation { mac: party.sender, is_certain });
        }
        self.actions.push(Action::Report { mac, topic, verdict, finding, replaces });
    }

    fn take_over(&mut self, index: usize, explanation: Explanation) {
        let Some(old) = self.other(index) else { return };
        let is_news = self.report_move(index, [old, index], explanation);
        let is_checked =
            self.facts.parties[index].answers_alone(Some(&self.facts.parties[old])).is_some();
        if explanation == Explanation::Replacement && is_news && !is_checked {
            self.actions.push(Action::Verify);
        }
        let old = self.claimant(old);
        self.actions.push(Action::SaveSpan(old.mac));
        if old.stats.began_by_answering {
            self.actions.push(Action::ForgetEvidence(old.mac));
        }
    }

    /// It came before the holder, or is a member of the virtual router that holds the address.
    fn stand_by(&mut self, index: usize, explanation: Explanation) {
        let claimant = self.claimant(index);
        if let Some(holder) = self.other(index).filter(|_| claimant.is_accused()) {
            self.report_move(index, [index, holder], explanation);
        } else if explanation.definition().relation != Relation::Move
            && claimant.unjudged.count == claimant.stats.claims.count
        {
            self.actions.push(Action::SaveSpan(claimant.mac));
        }
    }

    /// Tells of the move that explains the claimant at `index`. Returns whether it is news.
    fn report_move(
        &mut self,
        index: usize,
        [from, to]: [usize; 2],
        explanation: Explanation,
    ) -> bool {
        let (facts, claimant) = (self.facts, self.claimant(index));
        let lately = self
            .view
            .case
            .moves
            .iter()
            .filter(|each| each.time.within(facts.limits.owner_timeout, facts.now));
        let keeps_moving = lately.count() >= facts.limits.flapping_moves && !claimant.is_accused();
        let finding = self.draft(index).moved([from, to], explanation, keeps_moving);
        // Listed cards take turns all day; only an announced move between them is news.
        let is_announced = || {
            Pair::new(facts, &facts.parties[to], &facts.parties[from])
                .assess(Explanation::Replacement)
                .has(SignId::Announced)
        };
        let is_news = !facts.parties[from].is_entitled() || is_announced();
        self.actions.push(Action::ReportMove {
            macs: [from, to].map(|index| self.claimant(index).mac),
            time: finding.time,
            finding: is_news.then_some(finding),
            replaces: Vec::from_iter(
                claimant.is_accused().then_some(Superseded::ReportOn(claimant.mac)),
            ),
        });
        is_news
    }

    /// It uses the address beside the holder.
    fn share(&mut self, index: usize, explanation: Explanation) {
        let Some(other) = self.other(index) else { return };
        let (claimant, keeper, topic) =
            (self.claimant(index), self.claimant(other), self.topic(index, other, explanation));
        let (mac, ip, relation) = (claimant.mac, self.view.ip, explanation.definition().relation);
        let is_new = claimant.report.is_none_or(|report| report.topic != topic);
        if is_new && claimant.report.is_some_and(|report| report.revisions >= MAX_REVISIONS) {
            return;
        }
        // A sign that rests on a frame or two may be chance.
        if let (Relation::OneMachine, Some(sign)) =
            (relation, self.ruling.judgements[index].signs.first())
            && topic == Topic::Sharing(ip)
            && sign.seen.count >= self.facts.limits.one_machine_frames
        {
            self.actions.push(Action::RecordOneMachine([mac, keeper.mac], (explanation, *sign)));
        }
        let (mut finding, mut replaces) =
            (self.draft(index).sharing(other, explanation), Vec::new());
        if is_new || self.facts.holder == Some(index) || keeper.is_accused() {
            self.demote(index, Standing::Rival, claimant.episode());
            if self.ruling.holder == Some(other)
                && keeper.report.is_some_and(|report| report.topic != topic)
            {
                replaces.push(Superseded::ReportOn(keeper.mac));
            }
            let since = self.facts.now.before(self.facts.limits.owner_timeout);
            replaces.push(Superseded::MovesOf(mac, since));
            finding.replaces.push(Replaced::Open(Topic::moves(ip)));
            match topic {
                Topic::Sender(Kind::ArpFlux, _) => {
                    finding.replaces.extend([mac, keeper.mac].map(several_addresses))
                }
                Topic::Sender(..) => finding.replaces.push(several_addresses(mac)),
                // It was refused the address, and has taken it all the same.
                Topic::Address(..) => {
                    finding.replaces.push(Replaced::About(Topic::Refusal(ip), mac))
                }
                _ => {}
            }
        }
        self.actions.push(Action::Report {
            mac,
            topic,
            verdict: Verdict::Explained(explanation),
            finding,
            replaces,
        });
    }

    /// A proxy, or a host with flux, has one event for all of its addresses.
    fn topic(&self, index: usize, other: usize, explanation: Explanation) -> Topic {
        let CaseView { network, at, ip, .. } = self.view;
        let definition = explanation.definition();
        match definition.relation {
            Relation::Proxy => Topic::Sender(Kind::IpConflict, self.claimant(index).mac),
            Relation::OneMachine if matches!(definition.event, Some((Kind::ArpFlux, _))) => {
                let card = self.claimant(other).mac;
                Topic::Sender(
                    Kind::ArpFlux,
                    network.records.sharers(at, card, network.limits()).fold(card, Mac::min),
                )
            }
            Relation::OneMachine | Relation::Move => Topic::Sharing(ip),
            Relation::Conflict => Topic::conflict(ip),
        }
    }

    /// Ends an accusation that no other event takes the place of.
    fn clear(&mut self, index: usize) {
        let (CaseView { network, at, ip, .. }, mac) = (self.view, self.claimant(index).mac);
        let is_shared = self.ruling.judgements.iter().any(|each| {
            each.other == Some(index)
                && matches!(each.verdict, Verdict::Explained(which) if !which.is_silent_or_a_move())
        });
        if self.is_acquitted(index) && self.claimant(index).is_accused() && !is_shared {
            let finding = || network.finding_on_sender(at, Kind::NewHost, Detail::Cleared, ip, mac);
            self.actions.push(Action::ReportCleared(
                mac,
                (self.ruling.holder == Some(index)).then(finding),
            ));
        }
    }
}

fn several_addresses(mac: Mac) -> Replaced {
    Replaced::Open(Topic::Sender(Kind::DuplicateMac, mac))
}
