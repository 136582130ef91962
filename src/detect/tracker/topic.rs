//! What a finding is about. Findings with one topic are one event.

use std::time::Duration;

use ipnet::IpNet;

use crate::detect::{Detail, Finding};
use crate::model::{Ip, Kind, Mac, Time};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    Address(Kind, Ip),
    Sender(Kind, Mac),
    /// What this MAC does with this address.
    Claim(Kind, Ip, Mac),
    Subnet(Kind, IpNet),
    Segment(Kind),
    /// Something that happened to the address then, and may well happen again.
    Moment(Kind, Ip, Time),
    /// A probe for the address was refused.
    Refusal(Ip),
    /// Several MACs use the address, harmlessly.
    Sharing(Ip),
    /// What a reading of the kernel's table shows of a MAC, until another no longer does.
    KernelEntries(Kind, Mac, Option<Ip>),
    /// The tracker's own: what a rule says of a sender whose address the settings ignore.
    Ignored(Kind, Option<Mac>),
    /// The tracker's own: the topics that exceed the allowance.
    Overflow(Class),
}

/// Findings that share an allowance. Those that the user has allowed or ignored must neither crowd
/// out the others nor raise an alarm by their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class {
    pub kind: Kind,
    pub is_allowed: bool,
    pub is_ignored: bool,
}

/// An earlier event that a finding explains, and takes the place of.
#[derive(Clone, Copy, Debug)]
pub enum Replaced {
    Open(Topic),
    /// The open event, if this MAC has a part in it.
    Involving(Topic, Mac),
    /// The open event, if this is its `mac`.
    About(Topic, Mac),
    /// The topic's latest event, even if that is over.
    Latest(Topic),
}

impl Topic {
    /// Suspected or certain.
    pub fn forgery(ip: Ip, forger: Mac) -> Self {
        Self::Claim(Kind::Spoofing, ip, forger)
    }

    pub fn conflict(ip: Ip) -> Self {
        Self::Address(Kind::IpConflict, ip)
    }

    /// The address keeps moving.
    pub fn moves(ip: Ip) -> Self {
        Self::Address(Kind::MacChanged, ip)
    }

    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Address(kind, _)
            | Self::Sender(kind, _)
            | Self::Claim(kind, ..)
            | Self::Subnet(kind, _)
            | Self::Segment(kind)
            | Self::Moment(kind, ..)
            | Self::KernelEntries(kind, ..)
            | Self::Ignored(kind, _)
            | Self::Overflow(Class { kind, .. }) => kind,
            Self::Refusal(_) => Kind::IpConflict,
            Self::Sharing(_) => Kind::MacChanged,
        }
    }

    /// How long its event stays open without a repeat.
    pub fn linger(self) -> Duration {
        match self {
            Self::Overflow(_) => Duration::from_mins(1),
            Self::Sharing(_) => Duration::from_hours(1),
            Self::KernelEntries(..) => Duration::MAX,
            _ => self.kind().policy().linger,
        }
    }
}

impl Replaced {
    pub(super) fn topic(self) -> Topic {
        let (Self::Open(topic)
        | Self::Involving(topic, _)
        | Self::About(topic, _)
        | Self::Latest(topic)) = self;
        topic
    }

    pub(super) fn fits(self, open: &Finding) -> bool {
        match self {
            // What the kernel's table shows is evidence of its own, and stays.
            _ if matches!(open.detail, Detail::InKernelTable { .. }) => false,
            Self::Open(_) | Self::Latest(_) => true,
            Self::Involving(_, mac) => open.involves(mac),
            Self::About(_, mac) => open.mac == Some(mac),
        }
    }
}
