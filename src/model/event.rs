//! Events: what arpscope has to say about a network.

use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use struct_field_names_as_array::FieldNamesAsSlice;
use strum::VariantArray;

use super::{Ip, Mac, PortFields, Segment, Stamp};
use crate::util::text;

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

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, VariantArray,
)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    NewHost,
    MacChanged,
    DuplicateMac,
    IpConflict,
    ArpFlux,
    Spoofing,
    SuspectedSpoofing,
    Scan,
    Storm,
    HeaderMismatch,
    InvalidSender,
    Malformed,
    TableFull,
    CaptureLoss,
    InterfaceDown,
    UnknownDevice,
    DeviceMissing,
    NewRouter,
    RogueRouter,
    AddressDenial,
    StalePin,
    NoAnswer,
    StaleEntry,
    WrongNetmask,
    ReflectedProbe,
    RogueDhcp,
    NewDhcpServer,
    RouterChanged,
    DhcpFailure,
    DhcpStarvation,
    MacFlapping,
}

impl Kind {
    pub fn is_accusation(self) -> bool {
        matches!(self, Self::Spoofing | Self::SuspectedSpoofing)
    }
}

impl FromStr for Kind {
    type Err = String;

    /// Takes the name that it has in JSON, in any case and with dashes too.
    fn from_str(input: &str) -> Result<Self, String> {
        let name = input.trim().to_lowercase().replace('-', "_");
        Self::VARIANTS.iter().copied().find(|kind| kind.to_string() == name).ok_or_else(|| {
            let kinds = Vec::from_iter(Self::VARIANTS.iter().map(Self::to_string)).join(", ");
            let name = text::clean(&text::shorten(input, 40));
            format!("'{name}' is not a kind of event; the kinds are {kinds}")
        })
    }
}

/// Why an address or a MAC moved or is in conflict, how a router changed its offer, or how DHCP fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Dhcp,
    Vrrp,
    Hsrp,
    Announced,
    Idle,
    Unknown,
    Team,
    Proxy,
    SplitBrain,
    ProbeRefused,
    Prefix,
    Withdrawn,
    Alternating,
    SharedClientId,
    NoOffer,
    OfferNotTaken,
    NoGateway,
    Clone,
    Loop,
}

/// Why an event was closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ended {
    Over,
    /// Later frames showed that the verdict was wrong.
    Withdrawn,
    /// It still went on.
    MonitorStopped,
}

/// Events that the settings have kept from the user.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Suppressed {
    pub events: u64,
    pub worst: Option<Severity>,
}

impl Suppressed {
    pub fn count(&mut self, events: u64, severity: Severity) {
        self.events += events;
        self.worst = self.worst.max(Some(severity));
    }
}

/// Displays an enum under the name that it has in JSON.
macro_rules! display_as_json_name {
    ($($type:ty),*) => {$(
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                serde::Serialize::serialize(self, f)
            }
        }
    )*};
}
pub(crate) use display_as_json_name;
display_as_json_name!(Severity, Kind, Cause);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// Absent where the evidence is the kernel's table.
    pub frame: Option<u64>,
    pub time: Stamp,
    pub note: String,
}

/// A reason for a verdict, in words.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WordedSign {
    pub id: String,
    pub text: String,
    pub frames: Vec<u64>,
}

/// One finding in words, however many frames repeat it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, FieldNamesAsSlice)]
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
    /// The hosts that forged claims were aimed at, or the addresses that a rogue server leased.
    #[field_names_as_slice(skip)]
    pub victims: Vec<Ip>,
    /// Live only: whether this host's own ARP entry points at the forger.
    #[field_names_as_slice(skip)]
    pub kernel_poisoned: Option<bool>,
    pub message: String,
    pub advice: Option<String>,
    #[field_names_as_slice(skip)]
    pub evidence: Vec<Evidence>,
    /// The id of the first event with the same cause.
    #[serde(default)]
    pub incident: u64,
    #[serde(default)]
    #[field_names_as_slice(skip)]
    pub signs: Vec<WordedSign>,
    /// Live only: the monitor that saw it.
    #[serde(default)]
    pub sensor: Option<String>,
    /// The user accepts this from the device that caused it.
    #[serde(default)]
    pub allowed: bool,
    /// For `new_host`: false if the device was known at another address.
    #[serde(default)]
    #[field_names_as_slice(skip)]
    pub new_device: Option<bool>,
    /// What `mac` is called.
    #[serde(default)]
    #[field_names_as_slice(skip)]
    pub name: Option<String>,
    /// Every MAC that takes part in a conflict or in flux.
    #[serde(default)]
    pub macs: Vec<Mac>,
    /// Live only: the port of a local bridge that `mac` was behind when the event opened.
    #[serde(flatten)]
    pub port: PortFields,
    #[serde(default)]
    pub ended: Option<Ended>,
}

impl Event {
    pub fn has_ipv6(&self) -> bool {
        self.ip.iter().chain(&self.ips).chain(&self.victims).any(|ip| ip.is_v6())
    }

    /// It stands for the questions of `scan`, `probe`, `pin` or `diagnose` on this host.
    pub fn is_own_question(&self) -> bool {
        (self.kind, self.severity, self.ip) == (Kind::Scan, Severity::Info, None) && !self.allowed
    }

    pub fn segment_name(&self) -> &str {
        self.segment.as_ref().map_or("", |segment| &segment.name)
    }
}
