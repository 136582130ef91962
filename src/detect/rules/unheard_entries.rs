//! `stale_entry` for an entry of this host's whose MAC has never been heard with the address. That
//! is what a failover before the monitor's start leaves, and only a question tells whether it is.

use crate::detect::neighbors::KernelEntry;
use crate::detect::network::last_heard;
use crate::detect::verification::{Inquiry, Motive};
use crate::detect::{Context, Detail, FrameMeta, Shows, Topic};
use crate::model::{Kind, Mac, Time};
use crate::table::AddressKey;
use crate::util::Recent;

const MAX_ENTRIES: usize = 256;

/// Each entry is asked about once.
pub struct UnheardEntries(Recent<AddressKey, Check>);

#[derive(Clone, Copy)]
struct Check {
    named: Mac,
    /// The one other MAC that answered, until that has been reported.
    successor: Option<Mac>,
}

impl Default for UnheardEntries {
    fn default() -> Self {
        Self(Recent::new(MAX_ENTRIES))
    }
}

impl UnheardEntries {
    pub fn take_kernel_table(&mut self, cx: &mut Context, at: FrameMeta, entries: &[KernelEntry]) {
        if !cx.network.segments[at.segment].verifies {
            return;
        }
        for entry in entries.iter().filter(|entry| !entry.is_static) {
            let (network, key) = (&cx.network, at.key(entry.ip));
            let is_doubtful = network.table.binding(key, entry.mac).is_none()
                && (entry.is_gateway || (entry.is_confirmed && network.holder(key).is_some()))
                && !network.settings.ignores(entry.ip);
            match self.0.get_mut(&key) {
                Some(Check { named, successor }) if successor.is_some() => {
                    report(cx, at, entry, *named, successor.take());
                }
                Some(check) if check.named == entry.mac => {}
                _ if is_doubtful => {
                    self.0.insert(key, Check { named: entry.mac, successor: None });
                    cx.inquiries.plan(key, Motive::Entry(entry.mac), Time::NEVER);
                }
                _ => {}
            }
        }
    }

    pub fn take_outcome(&mut self, cx: &Context, key: AddressKey, inquiry: &Inquiry) {
        if let Some(check) = self.0.get_mut(&key)
            && inquiry.expected == Some(check.named)
            && let [only] = inquiry.answering()[..]
            && cx.network.table.binding(key, check.named).is_none()
        {
            check.successor = Some(only);
        }
    }
}

/// An entry that differs from a forger's answer was right.
fn report(
    cx: &mut Context,
    at: FrameMeta,
    entry: &KernelEntry,
    named: Mac,
    successor: Option<Mac>,
) -> Option<()> {
    let (network, ip) = (&cx.network, entry.ip);
    let own = network.segments[at.segment].visibility.own_card?;
    let holder = network.holder(at.key(ip)).filter(|holder| {
        Some(holder.mac) == successor && !cx.tracker.is_held(at, Topic::forgery(ip, holder.mac))
    })?;
    let detail =
        Detail::StaleEntry { holder: holder.mac, is_own: true, is_mended: entry.mac != named };
    let macs = [Some(own.into()), Some(named)];
    let mut finding = network.finding(at, Kind::StaleEntry, detail, Some(ip), macs);
    finding.cite(last_heard(holder), Shows::Heard { mac: holder.mac, ip });
    cx.tracker.happened(at, Topic::Moment(Kind::StaleEntry, ip, at.time), finding);
    Some(())
}
