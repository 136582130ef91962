//! The alerts that wait for one receiver, and which of them goes next.
//!
//! An alert waits while the receiver is down or its rate is used up. The first alert of each
//! incident goes before any further one, then the gravest, then the oldest. An end and its opening
//! keep their order. A full backlog loses the alert that would have gone last. One that keeps
//! failing steps back, because the receiver may refuse that one alone.
//!
//! `now` is from a clock that never steps.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::alerted::AlertedIncidents;
use super::channel::Fault;
use super::news::News;
use super::subscription::{Ends, Subscription};
use crate::detect::rate_limit::Bucket;
use crate::model::{Ended, Entry, Time};
use crate::report::stream::EventLine;
use crate::util::HashSet;

const MOST_WAITING: usize = 1024;
/// Long enough for a weekend.
pub const LONGEST_WAIT: Duration = Duration::from_hours(72);
const LATE_AFTER: Duration = Duration::from_secs(5);
const TRIES_IN_A_TURN: u32 = 2;
/// The seconds after each refusal. One more refusal is final.
const PAUSES: [u64; 5] = [1, 4, 15, 60, 240];

#[derive(Clone, Serialize, Deserialize)]
pub struct Alert {
    /// Unique among the alerts of all runs.
    pub key: String,
    pub entry: Arc<Entry>,
    run: Time,
    is_first: bool,
    #[serde(skip)]
    progress: Progress,
}

/// It starts anew in each run.
#[derive(Clone, Copy, Default)]
struct Progress {
    since: Time,
    is_restored: bool,
    tries: u32,
    refusals: usize,
    due: Time,
}

impl Alert {
    pub fn line(&self, now: Time) -> EventLine<'_> {
        let Progress { since, is_restored, .. } = self.progress;
        EventLine::new(&self.entry).late(is_restored || now > since.after(LATE_AFTER))
    }

    fn worth(&self) -> impl Ord + use<> {
        (self.is_first, self.entry.event.severity)
    }

    /// What one end answers for.
    fn subject(&self, ends: Ends) -> (Time, u64) {
        let event = &self.entry.event;
        (self.run, if ends == Ends::OfIncidents { event.incident } else { event.id })
    }
}

pub enum Change {
    Added(Alert),
    /// It was delivered or revised.
    Done(Alert),
    /// It was refused too often, or has waited too long.
    GivenUp(Alert),
    CrowdedOut(Alert),
}

pub struct Backlog {
    subscription: Subscription,
    run: Time,
    /// The oldest first.
    waiting: Vec<Alert>,
    buckets: [Bucket; 4],
    alerted: AlertedIncidents,
    last_number: u64,
    /// For the owner to take after each call.
    pub changes: Vec<Change>,
    pub delivered: u64,
    pub dropped: u64,
}

impl Backlog {
    pub fn new(subscription: Subscription, run: Time) -> Self {
        Self {
            subscription,
            run,
            waiting: Vec::new(),
            buckets: Default::default(),
            alerted: AlertedIncidents::new(),
            last_number: 0,
            changes: Vec::new(),
            delivered: 0,
            dropped: 0,
        }
    }

    pub fn waiting(&self) -> &[Alert] {
        &self.waiting
    }

    pub fn has_first_alerts(&self) -> bool {
        self.waiting.iter().any(|alert| alert.is_first)
    }

    /// Takes up an alert that an earlier run has left.
    pub fn restore(&mut self, alert: Alert, now: Time) {
        let progress = Progress { since: now, is_restored: true, ..Progress::default() };
        self.waiting.push(Alert { progress, ..alert });
        self.trim();
    }

    pub fn add(&mut self, news: &News, now: Time) {
        let (entry, event) = (&news.entry, &news.entry.event);
        let Subscription { further_events, ends, .. } = self.subscription;
        // Where an end follows a withdrawn alert, the receiver is left with the right picture.
        let is_revision =
            entry.is_opening() || (event.ended == Some(Ended::Withdrawn) && ends == Ends::None);
        let revised = self.remove(|old| {
            let id = old.entry.event.id;
            is_revision && old.run == news.run && (id == event.id || entry.replaces.contains(&id))
        });
        revised.iter().for_each(|old| self.forget(old));

        let (is_first, is_wanted) = if entry.is_opening() {
            let is_first = !self.alerted.covers(event);
            if is_first {
                self.alerted.remember(event);
            }
            (is_first, is_first || further_events)
        } else {
            let is_first = news.ends_incident && (news.run != self.run || self.alerted.end(event));
            (is_first, ends.include(entry, is_first))
        };
        // A newer message on an incident stands for one that is no graver.
        let is_summary = is_first && entry.is_opening() && !further_events;
        let outdated = self.remove(|old| {
            is_summary
                && old.subject(ends) == (news.run, event.incident)
                && (!old.entry.is_opening() || old.entry.event.severity <= event.severity)
        });
        if is_wanted {
            self.last_number += 1;
            let alert = Alert {
                key: format!("{}-{}", self.run.0, self.last_number),
                entry: entry.clone(),
                run: news.run,
                is_first,
                progress: Progress { since: now, ..Progress::default() },
            };
            self.waiting.push(alert.clone());
            self.trim();
            if self.waiting.last().is_some_and(|newest| newest.key == alert.key) {
                self.changes.push(Change::Added(alert));
            }
        }
        self.changes.extend(revised.into_iter().chain(outdated).map(Change::Done));
    }

    /// The alert to try now. It goes on waiting until it is counted as delivered.
    pub fn next(&mut self, now: Time) -> Option<Alert> {
        for alert in self.remove(|alert| now > alert.progress.since.after(LONGEST_WAIT)) {
            self.lose(alert, Change::GivenUp);
        }
        let has_room = self.buckets.map(|mut bucket| bucket.admit(now, self.subscription.rate));
        let mut earlier = HashSet::default();
        let ready = self.waiting.iter().filter(|alert| {
            let (subject, is_opening) =
                (alert.subject(self.subscription.ends), alert.entry.is_opening());
            earlier.insert((subject, is_opening));
            !earlier.contains(&(subject, !is_opening))
                && alert.progress.due <= now
                && has_room[alert.entry.event.severity as usize]
        });
        let rank = |alert: &&Alert| {
            let Progress { tries, refusals, .. } = alert.progress;
            (tries / TRIES_IN_A_TURN, refusals, Reverse(alert.worth()))
        };
        ready.min_by_key(rank).cloned()
    }

    pub fn count_delivered(&mut self, alert: &Alert, now: Time) {
        self.delivered += 1;
        self.charge(alert, now);
        let delivered = self.remove(|waiting| waiting.key == alert.key);
        self.changes.extend(delivered.into_iter().map(Change::Done));
        // The receiver works, so those that stepped back get one more try in their proper place.
        for Alert { progress, .. } in &mut self.waiting {
            progress.tries = progress.tries.min(TRIES_IN_A_TURN - 1);
        }
    }

    /// Returns whether the alert will be tried again.
    pub fn count_failed(&mut self, alert: &Alert, fault: Fault, now: Time) -> bool {
        if fault == Fault::Refused {
            // That has cost the receiver as much as a delivery.
            self.charge(alert, now);
        }
        // Its revision may have taken its place meanwhile.
        let Some(place) = self.waiting.iter().position(|waiting| waiting.key == alert.key) else {
            return true;
        };
        let progress = &mut self.waiting[place].progress;
        match (fault, PAUSES.get(progress.refusals)) {
            (Fault::Unreachable, _) => {}
            (Fault::Busy(_), _) => progress.tries += 1,
            (Fault::Refused, Some(pause)) => {
                progress.refusals += 1;
                progress.due = now.after(Duration::from_secs(*pause));
            }
            (Fault::Refused, None) => {
                let alert = self.waiting.remove(place);
                self.lose(alert, Change::GivenUp);
                return false;
            }
        }
        true
    }

    /// A shutdown may be the last chance for those that were refused.
    pub fn cut_pauses_short(&mut self) {
        self.waiting.iter_mut().for_each(|alert| alert.progress.due = Time::NEVER);
    }

    fn charge(&mut self, alert: &Alert, now: Time) {
        self.buckets[alert.entry.event.severity as usize].admit(now, self.subscription.rate);
    }

    fn remove(&mut self, which: impl Fn(&Alert) -> bool) -> Vec<Alert> {
        self.waiting.extract_if(.., |alert| which(alert)).collect()
    }

    fn trim(&mut self) {
        if self.waiting.len() > MOST_WAITING {
            let newest_first = (0..self.waiting.len()).rev();
            let least = newest_first.min_by_key(|place| self.waiting[*place].worth()).unwrap_or(0);
            let alert = self.waiting.remove(least);
            self.lose(alert, Change::CrowdedOut);
        }
    }

    fn lose(&mut self, alert: Alert, change: fn(Alert) -> Change) {
        self.dropped += 1;
        self.forget(&alert);
        self.changes.push(change(alert));
    }

    fn forget(&mut self, alert: &Alert) {
        if alert.is_first && alert.entry.is_opening() && alert.run == self.run {
            self.alerted.forget(&alert.entry.event);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::trial;
    use crate::model::Severity::{self, Critical, Warning};
    use crate::model::{Stamp, Status};

    const RUN: Time = Time(1);

    fn raise(backlog: &mut Backlog, id: u64, incident: u64, severity: Severity) {
        tell(backlog, Status::Opened, id, incident, severity);
    }

    fn tell(backlog: &mut Backlog, status: Status, id: u64, incident: u64, severity: Severity) {
        let mut entry = trial::entry(Stamp::now());
        (entry.event.id, entry.event.incident, entry.event.severity) = (id, incident, severity);
        (entry.status, entry.event.ended) = (status, status.ended());
        let news = News { ends_incident: !entry.is_opening(), entry: entry.into(), run: RUN };
        backlog.add(&news, Time::default());
    }

    /// The ids that a receiver gets within a second, if it refuses only `refused`.
    fn deliver(backlog: &mut Backlog, second: i64, refused: u64) -> Vec<u64> {
        let (now, mut ids) = (Time::new(second, 0), Vec::new());
        while let Some(alert) = backlog.next(now) {
            if alert.entry.event.id == refused {
                backlog.count_failed(&alert, Fault::Busy(Duration::ZERO), now);
                break;
            }
            backlog.count_delivered(&alert, now);
            ids.push(alert.entry.event.id);
        }
        ids
    }

    #[test]
    fn each_incident_is_told_first_and_the_gravest_before_the_oldest() {
        let mut backlog = Backlog::new(Subscription::default(), RUN);
        for (id, incident, severity) in
            [(1, 1, Warning), (2, 2, Critical), (3, 2, Critical), (4, 4, Critical)]
        {
            raise(&mut backlog, id, incident, severity);
        }
        assert_eq!(deliver(&mut backlog, 0, 0), [2, 4, 1, 3]);
    }

    #[test]
    fn what_exceeds_the_rate_waits_for_its_turn() {
        let mut backlog = Backlog::new(Subscription::default(), RUN);
        (1..=100).for_each(|id| raise(&mut backlog, id, 1, Critical));
        assert_eq!(deliver(&mut backlog, 0, 0), Vec::from_iter(1..=30));
        raise(&mut backlog, 101, 101, Critical);
        assert_eq!(deliver(&mut backlog, 1, 0), [0; 0]);
        assert_eq!(deliver(&mut backlog, 4, 0), [101, 31]);
    }

    #[test]
    fn a_full_backlog_keeps_first_alerts_and_loses_what_is_three_days_old() {
        let mut backlog = Backlog::new(Subscription::default(), RUN);
        (1..=2000).for_each(|id| raise(&mut backlog, id, 1, Critical));
        raise(&mut backlog, 2001, 2001, Warning);
        assert_eq!((backlog.waiting().len(), backlog.dropped), (1024, 977));
        assert_eq!(deliver(&mut backlog, 0, 0)[..3], [1, 2001, 2]);
        assert_eq!(deliver(&mut backlog, 4 * 86_400, 0), [0; 0]);
        assert_eq!(backlog.dropped + backlog.delivered, 2001);
    }

    #[test]
    fn an_alert_that_is_always_refused_does_not_hold_up_the_rest() {
        let mut backlog = Backlog::new(Subscription::default(), RUN);
        (1..=3).for_each(|id| raise(&mut backlog, id, id, Critical));
        let delivered = (0..4).flat_map(|second| deliver(&mut backlog, second, 1));
        assert_eq!(Vec::from_iter(delivered), [2, 3]);
    }

    #[test]
    fn a_refused_alert_is_tried_six_times_and_its_end_waits_for_it() {
        let ends = Subscription { ends: Ends::OfEvents, ..Subscription::default() };
        let (mut backlog, mut tried) = (Backlog::new(ends, RUN), Vec::new());
        raise(&mut backlog, 1, 1, Critical);
        tell(&mut backlog, Status::Closed(Ended::Over), 1, 1, Critical);
        for now in (0..=320).map(|second| Time::new(second, 0)) {
            if let Some(alert) = backlog.next(now) {
                assert!(alert.entry.is_opening());
                tried.push((now.seconds(), backlog.count_failed(&alert, Fault::Refused, now)));
            }
        }
        assert_eq!(tried, [0, 1, 5, 20, 80, 320].map(|second| (second, second < 320)));
        assert!(matches!(backlog.changes.last(), Some(Change::GivenUp(_))));
    }

    #[test]
    fn an_incident_whose_message_was_lost_is_told_by_its_next_event() {
        let mut backlog = Backlog::new(Subscription::for_chat(), RUN);
        raise(&mut backlog, 1, 1, Critical);
        for now in (0..6).map(|hour| Time::new(3600 * hour, 0)) {
            let alert = backlog.next(now).unwrap();
            backlog.count_failed(&alert, Fault::Refused, now);
        }
        (2..=3).for_each(|id| raise(&mut backlog, id, 1, Critical));
        assert_eq!(deliver(&mut backlog, 86_400, 0), [2]);
    }

    #[test]
    fn a_chat_that_was_down_is_left_with_the_last_word_on_an_incident() {
        let mut backlog = Backlog::new(Subscription::for_chat(), RUN);
        raise(&mut backlog, 1, 1, Warning);
        tell(&mut backlog, Status::Closed(Ended::Over), 1, 1, Warning);
        raise(&mut backlog, 2, 1, Warning);
        raise(&mut backlog, 3, 1, Critical);
        assert_eq!(deliver(&mut backlog, 0, 0), [3]);
    }
}
