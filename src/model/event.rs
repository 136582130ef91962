//! Events: what arpscope has to say about a network.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Ip, Mac, Segment, Stamp};

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// Ordinary life, such as a new host
    Info,
    /// Changed, probably harmless
    Notice,
    /// A fault to mend
    Warning,
    /// Evidence of an attack
    Critical,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    NewHost,
    MacChanged,
    DuplicateMac,
    IpConflict,
    ArpFlux,
    Spoofing,
    Scan,
    Storm,
    HeaderMismatch,
    InvalidSender,
    Malformed,
    TableFull,
    CaptureLoss,
    InterfaceDown,
}

impl Kind {
    pub const ALL: [Self; 14] = [
        Self::NewHost,
        Self::MacChanged,
        Self::DuplicateMac,
        Self::IpConflict,
        Self::ArpFlux,
        Self::Spoofing,
        Self::Scan,
        Self::Storm,
        Self::HeaderMismatch,
        Self::InvalidSender,
        Self::Malformed,
        Self::TableFull,
        Self::CaptureLoss,
        Self::InterfaceDown,
    ];

    /// The severity that an event of this kind has unless its rule says otherwise.
    pub fn severity(self) -> Severity {
        match self {
            Self::NewHost => Severity::Info,
            Self::MacChanged
            | Self::DuplicateMac
            | Self::HeaderMismatch
            | Self::InvalidSender
            | Self::Malformed => Severity::Notice,
            Self::IpConflict
            | Self::ArpFlux
            | Self::Scan
            | Self::Storm
            | Self::TableFull
            | Self::CaptureLoss
            | Self::InterfaceDown => Severity::Warning,
            Self::Spoofing => Severity::Critical,
        }
    }
}

/// Why an address moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Dhcp,
    Vrrp,
    Hsrp,
    Announced,
    Idle,
    Unknown,
}

/// Displays an enum under the name that it has in JSON.
macro_rules! display_as_json_name {
    ($($type:ty),*) => {$(
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.serialize(f)
            }
        }
    )*};
}
display_as_json_name!(Severity, Kind, Cause);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// Absent where the evidence is the kernel's table.
    pub frame: Option<u64>,
    pub time: Stamp,
    pub note: String,
}

/// One incident, however many frames repeat it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub id: u64,
    pub kind: Kind,
    pub severity: Severity,
    pub time: Stamp,
    pub last_time: Stamp,
    pub count: u64,
    pub segment: Option<Arc<Segment>>,
    pub ip: Option<Ip>,
    pub mac: Option<Mac>,
    pub other_mac: Option<Mac>,
    pub cause: Option<Cause>,
    /// Every address concerned, where there are several.
    pub ips: Vec<Ip>,
    /// The hosts that forged claims were aimed at.
    pub victims: Vec<Ip>,
    /// Live only: whether this host's own ARP entry points at the forger.
    pub kernel_poisoned: Option<bool>,
    pub message: String,
    pub advice: Option<String>,
    pub evidence: Vec<Evidence>,
}

impl Event {
    pub const MAX_EVIDENCE: usize = 10;
    pub const MAX_ADDRESSES: usize = 256;
    pub const COLUMNS: &[&str] = &[
        "id",
        "kind",
        "severity",
        "time",
        "last_time",
        "count",
        "segment",
        "ip",
        "mac",
        "other_mac",
        "cause",
        "ips",
        "message",
        "advice",
    ];

    pub fn new(kind: Kind, time: Stamp, message: String) -> Self {
        Self {
            id: 0,
            kind,
            severity: kind.severity(),
            time,
            last_time: time,
            count: 1,
            segment: None,
            ip: None,
            mac: None,
            other_mac: None,
            cause: None,
            ips: Vec::new(),
            victims: Vec::new(),
            kernel_poisoned: None,
            message,
            advice: None,
            evidence: Vec::new(),
        }
    }

    pub fn on(self, segment: Arc<Segment>) -> Self {
        Self { segment: Some(segment), ..self }
    }

    pub fn advise(self, advice: impl Into<String>) -> Self {
        Self { advice: Some(advice.into()), ..self }
    }

    pub fn segment_name(&self) -> &str {
        self.segment.as_ref().map_or("", |segment| &segment.name)
    }

    /// Adds a frame to the evidence, in the order of time, if there is room and it is new.
    pub fn cite(&mut self, evidence: Evidence) {
        let is_new = self.evidence.iter().all(|cited| cited.frame != evidence.frame);
        if is_new && self.evidence.len() < Self::MAX_EVIDENCE {
            self.evidence.push(evidence);
            self.evidence.sort_by_key(|cited| (cited.time, cited.frame));
        }
    }

    pub fn add_ip(&mut self, ip: Ip) {
        insert_bounded(&mut self.ips, ip);
    }

    pub fn add_victim(&mut self, ip: Ip) {
        insert_bounded(&mut self.victims, ip);
    }

    /// Counts another event of the same kind into this one, which stands for a crowd of them.
    pub fn absorb(&mut self, other: &Self) {
        self.count += 1;
        self.last_time = self.last_time.max(other.last_time);
        self.severity = self.severity.max(other.severity);
        if let Some(ip) = other.ip {
            self.add_ip(ip);
        }
    }

    /// The event that stands for this one and the many like it that follow.
    pub fn as_crowd(&self) -> Self {
        let message = format!(
            "Too many {} events to list one by one; this event counts the rest. The first: {}",
            self.kind, self.message
        );
        let ips = Vec::from_iter(self.ip);
        Self { message, ips, count: 1, ..self.clone() }
    }
}

fn insert_bounded(sorted: &mut Vec<Ip>, ip: Ip) {
    if sorted.len() < Event::MAX_ADDRESSES
        && let Err(position) = sorted.binary_search(&ip)
    {
        sorted.insert(position, ip);
    }
}
