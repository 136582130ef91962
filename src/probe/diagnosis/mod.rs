//! Why this host cannot reach an address, or what is wrong with its link.
//!
//! First comes what the host knows by itself: the route, the link, its entry for the next hop and
//! its sysctls. The entry is read before anything is sent, because an answer would mend it. Then the
//! link is asked, and the address is pinged. An address's faults are those on a packet's
//! way. A link's are those of its gateways, of this host's addresses, and of its servers and routers.

mod examination;
mod path;
mod questions;
mod services;

use serde::Serialize;

use super::{BlindSpot, CannotSend};
use crate::model::host::NeighborState;
use crate::model::{Ip, KnownDevice, Mac};
pub use examination::Examination;
pub(super) use path::through_gateway;
pub use path::{LocalSetup, Path, Routing};
pub(super) use questions::FollowUp;
pub use questions::{Answers, Forwarding, Ping};
pub use services::{DhcpFault, Services};

pub struct Diagnosis<'a> {
    pub ip: Ip,
    pub routing: Routing<'a>,
    /// The known device that should have the address.
    pub device: Option<Expected<'a>>,
    /// `None` if nothing was sent.
    pub answers: Option<Answers>,
}

pub struct Expected<'a> {
    pub device: &'a KnownDevice,
    /// Another address that one of its MACs is known at.
    pub elsewhere: Option<Ip>,
}

/// From the gravest to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    NoCarrier,
    LocalSetup,
    OwnAddressConflict,
    Forged,
    RogueDhcp,
    RogueRouter,
    Conflict,
    ClonedMac,
    NoAnswer,
    NoDhcp,
    NoRoute,
    StalePin,
    StaleEntry,
    RequestIgnored,
    WrongNetmask,
    WrongDevice,
    Unconfirmed,
    /// Nothing was sent, and this host by itself shows no fault.
    Unknown,
    Resolves,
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
    pub fn path(&self) -> Option<&Path<'_>> {
        if let Routing::Through(path) = &self.routing { Some(path) } else { None }
    }

    /// Every fault that was found, or else one verdict that says why there is none.
    pub fn verdicts(&self) -> Vec<Verdict> {
        let has_double = self.answers.as_ref().is_some_and(|answers| !answers.doubles.is_empty());
        let on_the_way = match (&self.routing, &self.answers) {
            _ if self.local_setup().is_some() => vec![Verdict::LocalSetup],
            (Routing::NoRoute, _) => vec![Verdict::NoRoute],
            (Routing::Local(Some(_)), None) => vec![Verdict::Unknown],
            (Routing::Local(_), _) => Vec::new(),
            (Routing::Through(path), _) if path.is_unplugged() => vec![Verdict::NoCarrier],
            (Routing::Through(path), _) if path.lost_address.is_some() => {
                return vec![Verdict::OwnAddressConflict];
            }
            (Routing::Through(path), Some(answers)) => self.on_the_link(path, answers),
            (Routing::Through(path), None) if path.ignores_next_hop() => {
                vec![Verdict::RequestIgnored]
            }
            (Routing::Through(_), None) => vec![Verdict::Unknown],
        };
        let all = Vec::from_iter(
            has_double.then_some(Verdict::OwnAddressConflict).into_iter().chain(on_the_way),
        );
        if all.is_empty() { vec![Verdict::Resolves] } else { all }
    }

    /// How this host's own interfaces keep it from the address, if they do.
    pub fn local_setup(&self) -> Option<LocalSetup> {
        let (path, answers) = (self.path()?, self.answers.as_ref());
        let is_silent = answers.map_or(path.is_unplugged(), |answers| answers.holders.is_empty());
        match (&path.local_setup, answers) {
            (Some(port @ LocalSetup::AddressOnPort { .. }), _) => Some(port.clone()),
            (Some(bridge), _) => is_silent.then(|| bridge.clone()),
            (None, Some(answers)) => match &answers.blind_spot {
                Some(BlindSpot::Macvlans(macs)) => {
                    let mut holders = answers.holders.iter().map(|holder| holder.mac);
                    holders.find(|mac| macs.contains(mac)).map(LocalSetup::OwnMacvlan)
                }
                Some(BlindSpot::HiddenParent) => {
                    (is_silent && answers.is_known_to_gateway).then_some(LocalSetup::OwnParent)
                }
                _ => None,
            },
            (None, None) => None,
        }
    }

    /// Whether another machine answers for the known device's address.
    pub fn is_wrong_device(&self, holder: Mac) -> bool {
        let expected = self
            .device
            .as_ref()
            .filter(|_| self.path().is_some_and(|path| path.next_hop == self.ip));
        expected.is_some_and(|expected| !expected.device.macs.contains(&holder))
    }

    fn on_the_link(&self, path: &Path<'_>, answers: &Answers) -> Vec<Verdict> {
        let is_pinged = answers.has_echo();
        let holder = match answers.holders[..] {
            _ if answers.accusation().is_some() => Err(Verdict::Forged),
            [] if is_pinged => Err(Verdict::WrongNetmask),
            [] => Err(Verdict::NoAnswer),
            [only] => Ok(only),
            _ => Err(Verdict::Conflict),
        };
        let (contest, holder) = (holder.err(), holder.ok());
        let is_elsewhere = |mac| answers.holders.iter().all(|holder| holder.mac != mac);
        let stale = path.entry.filter(|entry| {
            answers.holder().is_some() && entry.resolved().is_some_and(is_elsewhere)
        });
        let is_pinned = stale.is_some_and(|entry| entry.state == NeighborState::Permanent);
        let is_wrong_device =
            holder.is_some_and(|its| self.is_wrong_device(its.mac)) && !answers.is_by_proxy;
        let is_ignored = path.ignores_next_hop()
            || holder.is_some_and(|holder| !holder.answers_requests || answers.needs_unicast);
        let is_unconfirmed = match answers.forwarding {
            // A link need not lead to every network, but it must lead to the one that was named.
            Some(Forwarding::NoRoute) => path.next_hop != self.ip,
            Some(forwarding) => forwarding == Forwarding::Unseen,
            None => answers.is_by_proxy,
        };
        // Beside these faults, a ping or its reply may simply have gone astray.
        let is_clear_way =
            holder.is_some() && answers.doubles.is_empty() && !is_ignored && !answers.is_cloned;
        let found = [
            (holder.is_some() && answers.is_cloned, Verdict::ClonedMac),
            (is_pinned, Verdict::StalePin),
            (stale.is_some() && !is_pinned && !is_wrong_device, Verdict::StaleEntry),
            (is_ignored, Verdict::RequestIgnored),
            (is_wrong_device, Verdict::WrongDevice),
            (is_unconfirmed && is_clear_way, Verdict::Unconfirmed),
        ];
        let found = found.into_iter().filter(|(holds, _)| *holds).map(|(_, verdict)| verdict);
        contest.into_iter().chain(found).collect()
    }
}
