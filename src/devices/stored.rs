//! Stored spans as sightings: each keeps its address only if nobody else has taken that since.

use anyhow::Result;

use crate::history::Archive;
use crate::model::{BindingRow, Sighting, SightingSource, Standing};
use crate::util::HashMap;

pub fn stored_sightings(archive: &Archive) -> Result<Vec<Sighting>> {
    let mut spans = Spans::default();
    archive.for_each_span(|span| spans.add(span))?;
    Ok(spans.into_sightings())
}

#[derive(Default)]
struct Spans {
    sightings: Vec<Sighting>,
    /// One for each sighting.
    standings: Vec<Standing>,
}

impl Spans {
    fn add(&mut self, span: BindingRow) {
        self.standings.push(span.standing);
        self.sightings.push(Sighting {
            segment: span.segment,
            mac: span.mac,
            ip: Some(span.ip),
            name: span.name,
            source: SightingSource::Arp,
            first_seen: span.first_seen,
            last_seen: span.last_seen,
            unanswered: 0,
            rate: 0,
        });
    }

    fn into_sightings(mut self) -> Vec<Sighting> {
        for place in self.lost() {
            self.sightings[place].ip = None;
        }
        self.sightings
    }

    /// The places of the sightings whose MAC does not hold the address.
    fn lost(&self) -> Vec<usize> {
        let Self { sightings, standings } = self;
        let mut by_address = HashMap::<_, Vec<usize>>::default();
        for (place, seen) in sightings.iter().enumerate() {
            by_address.entry((seen.ip, &seen.segment.name)).or_default().push(place);
        }
        let mut lost = Vec::new();
        for places in by_address.into_values() {
            let holders = places.iter().filter(|place| standings[**place] == Standing::Holder);
            let holders = holders.map(|place| &sightings[*place]);
            let holder = holders.max_by_key(|seen| (seen.last_seen, seen.first_seen));
            let is_held = |place: usize| match standings[place] {
                Standing::Forger => false,
                Standing::Rival => {
                    holder.is_none_or(|holder| sightings[place].last_seen >= holder.first_seen)
                }
                _ => holder.is_some_and(|holder| holder.mac == sightings[place].mac),
            };
            lost.extend(places.into_iter().filter(|place| !is_held(*place)));
        }
        lost
    }
}
