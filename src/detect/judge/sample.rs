//! Facts for the explanations' tests.

use super::{Assessment, Conduct, Facts, OtherEnd, Party};
use crate::detect::{Mark, SignId, Tally, Weight};
use crate::model::{Ip, Time};
use crate::settings::Thresholds;

pub fn at(seconds: f64) -> Mark {
    Mark { time: Time((seconds * 1e9) as i64), frame: 1 + seconds as u64 }
}

/// `count` rounds, `gap` seconds apart, from the tenth second on.
pub fn every(gap: f64, count: u32) -> Tally {
    Tally { count, first: at(10.0), last: at(10.0 + gap * f64::from(count - 1)) }
}

pub fn ip(last: u8) -> Ip {
    std::net::Ipv4Addr::new(192, 0, 2, last).into()
}

/// An owner that answered in the first second, and a claimant that is first heard in the tenth, on
/// a mirror that shows everything.
pub fn facts() -> Facts {
    let party = |number: u8, since: f64| Party {
        mac: [2, 0, 0, 0, number, 0].into(),
        conduct: Conduct { claims: Tally::once(at(since)), ..Conduct::default() },
        since: at(since).time,
        own_address: None,
        answers_are_visible: true,
        is_derived: false,
        is_virtual: false,
        advertised: None,
        convicted: None,
        holders_beside: 0,
    };
    let mut owner = party(1, 1.0);
    (owner.conduct.prompt_answers, owner.conduct.began_by_answering) = (Tally::once(at(1.0)), true);
    Facts {
        claimant: party(66, 10.0),
        rival: Some(owner),
        is_ipv6: false,
        is_untrusted: false,
        requests_are_visible: true,
        other_end: OtherEnd::default(),
        lease: None,
        release: None,
        protocol: None,
        split: Tally::default(),
        twin_packet: None,
        shared_addresses: 0,
        newcomers: Tally::default(),
    }
}

impl Facts {
    pub fn owner(&mut self) -> &mut Party {
        self.rival.as_mut().unwrap()
    }

    /// The owner is heard again between the claimant's rounds.
    pub fn owner_lives(&mut self) {
        self.owner().conduct.claims.add(at(13.0));
        self.claimant.conduct.contested = Tally::once(at(14.0));
    }

    /// The weight of the best sign for an explanation, and that sign; `None` if it does not fit.
    pub fn best(&self, assess: fn(&Self, &Thresholds) -> Assessment) -> Option<(Weight, SignId)> {
        let assessment = assess(self, &Thresholds::default());
        let best = assessment.supporting.first().filter(|_| assessment.fits(Weight::Weak))?;
        Some((best.weight, best.id))
    }
}

impl Party {
    fn speaks(&mut self, rounds: Tally) -> &mut Conduct {
        self.conduct.claims.last = self.conduct.claims.last.max(rounds.last);
        &mut self.conduct
    }

    pub fn tells(&mut self, count: u32) -> &mut Self {
        let (rounds, conduct) = (every(2.0, count), self.speaks(every(2.0, count)));
        (conduct.unsolicited_replies, conduct.unsolicited_to_one, conduct.pushes) =
            (rounds, rounds, rounds);
        self
    }

    pub fn announces(&mut self, count: u32) -> &mut Self {
        let (rounds, conduct) = (every(2.0, count), self.speaks(every(2.0, count)));
        (conduct.announcements, conduct.pushes, conduct.most_announcements) =
            (rounds, rounds, count);
        self
    }

    /// Unicast requests to one host, which answers them.
    pub fn polls(&mut self, gap: f64, count: u32) -> &mut Self {
        let (rounds, conduct) = (every(gap, count), self.speaks(every(gap, count)));
        (conduct.unicast_requests, conduct.requests_to_one, conduct.pushes) =
            (rounds, rounds, rounds);
        conduct.answered_requests = count - 1;
        self
    }

    pub fn asks_everyone(&mut self, gap: f64, count: u32) -> &mut Self {
        let conduct = &mut self.polls(gap, count).conduct;
        conduct.requests = std::mem::take(&mut conduct.unicast_requests);
        conduct.has_asked_everyone = true;
        self
    }

    pub fn answers(&mut self, count: u32) -> &mut Self {
        let (rounds, conduct) = (every(20.0, count), self.speaks(every(20.0, count)));
        (conduct.prompt_answers, conduct.broadcast_answers) = (rounds, rounds);
        self
    }

    pub fn has_own_address(&mut self) -> &mut Self {
        self.own_address = Some((ip(66), at(8.0)));
        self
    }
}
