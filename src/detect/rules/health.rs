//! What the monitor itself could not keep or see.

use crate::detect::{Context, Detail, Ending, Finding, FrameMeta, Topic};
use crate::model::{Kind, SegmentId, Trouble};

#[derive(Default)]
pub struct Health {
    /// Segments come and go in floods too, so the full table is reported on one of them only.
    full_on: Option<SegmentId>,
}

impl Health {
    pub fn take_trouble(&mut self, cx: &mut Context, at: FrameMeta, trouble: Trouble) {
        match trouble {
            Trouble::InterfaceBack => {
                let topic = Topic::Segment(Kind::InterfaceDown);
                cx.tracker.ended(at.segment, topic, Ending::InterfaceBack(at.time))
            }
            Trouble::InterfaceDown => report(cx, at, Kind::InterfaceDown, trouble, 1),
            Trouble::KernelDropped(frames) | Trouble::QueueDropped(frames) => {
                cx.network.segments[at.segment].last_loss = at.time;
                report(cx, at, Kind::CaptureLoss, trouble, frames)
            }
            Trouble::TooManySegments
            | Trouble::TooManyBindings { .. }
            | Trouble::TooManyProviders => report(cx, at, Kind::TableFull, trouble, 1),
        }
    }

    /// The table had no room for `senders`. One event stands for all of the worker's segments.
    pub fn table_is_full(&mut self, cx: &mut Context, at: FrameMeta, senders: u64) {
        let segment = *self.full_on.get_or_insert(at.segment);
        if segment != at.segment {
            cx.network.segments[segment].now = at.time;
        }
        let trouble = Trouble::TooManyBindings { limit: cx.network.table.limit() as u32 };
        report(cx, FrameMeta { segment, ..at }, Kind::TableFull, trouble, senders);
    }
}

fn report(cx: &mut Context, at: FrameMeta, kind: Kind, trouble: Trouble, count: u64) {
    let topic = Topic::Segment(kind);
    if !cx.tracker.holds_again(at, topic, count) {
        let finding = cx.network.finding(at, kind, Detail::Trouble(trouble), None, [None; 2]);
        cx.tracker.holds(at, topic, Finding { count, ..finding });
    }
}
