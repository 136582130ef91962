//! Asking a watched device before it is called missing.

use std::time::Duration;

use crate::detect::{Network, ProbeRequest, SENDING};
use crate::model::host::SourceAddress;
use crate::model::{Mac, Time};
use crate::table::AddressKey;
use crate::wire::compose::Question;

/// The first goes to everyone, in case the device has changed cards. The others go to its own, which
/// a sleeping Wi-Fi client still hears.
const QUESTIONS: u32 = 4;
/// An answer gets this long.
const GAP: Duration = Duration::from_millis(600);
/// A missing device is asked again this often, or as often as its `watch` if that is less.
const AGAIN: Duration = Duration::from_mins(1);
/// However many are due at once, no report waits longer than this for its questions.
const PATIENCE: Duration = Duration::from_mins(2);
/// The most questions that wait to be sent, so that they keep no inquiry waiting.
pub const MAX_UNSENT: usize = 4;

#[derive(Default)]
pub struct PresenceCheck {
    route: Option<(AddressKey, u32, SourceAddress)>,
    asked: u32,
    /// When the latest question was handed out, or seen to leave.
    last: Option<Time>,
    is_unsent: bool,
}

impl PresenceCheck {
    pub fn set_target(&mut self, network: &Network, key: AddressKey) {
        let state = &network.segments[key.segment];
        let probe_routes = state.routes_for(key.ip).filter(|_| state.verifies);
        self.route = probe_routes.and_then(|probe_routes| {
            Some((key, probe_routes.link, probe_routes.askers(key.ip).next()?))
        });
    }

    pub fn start_over(&mut self) {
        *self = Self { route: self.route, ..Self::default() };
    }

    pub fn is_unsent(&self) -> bool {
        self.is_unsent
    }

    /// Returns whether the question was one of these.
    pub fn see_question(&mut self, time: Time) -> bool {
        if self.is_unsent {
            self.last = Some(time);
        }
        std::mem::take(&mut self.is_unsent)
    }

    /// Whether a device that has been `due` since then has yet to get its chance.
    pub fn holds_report(&self, due: Time, now: Time) -> bool {
        self.route.is_some()
            && due.within(PATIENCE, now)
            && (self.asked < QUESTIONS || self.is_unsent || self.is_within(GAP, now))
    }

    /// Adds the next question to `probe_requests` if it is time and there is `room`. Returns when to call
    /// again.
    pub fn call(
        &mut self,
        (mac, span): (Mac, Duration),
        now: Time,
        room: &mut usize,
        probe_requests: &mut Vec<ProbeRequest>,
    ) -> Option<Time> {
        if self.is_unsent && (self.route.is_none() || !self.is_within(SENDING, now)) {
            (self.is_unsent, self.asked) = (false, self.asked.max(QUESTIONS));
        }
        let (key, link, from) = self.route?;
        let pause = if self.asked < QUESTIONS { GAP } else { span.clamp(2 * GAP, AGAIN) };
        if !self.is_unsent && !self.is_within(pause, now) && *room > 0 {
            let to = Some(mac).filter(|_| !self.asked.is_multiple_of(QUESTIONS));
            let question = Question { from, target: key.ip, to, vlan: None };
            probe_requests.push(ProbeRequest::Address { key, link, question });
            (self.asked, self.last, self.is_unsent) =
                (self.asked.saturating_add(1), Some(now), true);
            *room -= 1;
        }
        Some(now.after(GAP / 3))
    }

    fn is_within(&self, span: Duration, now: Time) -> bool {
        self.last.is_some_and(|last| last.within(span, now))
    }
}
