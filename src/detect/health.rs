//! What the monitor itself could not keep or see.

use super::Seen;
use super::incidents::{Incidents, Topic};
use super::world::World;
use crate::model::{Kind, Trouble, text};

pub fn report(world: &World, incidents: &mut Incidents, at: Seen, trouble: Trouble) {
    let name = &world.segments[at.segment].segment.name;
    let event = |kind, message, advice: &str| world.event(at, kind, message).advise(advice);
    match trouble {
        Trouble::InterfaceDown => incidents.repeat_or_open(at, Topic::Segment(Kind::InterfaceDown), || {
            let message = format!("{name} is down, unplugged or gone; nothing on it can be seen.");
            event(Kind::InterfaceDown, message, "Capture resumes by itself when the interface is back.")
        }),
        Trouble::InterfaceBack => {
            let topic = Topic::Segment(Kind::InterfaceDown);
            if let Some(outage) = incidents.amend(at, topic) {
                outage.last_time.time = at.time;
            }
            incidents.close(at.segment, topic);
        }
        Trouble::KernelDropped(frames) | Trouble::QueueDropped(frames) => {
            let topic = Topic::Segment(Kind::CaptureLoss);
            if let Some(loss) = incidents.repeat(at, topic) {
                loss.count += frames.saturating_sub(1);
                return;
            }
            incidents.open(at, topic, Vec::new(), || {
                let place = if matches!(trouble, Trouble::KernelDropped(_)) { "the kernel's ring" } else { "the work queue" };
                let message = format!("Frames on {name} were lost because {place} was full; verdicts may be incomplete.");
                let advice = "Look for a storm, give arpscope more processor time, or raise --workers if there are many VLANs.";
                crate::model::Event { count: frames, ..event(Kind::CaptureLoss, message, advice) }
            });
        }
        Trouble::TooManySegments => incidents.repeat_or_open(at, Topic::Segment(Kind::TableFull), || {
            let message = format!("{name} carries more VLAN stacks or tunnel ids than are tracked; frames on further ones are not analysed.");
            event(Kind::TableFull, message, "Someone may be making the ids up. If they are real, capture fewer of them at a time.")
        }),
        Trouble::TooManyBindings => incidents.repeat_or_open(at, Topic::Segment(Kind::TableFull), || {
            let message = format!(
                "The table has reached its limit of {}; the newest now give way to each other, and the earlier ones are kept.",
                text::count(world.table.limit(), "binding")
            );
            event(Kind::TableFull, message, "Look for a flood of made-up senders. If the hosts are real, raise --max-bindings.")
        }),
    }
}
