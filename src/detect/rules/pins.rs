//! `stale_pin`: a permanent entry of this host's names another MAC than the one that has the address.

use crate::detect::neighbors::KernelEntry;
use crate::detect::network::last_heard;
use crate::detect::verification::Motive;
use crate::detect::{Context, Detail, Ending, Finding, FrameMeta, Network, Shows, Topic};
use crate::model::{Ip, Kind, Mac, SegmentId, Time};
use crate::table::Binding;
use crate::util::HashMap;

/// The most on a segment that are asked about. An overlay's control plane may set thousands.
const MAX_ASKED: usize = 4;

#[derive(Default)]
pub struct StalePins(HashMap<SegmentId, Pins>);

#[derive(Default)]
struct Pins {
    stale: Vec<(Ip, Mac)>,
    last_asked: Time,
}

impl StalePins {
    pub fn take_kernel_table(&mut self, cx: &mut Context, at: FrameMeta, entries: &[KernelEntry]) {
        let known = self.0.entry(at.segment).or_default();
        let mut pins: Vec<_> = entries.iter().filter(|entry| entry.is_static).collect();
        let were_stale = std::mem::take(&mut known.stale);
        for pin in &pins {
            let is_mended = cx.network.holder(at.key(pin.ip)).is_some_and(|own| own.mac == pin.mac);
            if were_stale.binary_search(&(pin.ip, pin.mac)).is_ok() && !is_mended {
                cx.tracker.holds_again(at, topic(pin.ip, pin.mac), 0);
            } else if let Some(holder) = successor(cx, at, pin) {
                let finding = finding(&cx.network, at, pin, holder);
                cx.tracker.holds(at, topic(pin.ip, pin.mac), finding);
            } else {
                continue;
            }
            known.stale.push((pin.ip, pin.mac));
        }
        known.stale.sort();
        for (ip, mac) in
            were_stale.into_iter().filter(|pin| known.stale.binary_search(pin).is_err())
        {
            cx.tracker.ended(at.segment, topic(ip, mac), Ending::Over);
        }

        // With a permanent entry the kernel never asks, so a silent change would go unseen.
        let (state, settings) = (&cx.network.segments[at.segment], &cx.network.settings);
        let is_due = state.verifies
            && !known.last_asked.within(settings.thresholds.pin_check_pause, at.time);
        pins.retain(|pin| {
            is_due && state.routes_for(pin.ip).is_some() && !settings.ignores(pin.ip)
        });
        pins.sort_by_key(|pin| !pin.is_gateway);
        for pin in pins.into_iter().take(MAX_ASKED) {
            cx.inquiries.plan(at.key(pin.ip), Motive::Entry(pin.mac), Time::NEVER);
            known.last_asked = at.time;
        }
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.0.remove(&segment);
    }
}

fn topic(ip: Ip, pinned: Mac) -> Topic {
    Topic::Claim(Kind::StalePin, ip, pinned)
}

/// The holder, if it is another MAC, uses the address openly, and nobody disputes it. Telling the
/// user to pin a forger would undo the pin's whole purpose.
fn successor<'a>(cx: &'a Context, at: FrameMeta, pin: &KernelEntry) -> Option<&'a Binding> {
    let (key, limits) = (at.key(pin.ip), cx.network.limits());
    let holder = cx.network.holder(key).filter(|holder| holder.mac != pin.mac)?;
    let usage = holder.usage;
    let used = usage.answered.max(usage.asked_everyone).max(usage.announced);
    let pinned = cx.network.table.binding(key, pin.mac);
    let disputes =
        [Topic::conflict(pin.ip), Topic::Sharing(pin.ip), Topic::forgery(pin.ip, holder.mac)];
    (used > pinned.map_or(Time::NEVER, |pinned| pinned.last_seen)
        && !holder.since.within(limits.pin_patience, at.time)
        && !cx.inquiries.is_running(key)
        && !disputes.into_iter().any(|topic| cx.tracker.is_held(at, topic)))
    .then_some(holder)
}

fn finding(network: &Network, at: FrameMeta, pin: &KernelEntry, holder: &Binding) -> Finding {
    let (ip, detail) = (pin.ip, Detail::StalePin { is_gateway: pin.is_gateway });
    let macs = [Some(holder.mac), Some(pin.mac)];
    let mut finding = network.finding(at, Kind::StalePin, detail, Some(ip), macs);
    for binding in network.table.binding(at.key(ip), pin.mac).into_iter().chain([holder]) {
        finding.cite(last_heard(binding), Shows::Heard { mac: binding.mac, ip });
    }
    finding
}
