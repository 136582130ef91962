//! Facts for the explanations' tests.

use super::{Assessment, ClaimStats, Facts, OtherEnd, Party};
use crate::detect::{FrameRef, Occurrences, SignId, Weight};
use crate::model::{Ip, Time};
use crate::settings::Thresholds;

pub fn at(seconds: f64) -> FrameRef {
    FrameRef { time: Time((seconds * 1e9) as i64), frame: 1 + seconds as u64 }
}

/// `count` rounds, `gap` seconds apart, from the tenth second on.
pub fn every(gap: f64, count: u32) -> Occurrences {
    Occurrences { count, first: at(10.0), last: at(10.0 + gap * f64::from(count - 1)) }
}

pub fn ip(last: u8) -> Ip {
    std::net::Ipv4Addr::new(192, 0, 2, last).into()
}

/// An owner that answered in the first second, and a claimant that is first heard in the tenth, on
/// a mirror that shows everything.
pub fn facts() -> Facts {
    let party = |number: u8, since: f64| Party {
        mac: [2, 0, 0, 0, number, 0].into(),
        stats: ClaimStats { claims: Occurrences::once(at(since)), ..ClaimStats::default() },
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
    (owner.stats.prompt_answers, owner.stats.began_by_answering) =
        (Occurrences::once(at(1.0)), true);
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
        split: Occurrences::default(),
        twin_packet: None,
        shared_addresses: 0,
        newcomers: Occurrences::default(),
    }
}

impl Facts {
    pub fn owner(&mut self) -> &mut Party {
        self.rival.as_mut().unwrap()
    }

    /// The owner is heard again between the claimant's rounds.
    pub fn owner_lives(&mut self) {
        self.owner().stats.claims.add(at(13.0));
        self.claimant.stats.contested = Occurrences::once(at(14.0));
    }

    /// The weight of the best sign for an explanation, and that sign; `None` if it does not fit.
    pub fn best(&self, assess: fn(&Self, &Thresholds) -> Assessment) -> Option<(Weight, SignId)> {
        let assessment = assess(self, &Thresholds::default());
        let best = assessment.supporting.first().filter(|_| assessment.fits(Weight::Weak))?;
        Some((best.weight, best.id))
    }
}

impl Party {
    fn speaks(&mut self, rounds: Occurrences) -> &mut ClaimStats {
        self.stats.claims.last = self.stats.claims.last.max(rounds.last);
        &mut self.stats
    }

    pub fn tells(&mut self, count: u32) -> &mut Self {
        let (rounds, stats) = (every(2.0, count), self.speaks(every(2.0, count)));
        (stats.unsolicited_replies, stats.unsolicited_to_one, stats.pushes) =
            (rounds, rounds, rounds);
        self
    }

    pub fn announces(&mut self, count: u32) -> &mut Self {
        let (rounds, stats) = (every(2.0, count), self.speaks(every(2.0, count)));
        (stats.announcements, stats.pushes, stats.most_announcements) = (rounds, rounds, count);
        self
    }

    /// Unicast requests to one host, which answers them.
    pub fn polls(&mut self, gap: f64, count: u32) -> &mut Self {
        let (rounds, stats) = (every(gap, count), self.speaks(every(gap, count)));
        (stats.unicast_requests, stats.requests_to_one, stats.pushes) = (rounds, rounds, rounds);
        stats.answered_requests = count - 1;
        self
    }

    pub fn asks_everyone(&mut self, gap: f64, count: u32) -> &mut Self {
        let stats = &mut self.polls(gap, count).stats;
        stats.requests = std::mem::take(&mut stats.unicast_requests);
        stats.has_asked_everyone = true;
        self
    }

    pub fn answers(&mut self, count: u32) -> &mut Self {
        let (rounds, stats) = (every(20.0, count), self.speaks(every(20.0, count)));
        (stats.prompt_answers, stats.broadcast_answers) = (rounds, rounds);
        self
    }

    pub fn has_own_address(&mut self) -> &mut Self {
        self.own_address = Some((ip(66), at(8.0)));
        self
    }
}
