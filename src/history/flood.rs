//! Finding the spans that a flood has left in the history, so that they can go before real ones.
//!
//! Time is cut into slots. A slot is crowded if more brief spans began in it than a network gains
//! in that time. Those spans are a flood's, except for the first few of each MAC that the history
//! also knows from elsewhere. A slot's earliest spans go last, because they may be of real hosts
//! that came just before the flood.

use std::collections::BTreeMap;
use std::time::Duration;

use rusqlite::{Connection, Result};

use crate::model::{Mac, Time};
use crate::util::{HashMap, HashSet};

const SLOT: Duration = Duration::from_mins(10);
const CROWD: usize = 512;
const FEW_IS_ONE_IN: usize = 16;
const MOST_OF_A_KNOWN_MAC: usize = 16;

struct Span {
    id: i64,
    mac: Option<Mac>,
    start: Time,
    /// `None` for a span that lasted longer than a slot.
    slot: Option<i64>,
}

/// Up to about `wanted` of a flood's spans. None if there are few: such a burst costs little room,
/// and may well be a scan of a large network.
pub fn spans(connection: &Connection, wanted: usize) -> Result<Vec<i64>> {
    let mut sizes = HashMap::<Option<i64>, usize>::default();
    for_each(connection, |span| *sizes.entry(span.slot).or_default() += 1)?;
    let few = sizes.values().sum::<usize>() / FEW_IS_ONE_IN;
    sizes.retain(|slot, size| slot.is_some() && *size > CROWD);
    if sizes.is_empty() {
        return Ok(Vec::new());
    }
    let mut known = HashSet::default();
    for_each(connection, |span| {
        known.extend(span.mac.filter(|_| !sizes.contains_key(&span.slot)))
    })?;

    let (mut floods, mut spared) =
        (BTreeMap::<_, Vec<(Time, i64)>>::new(), HashMap::<_, usize>::default());
    for_each(connection, |Span { id, mac, start, slot }| {
        if !sizes.contains_key(&slot) {
            return;
        }
        let count =
            mac.filter(|mac| known.contains(mac)).map(|mac| spared.entry((slot, mac)).or_default());
        match count.filter(|count| **count < MOST_OF_A_KNOWN_MAC) {
            Some(count) => *count += 1,
            None => floods.entry(slot).or_default().push((start, id)),
        }
    })?;

    floods.values_mut().for_each(|flood| flood.sort_unstable());
    // What is left of a slot is still a crowd, so that it can be found again.
    let excess = floods.values().flat_map(|flood| flood.iter().skip(CROWD + 1).rev());
    let ids = Vec::from_iter(excess.take(wanted).map(|(_, id)| *id));
    if ids.len() > few / 2 {
        return Ok(ids);
    }
    let mut ids = Vec::new();
    if floods.values().map(Vec::len).sum::<usize>() > 2 * few {
        while ids.len() < wanted && floods.len() > 1 {
            ids.extend(
                floods.pop_last().into_iter().flat_map(|(_, flood)| flood).map(|(_, id)| id),
            );
        }
    }
    Ok(ids)
}

fn for_each(connection: &Connection, mut take: impl FnMut(Span)) -> Result<()> {
    let mut statement =
        connection.prepare_cached("SELECT id, mac, first_seen, last_seen FROM spans")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        let (first, last) = (Time(row.get(2)?), Time(row.get(3)?));
        take(Span {
            id: row.get(0)?,
            mac: row.get_ref(1)?.as_str().ok().and_then(Mac::from_canonical),
            start: first,
            slot: first.within(SLOT, last).then(|| first.seconds() / SLOT.as_secs() as i64),
        });
    }
    Ok(())
}
