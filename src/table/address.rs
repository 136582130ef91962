//! One address on one segment, with every MAC that has claimed it.

use std::time::Duration;

use crate::model::{IpTag, Mac, MacTag, Standing, Time};

const MAX_MACS: usize = 16;

#[derive(Clone, Debug)]
pub struct Binding {
    pub mac: Mac,
    pub standing: Standing,
    /// Learnt while the table was full, into the part that is given up first.
    pub on_probation: bool,
    /// It came with an answer that leaves other MACs' entries alone, as an IPv6 proxy's does.
    pub yields: bool,
    pub first_seen: Time,
    pub last_seen: Time,
    /// Zero for a binding that comes from the history.
    pub last_frame: u64,
    pub frames: u64,
    pub requests: u32,
    /// When the present span began, and the low bits of the frame count then.
    pub since: Time,
    frames_before: u32,
    pub usage: Usage,
}

/// When a MAC last used the address in each ordinary way. A case begins from this.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub answered: Time,
    pub asked_everyone: Time,
    pub announced: Time,
}

impl Binding {
    pub fn new(mac: Mac, time: Time) -> Self {
        Self {
            mac,
            standing: Standing::Rival,
            on_probation: false,
            yields: false,
            first_seen: time,
            last_seen: time,
            last_frame: 0,
            frames: 0,
            requests: 0,
            since: time,
            frames_before: 0,
            usage: Usage {
                answered: Time::NEVER,
                asked_everyone: Time::NEVER,
                announced: Time::NEVER,
            },
        }
    }

    pub fn is_forger(&self) -> bool {
        self.standing == Standing::Forger
    }

    /// It has done more than a made-up sender does.
    pub fn is_proven(&self) -> bool {
        self.frames > 1 || self.usage.answered != Time::NEVER
    }

    /// Begins a span with the last `frames` frames, the first of which came at `start`.
    pub fn begin_span(&mut self, start: Time, frames: u32) {
        self.since = start;
        self.frames_before = self.frames.saturating_sub(frames.into()) as u32;
    }

    pub fn frames_in_span(&self) -> u64 {
        (self.frames as u32).wrapping_sub(self.frames_before).into()
    }
}

/// The latest request for an address.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub time: Time,
    pub asker: IpTag,
    /// The card that sent it.
    pub card: MacTag,
    pub to_everyone: bool,
    pub is_answered: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            time: Time::NEVER,
            asker: IpTag::default(),
            card: MacTag::default(),
            to_everyone: false,
            is_answered: false,
        }
    }
}

#[derive(Debug)]
pub struct Address {
    /// The holder, unless every claimant is accused.
    first: Binding,
    #[expect(clippy::box_collection, reason = "one word, for the many addresses with one MAC")]
    others: Option<Box<Vec<Binding>>>,
    pub request: Request,
    /// A bit for each group of hosts that has asked everyone for this address.
    pub askers: u32,
    /// Its claims go to the judge.
    pub has_case: bool,
    /// Requests for it have gone unanswered, so its next answer is news.
    pub is_unanswered: bool,
}

// Two of these are touched for each request.
const _: () = assert!(size_of::<Address>() <= 128);

impl Address {
    pub(super) fn new(holder: Binding) -> Self {
        let first = Binding { standing: Standing::Holder, ..holder };
        Self {
            first,
            others: None,
            request: Request::default(),
            askers: 0,
            has_case: false,
            is_unanswered: false,
        }
    }

    pub fn holder(&self) -> Option<&Binding> {
        Some(&self.first).filter(|first| first.standing == Standing::Holder)
    }

    /// True once a second MAC has claimed it.
    pub fn has_several_macs(&self) -> bool {
        self.others.is_some()
    }

    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        std::iter::once(&self.first).chain(self.others.iter().flat_map(|others| others.iter()))
    }

    pub fn binding(&self, mac: Mac) -> Option<&Binding> {
        if self.first.mac == mac {
            return Some(&self.first);
        }
        self.others.as_ref()?.iter().find(|other| other.mac == mac)
    }

    pub fn binding_mut(&mut self, mac: Mac) -> Option<&mut Binding> {
        if self.first.mac == mac {
            return Some(&mut self.first);
        }
        self.others.as_mut()?.iter_mut().find(|other| other.mac == mac)
    }

    pub fn was_heard_within(&self, span: Duration, now: Time) -> bool {
        self.first.last_seen.within(span, now)
            || self.bindings().any(|binding| binding.last_seen.within(span, now))
    }

    /// Makes `mac` the holder; the one before it becomes a former holder.
    pub fn hand_to(&mut self, mac: Mac) {
        let mut others = self.others.iter_mut().flat_map(|others| others.iter_mut());
        if let Some(next) = others.find(|other| other.mac == mac) {
            std::mem::swap(&mut self.first, next);
            if next.standing == Standing::Holder {
                next.standing = Standing::Former;
            }
        }
        if self.first.mac == mac {
            self.first.standing = Standing::Holder;
        }
    }

    pub(super) fn add(&mut self, binding: Binding) {
        let others = self.others.get_or_insert_default();
        others.reserve_exact(1);
        others.push(binding);
    }

    /// The MAC to forget when the list is full: one long silent, or else the
    /// newest, so that a flood of MACs pushes out only itself.
    pub(super) fn most_dispensable(&self, now: Time) -> Option<Mac> {
        const LONG_SILENT: Duration = Duration::from_hours(24 * 7);
        let others = self.others.as_ref().filter(|others| others.len() + 1 >= MAX_MACS)?;
        let longest_silent = others.iter().min_by_key(|other| other.last_seen)?;
        if !longest_silent.last_seen.within(LONG_SILENT, now) {
            return Some(longest_silent.mac);
        }
        let newest = others.iter().max_by_key(|other| (other.first_seen, other.last_frame));
        newest.map(|newest| newest.mac)
    }

    /// Removes a binding unless it is the only one.
    pub(super) fn remove(&mut self, mac: Mac) -> Option<Binding> {
        if self.first.mac == mac {
            let honest = self.others.as_ref()?.iter().filter(|other| !other.is_forger());
            match honest.max_by_key(|other| other.last_seen).map(|heir| heir.mac) {
                Some(heir) => self.hand_to(heir),
                None => std::mem::swap(&mut self.first, self.others.as_mut()?.last_mut()?),
            }
        }
        let others = self.others.as_mut()?;
        let removed = others.remove(others.iter().position(|other| other.mac == mac)?);
        if others.is_empty() {
            self.others = None;
        }
        Some(removed)
    }
}
