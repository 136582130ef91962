//! The capture's side of an inquiry: every frame goes on the roll, and to the judge.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::capture::live::LiveSink;
use crate::capture::{Frame, FrameSink, Interface};
use crate::detect::{Conclusions, Finding, Seen};
use crate::history::Record;
use crate::model::host::Asker;
use crate::model::{BindingRow, Severity, Time, Trouble};
use crate::pipeline::{Controller, Feeder, Ledger, Pool, Update};
use crate::probe::{Heard, SharedRoll};
use crate::wire::compose::Question;

pub struct Listener<'a> {
    pub roll: &'a SharedRoll,
    pub feeder: Feeder,
    pub controller: Controller,
    pub card: Asker,
    pub vlan: Option<u16>,
    /// The first thing that may have cost an answer.
    pub trouble: Option<Trouble>,
}

impl FrameSink for Listener<'_> {
    fn frame(&mut self, frame: &Frame<'_>) -> ControlFlow<()> {
        let mut envelope = frame.envelope();
        let payload = envelope.open(frame.interface.link, frame.data);
        let place = envelope.place;
        if place.tunnel.is_some() || place.vlans.ids() != self.vlan.as_slice() {
            return ControlFlow::Continue(());
        }
        if let Some(heard) = Heard::in_frame(&envelope, payload) {
            let mut roll = self.roll.lock();
            roll.hear(&heard, frame.time);
            if let Some(target) = roll.own_question(&heard)
                && let Some(segment) = self.feeder.segment_at(frame.interface, &place)
            {
                let from = Asker { ip: heard.claims, ..self.card };
                let at = Seen { segment, time: frame.time, frame: frame.number };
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
        self.trouble.get_or_insert(trouble);
        self.feeder.trouble(interface, trouble, time);
    }
}

/// What the judge made of the frames.
pub struct Judgement {
    pub findings: Vec<Finding>,
    pub bindings: Vec<BindingRow>,
    /// For the history, if one is kept.
    pub spans: Vec<Record>,
}

/// Returns when the feeder has gone and the worker has finished.
pub fn gather(pool: &Pool) -> Judgement {
    /// A flood can make spans without end.
    const MAX_SPANS: usize = 1 << 19;
    let (mut ledger, mut all) = (Ledger::new(Severity::Info), Conclusions::default());
    let mut spans = Vec::new();
    for update in &pool.updates {
        match update {
            Update::Notices(notices) => notices.into_iter().for_each(|one| ledger.record(one)),
            Update::Spans(more) => {
                spans.extend(more.into_iter().map(Record::Span).take(MAX_SPANS - spans.len()))
            }
            Update::Finished(_, part) => all.merge(part),
            _ => {}
        }
    }
    Judgement { findings: ledger.finish(), bindings: all.bindings, spans }
}
