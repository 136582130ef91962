//! The alerts that wait for one receiver, and which of them goes next.
//!
//! An alert waits while the receiver is down or its rate is used up. The first alert of each
//! incident goes before any further one, then the gravest, then the oldest. A full backlog loses
//! the alert that would have gone last. One that keeps failing steps back, because the receiver may
//! refuse that one alone.

use std::cmp::Reverse;
use std::time::Duration;

use super::alerted::AlertedIncidents;
use crate::detect::rate_limit::{Allowance, Bucket};
use crate::model::{Entry, Time};
use crate::report::stream::EventLine;

const MOST_WAITING: usize = 1024;
/// Long enough for a weekend.
const LONGEST_WAIT: Duration = Duration::from_hours(72);
const LATE_AFTER: Duration = Duration::from_secs(5);
const TRIES_IN_A_TURN: u32 = 30;

pub struct Alert {
    entry: Entry,
    number: u64,
    raised: Time,
    is_first: bool,
    tries: u32,
}

impl Alert {
    pub fn line(&self, now: Time) -> EventLine<'_> {
        EventLine::new(&self.entry).late(now > self.raised.after(LATE_AFTER))
    }

    /// The alert with the lowest rank is sent first.
    fn rank(&self) -> impl Ord + use<> {
        let worth = (self.is_first, self.entry.event.severity);
        (self.tries / TRIES_IN_A_TURN, Reverse(worth), self.number)
    }
}

/// Which alerts a receiver gets, and how fast.
#[derive(Clone, Copy)]
pub struct Subscription {
    /// Each severity has its own allowance, so that notices cannot crowd out an attack.
    pub rate: Allowance,
    pub closings: bool,
    /// Without this, one message stands for all the events of an incident.
    pub further_events: bool,
}

impl Default for Subscription {
    fn default() -> Self {
        let rate = Allowance { burst: 30, interval: Duration::from_secs(2) };
        Self { rate, closings: false, further_events: true }
    }
}

pub struct Backlog {
    subscription: Subscription,
    waiting: Vec<Alert>,
    buckets: [Bucket; 4],
    alerted: AlertedIncidents,
    pub raised: u64,
    pub delivered: u64,
    pub dropped: u64,
}

impl Backlog {
    pub fn new(subscription: Subscription) -> Self {
        Self {
            subscription,
            waiting: Vec::new(),
            buckets: Default::default(),
            alerted: AlertedIncidents::new(),
            raised: 0,
            delivered: 0,
            dropped: 0,
        }
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn has_first_alerts(&self) -> bool {
        self.waiting.iter().any(|alert| alert.is_first)
    }

    pub fn add(&mut self, entry: &Entry, now: Time) {
        let is_first = entry.is_opening() && !self.alerted.covers(&entry.event);
        let Subscription { further_events, closings, .. } = self.subscription;
        let is_wanted = if entry.is_opening() { further_events } else { closings };
        if is_first {
            self.alerted.remember(&entry.event);
        } else if !is_wanted {
            return;
        }
        self.raised += 1;
        let number = self.raised;
        self.waiting.push(Alert { entry: entry.clone(), number, raised: now, is_first, tries: 0 });
        if self.waiting.len() > MOST_WAITING {
            let worth =
                |alert: &Alert| (alert.is_first, alert.entry.event.severity, Reverse(alert.number));
            let places = 0..self.waiting.len();
            let least = places.min_by_key(|place| worth(&self.waiting[*place])).unwrap_or(0);
            let alert = self.waiting.swap_remove(least);
            self.give_up(&alert);
        }
    }

    /// The next alert that the rate allows. It must come back through one of the next three.
    pub fn take(&mut self, now: Time) -> Option<Alert> {
        let is_too_old = |alert: &mut Alert| now > alert.raised.after(LONGEST_WAIT);
        for alert in Vec::from_iter(self.waiting.extract_if(.., is_too_old)) {
            self.give_up(&alert);
        }
        let has_room = self.buckets.map(|mut bucket| bucket.admit(now, self.subscription.rate));
        let alerts = self.waiting.iter().enumerate();
        let allowed = alerts.filter(|(_, alert)| has_room[alert.entry.event.severity as usize]);
        let (place, _) = allowed.min_by_key(|(_, alert)| alert.rank())?;
        Some(self.waiting.swap_remove(place))
    }

    pub fn count_delivered(&mut self, alert: &Alert, now: Time) {
        self.delivered += 1;
        self.buckets[alert.entry.event.severity as usize].admit(now, self.subscription.rate);
        // The receiver works, so those that stepped back get one more try in their proper place.
        for alert in &mut self.waiting {
            alert.tries = alert.tries.min(TRIES_IN_A_TURN - 1);
        }
    }

    pub fn put_back(&mut self, alert: Alert) {
        self.waiting.push(Alert { tries: alert.tries + 1, ..alert });
    }

    /// A refusal has cost the receiver as much as a delivery.
    pub fn count_refused(&mut self, alert: &Alert, now: Time) {
        self.buckets[alert.entry.event.severity as usize].admit(now, self.subscription.rate);
        self.give_up(alert);
    }

    fn give_up(&mut self, alert: &Alert) {
        self.dropped += 1;
        if alert.is_first {
            self.alerted.forget(&alert.entry.event);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::trial;
    use crate::model::Severity::{self, Critical, Warning};
    use crate::model::Stamp;

    fn raise(backlog: &mut Backlog, id: u64, incident: u64, severity: Severity) {
        let mut entry = trial::entry(Stamp::now());
        (entry.event.id, entry.event.incident, entry.event.severity) = (id, incident, severity);
        backlog.add(&entry, Time::default());
    }

    /// The ids that a receiver gets within a second, if it refuses only `refused`.
    fn deliver(backlog: &mut Backlog, second: i64, refused: u64) -> Vec<u64> {
        let (now, mut ids) = (Time::new(second, 0), Vec::new());
        while let Some(alert) = backlog.take(now) {
            if alert.entry.event.id == refused {
                backlog.put_back(alert);
                break;
            }
            backlog.count_delivered(&alert, now);
            ids.push(alert.entry.event.id);
        }
        ids
    }

    #[test]
    fn each_incident_is_told_first_and_the_gravest_before_the_oldest() {
        let mut backlog = Backlog::new(Subscription::default());
        for (id, incident, severity) in
            [(1, 1, Warning), (2, 2, Critical), (3, 2, Critical), (4, 4, Critical)]
        {
            raise(&mut backlog, id, incident, severity);
        }
        assert_eq!(deliver(&mut backlog, 0, 0), [2, 4, 1, 3]);
    }

    #[test]
    fn what_exceeds_the_rate_waits_for_its_turn() {
        let mut backlog = Backlog::new(Subscription::default());
        (1..=100).for_each(|id| raise(&mut backlog, id, 1, Critical));
        assert_eq!(deliver(&mut backlog, 0, 0), Vec::from_iter(1..=30));
        raise(&mut backlog, 101, 101, Critical);
        assert_eq!(deliver(&mut backlog, 1, 0), [0; 0]);
        assert_eq!(deliver(&mut backlog, 4, 0), [101, 31]);
    }

    #[test]
    fn a_full_backlog_keeps_first_alerts_and_loses_what_is_three_days_old() {
        let mut backlog = Backlog::new(Subscription::default());
        (1..=2000).for_each(|id| raise(&mut backlog, id, 1, Critical));
        raise(&mut backlog, 2001, 2001, Warning);
        assert_eq!((backlog.waiting(), backlog.dropped), (1024, 977));
        assert_eq!(deliver(&mut backlog, 0, 0)[..3], [1, 2001, 2]);
        assert_eq!(deliver(&mut backlog, 4 * 86_400, 0), [0; 0]);
        assert_eq!(backlog.dropped + backlog.delivered, backlog.raised);
    }

    #[test]
    fn an_alert_that_is_always_refused_does_not_hold_up_the_rest() {
        let mut backlog = Backlog::new(Subscription::default());
        (1..=3).for_each(|id| raise(&mut backlog, id, id, Critical));
        let delivered = (0..32).flat_map(|second| deliver(&mut backlog, second, 1));
        assert_eq!(Vec::from_iter(delivered), [2, 3]);
    }
}
