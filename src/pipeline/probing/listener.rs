//! While `scan`, `probe` or `pin` asks, each captured frame is recorded as a possible response, and
//! also goes to a worker to be judged.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;

use crate::capture::live::LiveSink;
use crate::capture::{Batch, Frame, FrameSink, Interface};
use crate::detect::{Addressing, Conclusions, Detail, Finding, FrameMeta};
use crate::history::Record;
use crate::model::host::SourceAddress;
use crate::model::{BindingRow, ProviderRows, Severity, Time, Trouble};
use crate::os::stop::Stop;
use crate::pipeline::{Controller, EventReport, Feeder, Pool, Update};
use crate::probe::{Heard, SharedResponses};
use crate::settings::Settings;
use crate::util::HashSet;
use crate::wire::compose::Question;

pub struct Listener<'a> {
    pub responses: &'a SharedResponses,
    pub feeder: Feeder,
    pub controller: Controller,
    pub interface: String,
    pub card: SourceAddress,
    pub vlan: Option<u16>,
    /// What the worker is told of the segment, before its first frame.
    pub addressing: Option<Addressing>,
    /// The first thing that may have cost an answer.
    pub trouble: Option<Trouble>,
}

impl Listener<'_> {
    /// Takes a monitor's frames until `over`.
    pub fn overhear(&mut self, batches: &Receiver<Batch>, over: &Stop) {
        const LOOK_EVERY: Duration = Duration::from_millis(50);
        while !over.is_requested() {
            let batch = batches.recv_timeout(LOOK_EVERY).unwrap_or_default();
            let _ = (batch.frames().try_for_each(|frame| self.frame(&frame)), self.pause());
        }
    }
}

impl FrameSink for Listener<'_> {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        let mut envelope = frame.envelope();
        let payload = envelope.open(frame.interface.link, frame.data);
        let place = envelope.place;
        if frame.interface.name != self.interface
            || place.tunnel.is_some()
            || place.vlans.ids() != self.vlan.as_slice()
        {
            return ControlFlow::Continue(());
        }
        if let Some(addressing) = self.addressing.take() {
            self.controller.describe(self.feeder.untagged_segment(frame.interface), addressing);
        }
        if let Some(heard) = Heard::in_frame(&envelope, payload) {
            let mut responses = self.responses.lock();
            responses.hear(&heard, frame.time);
            if let Some(target) = responses.own_question(&heard)
                && let Some(segment) = self.feeder.segment_at(frame.interface, &place)
            {
                let from = SourceAddress { ip: heard.claims, ..self.card };
                let at = FrameMeta { segment, time: frame.time, frame: frame.number };
                self.controller.asking(at, Question { from, target, to: None, vlan: self.vlan });
            }
        }
        self.feeder.frame(frame)
    }

    fn pause(&mut self) -> ControlFlow<()> {
        self.feeder.pause()
    }
}

impl LiveSink for Listener<'_> {
    fn trouble(&mut self, interface: &Arc<Interface>, trouble: Trouble, time: Time) {
        // The ring is one for all interfaces, so its losses may be anyone's.
        if interface.name == self.interface || matches!(trouble, Trouble::KernelDropped(_)) {
            self.trouble.get_or_insert(trouble);
            self.feeder.trouble(interface, trouble, time);
        }
    }
}

/// What the judge made of the frames.
pub struct SessionFindings {
    pub findings: Vec<Finding>,
    pub bindings: Vec<BindingRow>,
    pub providers: ProviderRows,
    /// For the history, if one is kept.
    pub spans: Vec<Record>,
}

impl SessionFindings {
    /// An entry that differs from a forger's answer is right, and is left out.
    pub fn add_stale(&mut self, mut stale: Vec<Finding>, settings: &Settings) {
        let accusations = self.findings.iter().filter(|finding| finding.kind.is_accusation());
        let forged: HashSet<_> = accusations.map(|finding| (finding.ip, finding.mac)).collect();
        stale.retain(|finding| match finding.detail {
            Detail::StaleEntry { holder, .. } => !forged.contains(&(finding.ip, Some(holder))),
            _ => !forged.contains(&(finding.ip, finding.mac)),
        });
        let last_id = self.findings.iter().map(|finding| finding.id).max().unwrap_or(0);
        for (id, mut finding) in (last_id + 1..).zip(stale) {
            finding.apply(&settings.devices);
            self.findings.push(Finding { id, incident: id, ..finding });
        }
    }
}

/// Returns when the feeder has gone and the worker has finished.
pub fn gather(pool: &Pool) -> SessionFindings {
    /// A flood can make spans without end.
    const MAX_SPANS: usize = 1 << 19;
    let (mut event_report, mut all) = (EventReport::new(Severity::Info), Conclusions::default());
    let mut spans = Vec::new();
    for update in &pool.updates {
        match update {
            Update::Notices(notices) => {
                notices.into_iter().for_each(|one| event_report.record(one))
            }
            Update::Spans(more) => {
                spans.extend(more.into_iter().map(Record::Span).take(MAX_SPANS - spans.len()))
            }
            Update::Finished(_, part) => all.merge(part),
            _ => {}
        }
    }
    all.providers.sort();
    let Conclusions { bindings, providers, .. } = all;
    SessionFindings { findings: event_report.finish().0, bindings, providers, spans }
}
