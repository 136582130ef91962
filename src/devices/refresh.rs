//! Bringing stored last-heard times up to date with what the running monitor has heard.

use std::time::Duration;

use crate::model::{BindingRow, Device, Mac, Sighting, SightingSource, Standing, Time};
use crate::util::HashMap;

/// A time that is no further behind than this counts as up to date.
const TOLERANCE: Duration = Duration::from_mins(1);

fn by_mac(heard: &[Device]) -> HashMap<Mac, (&Device, Time)> {
    let on_the_wire = heard.iter().filter(|device| device.source > SightingSource::Kernel);
    let timed = on_the_wire.filter_map(|device| Some((device, device.last_seen?)));
    timed.flat_map(|pair| pair.0.macs.iter().map(move |mac| (*mac, pair))).collect()
}

/// Returns whether every span is now up to date. The monitor tells when it heard a device, which
/// dates a span only if the device has one MAC, one address and one segment.
pub fn refresh_spans(spans: &mut [BindingRow], heard: &[Device]) -> bool {
    let (heard, mut is_exact) = (by_mac(heard), true);
    for span in spans.iter_mut().filter(|span| span.standing != Standing::Former) {
        let Some(&(device, last_seen)) = heard.get(&span.mac) else { continue };
        let is_all_of_it = device.macs.len() == 1
            && device.addresses[..] == [span.ip]
            && matches!(&device.segments[..], [only] if only.name == span.segment.name);
        if span.is_current() && is_all_of_it {
            span.last_seen = span.last_seen.max(last_seen);
        } else if !span.is_current() || device.addresses.binary_search(&span.ip).is_ok() {
            is_exact &= span.last_seen >= last_seen.before(TOLERANCE);
        }
    }
    is_exact
}

/// Returns whether every MAC's last-heard time is now up to date.
pub fn refresh_sightings(sightings: &mut [Sighting], heard: &[Device]) -> bool {
    let (heard, mut latest) = (by_mac(heard), HashMap::default());
    for seen in sightings.iter_mut() {
        let Some(&(device, last_seen)) = heard.get(&seen.mac) else { continue };
        let is_in_use = seen
            .ip
            .map_or(device.addresses.is_empty(), |ip| device.addresses.binary_search(&ip).is_ok());
        if device.macs.len() == 1 && is_in_use {
            seen.last_seen = seen.last_seen.max(last_seen);
        }
        let (stored, _) = latest.entry(seen.mac).or_insert((Time::NEVER, last_seen));
        *stored = seen.last_seen.max(*stored);
    }
    latest.values().all(|(stored, last_seen)| *stored >= last_seen.before(TOLERANCE))
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;
    use std::sync::Arc;

    use super::*;
    use crate::devices::Inventory;
    use crate::model::Segment;

    fn sighting(address: u8, seconds: i64) -> Sighting {
        Sighting {
            segment: Arc::new(Segment::named("eth0")),
            mac: [0, 0x1b, 0x21, 0, 0, 7].into(),
            ip: Some(Ipv4Addr::new(192, 0, 2, address).into()),
            name: None,
            source: SightingSource::Arp,
            first_seen: Time(0),
            last_seen: Time::new(seconds, 0),
            unanswered: 0,
            rate: 0,
            port: None,
        }
    }

    fn devices(sightings: &[Sighting], now: Time) -> Vec<Device> {
        Inventory { sightings: sightings.into(), known: Arc::default(), now }.into_devices()
    }

    fn span(address: u8) -> BindingRow {
        let Sighting { segment, mac, ip, first_seen, last_seen, .. } = sighting(address, 0);
        BindingRow {
            segment,
            ip: ip.unwrap(),
            mac,
            standing: Standing::Holder,
            gateway: false,
            name: None,
            first_seen,
            last_seen,
            frames: 1,
            requests: 0,
        }
    }

    #[test]
    fn a_device_with_two_addresses_dates_itself_but_neither_span() {
        let now = Time::new(300, 0);
        let heard = devices(&[sighting(7, 300), sighting(8, 0)], now);
        let mut spans = [span(7), span(8)];
        assert!(!refresh_spans(&mut spans, &heard));
        assert_eq!(spans.map(|span| span.last_seen), [Time(0); 2]);

        let mut sightings = [sighting(7, 0), sighting(8, 0)];
        assert!(refresh_sightings(&mut sightings, &heard));
        assert_eq!(sightings[0].last_seen, now);
    }

    #[test]
    fn the_kernels_table_dates_nothing() {
        let listed = [Sighting { source: SightingSource::Kernel, ..sighting(7, 300) }];
        let mut spans = [span(7)];
        refresh_spans(&mut spans, &devices(&listed, Time(0)));
        assert_eq!(spans[0].last_seen, Time(0));
    }
}
