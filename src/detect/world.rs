//! Everything that one worker knows, and how it words it.

use std::sync::Arc;

use ipnet::IpNet;

use super::clues::Clues;
use super::{Seen, Vantage, storm};
use crate::model::{
    BindingRow, Event, Evidence, Ip, Kind, Mac, Segment, SegmentId, SpanChange, Standing, Time,
    vendor,
};
use crate::settings::Settings;
use crate::table::{Added, AddressKey, Binding, Table};

pub struct World {
    pub settings: Arc<Settings>,
    pub table: Table,
    pub clues: Clues,
    pub segments: Segments,
    /// `None` when no history is kept.
    pub spans: Option<Vec<SpanChange>>,
}

pub struct SegmentState {
    pub segment: Arc<Segment>,
    /// The time of its latest frame, or of the timer when the wire is quiet.
    pub now: Time,
    pub subnets: Vec<IpNet>,
    pub rate: storm::Meter,
    pub vantage: Vantage,
    /// The most hosts that have asked for any one address.
    pub most_askers: u32,
    /// Senders whose requests are to be judged once replies have had time to come.
    pub suspected_sweeps: Vec<(Mac, Seen)>,
}

/// This worker's segments. Other workers' places stay empty.
#[derive(Default)]
pub struct Segments(Vec<Option<Box<SegmentState>>>);

impl Segments {
    #[inline]
    pub fn contains(&self, id: SegmentId) -> bool {
        matches!(self.0.get(id.index()), Some(Some(_)))
    }

    pub fn add(&mut self, id: SegmentId, segment: Arc<Segment>) {
        if self.0.len() <= id.index() {
            self.0.resize_with(id.index() + 1, || None);
        }
        self.0[id.index()] = Some(Box::new(SegmentState {
            segment,
            now: Time::NEVER,
            subnets: Vec::new(),
            rate: storm::Meter::default(),
            vantage: Vantage::default(),
            most_askers: 0,
            suspected_sweeps: Vec::new(),
        }));
    }

    pub fn ids(&self) -> Vec<SegmentId> {
        (0..self.0.len() as u32).map(SegmentId).filter(|id| self.contains(*id)).collect()
    }
}

impl std::ops::Index<SegmentId> for Segments {
    type Output = SegmentState;

    #[inline]
    fn index(&self, id: SegmentId) -> &SegmentState {
        self.0[id.index()].as_deref().expect("a segment is added before its first observation")
    }
}

impl std::ops::IndexMut<SegmentId> for Segments {
    #[inline]
    fn index_mut(&mut self, id: SegmentId) -> &mut SegmentState {
        self.0[id.index()].as_deref_mut().expect("a segment is added before its first observation")
    }
}

impl World {
    /// Adds a binding, with what the settings and DHCP say about it.
    pub fn add(&mut self, key: AddressKey, mut binding: Binding, name: Option<Arc<str>>) -> Added {
        let mac = binding.mac;
        let entitled = self.settings.entitled(&self.segments[key.segment].segment, key.ip);
        binding.exempt = self.settings.ignores(key.ip)
            || entitled.as_ref().is_some_and(|listed| listed.includes(mac));
        let declared = entitled.and_then(|listed| listed.name_of(mac)).map(Arc::from);
        let name = declared.or_else(|| self.clues.name(key.segment, mac).cloned()).or(name);
        let added = self.table.add(key, binding);
        if name.is_some()
            && let Some(station) = self.table.station_mut(key.segment, mac)
        {
            station.name = name;
        }
        added
    }

    pub fn name(&self, segment: SegmentId, mac: Mac) -> Option<&Arc<str>> {
        let known = self.table.station(segment, mac).and_then(|station| station.name.as_ref());
        known.or_else(|| self.clues.name(segment, mac))
    }

    pub fn label(&self, segment: SegmentId, mac: Mac) -> String {
        vendor::label(mac, self.name(segment, mac).map(|name| &**name))
    }

    /// An address, with the name of its holder if that is known.
    pub fn host_label(&self, key: AddressKey) -> String {
        let holder = self.table.address(key).and_then(|address| address.holder());
        match holder.and_then(|holder| self.name(key.segment, holder.mac)) {
            Some(name) => format!("{} ({name})", key.ip),
            None => key.ip.to_string(),
        }
    }

    /// An address other than `key` that is plainly this MAC's own.
    pub fn own_address(&self, key: AddressKey, mac: Mac) -> Option<Ip> {
        let held = self.table.claims_of(key.segment, mac).filter(|(ip, binding)| {
            *ip != key.ip && binding.standing == Standing::Holder && !ip.is_link_local()
        });
        held.min_by_key(|(_, binding)| !binding.conduct.acts_as_holder()).map(|(ip, _)| ip)
    }

    pub fn event(&self, at: Seen, kind: Kind, message: String) -> Event {
        let segment = &self.segments[at.segment].segment;
        Event::new(kind, at.time.stamp(segment.precision), message).on(segment.clone())
    }

    pub fn evidence(&self, at: Seen, note: String) -> Evidence {
        let time = at.time.stamp(self.segments[at.segment].segment.precision);
        Evidence { frame: Some(at.frame).filter(|frame| *frame != 0), time, note }
    }

    /// An event about one sender, with this frame as its evidence.
    pub fn sender_event(&self, at: Seen, kind: Kind, ip: Ip, mac: Mac, message: String) -> Event {
        let evidence = vec![self.evidence(at, format!("{mac} says that it is {ip}"))];
        Event { ip: Some(ip), mac: Some(mac), evidence, ..self.event(at, kind, message) }
    }

    /// The frame in which a binding was last heard.
    pub fn last_heard(&self, key: AddressKey, binding: &Binding) -> Evidence {
        let at = Seen { segment: key.segment, time: binding.last_seen, frame: binding.last_frame };
        let source = if at.frame == 0 { "the history has" } else { "heard from" };
        self.evidence(at, format!("{source} {} as {}", binding.mac, key.ip))
    }

    pub fn row(&self, key: AddressKey, binding: &Binding) -> BindingRow {
        BindingRow {
            segment: self.segments[key.segment].segment.clone(),
            ip: key.ip,
            mac: binding.mac,
            standing: binding.standing,
            gateway: self.clues.about(key).is_gateway,
            name: self.name(key.segment, binding.mac).cloned(),
            first_seen: binding.first_seen.min(binding.last_seen),
            last_seen: binding.last_seen.max(binding.first_seen),
            frames: binding.frames,
            requests: binding.requests,
        }
    }

    pub fn span(&self, key: AddressKey, binding: &Binding) -> BindingRow {
        BindingRow {
            first_seen: binding.since,
            frames: binding.frames_in_span(),
            ..self.row(key, binding)
        }
    }

    /// Tells the history about a binding's present span.
    pub fn save_span(&mut self, key: AddressKey, mac: Mac) {
        if self.spans.is_none() {
            return;
        }
        // A flood's bindings would only push real ones out of the history.
        let binding =
            self.table.binding(key, mac).filter(|binding| !binding.revolving || binding.frames > 1);
        let span = binding.map(|binding| SpanChange::Seen(self.span(key, binding)));
        self.spans.get_or_insert_default().extend(span);
    }

    /// Takes the address from a MAC that, since `start`, turns out not to have been its holder.
    pub fn demote(&mut self, key: AddressKey, mac: Mac, standing: Standing, start: Time) {
        let Some(address) = self.table.address_mut(key) else { return };
        let was_holder = address.holder().is_some_and(|holder| holder.mac == mac);
        if was_holder && let Some(heir) = address.rival_of(mac).map(|rival| rival.mac) {
            address.hand_to(heir);
        }
        let Some(binding) = address.binding_mut(mac) else { return };
        binding.standing = standing;
        if binding.since < start {
            binding.begin_span();
        }
        let demoted = binding.clone();
        let heir = address.holder().map(|holder| holder.mac).filter(|_| was_holder);
        let row = BindingRow { first_seen: start, ..self.row(key, &demoted) };
        if let Some(spans) = &mut self.spans {
            spans.push(SpanChange::Demoted(row));
        }
        [Some(mac), heir].into_iter().flatten().for_each(|mac| self.save_span(key, mac));
    }
}
