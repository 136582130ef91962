//! Why this host cannot reach an address.
//!
//! First comes what the host knows by itself: the route, the link, its entry for the next hop and
//! its sysctls. The entry is read before anything is sent, because an answer would mend it. Then the
//! link is asked, and the address is pinged. The verdict is the first fault on a packet's way.

mod path;
mod questions;

use serde::Serialize;

use super::CannotSend;
use crate::model::Ip;
use crate::model::host::NeighborState;
pub use path::{Path, Routing, find};
pub use questions::{Answers, Ping, ask};

pub struct Diagnosis<'a> {
    pub ip: Ip,
    pub routing: Routing<'a>,
    /// `None` if nothing was sent.
    pub answers: Option<Answers>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Resolves,
    NoRoute,
    NoCarrier,
    NoAnswer,
    RequestIgnored,
    WrongNetmask,
    StaleEntry,
    StalePin,
    Conflict,
    Forged,
    OwnAddressConflict,
    /// Nothing was sent, and this host by itself shows no fault.
    Unknown,
}

impl Path<'_> {
    pub fn is_unplugged(&self) -> bool {
        !self.link.up || !self.link.carrier
    }

    /// Why the link cannot be asked.
    pub fn hindrance(&self) -> Option<CannotSend> {
        self.link.probe_source().err()
    }

    /// Whether this host's sysctls make it ignore the next hop's requests.
    pub fn ignores_next_hop(&self) -> bool {
        let own_answer = self.own_answer.as_ref().filter(|_| self.hindrance().is_none());
        own_answer.is_some_and(|answer| answer.for_certain() == Some(false))
    }
}

impl Diagnosis<'_> {
    pub fn verdict(&self) -> Verdict {
        match (&self.routing, &self.answers) {
            (Routing::NoRoute, _) => Verdict::NoRoute,
            (Routing::Local, _) => Verdict::Resolves,
            (Routing::Through(path), _) if path.is_unplugged() => Verdict::NoCarrier,
            (Routing::Through(path), _) if path.lost_address.is_some() => {
                Verdict::OwnAddressConflict
            }
            (Routing::Through(path), Some(answers)) => verdict(path, answers),
            (Routing::Through(path), None) if path.ignores_next_hop() => Verdict::RequestIgnored,
            (Routing::Through(_), None) => Verdict::Unknown,
        }
    }
}

fn verdict(path: &Path<'_>, answers: &Answers) -> Verdict {
    if !answers.doubles.is_empty() {
        return Verdict::OwnAddressConflict;
    }
    if answers.accusation().is_some() {
        return Verdict::Forged;
    }
    let holder = match answers.holders[..] {
        [] if answers.ping.is_some_and(|ping| ping.is_answered) => return Verdict::WrongNetmask,
        [] => return Verdict::NoAnswer,
        [only] => only,
        _ => return Verdict::Conflict,
    };
    match path.entry.filter(|entry| entry.resolved().is_some_and(|mac| mac != holder.mac)) {
        Some(entry) if entry.state == NeighborState::Permanent => Verdict::StalePin,
        Some(_) => Verdict::StaleEntry,
        None if !holder.answers_requests || path.ignores_next_hop() => Verdict::RequestIgnored,
        None => Verdict::Resolves,
    }
}
