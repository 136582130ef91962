//! The list of devices, from what was sighted and what the user knows.

use smallvec::smallvec;

use super::groups::groups;
use super::order::rearrange;
use super::{Device, HashSet, IndexMap, KnownDevices, Mac, Order, Sighting, Time};

/// Every device that was sighted or is known, in the order of their addresses.
pub fn inventory<'a>(
    sightings: impl IntoIterator<Item = &'a Sighting>,
    known: &'a KnownDevices,
    now: Time,
) -> Vec<Device> {
    in_order(each_device(sightings.into_iter().collect(), known, now))
}

/// The inventory a device at a time. They come in the order of the sightings, so that memory is
/// read from front to back.
pub fn each_device<'a>(
    sightings: Vec<&'a Sighting>,
    known: &'a KnownDevices,
    now: Time,
) -> impl Iterator<Item = Device> {
    let stands_for = move |mac| known.of(mac).map_or(mac, |device| device.macs[0]);
    let unheard = unheard(known, &mut sightings.iter().map(|seen| seen.mac), now);
    let sighted = groups(sightings, move |seen| stands_for(seen.mac)).map(move |mut own| {
        own.order_by(|seen| (seen.mac, &seen.segment.name, seen.ip));
        let listed = known.of(own[0].mac);
        let macs = listed.map_or_else(|| smallvec![own[0].mac], |listed| listed.macs[..].into());
        let mut device = Device::sighted(macs, &own, now);
        listed.into_iter().for_each(|listed| device.apply(listed, now));
        device
    });
    sighted.chain(unheard)
}

/// An inventory with a further list of known devices laid over it.
pub fn overlay(devices: Vec<Device>, known: &KnownDevices, now: Time) -> Vec<Device> {
    let mut others = Vec::with_capacity(devices.len());
    let mut listed = IndexMap::default();
    for device in devices {
        match device.macs.iter().find_map(|mac| known.of(*mac)) {
            Some(entry) => {
                let blank = || (entry, Device::unheard(entry.macs[..].into()));
                listed.entry(entry.macs[0]).or_insert_with(blank).1.absorb(device);
            }
            None => others.push(device),
        }
    }
    let mut heard = listed.values().flat_map(|(_, device)| &device.macs).copied();
    let unheard = unheard(known, &mut heard, now);
    others.extend(listed.into_values().map(|(entry, mut device)| {
        let mut met = HashSet::default();
        device.macs.retain(|mac| met.insert(*mac));
        device.tidy();
        device.apply(entry, now);
        device
    }));
    in_order(others.into_iter().chain(unheard))
}

fn unheard<'a>(
    known: &'a KnownDevices,
    heard: &mut dyn Iterator<Item = Mac>,
    now: Time,
) -> impl Iterator<Item = Device> + use<'a> {
    let heard: HashSet<Mac> = heard.filter_map(|mac| Some(known.of(mac)?.macs[0])).collect();
    known.iter().filter(move |listed| !heard.contains(&listed.macs[0])).map(move |listed| {
        let mut device = Device::unheard(listed.macs[..].into());
        device.apply(listed, now);
        device
    })
}

/// By address and then MAC, with the devices that have no address last.
pub fn in_order(devices: impl IntoIterator<Item = Device>) -> Vec<Device> {
    // Small keys are sorted, and each device is moved once. A `u128` would be padded.
    let (mut list, mut keys) = (Vec::new(), Vec::new());
    for (place, device) in devices.into_iter().enumerate() {
        let address = device.addresses.first().map_or(u128::MAX, |ip| ip.bits());
        keys.push((((address >> 64) as u64, address as u64), place));
        list.push(device);
    }
    keys.sort_unstable();
    for tied in keys.chunk_by_mut(|one, other| one.0 == other.0) {
        tied.order_by(|(_, place)| list[*place].mac());
    }
    if !keys.is_sorted_by_key(|(_, place)| place) {
        rearrange(&mut list, keys.into_iter().map(|(_, place)| place).collect());
    }
    list
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;
    use std::sync::Arc;
    use std::time::Duration;

    use super::*;
    use crate::model::{KnownDevice, Precision, Presence, Segment, Witness};

    const NOW: Time = Time(3_600_000_000_000);

    fn mac(number: u8) -> Mac {
        [0, 0x1b, 0x21, 0, 0, number].into()
    }

    fn seen(number: u8, witness: Witness, minutes_ago: u64) -> Sighting {
        let segment =
            Segment { name: "eth0 vlan 7".into(), vlans: vec![7], precision: Precision::NANOS };
        Sighting {
            segment: Arc::new(segment),
            mac: mac(number),
            ip: Some(Ipv4Addr::new(192, 0, 2, number).into()),
            name: Some(format!("dhcp-{number}").into()),
            witness,
            first_seen: Time(1),
            last_seen: NOW.before(Duration::from_mins(minutes_ago)),
            unanswered: 2,
            rate: 3,
        }
    }

    #[test]
    fn the_kernels_table_makes_present_only_what_was_never_heard() {
        let sightings =
            [seen(1, Witness::Kernel, 30), seen(2, Witness::Kernel, 0), seen(2, Witness::Arp, 30)];
        let devices = inventory(&sightings, &KnownDevices::default(), NOW);
        let states = devices.iter().map(|device| device.presence);
        assert_eq!(Vec::from_iter(states), [Presence::Present, Presence::Quiet]);
    }

    #[test]
    fn a_list_laid_over_an_inventory_gives_what_it_would_have_given_at_first() {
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
            .map(|(number, minutes_ago)| seen(number, Witness::Arp, minutes_ago));
        let direct = inventory(&sightings, &known, NOW);
        let bare = inventory(&sightings, &KnownDevices::default(), NOW);
        assert_eq!(overlay(bare, &known, NOW), direct);
        use Presence::*;
        let states = direct.iter().map(|device| device.presence);
        assert_eq!(Vec::from_iter(states), [Present, Missing, Quiet, Present, Missing]);
        assert_eq!((direct[0].mac(), direct[0].unanswered, direct[0].rate), (mac(2), 4, 6));
    }

    #[test]
    fn devices_come_by_address_then_mac_and_those_without_one_last() {
        let at = |number, ip: Option<&str>| Sighting {
            ip: ip.map(|ip| ip.parse().unwrap()),
            ..seen(number, Witness::Arp, 0)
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
            let devices = inventory(&sightings, &KnownDevices::default(), NOW);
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
        let joined = inventory(&[seen(2, Witness::Arp, 0)], &list(&[&[1, 2]]), NOW);
        let devices = overlay(joined, &list(&[&[1], &[2], &[3]]), NOW);
        let found = devices.iter().map(|device| (device.mac(), device.witness));
        assert_eq!(Vec::from_iter(found), [(mac(1), Witness::Arp), (mac(3), Witness::Listed)]);
    }

    #[test]
    fn a_device_loses_nothing_in_json_and_cannot_lose_its_mac() {
        let devices = inventory(&[seen(1, Witness::Lease, 1)], &KnownDevices::default(), NOW);
        let json = serde_json::to_string(&devices).unwrap();
        assert_eq!(serde_json::from_str::<Vec<Device>>(&json).unwrap(), devices);
        let without = json.replace("\"00:1b:21:00:00:01\"", "");
        assert!(serde_json::from_str::<Vec<Device>>(&without).is_err());
    }
}
