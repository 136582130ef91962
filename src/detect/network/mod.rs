//! Everything that one worker knows of its segments, apart from the cases.

mod leases;
mod names;
mod prefix_history;
mod prefix_use;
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

use super::{Detail, Finding, FrameMeta, FrameRef, Shows};
use crate::model::{BindingRow, Ip, Kind, Mac, SegmentId, SpanChange, Standing, Time};
use crate::settings::{Entitled, Settings, Thresholds};
use crate::table::{Added, AddressKey, Binding, Table};
pub use providers::{Accused, Client, Provider, ProviderId, Role};
pub use routers::Group;
pub use segments::{BySegment, SegmentState};
pub use visibility::View;
use visibility::Visibility;

pub struct Network {
    pub settings: Arc<Settings>,
    pub segments: BySegment<SegmentState>,
    pub table: Table,
    pub leases: leases::Leases,
    names: names::Names,
    pub routers: routers::Routers,
    pub providers: providers::Providers,
    pub traffic: traffic::Traffic,
    pub records: records::Records,
    /// What the history has yet to learn; `None` when none is kept.
    pub spans: Option<Vec<SpanChange>>,
}

impl Network {
    pub fn new(settings: Arc<Settings>, table: Table, keeps_history: bool) -> Self {
        Self {
            settings,
            segments: BySegment::default(),
            table,
            leases: Default::default(),
            names: Default::default(),
            routers: Default::default(),
            providers: Default::default(),
            traffic: Default::default(),
            records: Default::default(),
            spans: keeps_history.then(Vec::new),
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

    /// Trusted or ignored by the settings: no rule applies.
    pub fn is_exempt(&self, key: AddressKey, mac: Mac) -> bool {
        self.settings.ignores(key.ip) || self.is_trusted(key, mac) == Some(true)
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
            declared.or_else(|| self.names.waiting.get(&(key.segment, mac)).cloned()).or(name);
        let added = self.table.add(key, binding, now);
        name.into_iter().for_each(|name| self.set_name(key.segment, mac, name));
        if added.is_new_address {
            self.segments[key.segment].count_address(key.ip);
        }
        added
    }

    pub fn finding(&self, at: FrameMeta, kind: Kind, detail: Detail) -> Finding {
        Finding::new(kind, self.segments[at.segment].segment.clone(), at.time, detail)
    }

    /// A finding about one MAC, and perhaps a second, with their names.
    pub fn finding_on(
        &self,
        at: FrameMeta,
        kind: Kind,
        detail: Detail,
        macs: [Option<Mac>; 2],
    ) -> Finding {
        let named = |mac: Mac| Some((mac, self.name(at.segment, mac)?.clone()));
        Finding {
            mac: macs[0],
            other_mac: macs[1],
            names: macs.into_iter().flatten().filter_map(named).collect(),
            ..self.finding(at, kind, detail)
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
        let mut finding =
            Finding { ip: Some(ip), ..self.finding_on(at, kind, detail, [Some(mac), None]) };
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

    /// A binding's present span. A flood's bindings have none: they would only push real ones out of
    /// the history.
    pub fn span(&self, key: AddressKey, binding: &Binding) -> Option<SpanChange> {
        (!binding.on_probation || binding.frames > 1).then(|| {
            let (first_seen, frames) = (binding.since, binding.frames_in_span());
            SpanChange::Seen(BindingRow { first_seen, frames, ..self.row(key, binding) })
        })
    }

    pub fn save_span(&mut self, key: AddressKey, mac: Mac) {
        if self.spans.is_some() {
            let span = self.table.binding(key, mac).and_then(|binding| self.span(key, binding));
            self.spans.get_or_insert_default().extend(span);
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
        if let Some(spans) = &mut self.spans {
            spans.push(SpanChange::Demoted(row));
        }
        self.save_span(key, mac);
    }
}

/// The frame in which a binding was last heard.
pub fn last_heard(binding: &Binding) -> FrameRef {
    FrameRef { time: binding.last_seen, frame: binding.last_frame }
}
