//! What changed in a period: the devices as they were at its end, against those at its start.
//!
//! A device is new if it was first heard in the period. It is gone if it was not heard in the
//! period at all, but was in as long a time before it, so that a daily digest names it once. It has
//! moved if it has left an IPv4 address and taken another.

use std::time::Duration;

use crate::model::{Device, Ip, Mac, Period, Presence, Time};
use crate::util::HashMap;

pub const USUAL_PERIOD: Duration = Duration::from_hours(24);

#[derive(Default)]
pub struct Changes {
    pub new: Vec<Device>,
    pub gone: Vec<Device>,
    pub moved: Vec<Moved>,
}

pub struct Moved {
    pub device: Device,
    pub from: Vec<Ip>,
    pub to: Vec<Ip>,
}

impl Changes {
    /// Devices that were not heard `lately` or later make no difference.
    pub fn between(
        before: &[Device],
        after: Vec<Device>,
        period: Period,
        lately: Option<Time>,
    ) -> Self {
        let before: HashMap<Mac, &Device> =
            before.iter().map(|device| (device.mac(), device)).collect();
        let mut changes = Self::default();
        for device in after {
            let (Some(first_seen), Some(last_seen)) = (device.first_seen, device.last_seen) else {
                continue;
            };
            let earlier = before.get(&device.mac()).copied();
            if first_seen >= period.first {
                changes.new.push(device);
            } else if last_seen < period.first {
                let is_gone = lately.is_some_and(|lately| last_seen >= lately)
                    && device.presence != Presence::Present;
                changes.gone.extend(is_gone.then_some(device));
            } else if let Some(earlier) = earlier {
                let (from, to) = (only_of(earlier, &device), only_of(&device, earlier));
                changes.moved.extend((!from.is_empty() && !to.is_empty()).then_some(Moved {
                    device,
                    from,
                    to,
                }));
            }
        }
        changes
    }
}

/// Since when a silent device must have been heard to count as gone. `None` if no monitor listened
/// in the period, so that its silence says nothing. `gaps` are all the times without one, up to its end.
pub fn lately(period: Period, gaps: &[Period]) -> Option<Time> {
    let at_start = gaps.iter().find(|gap| (gap.first..=gap.last).contains(&period.first));
    // If no monitor ever ran before, the history begins with what was imported.
    let last_listened = at_start.map(|gap| gap.first).filter(|time| *time != Time::NEVER);
    let last_listened = last_listened.unwrap_or(period.first);
    let length = period.first.apart(period.last).max(USUAL_PERIOD);
    at_start.is_none_or(|gap| gap.last < period.last).then(|| last_listened.before(length))
}

fn only_of(device: &Device, other: &Device) -> Vec<Ip> {
    let ipv4 = device.addresses.iter().copied().filter(|ip| !ip.is_v6());
    ipv4.filter(|ip| !other.addresses.contains(ip)).collect()
}
