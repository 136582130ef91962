//! Hands what the workers and the kernel watch report to every output.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, never, select, tick};

use crate::alert::{Alerts, Counters};
use crate::audit::neighbors::Row;
use crate::capture::file::Outcome;
use crate::control::SharedStatus;
use crate::detect::{Finding, Notice, ProbeRequest};
use crate::history::{Record, Recorder};
use crate::model::ProviderRows;
use crate::model::{Entry, Mac, Severity, SpanChange};
use crate::os::stop::Stop;
use crate::pipeline::{
    AuditedHost, EventPorts, EventStream, FrameCounts, Gauges, KernelReading, OwnEntries, Pool,
    Source, TableQuery, Update,
};
use crate::report::audit::{Advisory, Audit};
use crate::report::providers;
use crate::report::stream::Totals;
use crate::report::{LineWriter, notes, wording};
use crate::tui::Screen;
use crate::util::{HashSet, Recent};

const ALERTS_TICK: Duration = Duration::from_secs(5);
const MAX_ACCUSED: usize = 1024;

pub enum Display {
    Lines(LineWriter),
    Screen(Screen),
}

pub struct Outputs {
    pub display: Display,
    /// `--syslog` goes to the journal.
    pub alerts_reach_journal: bool,
    pub recorder: Option<Recorder>,
    pub alerts: Alerts,
    pub counters: Counters,
    pub shared_status: Option<Arc<SharedStatus>>,
    /// Where questions go, if sending is on.
    pub probe_requests: Option<Sender<ProbeRequest>>,
}

pub struct Collector {
    source: Source,
    sensor: Option<String>,
    table_query: Arc<TableQuery>,
    outputs: Outputs,
    stop: Stop,
    event_stream: EventStream,
    own_entries: OwnEntries,
    own_macs: HashSet<Mac>,
    ports: EventPorts,
    accused: Recent<Mac, ()>,
    audit: Option<(Arc<AuditedHost>, Audit)>,
    advisories: Vec<Advisory>,
    neighbors: Vec<Row>,
    /// By worker.
    providers: BTreeMap<usize, ProviderRows>,
    worst_advisory: Option<Severity>,
    totals: Totals,
}

impl Collector {
    pub fn new(
        source: Source,
        sensor: Option<String>,
        table_query: Arc<TableQuery>,
        outputs: Outputs,
        stop: &Stop,
    ) -> Self {
        Self {
            source,
            sensor,
            table_query,
            outputs,
            stop: stop.clone(),
            event_stream: EventStream::default(),
            own_entries: OwnEntries::default(),
            own_macs: HashSet::default(),
            ports: EventPorts::default(),
            accused: Recent::new(MAX_ACCUSED),
            audit: None,
            advisories: Vec::new(),
            neighbors: Vec::new(),
            providers: BTreeMap::new(),
            worst_advisory: None,
            totals: Totals::default(),
        }
    }

    /// Returns when the last worker has finished.
    pub fn run(&mut self, pool: &Pool, watch: Option<Receiver<KernelReading>>) {
        let mut watch = watch.unwrap_or_else(never);
        // The first reading is there already, and its advisories come before any event.
        watch.try_iter().take(1).for_each(|reading| self.take_reading(reading));
        let (ticks, no_ticks) = (tick(ALERTS_TICK), never());
        loop {
            select! {
                recv(if self.outputs.alerts.awaits_time() { &ticks } else { &no_ticks }) -> _ => {
                    self.outputs.alerts.tick(Instant::now())
                },
                recv(pool.updates) -> update => match update {
                    Ok(update) => self.take_update(update),
                    Err(_) => break,
                },
                recv(watch) -> reading => match reading {
                    Ok(reading) => self.take_reading(reading),
                    Err(_) => watch = never(),
                },
            }
        }
        let mut entries = Vec::new();
        self.event_stream.finish(&mut entries);
        self.publish(entries);
    }

    /// Flushes every output, prints the summary, and returns the worst severity found.
    pub fn finish(
        self,
        gauges: &Gauges,
        counts: &FrameCounts,
        outcome: Option<&Outcome>,
        deadline: Instant,
    ) -> Result<Option<Severity>> {
        let totals = Totals {
            frames: gauges.frames.load(Relaxed),
            arp: counts.arp,
            nd: counts.nd,
            malformed: counts.malformed,
            unsupported: counts.unsupported,
            bindings: gauges.capacity.in_use() as u64,
            dropped_kernel: gauges.dropped_kernel.load(Relaxed),
            dropped_queue: counts.dropped,
            ignored: self.event_stream.ignored.events,
            ..self.totals
        };
        if let (Display::Screen(screen), Some(outcome)) = (&self.outputs.display, outcome) {
            screen.board.end(outcome);
        }
        if let Some(run) = counts.period().filter(|_| self.source == Source::File) {
            self.store(|| Record::Run(run));
        }
        // The history goes first: it is quick, and a kill may follow while alerts are waited for.
        self.outputs.recorder.iter().for_each(Recorder::flush);
        let undelivered = self.outputs.alerts.finish(deadline);
        let stored = self.outputs.recorder.map_or(Ok(()), Recorder::finish);
        let delivered = undelivered.conclude(stored.is_ok());
        let shown = match self.outputs.display {
            Display::Lines(lines) => {
                lines.finish(&totals, super::output_deadline(self.source, deadline))
            }
            Display::Screen(screen) => screen.finish(&totals),
        };
        if !crate::os::terminal::is_gone() {
            crate::report::unless_closed(shown)?;
        }
        stored.and(delivered)?;
        Ok(totals.worst.max(self.worst_advisory))
    }

    fn take_update(&mut self, update: Update) {
        match (update, &self.outputs.display) {
            (Update::Notices(notices), _) => self.take_notices(notices),
            (Update::Spans(spans), _) => spans.into_iter().for_each(|span| self.take_span(span)),
            (Update::Saved(asked), _) => Arc::into_inner(asked)
                .into_iter()
                .for_each(|time| self.store(|| Record::Current(time))),
            (Update::ProbeRequests(probe_requests), _) => {
                // The asker finds out that a question never left.
                let send = |request| {
                    self.outputs.probe_requests.as_ref().map(|queue| queue.try_send(request))
                };
                probe_requests.into_iter().map(send).for_each(drop)
            }
            (Update::Providers(worker, rows), _) => self.take_providers(worker, rows),
            (Update::Probed(ip, probed), _) => crate::os::note(wording::probed(ip, &probed)),
            (Update::Sightings(worker, sightings), _) => {
                self.table_query.sightings.offer(worker, || sightings)
            }
            (Update::Rows(worker, rows), Display::Lines(_)) => {
                self.table_query.rows.offer(worker, || rows)
            }
            (Update::Rows(worker, rows), Display::Screen(screen)) => {
                self.table_query.rows.offer(worker, || rows.clone());
                screen.board.set_rows(worker, rows)
            }
            (Update::Finished(worker, conclusions), Display::Screen(screen)) => {
                if self.outputs.shared_status.is_some() {
                    self.table_query.rows.finish(worker, conclusions.bindings.clone());
                }
                if self.source == Source::File {
                    self.table_query.sightings.finish(worker, conclusions.sightings);
                }
                self.table_query.note_change();
                screen.board.set_rows(worker, conclusions.bindings)
            }
            (Update::Finished(..), Display::Lines(_)) => {}
        }
    }

    fn take_span(&mut self, span: SpanChange) {
        self.outputs.alerts.hear(&span);
        if let SpanChange::Seen(row) = &span
            && self.own_macs.contains(&row.mac)
        {
            self.store(|| Record::OwnMac(row.mac));
        }
        self.store(|| Record::Span(span));
    }

    fn take_reading(&mut self, reading: KernelReading) {
        self.outputs.alerts.take_reading(&reading);
        let KernelReading { host, neighbors } = reading;
        self.own_macs = host.snapshot.cards().collect();
        let known = self.audit.take().filter(|(audited, _)| Arc::ptr_eq(audited, &host));
        let audit = known.map_or_else(
            || Audit::new(&host.snapshot, &Vec::from_iter(&host.links), &host.advice),
            |(_, audit)| audit,
        );
        self.audit = Some((host, audit.clone()));
        if self.neighbors != neighbors {
            self.neighbors.clone_from(&neighbors);
            self.table_query.note_change();
        }
        self.outputs.shared_status.iter().for_each(|status| status.set_host(&audit, &neighbors));
        let before = std::mem::replace(&mut self.advisories, audit.advisories.clone());
        self.worst_advisory =
            self.advisories.iter().map(|advisory| advisory.severity).max().max(self.worst_advisory);
        match &mut self.outputs.display {
            Display::Lines(lines) => {
                let changed = self
                    .advisories
                    .iter()
                    .filter(|now| !before.iter().any(|then| now.is_same_as(then)));
                changed.for_each(|advisory| lines.advisory(advisory));
                for mended in before
                    .iter()
                    .filter(|then| !self.advisories.iter().any(|now| now.id == then.id))
                {
                    crate::os::note(notes::advisory_mended(mended.id));
                }
            }
            Display::Screen(screen) => screen.board.set_host(audit, neighbors),
        }
    }

    fn take_providers(&mut self, worker: usize, rows: ProviderRows) {
        self.providers.insert(worker, rows);
        let mut all = ProviderRows::default();
        self.providers.values().for_each(|rows| all.append(rows.clone()));
        all.sort();
        let lists = Arc::new(providers::lists(&all));
        self.outputs.shared_status.iter().for_each(|status| status.set_providers(lists.clone()));
        if let Display::Screen(screen) = &self.outputs.display {
            screen.board.set_providers(lists);
        }
    }

    fn take_notices(&mut self, notices: Vec<Notice>) {
        let mut entries = Vec::new();
        notices.into_iter().for_each(|notice| self.event_stream.record(notice, &mut entries));
        self.publish(entries);
    }

    fn publish(&mut self, mut findings: Vec<Entry<Finding>>) {
        if self.source == Source::Wire {
            for entry in &mut findings {
                self.own_entries.annotate(entry);
                let is_opening = entry.is_opening();
                self.ports.annotate(&mut entry.event, is_opening);
            }
        }
        let mut entries: Vec<Entry> = findings.into_iter().map(wording::entry).collect();
        for Entry { event, .. } in &mut entries {
            event.sensor.clone_from(&self.sensor);
            event
                .mac
                .filter(|_| event.kind.is_accusation())
                .inspect(|mac| self.accused.insert(*mac, ()));
            wording::withhold_offer(event, |mac| self.accused.get(&mac).is_some());
        }
        // A verdict can change the table some time after the last frame.
        if entries.iter().any(Entry::is_news) {
            self.table_query.note_change();
        }
        self.outputs.shared_status.iter().for_each(|status| status.add_entries(&entries));
        for entry in &entries {
            self.totals.count(entry);
            if entry.is_opening() {
                self.outputs.counters.count_event(entry.event.kind, entry.event.severity);
            }
            // The alert is stored first: a stranger whose event is stored is never reported again.
            let is_in_journal =
                self.outputs.alerts.offer(entry) && self.outputs.alerts_reach_journal;
            self.store(|| Record::event(&entry.event, &entry.replaces, entry.is_news()));
            if let Display::Lines(lines) = &mut self.outputs.display
                && !(is_in_journal && lines.is_journal)
            {
                lines.event(entry);
            }
        }
        if let Display::Screen(screen) = &self.outputs.display {
            screen.board.add_entries(entries);
        }
    }

    fn store(&self, record: impl FnOnce() -> Record) {
        if let Some(recorder) = &self.outputs.recorder {
            recorder.send(record(), self.source == Source::File || self.stop.is_requested());
        }
    }
}
