//! What the engine is told about a frame.

use super::neighbors::KernelEntry;
use crate::model::{Ip, Mac, PortChange, SegmentId, Terms, Time, Trouble};
use crate::table::AddressKey;
use crate::wire::{arp, dhcp::Dhcp, mdns::OwnName, nd, redundancy::Advert};

/// An Ethernet address from a frame's own header.
pub type EthernetAddr = [u8; 6];

/// Where and when something was seen.
#[derive(Clone, Copy, Debug)]
pub struct FrameMeta {
    pub segment: SegmentId,
    pub time: Time,
    /// Zero for what comes from the kernel and not from a frame.
    pub frame: u64,
}

/// A moment, with its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FrameRef {
    pub time: Time,
    pub frame: u64,
}

impl FrameMeta {
    pub fn key(self, ip: Ip) -> AddressKey {
        AddressKey { segment: self.segment, ip }
    }

    pub fn mark(self) -> FrameRef {
        FrameRef { time: self.time, frame: self.frame }
    }
}

impl Default for FrameRef {
    fn default() -> Self {
        Self { time: Time::NEVER, frame: 0 }
    }
}

#[derive(Debug)]
pub struct Observation {
    pub at: FrameMeta,
    pub what: ObservationKind,
}

// Every frame crosses from one core to another as one of these, so its size is the queue's speed.
const _: () = assert!(size_of::<Observation>() <= 96);

#[derive(Debug)]
pub enum ObservationKind {
    Claim(Claim),
    /// RARP and the like, which count towards the rate and teach nothing.
    OtherResolution(Option<Mac>),
    Malformed(Option<Mac>, Malformed),
    Dhcp(Box<Dhcp>),
    /// What a card calls itself in mDNS.
    Name(EthernetAddr, Box<OwnName>),
    /// It follows the claim that the same frame makes, unless the frame is a fragment.
    RouterAdvert(Box<RouterAdvert>),
    Redirect(Box<Redirect>),
    Advert(Box<Advert>, Option<EthernetAddr>),
    Packet(Packet),
    /// A packet that a router has brought in from another network.
    Inbound(Packet),
    NextHopChange(NextHopChange),
    /// This MAC forwards traffic from many networks.
    Forwards(Mac),
    /// This host's own ARP table, as far as it is on the segment.
    KernelTable(Vec<KernelEntry>),
    PortChange(Box<PortChange>),
    /// A request that this program has sent.
    OwnQuestion(Claim),
    /// A question of `scan`, `probe`, `pin` or `diagnose` on this host.
    CommandQuestion(Claim),
    Trouble(Trouble),
    /// The segment is captured from the air, where many frames are missed.
    FromWifiMonitor,
}

/// "`ip` is at `mac`", said while asking for `target` or while replying to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Claim {
    pub ip: Ip,
    pub mac: Mac,
    pub target: Ip,
    pub is_reply: bool,
    pub audience: Audience,
    /// The frame's own source, where that is not `mac`.
    pub sent_by: Option<EthernetAddr>,
    pub form: Form,
    /// It says that `ip` is no router, which makes hosts drop a default route through it.
    pub denies_routing: bool,
}

/// What a claim does to its receiver's cache. ARP knows only the first (RFC 4861, 7.2.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Overrides,
    /// It overrides too, goes to one host, and says itself that nobody asked for it.
    Volunteered,
    /// It fills an empty entry and leaves any other alone, as proxies and anycast answer.
    Yields,
    /// It names no MAC, so `mac` is the frame's source. It confirms, and moves nothing.
    Nameless,
    /// These two are sent in the name of a router, from another card.
    Withdrawal,
    Redirect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    Arp(arp::Malformed),
    Nd(nd::Fault),
}

#[derive(Clone, Debug)]
pub struct RouterAdvert {
    pub ip: Ip,
    /// The frame's source, or the virtual MAC that it speaks for.
    pub mac: Mac,
    /// The frame's source.
    pub card: Mac,
    pub terms: Terms,
    /// Hosts discard it, so it offers nothing.
    pub is_fragment: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Redirect {
    pub ip: Ip,
    pub mac: Mac,
    pub victim: Ip,
    /// The better first hop that it names is the sender itself.
    pub is_to_itself: bool,
}

/// Who a frame was delivered to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    Everyone,
    Unicast(EthernetAddr),
    /// The capture does not say which.
    OneHost,
}

impl Claim {
    pub fn is_to_everyone(&self) -> bool {
        self.audience == Audience::Everyone
    }

    /// A request for another address than the sender's own.
    pub fn asks(&self) -> bool {
        !self.is_reply && self.ip != self.target
    }

    pub fn usurps_router(&self) -> bool {
        matches!(self.form, Form::Withdrawal | Form::Redirect)
    }

    /// The other host that it names, if it names one.
    pub fn peer(&self) -> Option<Ip> {
        Some(self.target).filter(|target| *target != self.ip && target.is_unicast())
    }

    /// The card that sent the frame.
    pub fn sender(&self) -> Mac {
        self.sent_by.map_or(self.mac, Mac::from)
    }

    pub fn receiver(&self) -> Option<EthernetAddr> {
        match self.audience {
            Audience::Unicast(card) => Some(card),
            Audience::Everyone | Audience::OneHost => None,
        }
    }
}

/// The headers of an IP packet, which stands for its flow.
#[derive(Clone, Copy, Debug)]
pub struct Packet {
    pub from: EthernetAddr,
    pub to: EthernetAddr,
    pub source: Ip,
    pub destination: Ip,
    pub id: u16,
    /// Its time to live says that `from` passed it on for another host.
    pub is_forwarded: bool,
}

/// A host now sends to one MAC what it used to send to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NextHopChange {
    pub host: Ip,
    /// `None` for distant networks, which are all reached through the gateway.
    pub destination: Option<Ip>,
    pub from: EthernetAddr,
    pub to: EthernetAddr,
}
