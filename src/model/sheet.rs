//! Sightings packed into a third of their size. A monitor makes a copy of all that it has for each
//! question, and sends that as it is.

use std::iter::{from_fn, successors};
use std::net::IpAddr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{IndexMap, Mac, Segment, Sighting, Time, Witness};

const PER_SHEET: usize = 8192;
const USUAL_RECORD: usize = 32;
const LONGEST_RECORD: usize = 96;
const IS_SOUND: &str = "a sheet's records were written or checked here";

/// Some sightings, with the segments and names that they refer to.
#[derive(Clone, Debug)]
pub struct Sheet {
    segments: Vec<Arc<Segment>>,
    names: Vec<Arc<str>>,
    /// Each after a byte that gives its length.
    records: Vec<u8>,
    count: usize,
    latest: Time,
}

/// A sighting as postcard writes it, which gives small numbers few bytes.
#[derive(Serialize, Deserialize)]
struct Record<'a> {
    /// First, so that it can be read alone.
    mac: &'a [u8],
    ip: Option<IpAddr>,
    /// Places in the sheet's lists.
    segment: usize,
    name: Option<usize>,
    witness: Witness,
    first_seen: [u8; 8],
    nanos_to_last_seen: i64,
    unanswered: u64,
    rate: u32,
}

/// One sighting on its sheet.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    sheet: &'a Sheet,
    start: usize,
}

pub fn pack(sightings: impl IntoIterator<Item = Sighting>) -> Vec<Sheet> {
    let mut sightings = sightings.into_iter();
    let sheets = from_fn(|| Some(Sheet::of(&mut sightings.by_ref().take(PER_SHEET))));
    sheets.take_while(|sheet| sheet.count > 0).collect()
}

impl Sheet {
    fn of(sightings: &mut dyn Iterator<Item = Sighting>) -> Self {
        let (mut segments, mut names, mut records) =
            (IndexMap::default(), Vec::new(), Vec::with_capacity(PER_SHEET * USUAL_RECORD));
        let (mut count, mut latest) = (0, Time::NEVER);
        for seen in sightings {
            let record = Record {
                mac: seen.mac.bytes(),
                ip: seen.ip.map(IpAddr::from),
                segment: segments.insert_full(Arc::as_ptr(&seen.segment), seen.segment).0,
                name: seen.name.is_some().then_some(names.len()),
                witness: seen.witness,
                first_seen: seen.first_seen.0.to_le_bytes(),
                nanos_to_last_seen: seen.last_seen.0.wrapping_sub(seen.first_seen.0),
                unanswered: seen.unanswered,
                rate: seen.rate,
            };
            let mut room = [0; LONGEST_RECORD];
            let written = postcard::to_slice(&record, &mut room).expect("no record is longer");
            records.push(written.len() as u8);
            records.extend_from_slice(written);
            names.extend(seen.name);
            (count, latest) = (count + 1, latest.max(seen.last_seen));
        }
        records.shrink_to_fit();
        Self { segments: segments.into_values().collect(), names, records, count, latest }
    }

    /// The reverse of `parts`. `None` if a record makes no sense.
    pub fn from_parts(
        segments: Vec<Arc<Segment>>,
        names: Vec<Arc<str>>,
        records: Vec<u8>,
    ) -> Option<Self> {
        let sheet = Self { segments, names, records, count: 0, latest: Time::NEVER };
        let (mut count, mut latest) = (0, Time::NEVER);
        for line in sheet.lines() {
            (count, latest) = (count + 1, latest.max(line.read()?.last_seen));
        }
        Some(Self { count, latest, ..sheet })
    }

    pub fn parts(&self) -> (&[Arc<Segment>], &[Arc<str>], &[u8]) {
        (&self.segments, &self.names, &self.records)
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// When any of them was last seen.
    pub fn latest(&self) -> Time {
        self.latest
    }

    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        let next = |start: &usize| Some(start + 1 + usize::from(*self.records.get(*start)?));
        let starts = successors(Some(0), next).take_while(|start| *start < self.records.len());
        starts.map(|start| Line { sheet: self, start })
    }
}

impl<'a> Line<'a> {
    pub fn mac(self) -> Mac {
        self.record()
            .and_then(|record| Mac::new(postcard::from_bytes(record).ok()?))
            .expect(IS_SOUND)
    }

    pub fn sighting(self) -> Sighting {
        self.read().expect(IS_SOUND)
    }

    /// Reads both ends of a usual record, so that it is in the processor's cache.
    #[inline]
    pub fn touch(self) -> u8 {
        let records = &self.sheet.records;
        records[self.start] ^ records[(self.start + USUAL_RECORD).min(records.len() - 1)]
    }

    fn record(self) -> Option<&'a [u8]> {
        let (length, rest) = self.sheet.records[self.start..].split_first()?;
        rest.get(..usize::from(*length))
    }

    fn read(self) -> Option<Sighting> {
        let record: Record = postcard::from_bytes(self.record()?).ok()?;
        let first_seen = i64::from_le_bytes(record.first_seen);
        Some(Sighting {
            segment: self.sheet.segments.get(record.segment)?.clone(),
            mac: Mac::new(record.mac)?,
            ip: record.ip.map(Into::into),
            name: match record.name {
                Some(place) => Some(self.sheet.names.get(place)?.clone()),
                None => None,
            },
            witness: record.witness,
            first_seen: Time(first_seen),
            last_seen: Time(first_seen.wrapping_add(record.nanos_to_last_seen)),
            unanswered: record.unanswered,
            rate: record.rate,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, Ipv6Addr};

    use super::*;

    fn sightings(count: usize) -> Vec<Sighting> {
        let mut random = fastrand::Rng::with_seed(1);
        let segments = ["eth0", "eth1", "ib0"].map(|name| Arc::new(Segment::named(name)));
        let sighting = |number| Sighting {
            segment: segments[random.usize(..3)].clone(),
            mac: Mac::new(&vec![random.u8(..); [1, 6, 8, 20][random.usize(..4)]]).unwrap(),
            ip: match random.u8(..3) {
                0 => None,
                1 => Some(Ipv4Addr::from_bits(random.u32(..)).into()),
                _ => Some(Ipv6Addr::from_bits(random.u128(..)).into()),
            },
            name: random.bool().then(|| format!("host-{number}").into()),
            witness: [Witness::Kernel, Witness::Lease, Witness::Arp][random.usize(..3)],
            first_seen: Time(random.i64(..)),
            last_seen: Time(random.i64(..)),
            unanswered: random.u64(..) >> random.u32(..64),
            rate: random.u32(..) >> random.u32(..32),
        };
        (0..count).map(sighting).collect()
    }

    fn rebuilt(sheet: &Sheet) -> Option<Sheet> {
        let (segments, names, records) = sheet.parts();
        Sheet::from_parts(segments.into(), names.into(), records.into())
    }

    #[test]
    fn sightings_come_back_whole_and_in_order() {
        for count in [0, 1, PER_SHEET, 2 * PER_SHEET + 1] {
            let given = sightings(count);
            let packed = pack(given.clone());
            for sheets in [Vec::from_iter(packed.iter().filter_map(rebuilt)), packed] {
                let lines = || sheets.iter().flat_map(Sheet::lines);
                assert_eq!(Vec::from_iter(lines().map(Line::sighting)), given);
                assert!(lines().all(|line| line.mac() == line.sighting().mac));
                let latest = given.iter().map(|seen| seen.last_seen).max();
                assert_eq!(sheets.iter().map(Sheet::latest).max(), latest);
            }
        }
    }

    #[test]
    fn a_sheet_that_lacks_a_part_is_refused() {
        let damages: [fn(&mut Sheet) -> bool; 3] = [
            |sheet| sheet.segments.pop().is_some(),
            |sheet| sheet.names.pop().is_some(),
            |sheet| sheet.records.pop().is_some(),
        ];
        for damage in damages {
            let mut sheet = pack(sightings(20)).remove(0);
            assert!(damage(&mut sheet) && rebuilt(&sheet).is_none());
        }
    }
}
