//! Carrying out the actions that were decided for a case. Nothing here weighs anything.

use super::claimant::Report;
use super::decide::{Action, Replaced};
use super::{Case, Claimant, Move};
use crate::detect::{
    Detail, Engine, Finding, FrameMeta, Occurrences, Serial, Shows, Topic, Verdict,
};
use crate::model::{Ip, Kind, Mac, Standing, Time};
use crate::table::Binding;

const MAX_MOVES: usize = 16;

/// One case, taken out of the engine while it is changed.
pub(super) struct Changes<'a> {
    pub engine: &'a mut Engine,
    pub case: &'a mut Case,
    pub at: FrameMeta,
    pub ip: Ip,
}

impl Changes<'_> {
    pub fn apply(&mut self, action: Action) {
        let (at, ip, key) = (self.at, self.ip, self.at.key(self.ip));
        let network = &mut self.engine.network;
        match action {
            Action::HandTo(mac) => network.hand_to(key, mac),
            Action::Demote { mac, standing, since, frames } => {
                network.demote(key, mac, standing, since, frames)
            }
            Action::BeginSpan(mac, frames) => self.begin_span(mac, frames),
            Action::SaveSpan(mac) => network.save_span(key, mac),
            Action::RecordAccusation { mac, is_certain } => {
                if network.records.accuse(at, ip, mac, is_certain) {
                    self.engine.reconsider(at, mac);
                }
            }
            Action::Acquit(mac) => network.records.acquit(at.segment, ip, mac),
            Action::RecordOneMachine(macs, why) => {
                network.records.note_one_machine(at.segment, macs, why)
            }
            Action::Report { mac, topic, verdict, finding, replaces } => {
                let replaces = self.withdraw(replaces);
                self.report(mac, topic, verdict, finding, replaces);
            }
            Action::ReportMove { macs, time, finding, replaces } => {
                let replaces = self.withdraw(replaces);
                self.report_move(macs, time, finding, replaces);
            }
            Action::ReportCleared(mac, finding) => {
                let replaces = Vec::from_iter(self.withdraw_report(mac));
                if let Some(finding) = finding {
                    self.engine.incidents.instant(at, Kind::NewHost, ip, replaces, || finding);
                }
            }
            Action::ForgetEvidence(mac) => {
                self.case.claimant_mut(mac).into_iter().for_each(Claimant::forget_evidence)
            }
            Action::Verify => self.engine.doubt_move(at, ip),
            Action::EndConflict(survivor) => drop(self.end_conflict(survivor)),
        }
    }

    fn binding(&mut self, mac: Mac) -> Option<&mut Binding> {
        self.engine.network.table.address_mut(self.at.key(self.ip))?.binding_mut(mac)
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
    fn report(
        &mut self,
        mac: Mac,
        topic: Topic,
        verdict: Verdict,
        mut finding: Finding,
        mut replaces: Vec<Serial>,
    ) {
        let Some(Claimant { report: earlier, stats, .. }) = self.case.claimant(mac) else { return };
        let (earlier, claims) = (*earlier, stats.claims);
        let is_open = self.engine.incidents.get(self.at, topic).is_some();
        let is_revised =
            earlier.is_some_and(|report| (report.topic, report.kind) != (topic, finding.kind));
        if is_revised && !(is_open && earlier.is_some_and(|report| report.topic == topic)) {
            replaces.splice(..0, self.withdraw_report(mac));
            if claims.first.time.within(self.engine.network.limits().long_absence, self.at.time) {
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
        let serial = self.engine.incidents.file(self.at, topic, replaces, finding);
        if let Some(claimant) = self.case.claimant_mut(mac) {
            claimant.report = Some(Report { topic, kind, verdict, serial, revisions });
            claimant.forget_evidence();
        }
    }

    fn report_move(
        &mut self,
        macs @ [_, to]: [Mac; 2],
        time: Time,
        finding: Option<Finding>,
        replaces: Vec<Serial>,
    ) {
        let (at, ip) = (self.at, self.ip);
        if self.case.claimant_mut(to).and_then(|successor| successor.report.take()).is_some() {
            self.engine.incidents.close(at.segment, Topic::Conflict(ip));
        }
        let incidents = &mut self.engine.incidents;
        let serial = finding.and_then(|finding| match finding.detail {
            Detail::Moved { keeps_moving: true, .. } => {
                incidents.file(at, Topic::Moves(ip), replaces, finding).and(None)
            }
            _ => incidents.instant(at, Kind::MacChanged, ip, replaces, || finding),
        });
        if self.case.moves.len() == MAX_MOVES {
            self.case.moves.remove(0);
        }
        self.case.moves.push(Move { time, macs, finding: serial });
    }

    fn end_conflict(&mut self, survivor: Mac) -> Option<()> {
        let (topic, check) = (Topic::Conflict(self.ip), self.case.claimant(survivor)?.stats.check?);
        let conflict = self.engine.incidents.amend(self.at, topic)?;
        (conflict.detail, conflict.last_time) = (Detail::Mended(survivor), check.answers.last.time);
        conflict.evidence.retain(|cited| {
            !matches!(cited.shows, Shows::OwnQuestion { .. } | Shows::AnswersUs { .. })
        });
        conflict.cite_check(self.ip, survivor, &check);
        self.engine.incidents.close(self.at.segment, topic);
        for gone in self.case.dismiss(|each| each.mac != survivor && !each.is_accused()) {
            if let Some(rival) =
                self.binding(gone).filter(|binding| binding.standing == Standing::Rival)
            {
                rival.standing = Standing::Former;
            }
        }
        self.case.claimant_mut(survivor).map(Claimant::forget_conflict)
    }

    /// Takes earlier events back, and returns those that there were.
    fn withdraw(&mut self, replaces: Vec<Replaced>) -> Vec<Serial> {
        let mut serials = Vec::new();
        for replaced in replaces {
            match replaced {
                Replaced::ReportOn(mac) => serials.extend(self.withdraw_report(mac)),
                Replaced::MovesOf(mac, since) => {
                    let explained = self
                        .case
                        .moves
                        .extract_if(.., |each| each.time >= since && each.macs.contains(&mac));
                    serials.extend(explained.filter_map(|each| each.finding));
                }
                Replaced::Open(topic) => serials.extend(self.withdraw_if(topic, |_| true)),
                Replaced::Involving(topic, mac) => {
                    serials.extend(self.withdraw_if(topic, |open| open.involves(mac)))
                }
                Replaced::RefusalOf(mac) => serials.extend(
                    self.withdraw_if(Topic::Refusal(self.ip), |open| open.mac == Some(mac)),
                ),
                // What the kernel's table shows is evidence of its own, and stays.
                Replaced::SeveralAddresses(mac) => serials.extend(
                    self.withdraw_if(Topic::Sender(Kind::DuplicateMac, mac), |open| {
                        matches!(open.detail, Detail::SeveralAddresses(_))
                    }),
                ),
            }
        }
        serials
    }

    fn withdraw_if(&mut self, topic: Topic, fits: impl Fn(&Finding) -> bool) -> Option<Serial> {
        self.engine.incidents.get(self.at, topic).filter(|open| fits(open))?;
        self.engine.incidents.withdraw(self.at, topic)
    }

    fn withdraw_report(&mut self, mac: Mac) -> Option<Serial> {
        let report = self.case.claimant_mut(mac)?.report.take()?;
        if report.verdict.accuses() {
            self.engine.incidents.retract(self.at, report.topic);
        }
        self.engine.incidents.withdraw(self.at, report.topic).or(report.serial)
    }
}
