//! Everything that one worker knows of its segments, apart from the cases.

mod attempts;
mod leases;
mod local;
mod names;
mod prefix_history;
mod prefix_use;
mod probes;
mod provider_rows;
mod providers;
mod records;
mod roles;
mod routers;
mod segments;
mod traffic;
mod visibility;

use std::sync::Arc;

use ipnet::IpNet;

use super::{Detail, Finding, FrameMeta, FrameRef, KnownHolders, Shows};
use crate::model::{
    BindingRow, Ip, Kind, Mac, ProviderRows, SegmentId, SpanChange, Standing, Time,
};
use crate::settings::{Entitled, Settings, Thresholds};
use crate::table::{Added, AddressKey, Binding, Table};
use crate::util::Recent;
pub use attempts::Attempt;
pub use local::Addressing;
pub use providers::{Accused, Client, Full, Provider, ProviderId, Role};
pub use records::Stay;
pub use routers::Group;
pub use segments::{BySegment, SegmentState};
pub use visibility::View;
use visibility::Visibility;

pub struct Network {
    pub settings: Arc<Settings>,
    pub segments: BySegment<SegmentState>,
    pub table: Table,
    pub leases: leases::Leases,
    /// The first MAC that had each name, or else a known device that has it.
    name_bearers: Recent<String, Mac>,
    pub probes: probes::Probes,
    pub routers: routers::Routers,
    pub providers: providers::Providers,
    pub traffic: traffic::Traffic,
    pub records: records::Records,
    /// `None` when no history is kept.
    pub history: Option<Arc<KnownHolders>>,
    /// What the history has yet to learn.
    pub spans: Vec<SpanChange>,
}

impl Network {
    pub fn new(settings: Arc<Settings>, table: Table, history: Option<Arc<KnownHolders>>) -> Self {
        Self {
            settings,
            segments: BySegment::default(),
            table,
            leases: Default::default(),
            name_bearers: Recent::new(names::MAX_NAMES),
            probes: Default::default(),
            routers: Default::default(),
            providers: Default::default(),
            traffic: Default::default(),
            records: Default::default(),
            history,
            spans: Vec::new(),
        }
    }

    pub fn limits(&self) -> &Thresholds {
        &self.settings.thresholds
    }

    pub fn entitled(&self, key: AddressKey) -> Option<Entitled<'_>> {
        self.settings.entitled(&self.segments[key.segment].segment, key.ip)
    }

    /// `None` if no trust rule covers the address.
    pub fn is_trusted(&self, key: AddressKey, mac: Mac) -> Option<bool> {
        Some(self.entitled(key)?.includes(mac))
    }

    /// The segment's present, for what comes from no frame.
    pub fn now_on(&self, segment: SegmentId) -> FrameMeta {
        FrameMeta { segment, time: self.segments[segment].now, frame: 0 }
    }

    /// Whether it is a gateway, a trusted address or this host's.
    pub fn is_vital(&self, key: AddressKey) -> bool {
        key.ip.looks_like_a_gateway()
            || self.routers.is_gateway(key)
            || self.segments[key.segment].own_addresses.contains(&key.ip)
            || self.entitled(key).is_some()
    }

    pub fn subnets(&self, segment: SegmentId) -> impl Iterator<Item = IpNet> {
        self.settings.subnets().chain(self.segments[segment].subnets.iter().copied())
    }

    /// The subnet whose broadcast address this is, unless another has it as a host's.
    pub fn broadcast_subnet(&self, key: AddressKey) -> Option<IpNet> {
        let mut holding = self.subnets(key.segment).filter(|subnet| key.ip.is_in(subnet));
        let is_broadcast = |subnet: &IpNet| segments::is_broadcast_of(subnet, key.ip);
        holding
            .next()
            .filter(|first| is_broadcast(first) && holding.all(|next| is_broadcast(&next)))
    }

    pub fn holder(&self, key: AddressKey) -> Option<&Binding> {
        self.table.address(key)?.holder()
    }

    /// Adds a binding, under the name that the settings or DHCP give its MAC.
    pub fn add(
        &mut self,
        key: AddressKey,
        binding: Binding,
        name: Option<Arc<str>>,
        now: Time,
    ) -> Added {
        let mac = binding.mac;
        let declared = self.entitled(key).and_then(|listed| listed.name_of(mac)).map(Arc::from);
        let name =
            declared.or_else(|| self.records.of(key.segment, mac)?.dhcp_name.clone()).or(name);
        let added = self.table.add(key, binding, now);
        name.into_iter().for_each(|name| self.set_name(key.segment, mac, name));
        if added.is_new_address {
            self.segments[key.segment].count_address(key.ip);
        }
        added
    }

    /// A finding about an address, a MAC and a second MAC, as far as there are any.
    pub fn finding(
        &self,
        at: FrameMeta,
        kind: Kind,
        detail: Detail,
        ip: Option<Ip>,
        macs: [Option<Mac>; 2],
    ) -> Finding {
        let state = &self.segments[at.segment];
        let named = |mac: Mac| Some((mac, self.name(at.segment, mac)?.clone()));
        Finding {
            ip,
            mac: macs[0],
            other_mac: macs[1],
            names: macs.into_iter().flatten().filter_map(named).collect(),
            is_vital: ip.is_some_and(|ip| self.is_vital(at.key(ip))),
            is_amid_flood: state.is_flooded(at.time),
            ..Finding::new(kind, state.segment.clone(), at.time, detail)
        }
    }

    /// A finding about a sender, with this frame as its evidence.
    pub fn finding_on_sender(
        &self,
        at: FrameMeta,
        kind: Kind,
        detail: Detail,
        ip: Ip,
        mac: Mac,
    ) -> Finding {
        let mut finding = self.finding(at, kind, detail, Some(ip), [Some(mac), None]);
        finding.cite(at.mark(), Shows::Heard { mac, ip });
        finding
    }

    pub fn row(&self, key: AddressKey, binding: &Binding) -> BindingRow {
        BindingRow {
            segment: self.segments[key.segment].segment.clone(),
            ip: key.ip,
            mac: binding.mac,
            standing: binding.standing,
            gateway: self.routers.is_gateway(key),
            name: self.name(key.segment, binding.mac).cloned(),
            first_seen: binding.first_seen.min(binding.last_seen),
            last_seen: binding.last_seen.max(binding.first_seen),
            frames: binding.frames,
            requests: binding.requests,
        }
    }

    pub fn rows(&self) -> Vec<BindingRow> {
        let mut rows = Vec::with_capacity(self.table.bindings().count());
        rows.extend(self.table.bindings().map(|(key, binding)| self.row(key, binding)));
        rows
    }

    /// The routers and servers, if they may have changed since `revision`.
    pub fn providers_since(&self, revision: &mut u64) -> Option<ProviderRows> {
        let now = self.providers.revision;
        (std::mem::replace(revision, now) != now).then(|| self.provider_rows())
    }

    /// The present span of each binding that was heard in a frame after `frame`.
    pub fn spans_since(&self, frame: u64) -> impl Iterator<Item = SpanChange> {
        let heard = self.table.bindings().filter(move |(_, binding)| binding.last_frame > frame);
        heard.filter_map(|(key, binding)| self.span(key, binding))
    }

    /// A binding's present span. A flood's bindings have none: they would only push real ones out of
    /// the history.
    pub fn span(&self, key: AddressKey, binding: &Binding) -> Option<SpanChange> {
        (!binding.on_probation || binding.frames > 1).then(|| {
            let (first_seen, frames) = (binding.since, binding.frames_in_span());
            let last_seen = binding.last_seen.max(first_seen);
            let name = self.name_to_store(key.segment, binding.mac).cloned();
            SpanChange::Seen(BindingRow {
                first_seen,
                last_seen,
                frames,
                name,
                ..self.row(key, binding)
            })
        })
    }

    pub fn save_span(&mut self, key: AddressKey, mac: Mac) {
        if self.history.is_some() {
            let span = self.table.binding(key, mac).and_then(|binding| self.span(key, binding));
            self.spans.extend(span);
        }
    }

    /// If the clock has stepped back, this saves the span as far as it had got. A step to before
    /// its start begins another.
    pub fn follow_clock(&mut self, at: FrameMeta, ip: Ip, mac: Mac) {
        let (key, latest) = (at.key(ip), at.time.after(self.limits().round));
        if self.table.binding(key, mac).is_some_and(|binding| binding.last_seen > latest) {
            self.save_span(key, mac);
            let binding = self.table.address_mut(key).and_then(|address| address.binding_mut(mac));
            if let Some(binding) = binding.filter(|binding| binding.since > at.time) {
                binding.begin_span(at.time, 0);
            }
        }
    }

    pub fn hand_to(&mut self, key: AddressKey, mac: Mac) {
        if self.holder(key).is_none_or(|holder| holder.mac != mac)
            && let Some(address) = self.table.address_mut(key)
        {
            address.hand_to(mac);
            self.save_span(key, mac);
        }
    }

    /// Gives a MAC another standing, which it turns out to have had for its last `frames` frames,
    /// since `start`.
    pub fn demote(
        &mut self,
        key: AddressKey,
        mac: Mac,
        standing: Standing,
        start: Time,
        frames: u32,
    ) {
        let binding = self.table.address_mut(key).and_then(|address| address.binding_mut(mac));
        let Some(binding) =
            binding.filter(|binding| binding.standing != standing || binding.since < start)
        else {
            return self.save_span(key, mac);
        };
        binding.standing = standing;
        if binding.since < start {
            binding.begin_span(start, frames);
        }
        let demoted = binding.clone();
        let row = BindingRow { first_seen: start, ..self.row(key, &demoted) };
        if self.history.is_some() {
            self.spans.push(SpanChange::Demoted(row));
        }
        self.save_span(key, mac);
    }
}

/// The frame in which a binding was last heard.
pub fn last_heard(binding: &Binding) -> FrameRef {
    FrameRef { time: binding.last_seen, frame: binding.last_frame }
}
