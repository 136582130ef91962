//! What the rules are told about a frame.

use super::Trouble;
use crate::model::{Ip, Mac, SegmentId, Time};
use crate::table::AddressKey;
use crate::wire::{arp::Malformed, dhcp::Dhcp, redundancy::Advert};

/// Where and when something was seen.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    pub segment: SegmentId,
    pub time: Time,
    /// Zero for what comes from the kernel and not from a frame.
    pub frame: u64,
}

impl Seen {
    #[inline]
    pub fn key(self, ip: Ip) -> AddressKey {
        AddressKey { segment: self.segment, ip }
    }
}

#[derive(Debug)]
pub struct Observation {
    pub at: Seen,
    pub what: What,
}

#[derive(Debug)]
pub enum What {
    Claim(Claim),
    /// RARP and the like, which count towards the rate and teach nothing.
    OtherResolution(Option<Mac>),
    Malformed(Option<Mac>, Malformed),
    Dhcp(Box<Dhcp>),
    Advert(Box<Advert>),
    Turn(Turn),
    /// This MAC forwards traffic from many networks.
    Forwards(Mac),
    Trouble(Trouble),
}

/// "`ip` is at `mac`", said while asking for `target` or while replying to it.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub ip: Ip,
    pub mac: Mac,
    pub target: Ip,
    pub is_reply: bool,
    pub to_everyone: bool,
    /// The frame's own source, where that is not `mac`.
    pub relayed_by: Option<[u8; 6]>,
}

/// A host now sends to one MAC what it used to send to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    pub host: Ip,
    /// `None` for distant networks, which are all reached through the gateway.
    pub destination: Option<Ip>,
    pub from: [u8; 6],
    pub to: [u8; 6],
}

/// Whether a host can have this address.
#[inline]
pub fn is_host_address(ip: Ip) -> bool {
    ip.is_unicast()
}
