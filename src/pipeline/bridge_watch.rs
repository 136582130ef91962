//! Following the tables of the watched bridges, to tell the workers of each MAC that changes port.

use std::os::fd::AsFd;
use std::time::Duration;

use anyhow::Result;

use super::{Controller, LinkSegments};
use crate::detect::FrameMeta;
use crate::host::{Changes, Netlink};
use crate::model::host::{BridgeEntry, Link};
use crate::model::{Mac, PortChange, Time};
use crate::os::stop::Stop;
use crate::util::{HashMap, Recent};

const MAX_ENTRIES: usize = 65_536;
/// A loop moves MACs without end, and a sample of that is enough.
const REST: Duration = Duration::from_millis(100);
/// Links are read only when a MAC has moved, and then serve for this long.
const LINKS_LAST: Duration = Duration::from_secs(5);

pub struct BridgeWatch {
    watched: LinkSegments,
    controller: Controller,
    /// By bridge, VLAN and MAC.
    ports: Recent<(u32, Option<u16>, Mac), u32>,
    links: HashMap<u32, Link>,
    links_read: Time,
}

impl BridgeWatch {
    pub fn start(watched: LinkSegments, controller: Controller, stop: &Stop) -> Result<()> {
        let (mut changes, stop) = (Changes::of_neighbors()?, stop.clone());
        let (ports, links) = (Recent::new(MAX_ENTRIES), HashMap::default());
        let mut watch = Self { watched, controller, ports, links, links_read: Time::NEVER };
        crate::os::spawn("bridges", move || {
            while stop.wait_at_most([changes.as_fd()], None).is_ok() && stop.sleep(REST) {
                for (entry, is_in_force) in changes.take_bridge_entries() {
                    watch.take(entry, is_in_force, Time::now());
                }
            }
        })?;
        Ok(())
    }

    /// A MAC that was forgotten, as when its port went down, has not moved when it is learnt again.
    fn take(&mut self, entry: BridgeEntry, is_in_force: bool, now: Time) -> Option<()> {
        let key = (entry.bridge, entry.vlan, entry.mac);
        let earlier = self.ports.remove(&key);
        self.ports.insert(key, is_in_force.then_some(entry.port)?);
        let earlier = earlier.filter(|port| *port != entry.port)?;
        if !self.links_read.within(LINKS_LAST, now) {
            self.links_read = now;
            let links = Netlink::open().and_then(|mut netlink| netlink.links()).ok()?;
            self.links = links.into_iter().map(|link| (link.index, link)).collect();
        }
        let is_port = |link: u32| {
            self.links.get(&link).is_some_and(|link| link.master_index == Some(entry.bridge))
        };
        let on_bridge = self
            .watched
            .now()
            .into_iter()
            .filter(|each| each.link == entry.bridge || is_port(each.link));
        let segment = on_bridge.max_by_key(|each| each.link == entry.bridge)?.segment;
        let name = |link: u32| Some(self.links.get(&link)?.name.clone());
        let change = PortChange {
            mac: entry.mac,
            bridge: name(entry.bridge)?,
            ports: [name(earlier)?, name(entry.port)?],
        };
        self.controller.port_change(FrameMeta { segment, time: now, frame: 0 }, change);
        Some(())
    }
}
