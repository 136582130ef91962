//! The pages of text: a host, a device, an event, the audit, the servers and the help.

use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};

use super::board::Snapshot;
use super::draw::{self, severity_style};
use super::host_list::HostKey;
use super::keys::HELP;
use super::view::Subject;
use crate::model::host::sysctl::Key;
use crate::model::{BindingRow, Device, Event, Presence, Query, SightingSource, Standing, Time};
use crate::report::audit::NO_CURE;
use crate::report::providers::Listed;
use crate::report::{event, hosts, mac_label, neighbors};
use crate::util::text;

const MOST_LISTED: usize = 50;
const MOST_NEIGHBORS: usize = 1000;

pub struct Document {
    pub lines: Vec<Line<'static>>,
    /// What Enter can open, by line.
    pub links: Vec<(usize, Subject)>,
    width: usize,
    is_coloured: bool,
    now: Time,
}

/// The links of a page, which do not depend on the size of the window.
pub fn links(subject: &Subject, snapshot: &Snapshot) -> Vec<Subject> {
    Document::new(subject, snapshot, None, 80, false)
        .links
        .into_iter()
        .map(|(_, link)| link)
        .collect()
}

impl Document {
    pub fn new(
        subject: &Subject,
        snapshot: &Snapshot,
        filter: Option<&Query>,
        width: usize,
        is_coloured: bool,
    ) -> Self {
        let mut document = Self {
            lines: Vec::new(),
            links: Vec::new(),
            width: width.max(20),
            is_coloured,
            now: snapshot.now,
        };
        match subject {
            Subject::Host(key) => document.host(key, snapshot),
            Subject::Device(mac) => match snapshot.devices.iter().find(|each| each.mac() == *mac) {
                Some(device) => document.device(device, snapshot),
                None => document.paragraph("", "This device has left the table. Press Esc to go back."),
            },
            Subject::Event(id) => match snapshot.events.get(id) {
                Some(shown) => {
                    document.event(&shown.event, shown.is_open() && snapshot.is_live());
                    document.fellows(&shown.event, snapshot);
                }
                None => document.paragraph(
                    "",
                    "This event has been replaced by a later verdict. Press Esc to go back.",
                ),
            },
            Subject::Frame(number) => match snapshot.frames.find(*number) {
                Some(frame) => document.lines = draw::frame_detail(&frame, width, is_coloured),
                None => {
                    document.paragraph("", "This frame is not in the buffer: it is too old, or ordinary IP traffic. Press Esc to go back.")
                }
            },
            Subject::Diagnosis(report) => {
                let lines = report.lines().flat_map(|line| textwrap::wrap(line, document.width));
                document.lines = lines.map(|line| Line::from(line.into_owned())).collect();
            }
            Subject::Audit => document.audit(snapshot, filter),
            Subject::Servers => document.servers(snapshot, filter),
            Subject::Help => document.help(),
        }
        document
    }

    fn heading(&mut self, title: impl Into<String>) {
        if !self.lines.is_empty() {
            self.lines.push(Line::default());
        }
        self.lines.push(Line::from(title.into()).bold());
    }

    /// Wraps `text`, with later lines starting below the first one's text.
    fn paragraph(&mut self, label: &str, text: &str) {
        let indent = " ".repeat(label.chars().count());
        let layout =
            textwrap::Options::new(self.width).initial_indent(label).subsequent_indent(&indent);
        let lines =
            textwrap::wrap(text, layout.word_splitter(textwrap::WordSplitter::NoHyphenation));
        self.lines.extend(lines.into_iter().map(|line| Line::from(line.into_owned())));
    }

    fn link(&mut self, to: Subject, label: &str, text: &str) {
        self.links.push((self.lines.len(), to));
        self.paragraph(&format!("  {label}"), text);
    }

    fn title(&mut self, severity: crate::model::Severity, rest: String) {
        let word = Span::styled(
            severity.to_string().to_uppercase(),
            severity_style(severity, self.is_coloured).bold(),
        );
        self.lines
            .push(Line::from(vec![word, Span::styled(format!(" {rest}"), Style::new().bold())]));
    }

    fn event(&mut self, event: &Event, is_open: bool) {
        self.title(
            event.severity,
            event::title(event) + if is_open { ", still going on" } else { "" },
        );
        self.paragraph("", &event::circumstances(event));
        self.lines.push(Line::default());
        self.paragraph("", &event.message);
        if event.victims.len() > 1 {
            self.paragraph("Aimed at: ", &text::list(&event.victims));
        }
        if let Some(advice) = &event.advice {
            self.paragraph("Next: ", advice);
        }
        for (place, sign) in event.signs.iter().enumerate() {
            self.paragraph(if place == 0 { "Signs: - " } else { "       - " }, &event::sign(sign));
        }
        if !event.evidence.is_empty() {
            self.heading("Evidence");
        }
        for evidence in &event.evidence {
            let label = format!("{:10} ", event::source(evidence));
            match evidence.frame {
                Some(number) => self.link(Subject::Frame(number), &label, &evidence.note),
                None => self.paragraph(&format!("  {label}"), &evidence.note),
            }
        }
    }

    /// The other events of the same incident.
    fn fellows(&mut self, event: &Event, snapshot: &Snapshot) {
        let events = snapshot.events.iter();
        let fellows =
            events.filter(|other| other.incident == event.incident && other.id != event.id);
        for (place, fellow) in fellows.take(MOST_LISTED).enumerate() {
            if place == 0 {
                self.heading("With the same cause");
            }
            self.link_event(fellow);
        }
    }

    fn link_event(&mut self, event: &Event) {
        let label = format!(
            "{} {:8} ",
            event.time.time.local().brief(self.now),
            event.severity.to_string()
        );
        self.link(Subject::Event(event.id), &label, &event::title(event));
    }

    fn host(&mut self, key: &HostKey, snapshot: &Snapshot) {
        let related = snapshot
            .hosts
            .all()
            .filter(|row| (row.ip == key.ip || row.mac == key.mac) && row.segment == key.segment);
        let (mut claimants, others): (Vec<&BindingRow>, Vec<_>) =
            related.partition(|row| row.ip == key.ip);
        claimants.sort_by_key(|row| row.first_seen);
        let name =
            claimants.iter().find(|row| row.mac == key.mac).and_then(|row| row.name.as_deref());
        let start = format!("{} on ", key.ip);
        let room = self.width.saturating_sub(start.len());
        self.heading(start + &text::shorten_segment(&key.segment.name, room));
        self.paragraph("", &mac_label(key.mac, name));
        let device = snapshot.devices.iter().find(|device| device.macs.contains(&key.mac));
        if let Some(port) = device.and_then(|device| device.port.as_ref()) {
            self.paragraph("", &format!("It is on port {} of {}.", port.label(), port.bridge));
        }
        self.paragraph("", &kernel_opinion(key, &claimants, snapshot));

        self.heading("MACs over time");
        for row in claimants {
            let [first, last] =
                [row.first_seen, row.last_seen].map(|time| time.local().brief(self.now));
            let who = hosts::identity(row.mac, row.name.as_deref());
            self.paragraph(
                &format!("  {} {:7} ", row.mac, standing(row)),
                &format!("{first} to {last}, {}  {who}", text::count(row.frames, "frame")),
            );
        }
        if !others.is_empty() {
            self.heading("Other addresses on this MAC");
            let listed = others.iter().take(MOST_LISTED).map(|row| match row.standing {
                Standing::Holder => row.ip.to_string(),
                _ => format!("{} ({})", row.ip, standing(row)),
            });
            let more = if others.len() > MOST_LISTED {
                format!(" and {} more", others.len() - MOST_LISTED)
            } else {
                String::new()
            };
            self.paragraph("  ", &(listed.collect::<Vec<_>>().join(", ") + &more));
        }

        let queries = [Query::Network(key.ip.into()), Query::Mac(key.mac)];
        self.events(snapshot, |event| {
            event.segment_name() == key.segment.name
                && queries.iter().any(|query| query.matches_event(event))
        });
    }

    fn device(&mut self, device: &Device, snapshot: &Snapshot) {
        self.heading(mac_label(device.mac(), device.name.as_deref()));
        let presence = match device.presence {
            Presence::Present => "Present",
            Presence::Quiet => "Quiet",
            Presence::Missing => "MISSING",
        };
        let acquaintance = if device.is_known { "known" } else { "not a known device" };
        let source = match device.source {
            SightingSource::Listed => " It has never been heard.",
            SightingSource::Kernel => " It has not been heard; this host's ARP table has it.",
            SightingSource::Lease => " It has been heard only in DHCP.",
            SightingSource::Arp => "",
        };
        self.paragraph("", &format!("{presence}, and {acquaintance}.{source}"));
        self.lines.push(Line::default());
        let when = |time: Option<Time>| time.map(|time| time.local().brief(snapshot.now));
        let place = |(segment, addresses): (_, &[_])| match addresses {
            [] => format!("none on {segment}"),
            _ => format!("{} on {segment}", text::list(addresses)),
        };
        let facts = [
            ("Port", device.port.as_ref().map(|port| port.label()).unwrap_or_default()),
            (
                "Probably",
                device
                    .probably
                    .map(|mac| format!("{mac}, which has the same name"))
                    .unwrap_or_default(),
            ),
            ("First seen", when(device.first_seen).unwrap_or_default()),
            ("Last seen", when(device.last_seen).unwrap_or_default()),
            ("Rate", format!("{} a minute", text::count(u64::from(device.rate), "frame"))),
            ("Unanswered", text::count(device.unanswered, "request")),
        ];
        let labels = ["Addresses"].into_iter().chain(std::iter::repeat(""));
        let places = labels.zip(device.places().map(place));
        let facts = [("MACs", text::list(&device.macs))].into_iter().chain(places).chain(facts);
        for (label, fact) in facts.filter(|(_, fact)| !fact.is_empty()) {
            self.paragraph(&format!("  {label:12}"), &fact);
        }
        self.events(snapshot, |event| {
            device.macs.iter().any(|mac| Query::Mac(*mac).matches_event(event))
        });
    }

    fn events(&mut self, snapshot: &Snapshot, is_wanted: impl Fn(&Event) -> bool) {
        self.heading("Events");
        let events = snapshot.events.iter().rev();
        let wanted = events.filter(|event| is_wanted(event));
        wanted.take(MOST_LISTED).for_each(|event| self.link_event(event));
        if self.links.is_empty() {
            self.paragraph("  ", "None.");
        }
    }

    fn audit(&mut self, snapshot: &Snapshot, filter: Option<&Query>) {
        let Some(audit) = &snapshot.audit else {
            let waiting = "Waiting for the first reading of this host's sysctls and ARP table.";
            let offline = "A capture file says nothing about sysctls or the kernel's ARP table. Run `arpscope audit` and `arpscope neighbors` on the host in question.";
            return self.paragraph("", if snapshot.is_live() { waiting } else { offline });
        };
        let row = |name: &str, cells: [String; 4]| {
            format!("{name:16}{}", cells.map(|cell| format!("{cell:14}")).concat())
        };
        self.heading(row("Interface", Key::MAIN.map(|key| key.to_string())));
        for (name, interface) in audit.folded(&Key::MAIN) {
            self.lines.push(row(&name, Key::MAIN.map(|key| interface.cell(key))).into());
        }
        audit
            .legend()
            .into_iter()
            .for_each(|(setting, meaning)| self.paragraph(&format!("  {setting:16}"), meaning));

        self.heading(format!("Advisories: {}", audit.verdict()));
        for advisory in &audit.advisories {
            self.title(advisory.severity, advisory.id.to_string());
            self.paragraph("  ", &advisory.message);
            for (position, fix) in advisory.fix.iter().take(MOST_LISTED).enumerate() {
                self.paragraph(
                    if position == 0 { "  Fix:  " } else { "        " },
                    &fix.to_string(),
                );
            }
            self.paragraph("  Risk: ", &advisory.side_effects);
        }
        self.paragraph("", NO_CURE);

        let ipv6 = snapshot.neighbors.iter().filter(|row| row.ip.v4().is_none());
        let longest = ipv6.take(MOST_NEIGHBORS).map(|row| row.ip.to_string().len()).max();
        let (table, width) =
            longest.map_or(("ARP table", 15), |longest| ("neighbour tables", longest.max(15)));
        self.heading(format!(
            "The kernel's {table}: {}",
            text::count(snapshot.neighbors.len(), "entry")
        ));
        let matches = |query: &Query, ip, mac: Option<_>| {
            query.matches_ip(ip) || mac.is_some_and(|mac| query.matches_mac(mac))
        };
        let mut wanted = snapshot
            .neighbors
            .iter()
            .filter(|row| filter.is_none_or(|query| matches(query, row.ip, row.mac)));
        for row in wanted.by_ref().take(MOST_NEIGHBORS) {
            let mac = row.mac.map(|mac| mac.to_string()).unwrap_or_default();
            let remark = neighbors::role(row).or(row.vendor.as_deref()).unwrap_or_default();
            self.lines.push(
                format!(
                    "  {:10} {:width$} {mac:17} {:10} {remark}",
                    row.interface,
                    row.ip,
                    row.state.to_string()
                )
                .into(),
            );
        }
        if wanted.next().is_some() {
            self.paragraph("  ", "There are more; filter with /, or run `arpscope neighbors`.");
        }
    }

    fn servers(&mut self, snapshot: &Snapshot, filter: Option<&Query>) {
        for (title, list) in snapshot.providers.iter().filter(|(_, list)| !list.is_empty()) {
            self.heading(title);
            let is_wanted = |each: &&Listed| filter.is_none_or(|query| each.matches(query));
            for Listed { who, segment, offer, is_rogue, .. } in
                list.iter().filter(is_wanted).take(MOST_NEIGHBORS)
            {
                self.paragraph(
                    "  ",
                    &format!("{who} on {segment}{}", if *is_rogue { ": ROGUE" } else { "" }),
                );
                self.paragraph("    ", offer);
            }
        }
        if self.lines.is_empty() {
            self.paragraph(
                "",
                "No DHCP server or IPv6 router has been heard. A DHCP server shows when a client takes a \
                 lease, and IPv6 routers need --ipv6.",
            );
        }
    }

    fn help(&mut self) {
        self.heading("Keys");
        HELP.iter().for_each(|(keys, action)| self.paragraph(&format!("  {keys:15}"), action));
        self.heading("Marks in the list of addresses");
        self.paragraph("  ", "FORGED: a forger's claim. rival: it uses the address beside the holder. disputed: a holder with a rival or forger. earlier: it held the address before. new: first heard in the last five minutes. kernel, DHCP: only this host's ARP table, or a lease, vouches for it. A time without a date is of today, or of the date at the top.");
    }
}

fn standing(row: &BindingRow) -> &'static str {
    row.standing.name()
}

fn kernel_opinion(key: &HostKey, claimants: &[&BindingRow], snapshot: &Snapshot) -> String {
    if !snapshot.is_live() {
        return "This is a capture file, so there is no kernel table to compare with.".into();
    }
    let entry = snapshot
        .neighbors
        .iter()
        .find(|row| row.ip == key.ip && row.interface.name == key.segment.name);
    let Some(mac) = entry.and_then(|row| row.resolved()) else {
        return "This host has not talked to it lately, so its kernel has no entry to compare with.".into();
    };
    match claimants.iter().find(|row| row.mac == mac).map(|row| row.standing) {
        Some(Standing::Holder) => format!("The kernel's table agrees that the holder is {mac}."),
        Some(Standing::Forger) => {
            format!("The kernel's table DISAGREES: it points at the forger, {mac}.")
        }
        _ => format!("The kernel's table DISAGREES: it has {mac}."),
    }
}
