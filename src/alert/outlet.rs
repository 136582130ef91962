//! A receiver's own backlog and thread, so that it can stall nothing else.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::backlog::{Alert, Backlog};
use super::channel::{Channel, Deadline, Failure};
use crate::model::{Entry, Time};
use crate::os::health::{Health, OutputHealth};
use crate::os::{self, note, note_failure};
use crate::report::notes;

const LOOK_EVERY: Duration = Duration::from_millis(100);
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

pub struct Outlet {
    title: String,
    queue: Arc<Queue>,
    thread: JoinHandle<()>,
    is_dropping: bool,
}

/// What the monitor, the receiver's thread and the metrics share.
pub struct Queue {
    pub channel: &'static str,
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
    pub fn start(channel: Box<dyn Channel>, health: &Health) -> std::io::Result<Self> {
        let queue = Arc::new(Queue {
            channel: channel.name(),
            backlog: Mutex::new(Backlog::new(channel.subscription())),
            changed: Condvar::new(),
            deadline: Deadline::default(),
        });
        let (title, shared) = (channel.title(), queue.clone());
        let health = health.register(&title);
        let thread = os::spawn(queue.channel, move || deliver(channel, &shared, &health))?;
        Ok(Self { title, queue, thread, is_dropping: false })
    }

    pub fn queue(&self) -> Arc<Queue> {
        self.queue.clone()
    }

    pub fn offer(&mut self, entry: &Entry, now: Time) {
        let mut backlog = self.queue.backlog();
        let dropped = backlog.dropped;
        self.is_dropping &= backlog.waiting() > 0;
        backlog.add(entry, now);
        if backlog.dropped > dropped && !std::mem::replace(&mut self.is_dropping, true) {
            note_failure(notes::alerts_overflow(&self.title));
        }
        self.queue.changed.notify_one();
    }

    pub fn close(&self, deadline: Instant) {
        let _backlog = self.queue.backlog();
        // The thread gives up a little earlier, to have time to end a program that hangs.
        self.queue.deadline.set(deadline - 2 * LOOK_EVERY);
        self.queue.changed.notify_one();
    }

    pub fn wait(self, deadline: Instant) {
        os::join_by(self.thread, deadline);
        let Backlog { raised, delivered, .. } = *self.queue.backlog();
        if delivered < raised {
            note_failure(notes::alerts_dropped(&self.title, raised - delivered, raised));
        }
    }
}

impl Queue {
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
                let alert = backlog.take(Time::now());
                if alert.is_some() || (is_closing && !backlog.has_first_alerts()) {
                    return alert;
                }
            }
            let limit =
                if backlog.waiting() > 0 || is_closing { LOOK_EVERY } else { Duration::MAX };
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
        let result = channel.deliver(alert.line(Time::now()), &queue.deadline);
        let Err(Failure { error, retry_after }) = result else {
            queue.backlog().count_delivered(&alert, Time::now());
            pause = None;
            if health.recover() {
                note(notes::alerts_resumed(&channel.title()));
            }
            continue;
        };
        match retry_after {
            Some(_) => queue.backlog().put_back(alert),
            None => queue.backlog().count_refused(&alert, Time::now()),
        }
        pause = retry_after.map(|asked_for| Pause::after(pause, asked_for));
        if health.fail(format!("{error:#}")) {
            note_failure(notes::alert_failed(&channel.title(), &error, pause.is_some()));
        }
    }
}
