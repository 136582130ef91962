//! The questions that this program sends. They come back through the capture, and there they make
//! the replies answers, but are no claim and no part of a scan or a storm.

use std::time::Duration;

use super::{Claim, Engine, EthernetAddr, FrameMeta, Observation, ObservationKind};
use crate::model::{Ip, IpTag, Time};
use crate::table::AddressKey;
use crate::util::Recent;
use crate::wire::compose::Question;

const GENERATION: usize = 16_384;
/// A question that is announced has left the card within this time.
const LEAVING: Duration = Duration::from_secs(2);

pub struct OwnFrames {
    /// By target, card and source address: until when such a request is ours.
    expected: Recent<(AddressKey, EthernetAddr, Option<IpTag>), Time>,
    until: Time,
}

impl Default for OwnFrames {
    fn default() -> Self {
        Self { expected: Recent::new(GENERATION), until: Time::NEVER }
    }
}

impl OwnFrames {
    fn includes(&self, at: FrameMeta, claim: &Claim) -> bool {
        let source = Some(claim.ip).filter(|ip| !ip.is_unspecified()).map(Ip::tag);
        let until = |card| self.expected.get(&(at.key(claim.target), card, source));
        !claim.is_reply
            && at.time <= self.until
            && claim.mac.ethernet().and_then(until).is_some_and(|until| at.time <= *until)
    }
}

impl Engine {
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
