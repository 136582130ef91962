//! Which address to ask for next.

use std::collections::VecDeque;
use std::time::Duration;

use crate::model::Ip;

/// With this many addresses waiting for their next try, those go before any new one.
const MAX_WAITING: usize = 65_536;

#[derive(Clone, Copy, Debug)]
pub struct Persistence {
    pub tries: u32,
    /// How long each try is given.
    pub timeout: Duration,
    /// An address that has answered is asked again all the same, to hear everyone who holds it.
    pub insists: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Tries count from zero.
    Ask {
        ip: Ip,
        attempt: u32,
    },
    WaitUntil(Duration),
    Done,
}

struct Waiting {
    ip: Ip,
    tries: u32,
    until: Duration,
}

/// Times count from any fixed moment.
pub struct Schedule<Addresses> {
    unasked: Addresses,
    persistence: Persistence,
    /// In the order of their times.
    waiting: VecDeque<Waiting>,
    end: Duration,
    /// The tries that are made or have become needless.
    pub progress: u64,
}

impl<Addresses: Iterator<Item = Ip>> Schedule<Addresses> {
    pub fn new(unasked: Addresses, persistence: Persistence) -> Self {
        Self { unasked, persistence, waiting: VecDeque::new(), end: Duration::ZERO, progress: 0 }
    }

    pub fn step(&mut self, now: Duration, has_answered: impl Fn(Ip) -> bool) -> Step {
        let Persistence { tries, insists, .. } = self.persistence;
        while let Some(settled) =
            self.waiting.pop_front_if(|next| !insists && has_answered(next.ip))
        {
            self.progress += u64::from(tries - settled.tries);
        }
        if self.waiting.len() < MAX_WAITING
            && let Some(ip) = self.unasked.next()
        {
            return self.ask(ip, 0, now);
        }
        if let Some(next) = self.waiting.pop_front_if(|next| next.until <= now) {
            return self.ask(next.ip, next.tries, now);
        }
        match self.waiting.front() {
            Some(next) => Step::WaitUntil(next.until),
            None if now < self.end => Step::WaitUntil(self.end),
            None => Step::Done,
        }
    }

    fn ask(&mut self, ip: Ip, attempt: u32, now: Duration) -> Step {
        self.progress += 1;
        let Persistence { tries, timeout, .. } = self.persistence;
        if attempt + 1 < tries {
            self.waiting.push_back(Waiting { ip, tries: attempt + 1, until: now + timeout });
        }
        // A Linux proxy answers up to 0.8 s after the holder, whose answer ends the tries.
        let turns = if attempt == 0 { tries.min(2) } else { 1 };
        self.end = self.end.max(now + timeout * turns);
        Step::Ask { ip, attempt }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::probe::Range;

    /// The last byte and the second of each question, when only 10.0.0.2 answers; and the end.
    fn run(insists: bool) -> (Vec<(u8, u64)>, u64) {
        let persistence = Persistence { tries: 2, timeout: Duration::from_secs(5), insists };
        let addresses = "10.0.0.1-3".parse::<Range>().unwrap().addresses();
        let mut schedule = Schedule::new(addresses, persistence);
        let (mut now, mut asked) = (Duration::ZERO, Vec::new());
        loop {
            match schedule.step(now, |ip| ip.bits() as u8 == 2) {
                Step::Ask { ip, .. } => {
                    asked.push((ip.bits() as u8, now.as_secs()));
                    now += Duration::from_secs(1);
                }
                Step::WaitUntil(time) => now = time,
                Step::Done => break,
            }
        }
        assert_eq!(schedule.progress, 6);
        (asked, now.as_secs())
    }

    #[test]
    fn only_the_silent_are_asked_again_and_each_try_has_its_time() {
        assert_eq!(run(false), (vec![(1, 0), (2, 1), (3, 2), (1, 5), (3, 7)], 12));
        assert_eq!(run(true).0[3..], [(1, 5), (2, 6), (3, 7)]);
    }
}
