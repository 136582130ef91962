//! A receiver's own backlog and thread, so that it can stall nothing else.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::backlog::{Alert, Backlog, Change};
use super::channel::{Channel, Deadline, Failure, Fault};
use super::news::News;
use super::stored::Rows;
use crate::model::Time;
use crate::os::health::{Health, OutputHealth};
use crate::os::{self, note, note_failure};
use crate::report::notes;
use crate::report::stream::{EventLine, Line};
use crate::util::text;

const LOOK_EVERY: Duration = Duration::from_millis(100);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

pub struct Outlet {
    queue: Arc<Queue>,
    thread: JoinHandle<()>,
    is_dropping: bool,
}

/// What the monitor, the receiver's thread and the metrics share.
pub struct Queue {
    pub channel: &'static str,
    title: String,
    started: Instant,
    /// A copy of the backlog, if there is a history.
    rows: Option<Rows>,
    backlog: Mutex<Backlog>,
    changed: Condvar,
    deadline: Deadline,
}

/// The pause after a failure.
#[derive(Clone, Copy)]
struct Pause {
    start: Instant,
    /// It doubles with each failure in a row.
    ours: Duration,
    asked_for: Duration,
}

impl Outlet {
    pub fn start(
        channel: Box<dyn Channel>,
        run: Time,
        stored: Option<(Rows, Vec<Alert>)>,
        health: &Health,
    ) -> std::io::Result<Self> {
        let (rows, left) = stored.unzip();
        let queue = Arc::new(Queue {
            channel: channel.name(),
            title: channel.title(),
            started: Instant::now(),
            rows,
            backlog: Mutex::new(Backlog::new(channel.subscription(), run)),
            changed: Condvar::new(),
            deadline: Deadline::default(),
        });
        queue.change(&mut queue.backlog(), |backlog, now| {
            left.into_iter().flatten().for_each(|alert| backlog.restore(alert, now))
        });
        let (shared, health) = (queue.clone(), health.register(&queue.title));
        let thread = os::spawn(queue.channel, move || deliver(channel, &shared, &health))?;
        Ok(Self { queue, thread, is_dropping: false })
    }

    pub fn queue(&self) -> Arc<Queue> {
        self.queue.clone()
    }

    pub fn offer(&mut self, news: &News) {
        let mut backlog = self.queue.backlog();
        let dropped = backlog.dropped;
        self.is_dropping &= !backlog.waiting().is_empty();
        self.queue.change(&mut backlog, |backlog, now| backlog.add(news, now));
        if backlog.dropped > dropped && !std::mem::replace(&mut self.is_dropping, true) {
            note_failure(notes::alerts_overflow(&self.queue.title));
        }
        self.queue.changed.notify_one();
    }

    pub fn close(&self, deadline: Instant) {
        let mut backlog = self.queue.backlog();
        backlog.cut_pauses_short();
        // The thread gives up a little earlier, to have time to end a program that hangs.
        self.queue.deadline.set(deadline - 2 * LOOK_EVERY);
        self.queue.changed.notify_one();
    }

    pub fn wait(self, deadline: Instant) -> Arc<Queue> {
        os::join_by(self.thread, deadline);
        self.queue
    }
}

/// Standard error is the last place where an alert can be read.
pub fn print_given_up(receiver: &str, alerts: &[Alert]) {
    let line = |alert: &Alert| {
        let json = serde_json::to_string(&Line::Event(EventLine::new(&alert.entry)));
        format!("{receiver}: this alert is given up: {}\n", json.unwrap_or_default())
    };
    // As one note, they cannot overflow the queue of notes.
    if !alerts.is_empty() {
        note_failure(String::from_iter(alerts.iter().map(line)));
    }
}

impl Queue {
    /// Says what the receiver has not got, and returns how many alerts are given up now.
    pub fn conclude(&self, is_history_whole: bool) -> u64 {
        let backlog = self.backlog();
        let waiting = backlog.waiting().len() as u64;
        let is_kept = waiting > 0 && self.rows.is_some() && is_history_whole;
        if is_kept {
            let alerts = text::count(waiting, "alert");
            note(format!("{}: the history keeps {alerts} for the next start", self.title));
        } else {
            print_given_up(&self.title, backlog.waiting());
        }
        let left = if is_kept { 0 } else { waiting };
        let lost = backlog.dropped + left;
        if lost > 0 {
            let raised = backlog.delivered + backlog.dropped + waiting;
            note_failure(notes::alerts_dropped(&self.title, lost, raised));
        }
        left
    }

    /// Unlike the wall clock, this never steps.
    fn now(&self) -> Time {
        Time::default().after(self.started.elapsed())
    }

    /// Changes the backlog, and acts on what came and went.
    fn change<T>(&self, backlog: &mut Backlog, how: impl FnOnce(&mut Backlog, Time) -> T) -> T {
        let result = how(backlog, self.now());
        for change in backlog.changes.drain(..) {
            if let Change::GivenUp(alert) = &change {
                print_given_up(&self.title, std::slice::from_ref(alert));
            }
            let Some(rows) = &self.rows else { continue };
            match change {
                Change::Added(alert) => rows.put(alert.key.clone(), &alert),
                Change::Done(alert) | Change::GivenUp(alert) | Change::CrowdedOut(alert) => {
                    rows.remove(alert.key)
                }
            }
        }
        result
    }

    pub fn backlog(&self) -> MutexGuard<'_, Backlog> {
        self.backlog.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for an alert that may be sent. `None` once the shutdown has nothing to wait for.
    fn next(&self, pause: Option<Pause>) -> Option<Alert> {
        let mut backlog = self.backlog();
        loop {
            let (now, is_closing) = (Instant::now(), self.deadline.is_set());
            let due = pause.map_or(now, |pause| pause.end(is_closing).max(now));
            if self.deadline.is_before(due) {
                return None;
            }
            if due == now {
                let alert = self.change(&mut backlog, Backlog::next);
                if alert.is_some() || (is_closing && !backlog.has_first_alerts()) {
                    return alert;
                }
            }
            let limit = if !backlog.waiting().is_empty() || is_closing {
                LOOK_EVERY
            } else {
                Duration::MAX
            };
            backlog =
                self.changed.wait_timeout(backlog, limit).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

impl Pause {
    fn after(last: Option<Self>, asked_for: Duration) -> Self {
        let ours = last.map_or(FIRST_PAUSE, |last| (2 * last.ours).min(LONGEST_PAUSE));
        Self { start: Instant::now(), ours, asked_for }
    }

    /// A shutdown is the last chance, so it cuts our own pause short.
    fn end(self, is_closing: bool) -> Instant {
        let ours = if is_closing { self.ours.min(2 * FIRST_PAUSE) } else { self.ours };
        self.start + ours.max(self.asked_for)
    }
}

fn deliver(mut channel: Box<dyn Channel>, queue: &Queue, health: &OutputHealth) {
    let mut pause = None;
    while let Some(alert) = queue.next(pause) {
        let result = channel.deliver(alert.line(queue.now()), &queue.deadline);
        let Err(Failure { error, fault }) = result else {
            queue.change(&mut queue.backlog(), |backlog, now| backlog.count_delivered(&alert, now));
            pause = None;
            if health.recover() {
                note(notes::alerts_resumed(&queue.title));
            }
            continue;
        };
        let is_kept = queue
            .change(&mut queue.backlog(), |backlog, now| backlog.count_failed(&alert, fault, now));
        pause = match fault {
            Fault::Unreachable => Some(Pause::after(pause, Duration::ZERO)),
            Fault::Busy(asked_for) => Some(Pause::after(pause, asked_for)),
            // Only that alert pauses.
            Fault::Refused => None,
        };
        if health.fail(format!("{error:#}")) {
            note_failure(notes::alert_failed(&queue.title, &error, is_kept));
        }
    }
}
