//! The table of devices: a row for each MAC on each segment.

use super::Markup;
use crate::model::{BindingRow, Event, Mac, Standing};
use crate::report::hosts::identity;
use crate::util::{HashSet, IndexMap, distinct, text};

/// More than any budget has room for.
const MOST_ROWS: usize = 4096;

/// Those that an event names come first. Returns how many were left out.
pub fn add_table(
    page: &mut Markup,
    bindings: &[BindingRow],
    events: &[Event],
    budget: usize,
) -> usize {
    let named: HashSet<Mac> =
        events.iter().flat_map(|event| [event.mac, event.other_mac]).flatten().collect();
    let (first, rest): (Vec<_>, Vec<_>) = bindings.iter().partition(|row| named.contains(&row.mac));
    let mut devices = IndexMap::<(&str, Mac), Vec<&BindingRow>>::default();
    let mut beyond = HashSet::default();
    for row in first.into_iter().chain(rest) {
        let key = (row.segment.name.as_str(), row.mac);
        match devices.len() < MOST_ROWS || devices.contains_key(&key) {
            true => devices.entry(key).or_default().push(row),
            false => drop(beyond.insert(key)),
        }
    }
    if devices.is_empty() {
        return 0;
    }
    let has_several_segments =
        bindings.iter().any(|row| row.segment.name != bindings[0].segment.name);
    page.add("<h2>Devices ({})</h2>\n", &[&text::number((devices.len() + beyond.len()) as u64)]);
    page.tags("<table class=devices><thead><tr><th>Addresses<th>MAC<th>Name, vendor");
    page.tags(if has_several_segments { "<th>Segment" } else { "" });
    page.tags("<th>Last heard<tbody>\n");
    let left_out = page.add_within(budget, devices.values(), |page, rows| {
        add_row(page, rows, has_several_segments)
    });
    page.tags("</table>\n");
    left_out + beyond.len()
}

fn add_row(page: &mut Markup, rows: &[&BindingRow], with_segment: bool) {
    let Some(latest) = rows.iter().max_by_key(|row| row.last_seen) else { return };
    let addresses = |forged: bool| {
        let wanted = rows.iter().filter(|row| (row.standing == Standing::Forger) == forged);
        text::list(distinct(wanted.map(|row| row.ip)))
    };
    page.add("<tr><td>{}", &[&addresses(false)]);
    let forged = addresses(true);
    if !forged.is_empty() {
        page.add(" <b>forges {}</b>", &[&forged]);
    }
    let name = rows.iter().find_map(|row| row.name.as_deref());
    page.add("<td class=whole>{}<td>{}", &[&latest.mac, &identity(latest.mac, name)]);
    if with_segment {
        page.add("<td>{}", &[&latest.segment]);
    }
    page.add("<td class='whole faint'>{}\n", &[&latest.last_seen.local()]);
}
