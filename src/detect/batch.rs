//! Observations on their way from a capture thread to a worker.

use std::net::Ipv4Addr;

use super::{Audience, Card, Claim, Form, Observation, Seen, What};
use crate::model::{SegmentId, Time};

/// The usual claim is kept in half the room of an observation. It then costs less to bring from one
/// core to another, and the worker's code for it is compiled with its constants.
#[derive(Default)]
pub struct Batch {
    /// `None` stands for the next of `others`.
    pub(super) order: Vec<Option<UsualClaim>>,
    pub(super) others: Vec<Observation>,
    /// Each at least once.
    segments: Vec<SegmentId>,
}

/// ARP for IPv4, from the Ethernet card that it names.
#[derive(Clone, Copy)]
pub struct UsualClaim {
    pub time: Time,
    pub frame: u64,
    pub segment: SegmentId,
    pub ip: Ipv4Addr,
    pub target: Ipv4Addr,
    pub card: Card,
    /// A group address stands for everyone.
    pub destination: Card,
    pub is_reply: bool,
}

const _: () = assert!(size_of::<Option<UsualClaim>>() <= 48);

impl UsualClaim {
    #[inline(always)]
    fn of(Seen { segment, time, frame }: Seen, claim: Claim) -> Option<Self> {
        let Claim {
            ip,
            mac,
            target,
            is_reply,
            audience,
            sent_by: None,
            form: Form::Overrides,
            denies_routing: false,
        } = claim
        else {
            return None;
        };
        let destination = match audience {
            Audience::Everyone => [0xff; 6],
            Audience::Card(card) if card[0] & 1 == 0 => card,
            Audience::Card(_) | Audience::OneHost => return None,
        };
        let (ip, target, card) = (ip.v4()?, target.v4()?, mac.ethernet()?);
        Some(Self { time, frame, segment, ip, target, card, destination, is_reply })
    }

    #[inline(always)]
    pub fn at(&self) -> Seen {
        Seen { segment: self.segment, time: self.time, frame: self.frame }
    }

    #[inline(always)]
    pub fn claim(&self) -> Claim {
        Claim {
            ip: self.ip.into(),
            mac: self.card.into(),
            target: self.target.into(),
            is_reply: self.is_reply,
            audience: match self.destination[0] & 1 {
                1 => Audience::Everyone,
                _ => Audience::Card(self.destination),
            },
            sent_by: None,
            form: Form::Overrides,
            denies_routing: false,
        }
    }
}

impl Batch {
    /// Copies it out, and keeps the room. New memory was last in the worker's cache: written a frame
    /// at a time, each line of it would be waited for, while one copy fetches many at once.
    pub fn hand_over(&mut self) -> Self {
        fn emptied<T>(list: &mut Vec<T>) -> Vec<T> {
            let mut copy = Vec::with_capacity(list.len());
            copy.append(list);
            copy
        }
        Self {
            order: emptied(&mut self.order),
            others: emptied(&mut self.others),
            segments: emptied(&mut self.segments),
        }
    }

    #[inline(always)]
    pub fn push_usual(&mut self, usual: UsualClaim) {
        self.push_place(usual.segment, Some(usual));
    }

    #[inline(always)]
    pub fn push_claim(&mut self, at: Seen, claim: Claim) {
        match UsualClaim::of(at, claim) {
            Some(usual) => self.push_usual(usual),
            None => self.push(at, What::Claim(claim)),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, at: Seen, what: What) {
        self.others.push(Observation { at, what });
        self.push_place(at.segment, None);
    }

    #[inline(always)]
    fn push_place(&mut self, segment: SegmentId, place: Option<UsualClaim>) {
        self.order.push(place);
        if self.segments.last() != Some(&segment) {
            self.segments.push(segment);
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn segments(&self) -> &[SegmentId] {
        &self.segments
    }

    pub fn last_seen(&self) -> Option<Seen> {
        let usual = self.order.last()?.as_ref().map(UsualClaim::at);
        usual.or_else(|| Some(self.others.last()?.at))
    }

    /// Every observation in full, for what must look at each before or after the engine does.
    pub fn spelled_out(&mut self) -> &mut [Observation] {
        if self.others.len() < self.order.len() {
            let mut others = std::mem::take(&mut self.others).into_iter();
            self.others.reserve_exact(self.order.len());
            self.others.extend(self.order.iter_mut().filter_map(|place| match place.take() {
                Some(usual) => {
                    Some(Observation { at: usual.at(), what: What::Claim(usual.claim()) })
                }
                None => others.next(),
            }));
        }
        &mut self.others
    }
}

impl From<Observation> for Batch {
    fn from(Observation { at, what }: Observation) -> Self {
        let mut batch = Self::default();
        batch.push(at, what);
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Mac;

    #[test]
    fn every_claim_comes_out_as_it_went_in_and_in_its_place() {
        let (card, other) = ([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 2]);
        let usual = Claim {
            ip: "192.0.2.1".parse().unwrap(),
            mac: card.into(),
            target: "192.0.2.2".parse().unwrap(),
            is_reply: false,
            audience: Audience::Everyone,
            sent_by: None,
            form: Form::Overrides,
            denies_routing: false,
        };
        let claims = [
            Claim { audience: Audience::OneHost, ..usual },
            usual,
            Claim { sent_by: Some(other), ..usual },
            Claim { form: Form::Yields, ..usual },
            Claim { is_reply: true, audience: Audience::Card(other), ..usual },
            Claim { denies_routing: true, ..usual },
            Claim { target: "fe80::2".parse().unwrap(), ..usual },
            Claim { mac: Mac::new(&[7; 20]).unwrap(), ..usual },
        ];
        let (mut batch, mut expected) = (Batch::default(), Vec::new());
        for (frame, claim) in (1..).zip(claims) {
            let at = Seen { segment: SegmentId(frame as u32 % 2), time: Time(7), frame };
            batch.push_claim(at, claim);
            assert_eq!(batch.last_seen().unwrap().frame, frame);
            expected.push(Observation { at, what: What::Claim(claim) });
        }
        assert_eq!(batch.others.len(), claims.len() - 2);
        assert_eq!(format!("{:?}", batch.spelled_out()), format!("{expected:?}"));
    }
}
