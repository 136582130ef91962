//! A contested address, with a lane for each claimant.

use std::time::Duration;

use super::Markup;
use super::charts::Axis;
use crate::model::{BindingRow, Event, Ip, Kind, Mac, Severity, Standing, Time};
use crate::report::incident::Incident;
use crate::report::mac_label;
use crate::util::{IndexMap, text};

const MOST_LANES: usize = 8;
const MOST_BARS: usize = 64;
/// In percent, so that a single frame can be seen.
const NARROWEST_BAR: f64 = 0.8;

#[derive(Default)]
pub struct Timeline<'a> {
    events: Vec<&'a Event>,
    lanes: IndexMap<Mac, Lane<'a>>,
}

#[derive(Default)]
struct Lane<'a> {
    name: Option<&'a str>,
    /// From the first frame of a span to its last.
    bars: Vec<(Time, Time, Standing)>,
}

impl<'a> Timeline<'a> {
    /// In the order of the incidents.
    pub fn of_contested(incidents: &[Incident<'a>], bindings: &'a [BindingRow]) -> Vec<Self> {
        let mut timelines = IndexMap::<(&str, Ip), Self>::default();
        let events = incidents.iter().flat_map(|each| [&each.lead].into_iter().chain(&each.events));
        for event in events.filter(|event| is_contest(event)) {
            let Some(ip) = event.ip else { continue };
            let timeline = timelines.entry((event.segment_name(), ip)).or_default();
            if timeline.events.first().is_none_or(|first| first.id != event.id) {
                timeline.events.push(event);
            }
            for mac in [event.other_mac, event.mac].into_iter().flatten() {
                timeline.lanes.entry(mac).or_default();
            }
        }
        for row in bindings {
            if let Some(timeline) = timelines.get_mut(&(row.segment.name.as_str(), row.ip)) {
                let lane = timeline.lanes.entry(row.mac).or_default();
                lane.name = row.name.as_deref().or(lane.name);
                lane.bars.push((row.first_seen, row.last_seen, row.standing));
            }
        }
        for timeline in timelines.values_mut() {
            timeline.fill_empty_lanes();
            // The lead event's two MACs stay in front of any others, the earlier one on top.
            let start = |place| Some(timeline.lanes.get_index(place)?.1.bars.first()?.0);
            if start(0).zip(start(1)).is_some_and(|(first, second)| second < first) {
                timeline.lanes.swap_indices(0, 1);
            }
        }
        timelines.into_values().collect()
    }

    /// Routers behind a virtual MAC, and a refused prober, have no binding for the address.
    fn fill_empty_lanes(&mut self) {
        for (mac, lane) in self.lanes.iter_mut().filter(|(_, lane)| lane.bars.is_empty()) {
            let naming =
                self.events.iter().filter(|it| [it.mac, it.other_mac].contains(&Some(*mac)));
            lane.bars.extend(naming.map(|event| {
                let is_forger = event.kind == Kind::Spoofing && event.mac == Some(*mac);
                let standing = if is_forger { Standing::Forger } else { Standing::Rival };
                (event.time.time, event.last_time.time, standing)
            }));
        }
    }

    /// The events, something of every lane, and a margin. A holder of many months must not squeeze a
    /// minute's attack to nothing.
    fn axis(&self) -> Axis {
        let onset = self.events[0].time.time;
        let of_events =
            self.events.iter().flat_map(|event| [event.time.time, event.last_time.time]);
        let lanes = || self.lanes.values().take(MOST_LANES);
        let nearest = lanes().filter_map(|lane| {
            let points = lane.bars.iter().map(|(from, to, _)| onset.max(*from).min(*to));
            points.min_by_key(|point| point.apart(onset))
        });
        let widen = |(start, end): (Time, Time), time: Time| (start.min(time), end.max(time));
        let (start, end) = of_events.chain(nearest).fold((onset, onset), widen);
        let ends = lanes().flat_map(|lane| &lane.bars).flat_map(|(from, to, _)| [*from, *to]);
        let (earliest, latest) = ends.fold((start, end), widen);
        let margin = start.apart(end).max(Duration::from_mins(1));
        Axis { start: start.before(margin).max(earliest), end: end.after(margin).min(latest) }
    }

    pub fn draw(&self, page: &mut Markup) {
        let (lead, axis) = (self.events[0], self.axis());
        let ip = lead.ip.map(|ip| ip.to_string()).unwrap_or_default();
        page.add(
            "<figure class=timeline><figcaption>{} on {}</figcaption>\n",
            &[&ip, &lead.segment_name()],
        );
        for (mac, lane) in self.lanes.iter().take(MOST_LANES) {
            lane.draw(page, *mac, axis, lead.time.time);
        }
        axis.draw(page);
        page.add(
            "<p class=faint>A bar runs from a MAC's first claim to its last. The dashed line is where the {} event begins.",
            &[&lead.kind],
        );
        if self.lanes.len() > MOST_LANES {
            page.add(" Not shown: {}.", &[&text::count(self.lanes.len() - MOST_LANES, "more MAC")]);
        }
        page.tags("</p></figure>\n");
    }
}

impl Lane<'_> {
    fn draw(&self, page: &mut Markup, mac: Mac, axis: Axis, onset: Time) {
        let forged = self.bars.iter().find(|(.., standing)| *standing == Standing::Forger);
        let standing = forged.or(self.bars.last()).map_or(Standing::Rival, |bar| bar.2);
        let (tone, role) = (style(standing).1, standing.name());
        page.add("<p class='lane {}'><b>{}</b> {}", &[&tone, &role, &mac_label(mac, self.name)]);
        let shown = self.bars.iter().filter(|(from, to, _)| *from <= axis.end && *to >= axis.start);
        let surplus = shown.clone().count().saturating_sub(MOST_BARS);
        if surplus > 0 {
            page.add(", without its last {}", &[&text::count(surplus, "span")]);
        }
        page.add("</p><svg height=18 role=img aria-label='{}'>", &[&role]);
        page.tags("<rect class=track width='100%' height='18'/>");
        for &(from, to, standing) in shown.take(MOST_BARS) {
            let left = axis.percent(from).min(100.0 - NARROWEST_BAR);
            let width = (axis.percent(to) - left).max(NARROWEST_BAR);
            page.add(
                "<rect class={} x='{}%' y=2 width='{}%' height=14><title>{} to {}</title></rect>",
                &[
                    &style(standing).0,
                    &format!("{left:.1}"),
                    &format!("{width:.1}"),
                    &from.local(),
                    &to.local(),
                ],
            );
        }
        let at = format!("{:.1}", axis.percent(onset));
        page.add("<line class=onset x1='{}%' x2='{}%' y1=-2 y2='20'/></svg>\n", &[&at, &at]);
    }
}

fn is_contest(event: &Event) -> bool {
    event.kind.is_accusation()
        || matches!(event.kind, Kind::IpConflict | Kind::ArpFlux | Kind::MacChanged)
}

/// The class of a bar, and the colour of its label.
fn style(standing: Standing) -> (&'static str, Severity) {
    match standing {
        Standing::Holder => ("holder", Severity::Notice),
        Standing::Former => ("former", Severity::Info),
        Standing::Rival => ("rival", Severity::Warning),
        Standing::Forger => ("forger", Severity::Critical),
    }
}
