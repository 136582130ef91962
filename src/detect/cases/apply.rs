//! Carrying out the actions that were decided for a case. Nothing here weighs anything.

use super::claimant::Report;
use super::decide::{Action, Superseded};
use super::{Case, Cases, Claimant, Move};
use crate::detect::{
    Context, Detail, Ending, Finding, FrameMeta, Occurrences, Replaced, Topic, Verdict,
};
use crate::model::{Ip, Kind, Mac, Standing, Time};
use crate::table::Binding;

const MAX_MOVES: usize = 16;

/// One case, taken out of the others while it is changed.
pub(super) struct Changes<'a> {
    pub cases: &'a mut Cases,
    pub cx: &'a mut Context,
    pub case: &'a mut Case,
    pub at: FrameMeta,
    pub ip: Ip,
}

impl Changes<'_> {
    pub fn apply(&mut self, action: Action) {
        let (at, ip, key) = (self.at, self.ip, self.at.key(self.ip));
        let network = &mut self.cx.network;
        match action {
            Action::HandTo(mac) => network.hand_to(key, mac),
            Action::Demote { mac, standing, since, frames } => {
                network.demote(key, mac, standing, since, frames)
            }
            Action::BeginSpan(mac, frames) => self.begin_span(mac, frames),
            Action::SaveSpan(mac) => network.save_span(key, mac),
            Action::RecordAccusation { mac, is_certain } => {
                if network.records.accuse(at, ip, mac, is_certain) {
                    self.cases.reconsider(self.cx, at, mac);
                }
            }
            Action::Acquit(mac) => network.records.acquit(at.segment, ip, mac),
            Action::RecordOneMachine(macs, why) => {
                network.records.note_one_machine(at.segment, macs, why)
            }
            Action::Report { mac, topic, verdict, mut finding, replaces } => {
                finding.replaces.splice(..0, self.withdraw(replaces));
                self.report(mac, topic, verdict, finding);
            }
            Action::ReportMove { macs, time, finding, replaces } => {
                let replaces = self.withdraw(replaces);
                self.report_move(
                    macs,
                    time,
                    finding.map(|finding| Finding { replaces, ..finding }),
                );
            }
            Action::ReportCleared(mac, finding) => {
                let replaces = Vec::from_iter(self.withdraw_report(mac));
                if let Some(finding) = finding {
                    let topic = Topic::Moment(Kind::NewHost, ip, at.time);
                    self.cx.tracker.happened(at, topic, Finding { replaces, ..finding });
                }
            }
            Action::ForgetEvidence(mac) => {
                self.case.claimant_mut(mac).into_iter().for_each(Claimant::forget_evidence)
            }
            Action::Verify => self.cases.doubt_move(self.cx, at, ip),
            Action::EndConflict(survivor) => drop(self.end_conflict(survivor)),
        }
    }

    fn binding(&mut self, mac: Mac) -> Option<&mut Binding> {
        self.cx.network.table.address_mut(self.at.key(self.ip))?.binding_mut(mac)
    }

    /// A binding that has only just been made is in its first span already.
    fn begin_span(&mut self, mac: Mac, frames: Occurrences) {
        if let Some(binding) = self.binding(mac)
            && (binding.standing == Standing::Former
                || (binding.frames > frames.count.into() && frames.any()))
        {
            binding.begin_span(frames.first.time, frames.count);
        }
    }

    /// Reports on a claimant, in place of what was said of it before.
    fn report(&mut self, mac: Mac, topic: Topic, verdict: Verdict, mut finding: Finding) {
        let Some(Claimant { report: earlier, stats, .. }) = self.case.claimant(mac) else { return };
        let (earlier, claims) = (*earlier, stats.claims);
        let is_open = self.cx.tracker.is_held(self.at, topic);
        let is_revised =
            earlier.is_some_and(|report| (report.topic, report.kind) != (topic, finding.kind));
        if is_revised && !(is_open && earlier.is_some_and(|report| report.topic == topic)) {
            finding.replaces.splice(..0, self.withdraw_report(mac));
            if claims.first.time.within(self.cx.network.limits().long_absence, self.at.time) {
                (finding.time, finding.count) = (claims.first.time, claims.count.into());
            }
        }
        // An event that has closed opens again only for new frames.
        if !is_open && finding.count == 0 && earlier.is_some() && !is_revised {
            return;
        }
        finding.count = finding.count.max(u64::from(!is_open));
        let revisions =
            earlier.map_or(0, |report| report.revisions).saturating_add(is_revised.into());
        let kind = finding.kind;
        self.cx.tracker.holds(self.at, topic, finding);
        if let Some(claimant) = self.case.claimant_mut(mac) {
            claimant.report = Some(Report { topic, kind, verdict, revisions });
            claimant.forget_evidence();
        }
    }

    fn report_move(&mut self, macs @ [_, to]: [Mac; 2], time: Time, finding: Option<Finding>) {
        let (at, ip) = (self.at, self.ip);
        if self.case.claimant_mut(to).and_then(|successor| successor.report.take()).is_some() {
            self.cx.tracker.ended(at.segment, Topic::conflict(ip), Ending::Over);
        }
        match finding {
            Some(finding @ Finding { detail: Detail::Moved { keeps_moving: true, .. }, .. }) => {
                self.cx.tracker.holds(at, Topic::moves(ip), finding)
            }
            Some(finding) => self.cx.tracker.happened(at, one_move(ip, time), finding),
            None => {}
        }
        if self.case.moves.len() == MAX_MOVES {
            self.case.moves.remove(0);
        }
        self.case.moves.push(Move { time, macs });
    }

    fn end_conflict(&mut self, survivor: Mac) -> Option<()> {
        let check = self.case.claimant(survivor)?.stats.check?;
        let why = Ending::OneHolder {
            mac: survivor,
            question: check.questions.first,
            answer: check.answers.first,
        };
        self.cx.tracker.ended(self.at.segment, Topic::conflict(self.ip), why);
        for gone in self.case.dismiss(|each| each.mac != survivor && !each.is_accused()) {
            if let Some(rival) =
                self.binding(gone).filter(|binding| binding.standing == Standing::Rival)
            {
                rival.standing = Standing::Former;
            }
        }
        self.case.claimant_mut(survivor).map(Claimant::forget_conflict)
    }

    /// Forgets what the case has said earlier, and returns those events.
    fn withdraw(&mut self, superseded: Vec<Superseded>) -> Vec<Replaced> {
        let mut events = Vec::new();
        for each in superseded {
            match each {
                Superseded::ReportOn(mac) => events.extend(self.withdraw_report(mac)),
                Superseded::MovesOf(mac, since) => {
                    let is_explained =
                        |each: &mut Move| each.time >= since && each.macs.contains(&mac);
                    let explained = self.case.moves.extract_if(.., is_explained);
                    events.extend(
                        explained.map(|each| Replaced::Latest(one_move(self.ip, each.time))),
                    );
                }
            }
        }
        events
    }

    fn withdraw_report(&mut self, mac: Mac) -> Option<Replaced> {
        let report = self.case.claimant_mut(mac)?.report.take()?;
        if report.verdict.accuses() {
            self.cx.tracker.ended(self.at.segment, report.topic, Ending::Withdrawn);
        }
        Some(Replaced::Latest(report.topic))
    }
}

fn one_move(ip: Ip, time: Time) -> Topic {
    Topic::Moment(Kind::MacChanged, ip, time)
}
