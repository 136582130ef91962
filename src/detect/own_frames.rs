//! The questions that this program sends. They come back through the capture, and there they make
//! the replies answers, but are no claim and no part of a scan or a storm.

use std::time::Duration;

use super::{Claim, Context, Detail, EthernetAddr, Finding, FrameMeta, ObservationKind, Topic};
use crate::model::{Ip, IpTag, Kind, Severity, Time};
use crate::table::AddressKey;
use crate::util::Recent;
use crate::wire::compose::Question;

const CAPACITY: usize = 32_768;
/// A question that is announced has left the card within this time.
const LEAVING: Duration = Duration::from_secs(2);

pub struct OwnFrames {
    /// By target, card and source address: until when such a request is ours.
    expected: Recent<(AddressKey, EthernetAddr, Option<IpTag>), Time>,
    until: Time,
    /// What a command has just asked for, and when it last asked.
    asked: Recent<AddressKey, Time>,
    last_asked: Time,
}

impl Default for OwnFrames {
    fn default() -> Self {
        Self {
            expected: Recent::new(CAPACITY),
            until: Time::NEVER,
            asked: Recent::new(CAPACITY),
            last_asked: Time::NEVER,
        }
    }
}

impl OwnFrames {
    /// Whether a claim is the first answer to a command's question, and so no part of a storm.
    pub(super) fn takes_answer(&mut self, at: FrameMeta, claim: &Claim) -> bool {
        claim.is_reply
            && self.last_asked.within(LEAVING, at.time)
            && self
                .asked
                .remove(&at.key(claim.ip))
                .is_some_and(|asked| asked.within(LEAVING, at.time))
    }

    fn includes(&self, at: FrameMeta, claim: &Claim) -> bool {
        let source = Some(claim.ip).filter(|ip| !ip.is_unspecified()).map(Ip::tag);
        let until = |card| self.expected.get(&(at.key(claim.target), card, source));
        !claim.is_reply
            && at.time <= self.until
            && claim.mac.ethernet().and_then(until).is_some_and(|until| at.time <= *until)
    }

    /// Returns whether the claim is a question of `scan`, `probe`, `pin` or `diagnose`. Any program
    /// on this host can copy their signature, and must not hide a forgery behind it.
    pub fn take_question(&mut self, cx: &mut Context, at: FrameMeta, claim: &Claim) -> bool {
        // Another machine may have taken this host's own address.
        let is_own = self.includes(at, claim)
            || cx.network.segments[at.segment].own_addresses.contains(&claim.ip);
        let is_anothers =
            !is_own && cx.network.holder(at.key(claim.ip)).is_some_and(|own| own.mac != claim.mac);
        if claim.is_reply || claim.sent_by.is_some() || is_anothers {
            return false;
        }
        cx.requests.record_own(&mut cx.network, at, claim);
        self.asked.insert(at.key(claim.target), at.time);
        self.last_asked = at.time;
        let finding = Finding {
            severity: Severity::Info,
            ips: vec![claim.target],
            ..cx.network.finding(
                at,
                Kind::Scan,
                Detail::OwnQuestions,
                None,
                [Some(claim.mac), None],
            )
        };
        cx.tracker.holds(at, Topic::Segment(Kind::Scan), finding);
        true
    }

    pub fn expect(&mut self, at: FrameMeta, Question { from, target, .. }: &Question) {
        self.until = at.time.after(LEAVING);
        self.expected.insert((at.key(*target), from.mac, from.ip.map(Ip::tag)), self.until);
    }

    pub fn has_ever_asked(&self) -> bool {
        self.until != Time::NEVER
    }

    pub fn mark(&self, at: FrameMeta, what: &mut ObservationKind) {
        if let ObservationKind::Claim(claim) = *what
            && self.includes(at, &claim)
        {
            *what = ObservationKind::OwnQuestion(claim);
        }
    }
}
