//! A device: a MAC, or the MACs that the user lists together.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{BridgePort, Ip, Mac, Segment, Time};

/// How a MAC is known to be there, from the weakest evidence to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SightingSource {
    /// Only the user's list has it.
    Listed,
    /// This host's ARP table.
    Kernel,
    /// It has been heard only in DHCP.
    Lease,
    Arp,
}

/// One MAC at one address on one segment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    #[serde(with = "super::segment::whole")]
    pub segment: Arc<Segment>,
    pub mac: Mac,
    /// `None` for an address that it only forges, or has left.
    pub ip: Option<Ip>,
    /// From DHCP, mDNS or a trust rule.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<Arc<str>>,
    pub source: SightingSource,
    pub first_seen: Time,
    pub last_seen: Time,
    /// Its requests for addresses that have never answered, where an answer would have been seen.
    pub unanswered: u64,
    /// Its ARP frames in about the last minute.
    pub rate: u32,
    /// Live only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<Arc<BridgePort>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    Present,
    Quiet,
    Missing,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Device {
    /// Never empty. The first stands for the device.
    pub macs: Vec<Mac>,
    pub name: Option<Arc<str>>,
    pub is_known: bool,
    pub is_this_host: bool,
    pub addresses: Vec<Ip>,
    pub segments: Vec<Arc<Segment>>,
    /// The addresses of each segment, if there are several. Most devices have one.
    pub by_segment: Box<[Vec<Ip>]>,
    /// `None` for a known device that has never been heard.
    pub first_seen: Option<Time>,
    pub last_seen: Option<Time>,
    pub presence: Presence,
    pub source: SightingSource,
    pub unanswered: u64,
    /// ARP frames a minute.
    pub rate: u32,
    pub port: Option<Arc<BridgePort>>,
    /// The device that this one probably is, under a new randomised MAC.
    pub probably: Option<Mac>,
}

impl Device {
    pub fn mac(&self) -> Mac {
        self.macs[0]
    }

    /// Each of its segments, with its addresses there.
    pub fn places(&self) -> impl Iterator<Item = (&Segment, &[Ip])> {
        let addresses = |place| self.by_segment.get(place).unwrap_or(&self.addresses);
        self.segments
            .iter()
            .enumerate()
            .map(move |(place, segment)| (&**segment, &addresses(place)[..]))
    }
}

/// A name in the form in which two are compared. `None` if every device of a model has it.
pub fn telling_name(name: &str) -> Option<String> {
    const OF_A_MODEL: [&str; 8] =
        ["android", "ipad", "iphone", "localhost", "mac", "macbookair", "macbookpro", "watch"];
    Some(name.to_lowercase()).filter(|name| !OF_A_MODEL.contains(&name.as_str()))
}
