//! Judging a case and carrying out the ruling: the one place where standings change.

use std::sync::Arc;

use super::claimant::Report;
use super::findings::Draft;
use super::gather::Gatherer;
use super::{Case, Claimant, Move};
use crate::detect::judge::{self, Explanation, Facts, Ruling, Verdict};
use crate::detect::{
    Detail, Engine, Finding, FrameMeta, Occurrences, Serial, Shows, SignId, Topic,
};
use crate::model::{Ip, Kind, Mac, Segment, Standing, Time};

const MAX_MOVES: usize = 16;
/// A verdict that has been revised this often stays, unless it becomes a conviction.
const MAX_REVISIONS: u8 = 8;

/// A ruling with its facts, kept for `--explain`.
#[derive(Clone, Debug)]
pub struct Evaluation {
    pub segment: Arc<Segment>,
    pub time: Time,
    pub facts: Facts,
    pub ruling: Ruling,
}

/// One case, taken out of the engine while it is judged.
struct CaseEvaluator<'a> {
    engine: &'a mut Engine,
    case: Case,
    at: FrameMeta,
    ip: Ip,
}

impl Engine {
    pub(in crate::detect) fn hear(&mut self, at: FrameMeta, ip: Ip) {
        let key = at.key(ip);
        let Some(case) = self.cases.open.get_mut(&key).map(std::mem::take) else { return };
        let at = FrameMeta { time: case.last_news, ..at };
        let mut evaluator = CaseEvaluator { engine: self, case, at, ip };
        evaluator.evaluate();
        let (is_over, case) = (evaluator.is_over(), evaluator.case);
        self.cases.open.insert(key, Case { is_due: false, ..case });
        if is_over {
            self.cases.close(&mut self.network, key);
        }
        self.weigh_doubt(at, ip);
    }
}

impl CaseEvaluator<'_> {
    fn evaluate(&mut self) {
        self.end_mended_conflict();
        let (limits, now, holder) = (self.engine.network.limits(), self.at.time, self.holder_mac());
        self.case.claimants.retain(|each| {
            Some(each.mac) == holder || each.last_news().within(limits.long_absence, now)
        });
        self.case.claimants.iter_mut().for_each(|each| each.stats.age(now, limits));
        self.case.newcomers.expire(limits.restless_turn, now);
        let is_present = |place: &usize| {
            self.case.claimants[*place].last_news().within(limits.owner_timeout, now)
        };
        let mut present: Vec<usize> = (0..self.case.claimants.len()).filter(is_present).collect();
        present.sort_by_key(|place| self.case.claimants[*place].stats.claims.last);

        // Accusations come first, because they decide who is left to hold the address.
        present.retain(|place| !self.try_accusation(*place));
        // The answers to our own questions would look like moves, to and fro.
        if self.engine.inquiries.is_about_to_end(self.at, self.ip) {
            return;
        }
        for place in present {
            self.settle(place);
        }
        self.case.claimants.iter_mut().for_each(|each| each.unheard = Occurrences::default());
    }

    /// Whether the holder is alone again, and pushes nothing.
    fn is_over(&self) -> bool {
        let [only] = &self.case.claimants[..] else { return false };
        let stats = &only.stats;
        let polls_only =
            stats.unicast_requests.any() && !stats.is_open() && !stats.began_by_answering;
        Some(only.mac) == self.holder_mac()
            && !polls_only
            && !stats.unsolicited_replies.plus(stats.announcements).plus(stats.asked_for_it).any()
            && stats.two_way.is_none()
    }

    fn holder_mac(&self) -> Option<Mac> {
        self.engine.network.holder(self.at.key(self.ip)).map(|holder| holder.mac)
    }

    fn gatherer(&self) -> Gatherer<'_> {
        let Engine { network, cases, .. } = &*self.engine;
        Gatherer { network, cases, case: &self.case, at: self.at, ip: self.ip }
    }

    fn draft<'a>(&'a self, facts: &'a Facts, ruling: &'a Ruling) -> Draft<'a> {
        Draft { network: &self.engine.network, at: self.at, ip: self.ip, facts, ruling }
    }

    /// Returns whether the claimant stands accused.
    fn try_accusation(&mut self, place: usize) -> bool {
        let (network, claimant) = (&self.engine.network, &self.case.claimants[place]);
        let (key, mac) = (self.at.key(self.ip), claimant.mac);
        let was_convicted = claimant.is_convicted()
            || network.table.binding(key, mac).is_some_and(|own| own.is_forger());
        let speaks = claimant.stats.claims.plus(claimant.stats.addressed).any();
        if !speaks || network.is_exempt(key, mac) {
            return false;
        }
        let facts = self.gatherer().against_best_rival(claimant);
        let ruling = judge::rule(&facts, network.limits());
        let is_certain = was_convicted || ruling.verdict == Verdict::Forged;
        let is_accused = match (was_convicted, claimant.report.filter(|_| claimant.is_accused())) {
            _ if ruling.accuses() => true,
            (_, Some(report)) if report.revisions >= MAX_REVISIONS => true,
            (true, _) => !self.is_overturned(&facts, &ruling),
            // A suspicion ends when something speaks against it, or else when its claims do.
            (false, Some(report))
                if ruling.on(Explanation::Forgery).opposing.is_empty()
                    && !ruling.is_shown_harmless() =>
            {
                let goes_on = self.engine.incidents.get(self.at, report.topic).is_some();
                if !goes_on && claimant.unheard.any() {
                    self.case.claimants[place].report = None;
                }
                self.case.claimants[place].report.is_some()
            }
            (false, _) => false,
        };
        if is_accused {
            self.accuse(place, is_certain, &facts, &ruling);
        } else if was_convicted || self.case.claimants[place].is_accused() {
            self.engine.network.records.clear(self.at.segment, self.ip, mac);
            let (start, frames) = self.episode(place);
            self.engine.network.demote(key, mac, Standing::Rival, start, frames);
        }
        if ruling.accuses() || facts.rival.is_none() {
            self.engine.keep_evaluation(self.at, self.ip, facts, ruling);
        }
        is_accused
    }

    /// A conviction falls if it rested on a few frames that have since been shown harmless, or if the
    /// forger has stopped and come by the address honestly.
    fn is_overturned(&self, facts: &Facts, ruling: &Ruling) -> bool {
        let (stats, limits) = (&facts.claimant.stats, self.engine.network.limits());
        let is_unopposed = facts
            .rival
            .as_ref()
            .and_then(|rival| rival.stats.last_heard())
            .is_none_or(|heard| !heard.time.within(limits.owner_timeout, self.at.time));
        let has_stopped = !stats.unsolicited_replies.plus(stats.contested).any()
            && stats.claims.first.time.within(limits.owner_timeout, self.at.time)
            && self.case.claimant(facts.claimant.mac).is_some_and(|own| own.report.is_none());
        let answers = stats.answers_as_holder() && stats.prompt_answers.any();
        let replies = stats.unsolicited_replies;
        let was_thin = replies.count <= 2 * limits.poison_repeats && (answers || replies.any());
        (was_thin && ruling.is_shown_harmless())
            || (has_stopped && is_unopposed && (answers || facts.lease.is_some()))
    }

    /// When the claimant's present doings began, and its frames since. One that was there before its
    /// case may have held the address honestly then.
    fn episode(&self, place: usize) -> (Time, u32) {
        let claimant = &self.case.claimants[place];
        let frames =
            if claimant.unreported.any() { claimant.unreported } else { claimant.stats.claims };
        (frames.first.time, frames.count)
    }

    fn accuse(&mut self, place: usize, is_certain: bool, facts: &Facts, ruling: &Ruling) {
        let (key, claimant) = (self.at.key(self.ip), &self.case.claimants[place]);
        let (mac, topic) = (claimant.mac, Topic::Forgery(self.ip, claimant.mac));
        let is_first_word =
            !claimant.is_convicted() || self.engine.incidents.get(self.at, topic).is_none();
        let finding = self.draft(facts, ruling).accusation(claimant, is_certain, is_first_word);
        let culprit = finding.mac.unwrap_or(mac);
        let mut replaces = Vec::new();
        if claimant.report.is_none_or(|report| (report.topic, report.kind) != (topic, finding.kind))
        {
            let start = claimant
                .stats
                .claims
                .first
                .time
                .max(self.at.time.before(self.engine.network.limits().long_absence));
            let start =
                if claimant.stats.began_by_answering { self.episode(place).0 } else { start };
            let (frames, source) =
                (claimant.stats.claims.count, claimant.stats.sent_by.unwrap_or(mac));
            let standing = if is_certain { Standing::Forger } else { Standing::Rival };
            if let Some(heir) = facts
                .rival
                .as_ref()
                .filter(|_| self.holder_mac().is_none_or(|holder| holder == mac))
            {
                self.hand_to(heir.mac);
            }
            self.engine.network.demote(key, mac, standing, start, frames);
            replaces = self.take_moves(mac, start);
            let milder = [
                Topic::Conflict(self.ip),
                Topic::Moves(self.ip),
                Topic::Sender(Kind::HeaderMismatch, source),
            ];
            replaces.extend(
                milder
                    .into_iter()
                    .filter_map(|topic| self.engine.incidents.withdraw(self.at, topic)),
            );
            replaces.extend(self.withdraw_duplicate_mac(mac));
        }
        if self.case.claimants[place].unheard.any()
            || !replaces.is_empty()
            || !self.case.claimants[place].is_convicted()
        {
            for accused in [mac, culprit] {
                if self.engine.network.records.accuse(self.at, self.ip, accused, is_certain) {
                    self.engine.reconsider(self.at, accused);
                }
            }
        }
        self.file(place, topic, replaces, finding);
    }

    /// Decides between the holder and a claimant that is not accused.
    fn settle(&mut self, place: usize) {
        let (key, claimant) = (self.at.key(self.ip), &self.case.claimants[place]);
        let mac = claimant.mac;
        if !claimant.stats.claims.any() || self.engine.network.table.binding(key, mac).is_none() {
            return;
        }
        let Some(holder) = self.holder_mac().and_then(|holder| self.case.position(holder)) else {
            self.hand_to(mac);
            if self.case.claimants[place].is_accused() {
                let network = &self.engine.network;
                let finding = network.finding_on_sender(
                    self.at,
                    Kind::NewHost,
                    Detail::Cleared,
                    self.ip,
                    mac,
                );
                let replaces = self.withdraw_report(place);
                self.engine
                    .incidents
                    .instant(self.at, Kind::NewHost, self.ip, replaces, || finding);
            }
            return;
        };
        if holder == place {
            return;
        }
        let facts = self.gatherer().against(claimant, &self.case.claimants[holder]);
        let ruling = judge::rule(&facts, self.engine.network.limits());
        let is_exempt = self.engine.network.is_exempt(key, mac);
        match ruling.verdict {
            Verdict::Explained(Explanation::VirtualRouter)
                if !claimant.is_accused()
                    && facts.rival.as_ref().is_some_and(|holder| holder.is_virtual) =>
            {
                if claimant.unheard.count == claimant.stats.claims.count {
                    self.engine.network.save_span(key, mac);
                }
            }
            Verdict::Explained(
                Explanation::Lease
                | Explanation::Failover
                | Explanation::Replacement
                | Explanation::VirtualRouter,
            ) => self.follow_move(place, holder, &facts, &ruling),
            _ if is_exempt => self.follow_move(place, holder, &facts, &ruling),
            Verdict::Explained(explanation) => {
                self.share([place, holder], explanation, &facts, &ruling)
            }
            // It would be accused if the holder were the one to compare with, so it gets nothing.
            Verdict::Forged | Verdict::Suspected(_) | Verdict::Unremarkable => {}
        }
        self.engine.keep_evaluation(self.at, self.ip, facts, ruling);
    }

    /// The address goes to the claimant, if that has spoken last.
    fn follow_move(&mut self, place: usize, holder: usize, facts: &Facts, ruling: &Ruling) {
        let (new, old) = (&self.case.claimants[place], &self.case.claimants[holder]);
        let (key, limits) = (self.at.key(self.ip), self.engine.network.limits());
        let has_moved =
            self.case.last_speaker == Some(new.mac) && (new.unheard.any() || new.is_accused());
        let is_contested = self.engine.incidents.get(self.at, Topic::Conflict(self.ip)).is_some()
            && new.report.is_some_and(|report| report.topic == Topic::Conflict(self.ip))
            && old.last_news().within(limits.owner_timeout, self.at.time)
            && ruling.verdict != Verdict::Explained(Explanation::Lease);
        if is_contested || !(has_moved || new.is_accused()) {
            return;
        }
        let (from, to) = if has_moved { (old, new) } else { (new, old) };
        self.case.moves.retain(|earlier| earlier.time.within(limits.owner_timeout, self.at.time));
        let keeps_moving = self.case.moves.len() >= limits.flapping_moves && !new.is_accused();
        let finding = self.draft(facts, ruling).moved(from, to, keeps_moving);
        let (macs, unheard) = ([from.mac, to.mac], to.unheard);
        // Listed cards take turns all day; only an announced move between them is news.
        let is_news = !self.engine.network.settings.ignores(self.ip)
            && (!self.engine.network.is_exempt(key, from.mac)
                || ruling
                    .on(Explanation::Replacement)
                    .supporting
                    .iter()
                    .any(|sign| sign.id == SignId::Announced));

        let replaces = if new.is_accused() { self.withdraw_report(place) } else { Vec::new() };
        if self.case.claimants[place].report.take().is_some() {
            self.engine.incidents.close(self.at.segment, Topic::Conflict(self.ip));
        }
        let (time, incidents) = (finding.time, &mut self.engine.incidents);
        let serial = match is_news {
            true if keeps_moving => {
                incidents.file(self.at, Topic::Moves(self.ip), replaces, finding).and(None)
            }
            true => incidents.instant(self.at, Kind::MacChanged, self.ip, replaces, || finding),
            false => None,
        };
        if self.case.moves.len() == MAX_MOVES {
            self.case.moves.remove(0);
        }
        self.case.moves.push(Move { time, macs, finding: serial });
        if ruling.verdict == Verdict::Explained(Explanation::Replacement) && is_news {
            self.engine.doubt_move(self.at, self.ip, facts.answers_alone().is_some());
        }
        if has_moved {
            let binding = self
                .engine
                .network
                .table
                .address_mut(key)
                .and_then(|address| address.binding_mut(macs[1]));
            if let Some(binding) = binding.filter(|binding| {
                binding.standing == Standing::Former
                    || binding.frames > unheard.count.into() && unheard.any()
            }) {
                binding.begin_span(unheard.first.time, unheard.count);
            }
            self.hand_to(macs[1]);
            self.engine.network.save_span(key, macs[0]);
            // What the old holder said while it held the address is no part of what may follow.
            let old = &mut self.case.claimants[holder];
            if old.stats.began_by_answering {
                (old.unreported, old.evidence, old.victims) = Default::default();
            }
        }
    }

    /// Two MACs use the address at once: the senior keeps it, or the one that is no proxy.
    fn share(
        &mut self,
        places: [usize; 2],
        explanation: Explanation,
        facts: &Facts,
        ruling: &Ruling,
    ) {
        let Some(parties) = facts.pair() else { return };
        let rank = |which: usize| {
            let party = parties[which];
            (
                party.stats.yields,
                !party.is_derived,
                if explanation == Explanation::Proxy { party.holders_beside } else { 0 },
                party.since,
                which == 0,
            )
        };
        let (keeper, other) = if rank(0) < rank(1) { (0, 1) } else { (1, 0) };
        let (place, mac) = (places[other], parties[other].mac);
        let topic = match explanation {
            Explanation::Proxy => Topic::Sender(Kind::IpConflict, mac),
            Explanation::Flux => Topic::Sender(Kind::ArpFlux, self.first_card(parties[keeper].mac)),
            Explanation::Team | Explanation::BridgedGuest | Explanation::TrackingProbes => {
                Topic::Sharing(self.ip)
            }
            _ => Topic::Conflict(self.ip),
        };
        let finding = self.draft(facts, ruling).sharing(
            explanation,
            &self.case.claimants[place],
            parties[keeper],
        );
        let mut replaces = Vec::new();
        let report = self.case.claimants[place].report;
        if report.is_some_and(|report| report.topic != topic && report.revisions >= MAX_REVISIONS) {
            return;
        }
        if other == 1 || report.is_none_or(|report| report.topic != topic) {
            let (start, frames) = self.episode(place);
            self.hand_to(parties[keeper].mac);
            self.engine.network.demote(self.at.key(self.ip), mac, Standing::Rival, start, frames);
            if self.case.claimants[places[keeper]]
                .report
                .is_some_and(|report| report.topic != topic)
            {
                replaces = self.withdraw_report(places[keeper]);
            }
            let since = self.at.time.before(self.engine.network.limits().owner_timeout);
            replaces.extend(self.take_moves(mac, since));
            replaces.extend(self.engine.incidents.withdraw(self.at, Topic::Moves(self.ip)));
            if matches!(explanation, Explanation::Flux | Explanation::Proxy) {
                replaces.extend(self.withdraw_duplicate_mac(mac));
            }
            if explanation == Explanation::Flux {
                replaces.extend(self.withdraw_duplicate_mac(parties[keeper].mac));
            }
        }
        self.file(place, topic, replaces, finding);
    }

    /// Only one of the machines in a conflict is left, and it keeps the address.
    fn end_mended_conflict(&mut self) -> Option<()> {
        let (key, topic) = (self.at.key(self.ip), Topic::Conflict(self.ip));
        let survivor = self.case.survivor()?;
        let (mac, check) = (survivor.mac, survivor.stats.check?);
        let is_plain =
            |open: &&Finding| open.detail == Detail::Shared(Explanation::DuplicateAddress);
        self.engine.incidents.get(self.at, topic).filter(is_plain)?;
        let conflict = self.engine.incidents.amend(self.at, topic)?;
        (conflict.detail, conflict.last_time) = (Detail::Mended(mac), check.answers.last.time);
        conflict.evidence.retain(|cited| {
            !matches!(cited.shows, Shows::OwnQuestion { .. } | Shows::AnswersUs { .. })
        });
        conflict.cite_check(self.ip, mac, &check);
        self.engine.incidents.close(self.at.segment, topic);

        self.hand_to(mac);
        let is_gone = |each: &mut Claimant| each.mac != mac && !each.is_accused();
        for gone in self.case.claimants.extract_if(.., is_gone) {
            let address = self.engine.network.table.address_mut(key);
            let binding = address.and_then(|address| address.binding_mut(gone.mac));
            if let Some(rival) = binding.filter(|binding| binding.standing == Standing::Rival) {
                rival.standing = Standing::Former;
            }
        }
        let place = self.case.position(mac)?;
        self.case.claimants[place].forget_conflict();
        Some(())
    }

    /// The MAC that stands for all cards of a host with flux.
    fn first_card(&self, card: Mac) -> Mac {
        let network = &self.engine.network;
        let partners = network.records.partners(self.at, card, network.limits()).into_iter();
        partners.filter(|(_, shared)| shared.len() > 1).map(|(mac, _)| mac).fold(card, Mac::min)
    }

    fn hand_to(&mut self, mac: Mac) {
        let key = self.at.key(self.ip);
        if self.holder_mac() != Some(mac)
            && let Some(address) = self.engine.network.table.address_mut(key)
        {
            address.hand_to(mac);
            self.engine.network.save_span(key, mac);
        }
    }

    /// Reports on a claimant, in place of what was said of it before.
    fn file(
        &mut self,
        place: usize,
        topic: Topic,
        mut replaces: Vec<Serial>,
        mut finding: Finding,
    ) {
        let earlier = self.case.claimants[place].report;
        let is_open = self.engine.incidents.get(self.at, topic).is_some();
        let is_revised =
            earlier.is_some_and(|report| (report.topic, report.kind) != (topic, finding.kind));
        if is_revised && !(is_open && earlier.is_some_and(|report| report.topic == topic)) {
            replaces.splice(..0, self.withdraw_report(place));
            let claims = self.case.claimants[place].stats.claims;
            if claims.first.time.within(self.engine.network.limits().long_absence, self.at.time) {
                (finding.time, finding.count) = (claims.first.time, claims.count.into());
            }
        }
        if !is_open && finding.count == 0 && earlier.is_some() && !is_revised {
            return;
        }
        finding.count = finding.count.max(u64::from(!is_open));
        let (kind, revisions) = (finding.kind, earlier.map_or(0, |report| report.revisions));
        let serial = self.engine.incidents.file(self.at, topic, replaces, finding);
        let claimant = &mut self.case.claimants[place];
        claimant.report = Some(Report {
            topic,
            kind,
            serial,
            revisions: revisions.saturating_add(is_revised.into()),
        });
        (claimant.unreported, claimant.evidence, claimant.victims) = Default::default();
    }

    /// Ends what was said of a claimant, for another finding to replace it.
    fn withdraw_report(&mut self, place: usize) -> Vec<Serial> {
        let Some(report) = self.case.claimants[place].report.take() else { return Vec::new() };
        // Whoever was told of an accusation must hear that it is over.
        if report.kind.is_accusation() {
            self.engine.incidents.close(self.at.segment, report.topic);
        }
        Vec::from_iter(self.engine.incidents.withdraw(self.at, report.topic).or(report.serial))
    }

    /// The kernel's table is a witness of its own, so what it says stays.
    fn withdraw_duplicate_mac(&mut self, mac: Mac) -> Option<Serial> {
        let (incidents, topic) =
            (&mut self.engine.incidents, Topic::Sender(Kind::DuplicateMac, mac));
        incidents.get(self.at, topic).filter(|open| open.detail == Detail::SeveralAddresses)?;
        incidents.withdraw(self.at, topic)
    }

    /// Removes the moves to or from `mac` since `start`, which a verdict now explains.
    fn take_moves(&mut self, mac: Mac, start: Time) -> Vec<Serial> {
        let explained =
            self.case.moves.extract_if(.., |each| each.time >= start && each.macs.contains(&mac));
        explained.filter_map(|each| each.finding).collect()
    }
}
