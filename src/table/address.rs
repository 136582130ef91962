//! One address on one segment, with every MAC that has claimed it.

use std::time::Duration;

use super::Conduct;
use crate::model::{Ip, Mac, Serial, Standing, Time};

const MAX_MACS: usize = 16;
const MAX_CHANGES: usize = 16;

#[derive(Clone, Debug)]
pub struct Binding {
    pub mac: Mac,
    pub standing: Standing,
    /// Trusted or ignored by the settings: no rule applies.
    pub exempt: bool,
    /// Learnt into the part of the table that is given up first.
    pub revolving: bool,
    pub first_seen: Time,
    pub last_seen: Time,
    /// Zero for a binding that comes from the history.
    pub last_frame: u64,
    pub frames: u64,
    pub requests: u32,
    /// When the present span began, and the low bits of the frame count then.
    pub since: Time,
    frames_before: u32,
    pub conduct: Conduct,
}

impl Binding {
    pub fn new(mac: Mac, time: Time) -> Self {
        Self {
            mac,
            standing: Standing::Rival,
            exempt: false,
            revolving: false,
            first_seen: time,
            last_seen: time,
            last_frame: 0,
            frames: 0,
            requests: 0,
            since: time,
            frames_before: 0,
            conduct: Conduct::default(),
        }
    }

    pub fn is_forger(&self) -> bool {
        self.standing == Standing::Forger
    }

    /// Less is more senior. A former holder that comes back after a long absence is the newcomer.
    pub fn seniority(&self) -> (bool, Time) {
        (self.conduct.came_back, self.first_seen)
    }

    /// Begins a span with the frame just counted.
    pub fn begin_span(&mut self) {
        self.since = self.last_seen;
        self.frames_before = (self.frames as u32).wrapping_sub(1);
    }

    pub fn frames_in_span(&self) -> u64 {
        (self.frames as u32).wrapping_sub(self.frames_before).into()
    }
}

/// The latest request for an address.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub time: Time,
    pub asker: Ip,
    pub to_everyone: bool,
    pub is_answered: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            time: Time::NEVER,
            asker: Ip::from(std::net::Ipv4Addr::UNSPECIFIED),
            to_everyone: false,
            is_answered: false,
        }
    }
}

/// A move of the address from one MAC to another.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub time: Time,
    pub from: Mac,
    pub to: Mac,
    /// Announced, or explained by DHCP or a redundancy protocol.
    pub explained: bool,
    pub is_return: bool,
    pub event: Option<Serial>,
}

#[derive(Debug, Default)]
struct Dispute {
    others: Vec<Binding>,
    changes: Vec<Change>,
    replied_together: bool,
}

#[derive(Debug)]
pub struct Address {
    /// The holder, unless every claimant is a forger.
    first: Binding,
    dispute: Option<Box<Dispute>>,
    pub request: Request,
    /// A bit for each group of hosts that has asked everyone for this address.
    pub askers: u32,
}

impl Address {
    pub(super) fn new(holder: Binding) -> Self {
        let first = Binding { standing: Standing::Holder, ..holder };
        Self { first, dispute: None, request: Request::default(), askers: 0 }
    }

    pub fn holder(&self) -> Option<&Binding> {
        Some(&self.first).filter(|first| first.standing == Standing::Holder)
    }

    /// True once a second MAC has claimed it.
    #[inline]
    pub fn is_disputed(&self) -> bool {
        self.dispute.is_some()
    }

    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        std::iter::once(&self.first).chain(self.dispute.iter().flat_map(|dispute| &dispute.others))
    }

    #[inline]
    pub fn binding(&self, mac: Mac) -> Option<&Binding> {
        if self.first.mac == mac {
            return Some(&self.first);
        }
        self.dispute.as_ref()?.others.iter().find(|other| other.mac == mac)
    }

    #[inline]
    pub fn binding_mut(&mut self, mac: Mac) -> Option<&mut Binding> {
        if self.first.mac == mac {
            return Some(&mut self.first);
        }
        self.dispute.as_mut()?.others.iter_mut().find(|other| other.mac == mac)
    }

    /// The other MACs that are not known forgers.
    pub fn rivals_of(&self, mac: Mac) -> impl Iterator<Item = &Binding> {
        self.bindings().filter(move |other| other.mac != mac && !other.is_forger())
    }

    /// The one of them that was heard last.
    pub fn rival_of(&self, mac: Mac) -> Option<&Binding> {
        self.rivals_of(mac).max_by_key(|rival| (rival.last_frame, rival.last_seen))
    }

    /// Puts `mac` behind the present holder in seniority.
    pub fn mark_comeback(&mut self, mac: Mac) {
        self.first.conduct.came_back = false;
        if let Some(returning) = self.binding_mut(mac) {
            returning.conduct.came_back = true;
        }
    }

    /// Makes `mac` the holder; the one before it becomes a former holder.
    pub fn hand_to(&mut self, mac: Mac) {
        let others = self.dispute.iter_mut().flat_map(|dispute| &mut dispute.others);
        if let Some(next) = others.into_iter().find(|other| other.mac == mac) {
            std::mem::swap(&mut self.first, next);
            if next.standing == Standing::Holder {
                next.standing = Standing::Former;
            }
        }
        if self.first.mac == mac {
            self.first.standing = Standing::Holder;
        }
    }

    pub fn changes_within(&self, span: Duration, now: Time) -> impl Iterator<Item = &Change> {
        let changes = self.dispute.iter().flat_map(|dispute| &dispute.changes);
        changes.filter(move |change| change.time.within(span, now))
    }

    pub fn record_change(&mut self, change: Change) {
        let changes = &mut self.dispute.get_or_insert_default().changes;
        if changes.len() == MAX_CHANGES {
            changes.remove(0);
        }
        changes.reserve_exact(1);
        changes.push(change);
    }

    pub fn last_change_mut(&mut self) -> Option<&mut Change> {
        self.dispute.as_mut()?.changes.last_mut()
    }

    /// Removes the changes to or from `mac` since `start`, which a verdict now explains.
    pub fn take_changes(&mut self, mac: Mac, start: Time) -> Vec<Change> {
        let concerns =
            |change: &mut Change| change.time >= start && [change.from, change.to].contains(&mac);
        let Some(dispute) = &mut self.dispute else { return Vec::new() };
        dispute.changes.extract_if(.., concerns).collect()
    }

    /// Whether two MACs have replied to the same host at the same moment.
    pub fn replied_together(&self) -> bool {
        self.dispute.as_ref().is_some_and(|dispute| dispute.replied_together)
    }

    pub fn mark_replied_together(&mut self) {
        self.dispute.get_or_insert_default().replied_together = true;
    }

    pub(super) fn add(&mut self, binding: Binding) {
        let others = &mut self.dispute.get_or_insert_default().others;
        others.reserve_exact(1);
        others.push(binding);
    }

    /// The MAC to forget when the list is full: one long silent, or else the
    /// newest, so that a flood of MACs pushes out only itself.
    pub(super) fn most_dispensable(&self, now: Time) -> Option<Mac> {
        const LONG_SILENT: Duration = Duration::from_hours(24 * 7);
        let others =
            &self.dispute.as_ref().filter(|dispute| dispute.others.len() + 1 >= MAX_MACS)?.others;
        let longest_silent = others.iter().min_by_key(|other| other.last_seen)?;
        if !longest_silent.last_seen.within(LONG_SILENT, now) {
            return Some(longest_silent.mac);
        }
        others
            .iter()
            .max_by_key(|other| (other.first_seen, other.last_frame))
            .map(|newest| newest.mac)
    }

    /// Removes a binding unless it is the only one.
    pub(super) fn remove(&mut self, mac: Mac) -> Option<Binding> {
        if self.first.mac == mac {
            match self.rival_of(mac).map(|heir| heir.mac) {
                Some(heir) => self.hand_to(heir),
                None => std::mem::swap(&mut self.first, self.dispute.as_mut()?.others.last_mut()?),
            }
        }
        let others = &mut self.dispute.as_mut()?.others;
        let removed = others.remove(others.iter().position(|other| other.mac == mac)?);
        if others.is_empty() {
            self.dispute = None;
        }
        Some(removed)
    }
}
