//! One MAC in a case: its statistics, and how much of that has been reported.

use std::time::Duration;

use crate::detect::judge::ClaimStats;
use crate::detect::network::last_heard;
use crate::detect::{CitedFrame, EthernetAddr, Finding, FrameRef, Occurrences, Topic, Verdict};
use crate::model::{Ip, IpTag, Kind, Mac, Time};
use crate::settings::Thresholds;
use crate::table::{Binding, Request};

const FIRST_CLAIMS: usize = 5;
const FIRST_VICTIMS: usize = 8;

pub struct Claimant {
    pub mac: Mac,
    pub stats: ClaimStats,
    /// When it came to the address.
    pub since: Time,
    pub last_reply: (IpTag, Time),
    pub last_request: (IpTag, Time),
    /// The usual time between its announcements.
    pub rhythm: Duration,
    /// The first hosts that it replied to unasked, with the cards that it sent to.
    pub receivers: Vec<(Option<Ip>, Option<EthernetAddr>)>,
    /// Its frames since the last evaluation, and since the last report.
    pub unjudged: Occurrences,
    pub unreported: Occurrences,
    /// The first of the unreported frames, and the hosts that they were aimed at.
    pub evidence: Vec<CitedFrame>,
    pub victims: Vec<Ip>,
    pub report: Option<Report>,
}

/// What was last said of a claimant.
#[derive(Clone, Copy)]
pub struct Report {
    pub topic: Topic,
    pub kind: Kind,
    pub verdict: Verdict,
    pub revisions: u8,
}

impl Claimant {
    pub fn new(mac: Mac, since: Time) -> Self {
        Self {
            mac,
            stats: ClaimStats::default(),
            since,
            last_reply: (IpTag::default(), Time::NEVER),
            last_request: (IpTag::default(), Time::NEVER),
            rhythm: Duration::ZERO,
            receivers: Vec::new(),
            unjudged: Occurrences::default(),
            unreported: Occurrences::default(),
            evidence: Vec::new(),
            victims: Vec::new(),
            report: None,
        }
    }

    /// `latest` is the latest request for the address, which the binding may have answered.
    pub fn of_binding(binding: &Binding, latest: Request) -> Self {
        let (usage, last) = (binding.usage, last_heard(binding));
        let mark = |time: Time| if time == last.time { last } else { FrameRef { time, frame: 0 } };
        let once = |time: Time| Occurrences::from(Some(mark(time)).filter(|_| time != Time::NEVER));
        let (answers, requests) = (once(usage.answered), once(usage.asked_everyone));
        let answered =
            Some(latest).filter(|latest| latest.is_answered && latest.time <= usage.answered);
        let count = binding.frames.try_into().unwrap_or(u32::MAX);
        let stats = ClaimStats {
            claims: Occurrences { count, first: mark(binding.first_seen), last },
            prompt_answers: answers,
            broadcast_answers: if answered.is_some_and(|request| request.to_everyone) {
                answers
            } else {
                Occurrences::default()
            },
            requests,
            announcements: once(usage.announced),
            began_by_answering: answers.any() && !binding.is_forger(),
            // The history keeps only true holders.
            has_asked_everyone: requests.any() || binding.last_frame == 0,
            most_announcements: once(usage.announced).count,
            yields: binding.yields,
            ..ClaimStats::default()
        };
        Self {
            stats,
            last_reply: answered
                .map_or((IpTag::default(), Time::NEVER), |request| (request.asker, usage.answered)),
            ..Self::new(binding.mac, binding.first_seen)
        }
    }

    /// Ages its statistics. After a long silence it starts afresh, and if another MAC has settled at the
    /// address meanwhile, as the junior. A quiet owner that only objects to a newcomer stays senior.
    pub(super) fn arrive(&mut self, now: Time, is_another_settled: bool, limits: &Thresholds) {
        self.stats.age(now, limits);
        let last = self.stats.claims.last.time;
        if !self.stats.claims.any() || last.within(limits.owner_timeout, now) {
            return;
        }
        let Self { since, stats, .. } = std::mem::replace(self, Self::new(self.mac, now));
        self.stats.traffic = stats.traffic;
        if !is_another_settled || last.within(limits.long_absence, now) {
            self.since = since;
            self.stats.began_by_answering = stats.began_by_answering;
            self.stats.has_asked_everyone = stats.has_asked_everyone;
            self.stats.most_announcements = stats.most_announcements;
        }
    }

    /// Keeps only that it was there by `time`, and how it used the address.
    pub fn rewind_to(&mut self, time: Time) {
        let ClaimStats { began_by_answering, has_asked_everyone, turn, .. } = self.stats;
        let since = self.since.min(time);
        let claims = Occurrences::once(FrameRef { time, frame: 0 });
        let stats = ClaimStats {
            claims,
            began_by_answering,
            has_asked_everyone,
            turn,
            ..ClaimStats::default()
        };
        *self = Self { stats, ..Self::new(self.mac, since) };
    }

    pub fn is_accused(&self) -> bool {
        self.report.is_some_and(|report| report.verdict.accuses())
    }

    pub fn is_convicted(&self) -> bool {
        self.report.is_some_and(|report| report.verdict == Verdict::Forged)
    }

    /// When anything was last learnt of it.
    pub fn last_news(&self) -> Time {
        let stats = &self.stats;
        stats.claims.plus(stats.traffic).plus(stats.addressed).last.time
    }

    /// Drops what only told of a rival that has gone.
    pub fn forget_conflict(&mut self) {
        self.stats.objections = Occurrences::default();
        (self.report, self.unreported, self.evidence) = Default::default();
    }

    pub fn forget_evidence(&mut self) {
        self.unreported = Occurrences::default();
        self.evidence.clear();
        self.victims.clear();
    }

    /// The frames that its next event would be about.
    pub fn episode(&self) -> Occurrences {
        if self.unreported.any() { self.unreported } else { self.stats.claims }
    }

    pub fn hear_traffic(&mut self, sent: FrameRef) {
        self.stats.traffic = self.stats.traffic.plus(Occurrences::once(sent));
        self.since = self.since.min(sent.time);
    }

    pub fn add_frame(&mut self, cited: CitedFrame, victim: Option<Ip>) {
        self.unjudged.add(cited.mark);
        self.unreported.add(cited.mark);
        if self.evidence.len() < FIRST_CLAIMS {
            self.evidence.push(cited);
        }
        let most = if self.is_accused() { Finding::MAX_ADDRESSES } else { FIRST_VICTIMS };
        self.victims
            .extend(victim.filter(|ip| self.victims.len() < most && !self.victims.contains(ip)));
    }

    /// Returns whether the receiver has taken a lasting place.
    pub fn add_receiver(&mut self, receiver: (Option<Ip>, Option<EthernetAddr>)) -> bool {
        let is_new = !self.receivers.contains(&receiver);
        if is_new {
            // The last place goes round, so that decoys cannot take them all.
            self.receivers.truncate(FIRST_VICTIMS - 1);
            self.receivers.push(receiver);
        }
        is_new && self.receivers.len() < FIRST_VICTIMS
    }
}
