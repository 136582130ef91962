//! How a MAC has gone about claiming an address. The rules judge by this record.

use std::time::Duration;

use crate::model::{Ip, Time};

/// Frames closer than this are one round: a burst, or a mirror's copies.
const SAME_ROUND: Duration = Duration::from_millis(250);
/// A streak ends after this long: twice a minute, with two frames lost.
pub const LONGEST_PAUSE: Duration = Duration::from_secs(100);
/// A rhythm is broken by a pause this many times its usual gap.
const BROKEN_RHYTHM: f32 = 3.5;
const STREAKS_PER_MANNER: usize = 3;

/// How a claim was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// A reply to a request that was seen.
    Answer,
    /// A request to everyone for another address.
    Question,
    /// A request to one host.
    Poll,
    /// A reply to one host that did not ask.
    Told,
    /// Said to everyone, unasked.
    Announcement,
}

#[derive(Clone, Debug)]
pub struct Conduct {
    /// When it last answered, at once, a request that everyone heard.
    pub answered: Time,
    pub last_reply: Time,
    pub last_reply_to: Ip,
    pub answers: u8,
    pub told: u8,
    pub has_asked: bool,
    pub has_announced: bool,
    pub(super) came_back: bool,
    /// Kept apart, because most hosts only ever ask and answer.
    pub pushes: Option<Box<Pushes>>,
}

/// The claims that nobody asked for.
#[derive(Clone, Debug)]
pub struct Pushes {
    pub last: Time,
    /// The last announcement that was no reaction to a rival's.
    pub took_over: Time,
    /// The last claim that was such a reaction.
    pub defended: Time,
    pub streaks: smallvec::SmallVec<[Streak; 1]>,
}

/// Repeated claims in one manner to one audience.
#[derive(Clone, Copy, Debug)]
pub struct Streak {
    pub manner: Manner,
    /// Unspecified for everyone.
    pub audience: Ip,
    pub start: Time,
    pub first_frame: u64,
    pub last: Time,
    pub rounds: u16,
    /// Rounds before which a rival had been heard again.
    pub contested: u8,
    /// Rounds before which a rival, and not this MAC, had answered a request that everyone heard.
    pub outdone: u8,
    usual_gap: f32,
}

impl Default for Conduct {
    fn default() -> Self {
        Self {
            answered: Time::NEVER,
            last_reply: Time::NEVER,
            last_reply_to: Ip::from(std::net::Ipv4Addr::UNSPECIFIED),
            answers: 0,
            told: 0,
            has_asked: false,
            has_announced: false,
            came_back: false,
            pushes: None,
        }
    }
}

static NO_PUSHES: Pushes = Pushes {
    last: Time::NEVER,
    took_over: Time::NEVER,
    defended: Time::NEVER,
    streaks: smallvec::SmallVec::new_const(),
};

impl Conduct {
    pub fn has_answered(&self) -> bool {
        self.answered != Time::NEVER
    }

    /// It has used the address as a working network stack does.
    pub fn acts_as_holder(&self) -> bool {
        self.has_answered() || self.has_asked
    }

    /// It has made its claim where the true holder would hear it.
    pub fn is_public(&self) -> bool {
        self.acts_as_holder() || self.has_announced
    }

    pub fn mostly_replies_unasked(&self) -> bool {
        self.told > self.answers
    }

    /// Counts a reply, halving both counts when one is full so that their ratio stays true.
    #[inline]
    pub fn count_reply(&mut self, to: Ip, time: Time, was_asked: bool) {
        (self.last_reply, self.last_reply_to) = (time, to);
        if self.answers.max(self.told) == u8::MAX {
            (self.answers, self.told) = (self.answers / 2, self.told / 2);
        }
        *(if was_asked { &mut self.answers } else { &mut self.told }) += 1;
    }

    pub fn pushes(&self) -> &Pushes {
        self.pushes.as_deref().unwrap_or(&NO_PUSHES)
    }

    pub fn pushes_mut(&mut self) -> &mut Pushes {
        self.pushes.get_or_insert_with(|| Box::new(NO_PUSHES.clone()))
    }

    /// The streaks to `audience` that are still going on.
    pub fn streaks_to(&self, audience: Ip, now: Time) -> impl Iterator<Item = &Streak> {
        let streaks = self.pushes().streaks.iter();
        streaks.filter(move |streak| {
            streak.audience == audience && streak.last.within(LONGEST_PAUSE, now)
        })
    }

    /// Takes back `rounds` of unasked replies to a host that turns out to have been asking.
    pub fn forgive(&mut self, audience: Ip, rounds: u16) {
        let Some(pushes) = &mut self.pushes else { return };
        pushes.streaks.retain_mut(|streak| {
            if streak.manner == Manner::Told && streak.audience == audience {
                streak.rounds = streak.rounds.saturating_sub(rounds);
            }
            streak.rounds > 0
        });
    }
}

impl Pushes {
    /// The streak that `fresh` continues, begun if need be. The first few audiences keep their
    /// places, so a forger that goes round many victims cannot wipe its own record.
    pub fn streak(&mut self, fresh: Streak, most: usize) -> Option<&mut Streak> {
        self.streaks.retain(|streak| streak.last.within(LONGEST_PAUSE, fresh.start));
        let same_manner = |streak: &&Streak| streak.manner == fresh.manner;
        let known =
            self.streaks.iter().position(|s| same_manner(&s) && s.audience == fresh.audience);
        if known.is_some() {
            return self.streaks.get_mut(known?);
        }
        if self.streaks.len() >= most
            || self.streaks.iter().filter(same_manner).count() >= STREAKS_PER_MANNER
        {
            return None;
        }
        self.streaks.push(fresh);
        self.streaks.last_mut()
    }
}

impl Streak {
    pub fn new(manner: Manner, audience: Ip, start: Time, first_frame: u64) -> Self {
        Self {
            manner,
            audience,
            start,
            first_frame,
            last: start,
            rounds: 1,
            contested: 0,
            outdone: 0,
            usual_gap: 0.0,
        }
    }

    pub fn is_same_round(&self, now: Time) -> bool {
        self.last.within(SAME_ROUND, now)
    }

    pub fn keeps_rhythm(&self, now: Time) -> bool {
        self.usual_gap == 0.0
            || self.last.apart(now).as_secs_f32() <= BROKEN_RHYTHM * self.usual_gap
    }

    pub fn add_round(&mut self, now: Time) {
        // The gap grows at once but shrinks slowly, so that jitter does not break a rhythm.
        self.usual_gap = self.last.apart(now).as_secs_f32().max(0.75 * self.usual_gap);
        self.rounds = self.rounds.saturating_add(1);
        self.last = now;
    }

    pub fn average_gap(&self) -> Duration {
        self.start.apart(self.last) / u32::from(self.rounds.max(2) - 1)
    }
}
