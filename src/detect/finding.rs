//! What the engine has to say, as data. `report` puts it into words.

use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;

use super::{
    ClaimKind, Class, Explanation, FrameRef, Malformed, Replaced, Right, Sign, SignId, Verdict,
};
use crate::model::{
    BridgePort, Cause, Ended, Ip, Kind, Mac, Offer, PortChange, Segment, Severity, Time, Trouble,
};

/// The fields that an event has too mean the same here.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Zero until the event stream has numbered it, like `incident`.
    pub id: u64,
    pub incident: u64,
    pub kind: Kind,
    pub severity: Severity,
    pub time: Time,
    pub last_time: Time,
    pub count: u64,
    pub segment: Arc<Segment>,
    pub ip: Option<Ip>,
    pub mac: Option<Mac>,
    pub other_mac: Option<Mac>,
    pub macs: Vec<Mac>,
    pub cause: Option<Cause>,
    pub ips: Vec<Ip>,
    pub victims: Vec<Ip>,
    pub detail: Detail,
    pub signs: Vec<Sign>,
    pub evidence: Vec<CitedFrame>,
    /// What its MACs are called.
    pub names: Vec<(Mac, Arc<str>)>,
    /// Live only: what this host's own table says of a forged address.
    pub own_entry: Option<OwnEntry>,
    /// Live only: where `mac` is.
    pub port: Option<Arc<BridgePort>>,
    /// It stands for the many like it that came too fast to list.
    pub is_overflow: bool,
    /// The user accepts it from the device that causes it.
    pub is_allowed: bool,
    /// The settings ignore its address, so it is only counted.
    pub is_ignored: bool,
    /// It is about a gateway, a trusted address or this host.
    pub is_vital: bool,
    /// New hosts were appearing faster than a network has them.
    pub is_amid_flood: bool,
    /// It gives a harmless reason for what was said of its topic, so the severity may fall.
    pub is_exoneration: bool,
    /// The tracker takes these out.
    pub replaces: Vec<Replaced>,
    pub ending: Option<Ending>,
}

/// What the words need beyond the common fields.
#[derive(Clone, Debug, PartialEq)]
pub enum Detail {
    NewHost {
        /// `None` where only the kernel's table is followed.
        is_new_device: Option<bool>,
    },
    Unknown {
        is_one_of_many: bool,
    },
    Missing(Absence),
    /// A suspicion that was cleared, of a MAC that nobody contradicts.
    Cleared,
    Accusation(Box<Accusation>),
    /// Several MACs use the address at once, for this reason.
    Shared(Explanation),
    /// Several machines have been given the address. This is why `other_mac` keeps it.
    Duplicate {
        right: Right,
        is_gateway: bool,
    },
    Moved {
        silence: Duration,
        keeps_moving: bool,
    },
    /// A virtual router has another active member; its MAC stays.
    RouterChanged {
        from: Ip,
        to: Ip,
    },
    ProbeRefused,
    /// The latest change of port, of `mac` or of one of `macs`.
    Flapping(Box<PortChange>),
    /// `mac` is the objector, if there is only one, and `other_mac` the first victim.
    Denial {
        victims: usize,
    },
    /// A router or a DHCP server that is no rogue.
    NewProvider(Box<Provision>, Arrival),
    /// Its signs say what is wrong with its offer.
    RogueProvider(Box<Provision>),
    OfferChanged(OfferChange),
    NoOffer(Box<Shortage>),
    /// `mac` is offered `ip` by this server.
    OfferNotTaken {
        server: Ip,
    },
    /// The server `ip` used to name this gateway.
    NoGateway(Ip),
    Starvation {
        /// Real clients ask in vain.
        has_victims: bool,
    },
    /// `other_mac` is pinned, and `mac` has the address.
    StalePin {
        is_gateway: bool,
    },
    /// `mac` has given the address up, because `other_mac` probed for it at the same time.
    ProbeCollision,
    Reflected,
    /// `mac` is the gateway's, if it has ever been heard.
    NoAnswer {
        /// It still sends other frames.
        is_heard: bool,
    },
    StaleEntry {
        holder: Mac,
        /// The entry is this host's.
        is_own: bool,
        /// The answer that showed it has also put it right.
        is_mended: bool,
    },
    WrongNetmask {
        subnet: IpNet,
        is_certain: bool,
    },
    SeveralAddresses(Several),
    /// It is this host's own table that says so. `ip` is the default gateway if `is_gateway`.
    InKernelTable {
        is_gateway: bool,
        entitled: Vec<Mac>,
    },
    Scan {
        is_router: bool,
        addresses: usize,
        took: Duration,
    },
    /// An arpscope command on this host asks for `ips`.
    OwnQuestions,
    Storm {
        rate: u64,
        normal: Option<u64>,
        has_top_sender: bool,
    },
    Mismatch,
    Invalid(Invalid),
    Malformed(Malformed),
    Trouble(Trouble),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Accusation {
    /// The MAC that the claims name, which need not be their sender's.
    pub named: Mac,
    pub is_to_everyone: bool,
    /// What is known of the forged address, and of those that the claims go to.
    pub hosts: Vec<NamedHost>,
    /// The MACs that a trust rule lists.
    pub entitled: Vec<Mac>,
    pub verdict: Verdict,
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedHost {
    pub ip: Ip,
    pub name: Option<Arc<str>>,
    pub is_gateway: bool,
}

/// What a router or a DHCP server offers, beside the usual offer of the link.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Provision {
    pub offer: Offer,
    /// The address of `other_mac`, and its offer.
    pub usual: Option<(Ip, Offer)>,
    /// The latest clients that took a lease, each with its address.
    pub takers: Vec<(Mac, Ip)>,
    /// The latest clients that it refused, each with the address that it had asked for.
    pub refused: Vec<(Mac, Ip)>,
    /// Only clients' requests have shown the server.
    pub is_hearsay: bool,
}

/// Clients that get no offer.
#[derive(Clone, Debug, PartialEq)]
pub struct Shortage {
    pub clients: Vec<(Mac, Option<Arc<str>>)>,
    /// How many of them have given themselves a link-local address.
    pub fallen_back: usize,
    /// The first and last address, if the leases so far fill that range.
    pub full_pool: Option<(Ip, Ip)>,
    /// Made-up clients have been draining the pool.
    pub is_starved: bool,
    /// Other clients have got a lease in the meantime.
    pub others_succeed: bool,
}

/// Why a router or server that is no rogue is news.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrival {
    Agrees,
    /// Its offer is another, but that has a harmless explanation.
    Differs,
    /// It is the link's first IPv6 router, but a DHCP client and not the gateway.
    ClientAsRouter,
}

#[derive(Clone, Debug, PartialEq)]
pub enum OfferChange {
    /// The old prefix was never withdrawn.
    Prefix {
        old: IpNet,
        new: IpNet,
    },
    /// `mac` has withdrawn the default route that `other_mac` still offers from the same address.
    Withdrawn,
    Alternating(Vec<IpNet>),
}

/// Why one MAC has several addresses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Several {
    Router,
    /// It has most likely given the first up.
    Moved,
    Unexplained,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Invalid {
    ReplyFromNowhere,
    ImpossibleIp,
    ImpossibleMac,
    BroadcastAddress(IpNet),
    OutsideSubnets {
        known: Vec<IpNet>,
        is_whole_subnet: bool,
    },
    AbsentGateway(Ip),
    /// Its subnet is at home on this other segment.
    WrongSegment(Arc<Segment>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OwnEntry {
    Poisoned,
    WasPoisoned,
    Says(Mac),
    Absent,
}

/// A frame that is cited as evidence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CitedFrame {
    pub mark: FrameRef,
    pub shows: Shows,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shows {
    Claim { mac: Mac, ip: Ip, kind: ClaimKind, peer: Option<Ip> },
    Heard { mac: Mac, ip: Ip },
    Asks { mac: Mac, target: Ip },
    SendsTo { mac: Mac, ip: Ip, to: Mac },
    OwnQuestion { target: Ip },
    AnswersUs { mac: Mac, ip: Ip },
    Sign(SignId),
    Advertises { mac: Mac, ip: Ip },
    Serves { server: Ip, is_hearsay: bool },
    Refuses { mac: Mac, ip: Ip, prober: Mac },
    Discovers { mac: Mac },
    SurgeBegins,
    SurgeLasts { frames: u64 },
    Malformed(Malformed),
}

impl Finding {
    pub const MAX_EVIDENCE: usize = 10;
    pub const MAX_ADDRESSES: usize = 256;
    /// Repeated claims leave room for frames that say something new.
    const MAX_CLAIMS: usize = 5;

    pub fn new(kind: Kind, segment: Arc<Segment>, time: Time, detail: Detail) -> Self {
        Self {
            id: 0,
            incident: 0,
            kind,
            severity: kind.policy().severity,
            time,
            last_time: time,
            count: 1,
            segment,
            ip: None,
            mac: None,
            other_mac: None,
            macs: Vec::new(),
            cause: None,
            ips: Vec::new(),
            victims: Vec::new(),
            detail,
            signs: Vec::new(),
            evidence: Vec::new(),
            names: Vec::new(),
            own_entry: None,
            port: None,
            is_overflow: false,
            is_allowed: false,
            is_ignored: false,
            is_vital: false,
            is_amid_flood: false,
            is_exoneration: false,
            replaces: Vec::new(),
            ending: None,
        }
    }

    /// Adds a frame to the evidence, in the order of time, if there is room and it is new.
    pub fn cite(&mut self, mark: FrameRef, shows: Shows) {
        let is_claim = |shows: &Shows| matches!(shows, Shows::Claim { .. });
        let mut earlier = self.evidence.iter().map(|cited| cited.shows);
        let is_wanted = match shows {
            Shows::Claim { .. } => earlier.filter(is_claim).count() < Self::MAX_CLAIMS,
            Shows::Malformed(_) => true,
            _ => earlier.all(|cited| cited != shows),
        };
        let is_new = mark.frame == 0 || self.evidence.iter().all(|cited| cited.mark != mark);
        if is_wanted && is_new && self.evidence.len() < Self::MAX_EVIDENCE {
            self.evidence.push(CitedFrame { mark, shows });
            self.evidence.sort_by_key(|cited| cited.mark);
        }
    }

    pub fn involves(&self, mac: Mac) -> bool {
        [self.mac, self.other_mac].contains(&Some(mac)) || self.macs.contains(&mac)
    }

    pub fn add_ip(&mut self, ip: Ip) {
        insert_bounded(&mut self.ips, ip);
    }

    pub fn add_victim(&mut self, ip: Ip) {
        insert_bounded(&mut self.victims, ip);
    }

    pub fn class(&self) -> Class {
        Class { kind: self.kind, is_allowed: self.is_allowed, is_ignored: self.is_ignored }
    }
}

fn insert_bounded(sorted: &mut Vec<Ip>, ip: Ip) {
    if sorted.len() < Finding::MAX_ADDRESSES
        && let Err(position) = sorted.binary_search(&ip)
    {
        sorted.insert(position, ip);
    }
}

/// How a device is missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Absence {
    pub watch: Duration,
    pub was_heard: bool,
    /// Requests for its address since it was last heard.
    pub requests: u32,
    /// The capture would have shown the answers to enough of them.
    pub is_certain: bool,
}

/// Why a topic no longer holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// It has fallen quiet, or what showed it is gone.
    Over,
    /// Later frames showed that the verdict was wrong.
    Withdrawn,
    MonitorStopped,
    /// The gateway answers again.
    Answered(Time),
    InterfaceBack(Time),
    /// A DHCP client has found a server again.
    Leased(Time),
    /// When this host asked, only `mac` answered for the address.
    OneHolder {
        mac: Mac,
        question: FrameRef,
        answer: FrameRef,
    },
    Returned {
        time: Time,
        silence: Duration,
    },
    Unwatched(Time),
}

impl Ending {
    pub fn ended(self) -> Ended {
        match self {
            Self::Withdrawn | Self::Unwatched(_) => Ended::Withdrawn,
            Self::MonitorStopped => Ended::MonitorStopped,
            Self::Over
            | Self::Answered(_)
            | Self::InterfaceBack(_)
            | Self::Leased(_)
            | Self::OneHolder { .. }
            | Self::Returned { .. } => Ended::Over,
        }
    }
}
