//! The questions that this program sends. They come back through the capture, and there they make
//! the replies answers, but are no claim and no part of a scan or a storm.

use std::time::Duration;

use super::{
    Claim, Detail, Engine, EthernetAddr, Finding, FrameMeta, Observation, ObservationKind, Topic,
};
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
}

impl Engine {
    pub(super) fn take_command_question(&mut self, at: FrameMeta, claim: &Claim) {
        let holder =
            self.network.table.address(at.key(claim.ip)).and_then(|address| address.holder());
        // Any program on this host can copy the signature, and must not hide a forgery behind it.
        if claim.is_reply
            || claim.sent_by.is_some()
            || holder.is_some_and(|holder| holder.mac != claim.mac)
        {
            return self.take_claim(at, *claim);
        }
        let Self { network, requests, incidents, own_frames, .. } = self;
        requests.record_own(network, at, claim);
        own_frames.asked.insert(at.key(claim.target), at.time);
        own_frames.last_asked = at.time;
        let topic = Topic::Segment(Kind::Scan);
        incidents.repeat_or_open(at, topic, || Finding {
            severity: Severity::Info,
            ips: vec![claim.target],
            ..network.finding_on(at, Kind::Scan, Detail::OwnQuestions, [Some(claim.mac), None])
        });
        incidents.amend(at, topic).into_iter().for_each(|event| event.add_ip(claim.target));
    }

    /// To be told just before the question is sent.
    pub fn expect_own(&mut self, at: FrameMeta, Question { from, target, .. }: &Question) {
        let own = &mut self.own_frames;
        own.until = at.time.after(LEAVING);
        own.expected.insert((at.key(*target), from.mac, from.ip.map(Ip::tag)), own.until);
    }

    /// Marks our own questions in a batch, and shows it to the inquiries, before it is observed.
    /// Unless a question was ever sent, this looks at no frame.
    pub fn recognise_own(&mut self, batch: &mut [Observation]) {
        if self.own_frames.until == Time::NEVER {
            return;
        }
        for Observation { at, what } in batch {
            if let ObservationKind::Claim(claim) = *what
                && self.own_frames.includes(*at, &claim)
            {
                *what = ObservationKind::OwnQuestion(claim);
            }
            self.inquiries.observe(*at, what, self.network.limits());
        }
    }
}
