//! What the monitor itself could not keep or see.

use crate::detect::incidents::Incidents;
use crate::detect::{Detail, Finding, FrameMeta, Network, Topic};
use crate::model::{Kind, Trouble};

pub fn report(network: &Network, incidents: &mut Incidents, at: FrameMeta, trouble: Trouble) {
    let (kind, count) = match trouble {
        Trouble::InterfaceDown | Trouble::InterfaceBack => (Kind::InterfaceDown, 1),
        Trouble::KernelDropped(frames) | Trouble::QueueDropped(frames) => {
            (Kind::CaptureLoss, frames)
        }
        Trouble::TooManySegments | Trouble::TooManyBindings { .. } => (Kind::TableFull, 1),
    };
    let topic = Topic::Segment(kind);
    if trouble == Trouble::InterfaceBack {
        if let Some(outage) = incidents.amend(at, topic) {
            outage.last_time = at.time;
        }
        incidents.close(at.segment, topic);
    } else if let Some(open) = incidents.repeat(at, topic) {
        open.count += count.saturating_sub(1);
    } else {
        incidents.open(at, topic, || Finding {
            count,
            ..network.finding(at, kind, Detail::Trouble(trouble))
        });
    }
}
