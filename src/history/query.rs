//! Asking the history.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use rusqlite::{Connection, Row};

use super::column::IpColumn;
use super::devices::{self, Acquaintance};
use super::file::{self, damaged, explain};
use super::marks::{self, Mark};
use super::{Source, Writer, readers, runs, spans};
use crate::model::{
    BindingRow, Event, Ip, Kind, KnownDevices, Mac, Period, Query, Severity, Standing, Time,
};
use crate::util::{HashSet, text};

/// What has been removed from the time that a query asks about.
#[derive(Clone, Copy)]
pub enum Pruned {
    Spans { until: Time },
    Flood { until: Time },
    Events { until: Time, worst: Severity },
}

/// A history opened for reading, which a running monitor does not prevent.
pub struct Archive {
    connection: Connection,
    name: String,
    writer: Writer,
    /// Whether spans and events of IPv6 are given.
    with_ipv6: bool,
}

impl Archive {
    pub fn open(path: &Path, with_ipv6: bool) -> Result<Self> {
        let name = text::path(path);
        if !path.try_exists().unwrap_or(true) {
            bail!(
                "{name}: there is no history here; name one with --db, or start one with `monitor --db` or `import`"
            );
        }
        let opened = Time::now();
        file::check_header(path).with_context(|| name.clone())?;
        let mut writer = Writer::of(path);
        let connection = file::open_to_read(path).with_context(|| name.clone())?;
        if writer == Writer::Running && !readers::await_monitor(&connection, path, opened) {
            writer = Writer::Stalled;
        }
        Ok(Self { connection, name, writer, with_ipv6 })
    }

    /// Whether a monitor has heard things that it cannot write.
    pub fn is_behind(&self) -> bool {
        self.writer == Writer::Stalled
    }

    /// These devices, with those that the monitor's lists have, the accepted ones and its host.
    pub fn add_known(&self, known: KnownDevices) -> Result<KnownDevices> {
        let read = |how| {
            devices::read(&self.connection, how).map_err(explain).with_context(|| self.name.clone())
        };
        let mut listed = KnownDevices::default();
        read(Acquaintance::Listed)?.into_iter().for_each(|device| listed.add(device));
        let mut known = known.laid_over(&listed);
        read(Acquaintance::Accepted)?.into_iter().for_each(|device| known.accept(device));
        known
            .this_host
            .extend(read(Acquaintance::ThisHost)?.into_iter().flat_map(|card| card.macs));
        Ok(known)
    }

    pub fn has_monitor(&self) -> bool {
        self.writer != Writer::None
    }

    /// Nobody knows when these were first heard.
    pub fn imported_macs(&self) -> Result<HashSet<Mac>> {
        spans::macs_from(&self.connection, Source::Import).with_context(|| self.name.clone())
    }

    pub fn macs_since(&self, since: Time) -> Result<HashSet<Mac>> {
        spans::macs_since(&self.connection, since).with_context(|| self.name.clone())
    }

    /// Hands over each MAC with each name that it has had.
    pub fn for_each_name(&self, take: impl FnMut(Mac, Option<&str>)) -> Result<()> {
        spans::for_each_name(&self.connection, take).with_context(|| self.name.clone())
    }

    /// The parts of a period in which no monitor ran.
    pub fn gaps(&self, period: Period) -> Result<Vec<Period>> {
        let gaps = runs::gaps(&self.connection, period, self.has_monitor());
        gaps.map_err(explain).with_context(|| self.name.clone())
    }

    pub fn pruned_spans(&self, since: Option<Time>) -> Vec<Pruned> {
        let spans = self.mark(Mark::SpansPruned, since).map(|until| Pruned::Spans { until });
        let flood = self.mark(Mark::FloodPruned, since).map(|until| Pruned::Flood { until });
        spans.into_iter().chain(flood).collect()
    }

    pub fn pruned_events(&self, since: Option<Time>, least: Severity) -> Option<Pruned> {
        let severities = Severity::value_variants().iter().filter(|severity| **severity >= least);
        let marks = severities.filter_map(|severity| {
            Some((self.mark(Mark::EventsPruned(*severity), since)?, *severity))
        });
        let (until, worst) = marks.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
        Some(Pruned::Events { until, worst })
    }

    fn mark(&self, mark: Mark, since: Option<Time>) -> Option<Time> {
        marks::get(&self.connection, mark).filter(|until| Some(*until) >= since)
    }

    /// The MACs of the spans and known devices that match a query.
    pub fn macs(&self, query: &Query, known: &KnownDevices) -> Result<HashSet<Mac>> {
        let mut macs = HashSet::default();
        match query {
            Query::Mac(mac) => macs.extend([*mac]),
            Query::Network(range) => {
                let mut take =
                    |spans: &mut Vec<BindingRow>| macs.extend(spans.iter().map(|span| span.mac));
                self.for_each_between(range.network(), range.broadcast(), &mut take)?;
            }
            Query::Text(piece) => {
                let named = known.iter().filter(|device| {
                    device.name.as_deref().is_some_and(|name| query.matches_text(name))
                });
                macs.extend(named.flat_map(|device| &device.macs));
                self.for_each_name(|mac, name| {
                    if query.matches_mac(mac) || name.is_some_and(|name| query.matches_text(name)) {
                        macs.insert(mac);
                    }
                })?;
                if piece.bytes().all(|byte| byte.is_ascii_hexdigit() || b".:".contains(&byte)) {
                    self.for_each_pair(None, |ip, mac| {
                        macs.extend(query.matches_ip(ip).then_some(mac))
                    })?;
                }
            }
        }
        Ok(macs)
    }

    /// Hands over the spans of each address and segment. It may leave out those that none of `macs`
    /// has used. No holder is marked as a former one.
    pub fn for_each_address(
        &self,
        macs: Option<&HashSet<Mac>>,
        mut take: impl FnMut(&mut Vec<BindingRow>),
    ) -> Result<()> {
        // For more than these, one pass over the table beats a search for each address.
        const FEW: usize = 2048;
        let Some(macs) = macs.filter(|macs| macs.len() <= FEW) else {
            return self.for_each_between(
                IpColumn::LOWEST.0,
                IpColumn::highest(self.with_ipv6).0,
                &mut take,
            );
        };
        let mut addresses = BTreeSet::new();
        self.for_each_pair(Some(macs), |ip, _| addresses.extend([IpAddr::from(ip)]))?;
        addresses.into_iter().try_for_each(|ip| self.for_each_between(ip, ip, &mut take))
    }

    fn for_each_between(
        &self,
        low: IpAddr,
        high: IpAddr,
        take: &mut impl FnMut(&mut Vec<BindingRow>),
    ) -> Result<()> {
        spans::for_each_address(&self.connection, [low, high].map(IpColumn), true, take)
            .with_context(|| self.name.clone())
    }

    fn for_each_pair(&self, macs: Option<&HashSet<Mac>>, take: impl FnMut(Ip, Mac)) -> Result<()> {
        let highest = IpColumn::highest(self.with_ipv6);
        spans::for_each_pair(&self.connection, highest, macs, take)
            .with_context(|| self.name.clone())
    }

    /// With `at`: each address's last known holder at that time, and whoever else claimed it then.
    pub fn spans(
        &self,
        query: Option<&Query>,
        at: Option<Period>,
        since: Option<Time>,
        known: &KnownDevices,
    ) -> Result<Vec<BindingRow>> {
        let matches = |span: &BindingRow| query.is_none_or(|query| query.matches_binding(span));
        let is_in_time = |span: &BindingRow| {
            let was_there = |at: Period| {
                let linger = match span.standing {
                    Standing::Rival => Kind::IpConflict.policy().linger,
                    _ => Duration::ZERO,
                };
                span.first_seen <= at.last
                    && (span.is_current() || span.last_seen.after(linger) >= at.first)
            };
            Some(span.last_seen) >= since && at.is_none_or(was_there)
        };
        let mut found = Vec::new();
        let mut take = |spans: &mut Vec<BindingRow>| {
            spans::mark_former_holders(spans, at.map_or(Time::FOREVER, |at| at.last));
            spans.sort_by_key(|span| (span.first_seen, span.mac));
            for mut span in spans.drain(..).filter(is_in_time) {
                let matched_as_stored = matches(&span);
                span.name = known.of(span.mac).and_then(|device| device.name.clone()).or(span.name);
                if matched_as_stored || matches(&span) {
                    found.push(span);
                }
            }
        };
        match query {
            None => self.for_each_address(None, take)?,
            Some(Query::Network(range)) => {
                self.for_each_between(range.network(), range.broadcast(), &mut take)?
            }
            Some(query) => self.for_each_address(Some(&self.macs(query, known)?), take)?,
        }
        Ok(found)
    }

    pub fn events(
        &self,
        query: Option<&Query>,
        since: Option<Time>,
        until: Option<Time>,
        least: Severity,
    ) -> Result<Vec<Event>> {
        // Most rows can be passed over without parsing them.
        let spelt = match query {
            Some(Query::Mac(mac)) => format!("\"{mac}\""),
            Some(Query::Network(range)) if range.network() == range.broadcast() => {
                format!("\"{}\"", Ip::from(range.addr()))
            }
            _ => String::new(),
        };
        let select = || {
            let sql =
                "SELECT id, json FROM events WHERE last_time >= ? AND time <= ? AND severity >= ?";
            let mut statement = self.connection.prepare(sql).map_err(explain)?;
            let (since, until) = (since.unwrap_or(Time::NEVER), until.unwrap_or(Time::FOREVER));
            let mut rows = statement.query((since.0, until.0, least as u8)).map_err(explain)?;
            let mut events = Vec::new();
            while let Some(row) = rows.next().map_err(explain)? {
                if row.get_ref(1)?.as_str().is_ok_and(|json| !json.contains(&spelt)) {
                    continue;
                }
                events.extend(Some(event(row)?).filter(|event| {
                    // A stranger is a MAC, whichever address it used first.
                    (self.with_ipv6 || !event.has_ipv6() || event.kind == Kind::UnknownDevice)
                        && query.is_none_or(|query| query.matches_event(event))
                }));
            }
            events.sort_by_key(|event| (event.time.time, event.id));
            anyhow::Ok(events)
        };
        select().with_context(|| self.name.clone())
    }
}

/// If there are too many, those that were heard lately stay. Of those heard only once the oldest
/// stay, because the newest may be a flood.
pub(super) fn holders(
    connection: &Connection,
    most: usize,
    with_ipv6: bool,
) -> Result<Vec<BindingRow>> {
    let keep_the_best = |holders: &mut Vec<BindingRow>| {
        holders.sort_by_key(|span| {
            ((span.frames == 1).then_some(span.first_seen), Reverse(span.last_seen))
        });
        holders.truncate(most);
    };
    let mut holders = Vec::new();
    if most > 0 {
        spans::for_each_address(
            connection,
            [IpColumn::LOWEST, IpColumn::highest(with_ipv6)],
            false,
            &mut |spans| {
                spans::mark_former_holders(spans, Time::FOREVER);
                holders.extend(spans.drain(..).filter(BindingRow::is_current));
                if holders.len() > 2 * most {
                    keep_the_best(&mut holders);
                }
            },
        )?;
    }
    keep_the_best(&mut holders);
    Ok(holders)
}

pub(super) fn reported_unknown(connection: &Connection, most: usize) -> Result<Vec<Mac>> {
    // An identity is the start, kind, address, MAC and segment, so no JSON need be parsed.
    let sql = "SELECT identity FROM events WHERE identity GLOB '* unknown_device *' AND source = 'monitor' ORDER BY id DESC LIMIT ?";
    let select = || {
        let mut statement = connection.prepare(sql)?;
        let macs = statement.query_map([most as i64], |row| {
            let mut words = row.get_ref(0)?.as_str()?.split(' ');
            let is_unknown = words.nth(1) == Some("unknown_device");
            Ok(words.nth(1).filter(|_| is_unknown).and_then(Mac::from_canonical))
        })?;
        macs.filter_map(Result::transpose).collect::<rusqlite::Result<_>>()
    };
    select().map_err(explain)
}

fn event(row: &Row<'_>) -> Result<Event> {
    let stored = || {
        anyhow::Ok((
            row.get::<_, i64>(0)?,
            serde_json::from_str::<Event>(row.get_ref(1)?.as_str()?)?,
        ))
    };
    let (id, mut event) = stored().map_err(|error| damaged(&error.to_string()))?;
    // The file may have been through other hands.
    let notes = event.evidence.iter_mut().map(|evidence| &mut evidence.note);
    let signs = event.signs.iter_mut().flat_map(|sign| [&mut sign.id, &mut sign.text]);
    for words in notes
        .chain(signs)
        .chain([&mut event.message])
        .chain(&mut event.advice)
        .chain(&mut event.port.port)
        .chain(&mut event.port.port_alias)
    {
        *words = text::clean(words);
    }
    let incident = if event.incident == 0 { id as u64 } else { event.incident };
    Ok(Event { id: id as u64, incident, ..event })
}
