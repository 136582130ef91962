//! Making devices of what was sighted and what the user knows.
//!
//! Sightings are grouped by MAC, or by the first MAC of the known device that has it. Each group
//! becomes one device, and so does each known device that nobody has sighted.

use std::sync::Arc;
use std::time::Duration;

use crate::model::{
    Device, Ip, KnownDevice, KnownDevices, Mac, Presence, Segment, Sighting, SightingSource, Time,
    telling_name, vendor,
};
use crate::util::{HashMap, IndexMap, distinct};

/// A device that was heard this lately is present.
const LATELY: Duration = Duration::from_mins(10);

/// What had been sighted, and was known, at one moment.
pub struct Inventory {
    pub sightings: Vec<Sighting>,
    pub known: Arc<KnownDevices>,
    pub now: Time,
}

impl Inventory {
    /// By address and then MAC, with the devices that have no address last.
    pub fn into_devices(self) -> Vec<Device> {
        let Self { sightings, known, now } = self;
        let mut groups: IndexMap<Mac, Vec<Sighting>> =
            known.iter().map(|listed| (listed.macs[0], Vec::new())).collect();
        for seen in sightings {
            let first_mac = known.of(seen.mac).map_or(seen.mac, |listed| listed.macs[0]);
            groups.entry(first_mac).or_insert_with(|| Vec::with_capacity(1)).push(seen);
        }
        let bearers = bearers_of_names(&groups, &known);
        let device = |(mac, sightings)| {
            let listed = known.of(mac);
            let macs = listed.map_or_else(|| vec![mac], |listed| listed.macs.clone());
            let mut device = Device::sighted(macs, sightings, now);
            listed.into_iter().for_each(|listed| device.apply(listed, now));
            device.is_this_host = device.macs.iter().any(|mac| known.this_host.contains(mac));
            device.is_known |= device.is_this_host;
            let name = device
                .name
                .as_deref()
                .filter(|_| listed.is_none() && vendor::is_randomised(mac))
                .and_then(telling_name);
            let bearer = |name: String| {
                known
                    .named(&name)
                    .map(|listed| listed.macs[0])
                    .or(bearers.get(&name).map(|(.., mac)| *mac))
            };
            device.probably = name.and_then(bearer).filter(|bearer| *bearer != mac);
            device
        };
        let mut devices = Vec::from_iter(groups.into_iter().map(device));
        devices.sort_by_cached_key(|device| {
            (device.addresses.is_empty(), device.addresses.first().copied(), device.mac())
        });
        devices
    }
}

impl Device {
    /// A known device may have no sightings.
    fn sighted(macs: Vec<Mac>, mut sightings: Vec<Sighting>, now: Time) -> Self {
        sightings
            .sort_by(|a, b| (a.mac, &a.segment.name, a.ip).cmp(&(b.mac, &b.segment.name, b.ip)));
        let all = || sightings.iter();
        let source = all().map(|seen| seen.source).max().unwrap_or(SightingSource::Listed);
        // The kernel keeps a stale entry for ever, so its word counts only for want of a better one.
        let heard =
            || all().filter(|seen| seen.source > SightingSource::Kernel || seen.source == source);
        let last_seen = heard().map(|seen| seen.last_seen).max();
        let named = all().filter(|seen| seen.name.is_some()).max_by_key(|seen| seen.last_seen);
        let ports = sightings.chunk_by(|a, b| a.mac == b.mac && a.segment.name == b.segment.name);
        let mut segments = distinct(ports.clone().map(|port| port[0].segment.clone()));
        segments.dedup_by(|a, b| a.name == b.name);
        let addresses_on = |segment: &Arc<Segment>| {
            let there = ports.clone().filter(|port| port[0].segment.name == segment.name);
            distinct(there.flat_map(addresses_in_use))
        };
        Self {
            by_segment: segments.iter().filter(|_| segments.len() > 1).map(addresses_on).collect(),
            macs,
            is_known: false,
            is_this_host: false,
            name: named.and_then(|seen| seen.name.clone()),
            addresses: distinct(ports.flat_map(addresses_in_use)),
            segments,
            first_seen: heard().map(|seen| seen.first_seen).min(),
            last_seen,
            presence: presence(source, last_seen, now),
            source,
            unanswered: all().map(|seen| seen.unanswered).fold(0, u64::saturating_add),
            port: all()
                .filter(|seen| seen.port.is_some())
                .max_by_key(|seen| seen.last_seen)
                .and_then(|seen| seen.port.clone()),
            probably: None,
            rate: all().map(|seen| seen.rate).fold(0, u32::saturating_add),
        }
    }

    /// Takes the user's word for its name and for whether it is missing.
    fn apply(&mut self, known: &KnownDevice, now: Time) {
        self.is_known = true;
        self.name = known.name.clone().or(self.name.take());
        if known.watch.is_some_and(|watch| self.last_seen < Some(now.before(watch))) {
            self.presence = Presence::Missing;
        }
    }
}

/// The device that each heard name stands for: a known one, or else the first that had it.
fn bearers_of_names(
    groups: &IndexMap<Mac, Vec<Sighting>>,
    known: &KnownDevices,
) -> HashMap<String, (bool, Time, Mac)> {
    let mut bearers = HashMap::default();
    for (mac, seen) in
        groups.iter().flat_map(|(mac, sightings)| sightings.iter().map(move |seen| (*mac, seen)))
    {
        if let Some(name) = seen.name.as_deref().and_then(telling_name) {
            let rank = (known.of(mac).is_none(), seen.first_seen, mac);
            bearers.entry(name).and_modify(|best| *best = rank.min(*best)).or_insert(rank);
        }
    }
    bearers
}

fn presence(source: SightingSource, last_seen: Option<Time>, now: Time) -> Presence {
    let is_present = source == SightingSource::Kernel || last_seen >= Some(now.before(LATELY));
    if is_present { Presence::Present } else { Presence::Quiet }
}

/// Of one MAC on one segment. An address that fell silent before a newer one of its sort began is
/// an old lease; one that was in use beside the newer one is a second address.
pub(super) fn addresses_in_use(port: &[Sighting]) -> impl Iterator<Item = Ip> {
    let sort = |ip: Ip| match ip.is_v6() {
        false => 0,
        true if ip.is_link_local() => 1,
        true => 2 + usize::from(ip.looks_temporary()),
    };
    let addressed = || port.iter().filter_map(|seen| Some((seen.ip?, seen)));
    let cutoffs = [0, 1, 2, 3].map(|wanted| {
        let of_sort = addressed().filter(|(ip, _)| sort(*ip) == wanted);
        let (_, latest) = of_sort.max_by_key(|(_, seen)| seen.last_seen)?;
        Some(latest.first_seen.min(latest.last_seen.before(LATELY)))
    });
    addressed()
        .filter(move |(ip, seen)| Some(seen.last_seen) >= cutoffs[sort(*ip)])
        .map(|(ip, _)| ip)
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;
    use std::time::Duration;

    use super::*;
    use crate::model::{KnownDevice, Precision, Presence, Segment, SightingSource};

    const NOW: Time = Time(3_600_000_000_000);

    fn mac(number: u8) -> Mac {
        [0, 0x1b, 0x21, 0, 0, number].into()
    }

    fn seen(number: u8, source: SightingSource, minutes_ago: u64) -> Sighting {
        let segment =
            Segment { name: "eth0 vlan 7".into(), vlans: vec![7], precision: Precision::NANOS };
        Sighting {
            segment: Arc::new(segment),
            mac: mac(number),
            ip: Some(Ipv4Addr::new(192, 0, 2, number).into()),
            name: Some(format!("dhcp-{number}").into()),
            source,
            first_seen: Time(1),
            last_seen: NOW.before(Duration::from_mins(minutes_ago)),
            unanswered: 2,
            rate: 3,
            port: None,
        }
    }

    fn listed(sightings: &[Sighting], known: &KnownDevices) -> Vec<Device> {
        Inventory { sightings: sightings.into(), known: known.clone().into(), now: NOW }
            .into_devices()
    }

    #[test]
    fn the_kernels_table_makes_present_only_what_was_never_heard() {
        let sightings = [
            seen(1, SightingSource::Kernel, 30),
            seen(2, SightingSource::Kernel, 0),
            seen(2, SightingSource::Arp, 30),
        ];
        let devices = listed(&sightings, &KnownDevices::default());
        let states = devices.iter().map(|device| device.presence);
        assert_eq!(Vec::from_iter(states), [Presence::Present, Presence::Quiet]);
    }

    #[test]
    fn the_list_joins_macs_and_says_who_is_missing() {
        let mut known = KnownDevices::default();
        for (numbers, minutes) in [(&[2, 1][..], 5), (&[3], 5), (&[4], 60), (&[9], 5)] {
            known.add(KnownDevice {
                macs: numbers.iter().copied().map(mac).collect(),
                name: Some("mine".into()),
                watch: Some(Duration::from_mins(minutes)),
                ..KnownDevice::default()
            });
        }
        let sightings = [(1, 0), (2, 30), (3, 6), (4, 30), (5, 0)]
            .map(|(number, minutes_ago)| seen(number, SightingSource::Arp, minutes_ago));
        let devices = listed(&sightings, &known);
        use Presence::*;
        let states = devices.iter().map(|device| device.presence);
        assert_eq!(Vec::from_iter(states), [Present, Missing, Quiet, Present, Missing]);
        assert_eq!((devices[0].mac(), devices[0].unanswered, devices[0].rate), (mac(2), 4, 6));
    }

    #[test]
    fn devices_come_by_address_then_mac_and_those_without_one_last() {
        let at = |number, ip: Option<&str>| Sighting {
            ip: ip.map(|ip| ip.parse().unwrap()),
            ..seen(number, SightingSource::Arp, 0)
        };
        let ips = [
            Some("10.0.0.9"),
            Some("10.0.0.10"),
            Some("10.0.0.10"),
            Some("2001:db8::ff"),
            Some("fe80::1"),
            None,
            None,
        ];
        let numbers = [7, 3, 5, 6, 4, 1, 2];
        let mut sightings =
            Vec::from_iter(numbers.into_iter().zip(ips).map(|(number, ip)| at(number, ip)));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..50 {
            let devices = listed(&sightings, &KnownDevices::default());
            assert_eq!(Vec::from_iter(devices.iter().map(Device::mac)), numbers.map(mac));
            random.shuffle(&mut sightings);
        }
    }

    #[test]
    fn a_list_that_parts_a_devices_macs_calls_neither_unheard() {
        let list = |devices: &[&[u8]]| {
            let mut known = KnownDevices::default();
            for numbers in devices {
                let macs = numbers.iter().copied().map(mac).collect();
                known.add(KnownDevice { macs, ..KnownDevice::default() });
            }
            known
        };
        let known = list(&[&[1], &[2], &[3]]).laid_over(&list(&[&[1, 2]]));
        let devices = listed(&[seen(2, SightingSource::Arp, 0)], &known);
        let found = devices.iter().map(|device| (device.mac(), device.source));
        assert_eq!(
            Vec::from_iter(found),
            [(mac(1), SightingSource::Arp), (mac(3), SightingSource::Listed)]
        );
    }

    #[test]
    fn of_two_lists_the_upper_names_a_device_and_either_finds_it_missing() {
        let list = |name: &str, minutes: [Option<u64>; 3]| {
            let mut known = KnownDevices::default();
            for (number, minutes) in (1..).zip(minutes) {
                known.add(KnownDevice {
                    macs: vec![mac(number)],
                    name: Some(name.into()),
                    watch: minutes.map(Duration::from_mins),
                    ..KnownDevice::default()
                });
            }
            known
        };
        let upper = list("upper", [Some(5), Some(60), None]);
        let known = upper.laid_over(&list("lower", [Some(60), Some(5), Some(5)]));
        let devices =
            listed(&[1, 2, 3].map(|number| seen(number, SightingSource::Arp, 30)), &known);
        let found = devices.iter().map(|device| (device.name.as_deref(), device.presence));
        assert_eq!(Vec::from_iter(found), [(Some("upper"), Presence::Missing); 3]);
    }
}
