//! Finding the spans that a flood has left in the history, so that they can go before real ones.
//!
//! Time is cut into slots. A slot is crowded if more brief spans began in it than a network gains
//! in that time. Those spans are a flood's, except for the first few of each MAC that the history
//! also knows from elsewhere. The latest spans go first: they may not be written yet, and a slot's
//! earliest may be of real hosts that came just before the flood.

use std::collections::BTreeMap;
use std::time::Duration;

use super::triage::{Place, Span};
use crate::model::Time;
use crate::util::{HashMap, HashSet};

const SLOT: Duration = Duration::from_mins(10);
const CROWD: usize = 512;
const FEW_IS_ONE_IN: usize = 16;
const MOST_OF_A_KNOWN_MAC: usize = 16;

/// Up to about `wanted` of a flood's spans. None if there are few: such a burst costs little room,
/// and may well be a scan of a large network.
pub fn spans(all: &[Span], wanted: usize) -> Vec<Place> {
    let mut sizes = HashMap::<i64, usize>::default();
    all.iter().filter_map(slot).for_each(|slot| *sizes.entry(slot).or_default() += 1);
    sizes.retain(|_, size| *size > CROWD);
    if sizes.is_empty() {
        return Vec::new();
    }
    let crowded_slot = |span: &Span| slot(span).filter(|slot| sizes.contains_key(slot));
    let elsewhere = all.iter().filter(|span| crowded_slot(span).is_none());
    let known = HashSet::from_iter(elsewhere.filter_map(|span| span.mac));

    let (mut floods, mut spared) =
        (BTreeMap::<_, Vec<(Time, Place)>>::new(), HashMap::<_, usize>::default());
    for span in all {
        let Some(slot) = crowded_slot(span) else { continue };
        let known_mac = span.mac.filter(|mac| known.contains(mac));
        let count = known_mac.map(|mac| spared.entry((slot, mac)).or_default());
        match count.filter(|count| **count < MOST_OF_A_KNOWN_MAC) {
            Some(count) => *count += 1,
            None => floods.entry(slot).or_default().push((span.first_seen, span.place)),
        }
    }

    floods.values_mut().for_each(|flood| flood.sort_unstable());
    // What is left of a slot is still a crowd, so that it can be found again.
    let excess = floods.values().flat_map(|flood| flood.iter().skip(CROWD + 1)).rev();
    let mut places = Vec::from_iter(excess.take(wanted).map(|(_, place)| *place));
    let few = all.len() / FEW_IS_ONE_IN;
    if places.len() > few / 2 {
        return places;
    }
    places.clear();
    if floods.values().map(Vec::len).sum::<usize>() > 2 * few {
        while places.len() < wanted && floods.len() > 1 {
            let latest = floods.pop_last().into_iter().flat_map(|(_, flood)| flood);
            places.extend(latest.map(|(_, place)| place));
        }
    }
    places
}

/// `None` for a span that lasted longer than a slot.
fn slot(span: &Span) -> Option<i64> {
    let is_brief = span.first_seen.within(SLOT, span.last_seen);
    is_brief.then(|| span.first_seen.seconds() / SLOT.as_secs() as i64)
}
