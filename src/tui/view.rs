//! What the user is looking at.

use strum::VariantArray;

use super::board::Snapshot;
use super::cursor::{Cursor, Rows, Step};
use super::device_list::DeviceList;
use super::dismissed::Dismissed;
use super::document::Document;
use super::host_list::{Arrangement, HostKey, HostList};
use super::question::Question;
use crate::capture::Frame;
use crate::model::{Mac, Query, Severity};
use crate::report::frame::{ArpFrame, Decoded, NdFrame, OtherFrame};
use crate::report::incident;
use crate::util::HashMap;
use crate::wire::{Envelope, Payload};

#[derive(Clone, Copy, Debug, PartialEq, VariantArray)]
pub enum Tab {
    Hosts,
    Events,
    Frames,
    Audit,
    Devices,
    Servers,
}

/// What can be opened on top of a tab.
#[derive(Clone, Debug, PartialEq)]
pub enum Subject {
    Host(HostKey),
    Device(Mac),
    Event(u64),
    Frame(u64),
    /// The report, as `diagnose` prints it.
    Diagnosis(String),
    Help,
    Audit,
    Servers,
}

/// A page of text, scrolled to some place, with one of its links selected.
pub struct Panel {
    pub subject: Subject,
    pub top: usize,
    pub link: usize,
    /// What the last drawing found: the lines in all, the lines in sight, and each link's line.
    pub length: usize,
    pub height: usize,
    pub links: Vec<(usize, Subject)>,
}

impl Panel {
    pub fn new(subject: Subject) -> Self {
        Self { subject, top: 0, link: 0, length: 0, height: 20, links: Vec::new() }
    }

    /// Up and down go from link to link while there is one that way, and otherwise scroll.
    pub fn step(&mut self, step: Step, snapshot: &Snapshot) {
        // Keys can come faster than the first drawing.
        if self.length == 0 {
            let document = Document::new(&self.subject, snapshot, None, 80, false);
            (self.length, self.links) = (document.lines.len(), document.links);
        }
        let link = step.from(self.link, self.links.len(), 0);
        if matches!(step, Step::Up | Step::Down) && link != self.link {
            self.link = link;
            let line = self.links[link].0;
            self.top = self.top.clamp((line + 2).saturating_sub(self.height).min(line), line);
            return;
        }
        self.top = step.from(self.top, self.length.saturating_sub(self.height) + 1, self.height);
        let first_in_sight = self.links.partition_point(|(line, _)| *line < self.top);
        self.link = if step == Step::Home {
            0
        } else {
            self.link.max(first_in_sight).min(self.links.len().saturating_sub(1))
        };
    }
}

pub struct View {
    pub tab: Tab,
    pub hosts: Cursor<HostKey>,
    pub events: Cursor<u64>,
    pub frames: Cursor<u64>,
    pub audit: Panel,
    pub servers: Panel,
    pub devices: Cursor<Mac>,
    pub device_list: DeviceList,
    pub dismissed: Dismissed,
    /// The last is in sight.
    pub panels: Vec<Panel>,
    pub arrangement: Arrangement,
    pub filter: String,
    pub is_typing: bool,
    pub is_frozen: bool,
    pub note: Option<String>,
    pub is_coloured: bool,
    pub shows_info: bool,
    pub may_send: bool,
    /// What `y` would send.
    pub question: Option<Question>,
    /// Whether a MAC matches the filter. Asking for a vendor is too slow to do for every frame.
    matching_macs: HashMap<Mac, bool>,
}

impl View {
    pub fn new(is_coloured: bool) -> Self {
        Self {
            tab: Tab::Hosts,
            hosts: Cursor::resting_at(Step::Home),
            events: Cursor::resting_at(Step::Home),
            frames: Cursor::resting_at(Step::End),
            audit: Panel::new(Subject::Audit),
            servers: Panel::new(Subject::Servers),
            devices: Cursor::resting_at(Step::Home),
            device_list: DeviceList::default(),
            dismissed: Dismissed::default(),
            panels: Vec::new(),
            arrangement: Arrangement::default(),
            filter: String::new(),
            is_typing: false,
            is_frozen: false,
            note: None,
            shows_info: false,
            may_send: false,
            question: None,
            is_coloured,
            matching_macs: HashMap::default(),
        }
    }

    pub fn edit_filter(&mut self, edit: impl FnOnce(&mut String)) {
        edit(&mut self.filter);
        self.arrangement.filter =
            Some(self.filter.trim()).filter(|typed| !typed.is_empty()).map(Query::any);
        self.matching_macs.clear();
    }

    /// The event that stands for each incident: the gravest first, and then the newest.
    pub fn listed_events(&self, snapshot: &Snapshot) -> Vec<u64> {
        let filter = self.arrangement.filter.as_ref();
        let events = snapshot.events.iter();
        let mut incidents = incident::group(events.filter(|event| {
            (self.shows_info || event.severity > Severity::Info)
                && filter.is_none_or(|query| query.matches_event(event))
        }));
        incidents.sort_by_key(|each| {
            std::cmp::Reverse((each.lead.severity, each.events.last().map(|latest| latest.id)))
        });
        incidents.into_iter().map(|each| each.lead.id).collect()
    }

    /// Oldest first.
    pub fn listed_frames(&mut self, snapshot: &Snapshot) -> Vec<u64> {
        const MOST_REMEMBERED: usize = 1 << 16;
        let Some(query) = &self.arrangement.filter else {
            return snapshot.frames.frames().map(|frame| frame.number).collect();
        };
        if self.matching_macs.len() > MOST_REMEMBERED {
            self.matching_macs.clear();
        }
        let protocol = PROTOCOLS
            .into_iter()
            .find(|protocol| matches!(query, Query::Text(typed) if typed == protocol));
        let named = snapshot
            .hosts
            .all()
            .filter(|row| row.name.as_deref().is_some_and(|name| query.matches_text(name)));
        self.matching_macs.extend(named.map(|row| (row.mac, true)));
        let mut is_wanted = |frame: &Frame<'_>| {
            let mut envelope = Envelope::default();
            let known = &mut self.matching_macs;
            match envelope.open(frame.interface.link, frame.data) {
                payload if let Some(protocol) = protocol => protocol_of(payload) == protocol,
                Payload::Arp(bytes) => {
                    concerns(&ArpFrame::new(frame, &envelope, bytes), query, known)
                }
                Payload::Nd(nd) => concerns(&NdFrame::new(frame, &envelope, nd), query, known),
                payload => OtherFrame::new(&envelope, payload).concerns(query),
            }
        };
        snapshot
            .frames
            .frames()
            .filter(|frame| is_wanted(frame))
            .map(|frame| frame.number)
            .collect()
    }
}

const PROTOCOLS: [&str; 5] = ["arp", "nd", "dhcp", "vrrp", "hsrp"];

fn protocol_of(payload: Payload<'_>) -> &'static str {
    match payload {
        Payload::Arp(_) => "arp",
        Payload::Nd(_) => "nd",
        Payload::Dhcp { .. } | Payload::Dhcpv6 { .. } => "dhcp",
        Payload::Vrrp { .. } => "vrrp",
        Payload::Hsrp { .. } => "hsrp",
        Payload::Ipv4 { .. } | Payload::Other | Payload::Unsupported(_) => "",
    }
}

/// `known` remembers which MACs match, since finding a vendor takes long.
fn concerns(packet: &impl Decoded, query: &Query, known: &mut HashMap<Mac, bool>) -> bool {
    packet.ips().any(|ip| query.matches_ip(ip))
        || packet.macs().any(|mac| *known.entry(mac).or_insert_with(|| query.matches_mac(mac)))
}

impl Rows for HostList {
    type Key = HostKey;

    fn count(&self) -> usize {
        self.len()
    }

    fn key(&self, position: usize) -> HostKey {
        HostKey::of(self.row(position))
    }

    fn has_key(&self, position: usize, key: &HostKey) -> bool {
        key.is_of(self.row(position))
    }
}
