//! A permanent entry of this host's that names another MAC than the one that has the address.

use crate::detect::neighbors::KernelEntry;
use crate::detect::network::last_heard;
use crate::detect::verification::Motive;
use crate::detect::{Detail, Engine, Finding, FrameMeta, Shows, Topic};
use crate::model::{Kind, Time};
use crate::table::Binding;

/// The most on a segment that are asked about. An overlay's control plane may set thousands.
const MAX_ASKED: usize = 4;

impl Engine {
    pub(in crate::detect) fn check_pins(&mut self, at: FrameMeta, entries: &[KernelEntry]) {
        let mut pins: Vec<_> = entries.iter().filter(|entry| entry.is_static).collect();
        pins.retain(|pin| !self.network.settings.ignores(pin.ip));
        let holder = |ip| self.network.holder(at.key(ip)).map(|holder| holder.mac);
        self.incidents.close_where(at.segment, |open| {
            let stands = |pin: &&KernelEntry| {
                (open.ip, open.other_mac) == (Some(pin.ip), Some(pin.mac))
                    && holder(pin.ip) != Some(pin.mac)
            };
            open.kind == Kind::StalePin && !pins.iter().any(stands)
        });
        for pin in &pins {
            let topic = Topic::Pin(pin.ip);
            if self.incidents.prolong(at, topic).is_none()
                && let Some(finding) = self.successor(at, pin).map(|new| self.stale(at, pin, new))
            {
                self.incidents.open(at, topic, || finding);
            }
        }

        // With a permanent entry the kernel never asks, so a silent change would go unseen.
        let pause = self.network.limits().pin_check_pause;
        let state = &mut self.network.segments[at.segment];
        let is_due = state.verifies && !state.pins_asked.within(pause, at.time);
        pins.retain(|pin| is_due && state.routes_for(pin.ip).is_some());
        pins.sort_by_key(|pin| !pin.is_gateway);
        for pin in pins.into_iter().take(MAX_ASKED) {
            self.inquiries.plan(at.key(pin.ip), Motive::Pinned(pin.mac), Time::NEVER);
            state.pins_asked = at.time;
        }
    }

    /// The holder, if it is another MAC, uses the address openly, and nobody disputes it. Telling the
    /// user to pin a forger would undo the pin's whole purpose.
    fn successor(&self, at: FrameMeta, pin: &KernelEntry) -> Option<&Binding> {
        let (key, limits) = (at.key(pin.ip), self.network.limits());
        let holder = self.network.holder(key).filter(|holder| holder.mac != pin.mac)?;
        let usage = holder.usage;
        let used = usage.answered.max(usage.asked_everyone).max(usage.announced);
        let pinned = self.network.table.binding(key, pin.mac);
        let disputes =
            [Topic::Conflict(pin.ip), Topic::Sharing(pin.ip), Topic::Forgery(pin.ip, holder.mac)];
        (used > pinned.map_or(Time::NEVER, |pinned| pinned.last_seen)
            && !holder.since.within(limits.tool_rhythm, at.time)
            && !self.inquiries.is_running(key)
            && disputes.into_iter().all(|topic| self.incidents.get(at, topic).is_none()))
        .then_some(holder)
    }

    fn stale(&self, at: FrameMeta, pin: &KernelEntry, holder: &Binding) -> Finding {
        let (network, ip) = (&self.network, pin.ip);
        let detail = Detail::StalePin { is_gateway: pin.is_gateway };
        let macs = [Some(holder.mac), Some(pin.mac)];
        let mut finding =
            Finding { ip: Some(ip), ..network.finding_on(at, Kind::StalePin, detail, macs) };
        for binding in network.table.binding(at.key(ip), pin.mac).into_iter().chain([holder]) {
            finding.cite(last_heard(binding), Shows::Heard { mac: binding.mac, ip });
        }
        finding
    }
}
