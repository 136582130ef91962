//! What an audit can find, with the values that its message needs.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::Id;
use super::answer::Prediction;
use super::pressure::NeighborTable;
use crate::model::host::sysctl::{BootValue, Cited, Key};

#[derive(Clone, Debug, PartialEq)]
pub enum Problem {
    InvalidValue {
        key: Key,
        value: i32,
    },
    /// The larger value of `all` wins over the interface's own.
    Overridden {
        key: Key,
        own: i32,
        all: i32,
    },
    SetOnLoopback(Vec<Key>),
    /// `routed` are the ranges that it answers for, or `None` while forwarding is off.
    Proxying {
        key: Key,
        routed: Option<Vec<Ipv4Net>>,
        is_calico: bool,
    },
    /// Each address, with its interface.
    ProxyEntries(Vec<(Ipv4Addr, String)>),
    AcceptsUnsolicited,
    NotPersistent {
        key: Key,
        running: i32,
        at_boot: AtBoot,
        /// Without the running value, the host would have a warning.
        is_needed: bool,
    },
    /// Hosts that the routes put on `links` ask for `addresses` in vain.
    PeersCutOff {
        peers: Vec<Ipv4Addr>,
        addresses: Vec<Ipv4Addr>,
        links: Vec<String>,
        example: Prediction,
    },
    /// Guests behind proxying links ask for `gateway`, to which there is no route.
    GuestsCutOff {
        gateway: Ipv4Addr,
    },
    /// The address is on a port, whose frames all go to `master`.
    LeftOnPort {
        ip: Ipv4Addr,
        master: String,
    },
    Unanswered {
        addresses: Vec<Ipv4Addr>,
        links: Vec<String>,
        example: Option<Prediction>,
    },
    Flux {
        addresses: Vec<Ipv4Addr>,
        setting: Cited,
    },
    /// `links` answer for addresses of `home`, which is off the wire.
    ExposedVip {
        addresses: Vec<Ipv4Addr>,
        links: Vec<String>,
        home: String,
        setting: Cited,
    },
    AnnounceLeak {
        addresses: Vec<Ipv4Addr>,
        links: Vec<String>,
        home: String,
        setting: Cited,
    },
    /// With one address as an example, and the link that shows it.
    CrossInterface {
        ip: Ipv4Addr,
        link: String,
    },
    TablePressure {
        table: NeighborTable,
        learnt: u32,
        shortage: Shortage,
    },
    Discovery(NdProblem),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AtBoot {
    Changed(BootValue),
    Lost,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortage {
    Overflowed,
    NearlyFull,
    SmallerThanSubnets,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NdProblem {
    DadOff,
    DadDisablesIpv6,
    AcceptsFragments,
    HalfProxied,
    RaOffOnlyForAll,
    RaIgnored,
    AcceptsRedirects,
    DropsUnsolicited,
    AcceptsUntracked,
}

impl Problem {
    /// Whether it is a fix that is in force, and that the next boot will undo.
    pub fn is_lapsing_fix(&self) -> bool {
        matches!(self, Self::NotPersistent { is_needed: true, .. })
    }

    pub fn id(&self) -> Id {
        match self {
            Self::InvalidValue { .. } => Id::InvalidValue,
            Self::Overridden { .. } | Self::SetOnLoopback(_) => Id::Ineffective,
            Self::Proxying { .. } | Self::ProxyEntries(_) => Id::ProxyArp,
            Self::AcceptsUnsolicited => Id::AcceptsUnsolicited,
            Self::NotPersistent { .. } => Id::NotPersistent,
            Self::PeersCutOff { .. }
            | Self::GuestsCutOff { .. }
            | Self::LeftOnPort { .. }
            | Self::Unanswered { .. } => Id::UnansweredAddress,
            Self::Flux { .. } => Id::ArpFlux,
            Self::ExposedVip { .. } => Id::ExposedVip,
            Self::AnnounceLeak { .. } => Id::AnnounceLeak,
            Self::CrossInterface { .. } => Id::CrossInterface,
            Self::TablePressure { .. } => Id::TablePressure,
            Self::Discovery(problem) => match problem {
                NdProblem::DadOff => Id::DadOff,
                NdProblem::DadDisablesIpv6 => Id::DadDisablesIpv6,
                NdProblem::AcceptsFragments => Id::AcceptsFragments,
                NdProblem::HalfProxied => Id::HalfProxied,
                NdProblem::RaOffOnlyForAll => Id::Ineffective,
                NdProblem::RaIgnored => Id::RaIgnored,
                NdProblem::AcceptsRedirects => Id::AcceptsRedirects,
                NdProblem::DropsUnsolicited => Id::DropsUnsolicitedNa,
                NdProblem::AcceptsUntracked => Id::AcceptsUnsolicited,
            },
        }
    }
}
