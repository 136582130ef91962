//! Who is there, for the inventory: the bindings, DHCP clients and this host's own table.

use std::time::Duration;

use super::neighbors::KernelEntry;
use super::network::Stay;
use super::requests::Requests;
use super::{FrameMeta, Network};
use crate::model::{Ip, Mac, SegmentId, Sighting, SightingSource, Standing, Time};
use crate::table::{AddressKey, Binding};
use crate::util::HashMap;

/// The most entries that are kept of one segment's kernel table.
const MAX_KERNEL_ENTRIES: usize = 65_536;
const MINUTE: Duration = Duration::from_mins(1);

/// A binding's frame count at two earlier askings, the older first.
#[derive(Clone, Copy)]
struct Readings([(Time, u64); 2]);

#[derive(Default)]
pub struct Sightings {
    kernel: HashMap<SegmentId, HashMap<(Ip, Mac), Stay>>,
    /// Only for the bindings that were heard in the minute before the last asking.
    readings: HashMap<(AddressKey, Mac), Readings>,
}

impl Sightings {
    pub fn take_kernel_table(&mut self, at: FrameMeta, entries: &[KernelEntry]) {
        let earlier = self.kernel.remove(&at.segment).unwrap_or_default();
        let cards = entries.iter().filter(|entry| entry.mac.is_a_card());
        let stays = cards.take(MAX_KERNEL_ENTRIES).map(|entry| {
            let (key, new) =
                ((entry.ip, entry.mac), Stay { ip: entry.ip, first: at.time, last: at.time });
            let stay = earlier.get(&key).copied().unwrap_or(new);
            (key, if entry.shows_life() { Stay { last: at.time, ..stay } } else { stay })
        });
        self.kernel.insert(at.segment, stays.collect());
    }

    pub fn forget(&mut self, segment: SegmentId) {
        self.kernel.remove(&segment);
    }
}

impl Readings {
    /// With nothing to compare with, the last minute is taken to have been an average one.
    fn assumed(binding: &Binding, now: Time) -> Self {
        let usual = per_minute(binding.frames, binding.first_seen.apart(now)).max(1);
        Self([
            (now.before(MINUTE), binding.frames.saturating_sub(usual.into())),
            (now, binding.frames),
        ])
    }

    fn rate(&mut self, frames: u64, now: Time) -> u32 {
        if !self.0[1].0.within(MINUTE, now) {
            self.0 = [self.0[1], (now, frames)];
        }
        let (then, before) = self.0[0];
        per_minute(frames.saturating_sub(before), then.apart(now))
    }
}

fn per_minute(frames: u64, span: Duration) -> u32 {
    (frames as f64 / span.max(MINUTE).div_duration_f64(MINUTE)).ceil() as u32
}

impl Sightings {
    pub fn list(&mut self, network: &Network, requests: &Requests) -> Vec<Sighting> {
        let mut sightings = self.by_arp(network, requests);
        sightings.append(&mut self.by_other_means(network));
        sightings.extend(still_asking(network));
        sightings
    }

    /// Those that are later than the last by ARP.
    fn by_other_means(&self, network: &Network) -> Vec<Sighting> {
        let records = network.records.iter();
        let clients = records.filter_map(|(key, record)| {
            Some((*key, record.lease.as_ref()?, SightingSource::Lease))
        });
        let entries = self.kernel.iter().flat_map(|(segment, entries)| {
            entries.iter().map(|((_, mac), stay)| ((*segment, *mac), stay, SightingSource::Kernel))
        });
        clients
            .chain(entries)
            .filter_map(|((segment, mac), stay, source)| {
                let own = network.table.binding(AddressKey { segment, ip: stay.ip }, mac);
                own.is_none_or(|own| own.last_seen < stay.last).then(|| Sighting {
                    segment: network.segments[segment].segment.clone(),
                    mac,
                    ip: own.is_none_or(is_its_own).then_some(stay.ip),
                    name: network.name(segment, mac).cloned(),
                    source,
                    first_seen: stay.first,
                    last_seen: stay.last,
                    unanswered: 0,
                    rate: 0,
                    port: None,
                })
            })
            .collect()
    }

    fn by_arp(&mut self, network: &Network, requests: &Requests) -> Vec<Sighting> {
        let mut unanswered = HashMap::<(SegmentId, Mac), u64>::default();
        for (key, absent) in requests.unanswered() {
            for (card, requests) in requests.shares(key, absent) {
                if network.segments[key.segment].visibility.shows_answers(card.into(), None)
                    && network.traffic.senders(*key).next().is_none()
                {
                    *unanswered.entry((key.segment, card.into())).or_default() +=
                        u64::from(requests);
                }
            }
        }
        let earlier = std::mem::take(&mut self.readings);
        let sightings = network.table.bindings().map(|(key, binding)| {
            let (row, now) = (network.row(key, binding), network.segments[key.segment].now);
            let mut rate = 0;
            if binding.last_frame > 0 && binding.last_seen.within(MINUTE, now) {
                let known = earlier.get(&(key, row.mac)).copied();
                let mut readings = known.unwrap_or_else(|| Readings::assumed(binding, now));
                rate = readings.rate(binding.frames, now);
                self.readings.insert((key, row.mac), readings);
            }
            // A MAC's counts go to one of its sightings, so that they can be added up.
            let unanswered = unanswered.remove(&(key.segment, row.mac)).unwrap_or_default();
            let sent = network.records.last_sent(key.segment, row.mac);
            Sighting {
                segment: row.segment,
                mac: row.mac,
                ip: is_its_own(binding).then_some(row.ip),
                name: row.name,
                source: SightingSource::Arp,
                first_seen: row.first_seen,
                last_seen: sent
                    .filter(|(ip, _)| *ip == row.ip)
                    .map_or(row.last_seen, |(_, sent)| sent.time.max(row.last_seen)),
                unanswered,
                rate,
                port: None,
            }
        });
        sightings.collect()
    }
}

/// DHCP clients that have no address yet. A made-up one asks only once, and has no name.
fn still_asking(network: &Network) -> impl Iterator<Item = Sighting> {
    network.records.iter().filter_map(|(&(segment, mac), record)| {
        let (tries, name) = (record.attempt.as_ref()?.discovers, network.name(segment, mac));
        (mac.is_a_card() && (tries.is_repeated() || name.is_some())).then(|| Sighting {
            segment: network.segments[segment].segment.clone(),
            mac,
            ip: None,
            name: name.cloned(),
            source: SightingSource::Lease,
            first_seen: tries.first.time,
            last_seen: tries.last.time,
            unanswered: 0,
            rate: 0,
            port: None,
        })
    })
}

fn is_its_own(binding: &Binding) -> bool {
    matches!(binding.standing, Standing::Holder | Standing::Rival)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_starts_from_the_average_and_follows_a_change() {
        let second = |seconds| Time::new(seconds, 0);
        let mut binding = Binding::new([2, 0, 0, 0, 0, 1].into(), second(0));
        binding.frames = 60;
        let mut readings = Readings::assumed(&binding, second(600));
        assert_eq!(readings.rate(60, second(600)), 6);
        let rates = (1..=120).map(|tick| readings.rate(60 + 2 * tick as u64, second(600 + tick)));
        assert_eq!(rates.collect::<Vec<_>>()[119], 120);
    }
}
