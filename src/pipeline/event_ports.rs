//! Giving each live event the bridge port that its MAC was behind when it opened.

use std::sync::Arc;
use std::time::Instant;

use crate::detect::Finding;
use crate::host::BridgePorts;
use crate::model::{BridgePort, Mac};
use crate::util::Recent;

const CAPACITY: usize = 32_768;
/// A reading serves for this many times as long as it took, so that a large table stalls nothing.
/// Meanwhile the MAC of each new event is looked up by itself.
const REST_FACTOR: u32 = 10;

pub struct EventPorts {
    table: BridgePorts,
    next_reading: Instant,
    /// By event, because the bridge forgets a MAC after five minutes of silence.
    recorded: Recent<(u64, Mac), Arc<BridgePort>>,
}

impl Default for EventPorts {
    fn default() -> Self {
        Self {
            table: BridgePorts::default(),
            next_reading: Instant::now(),
            recorded: Recent::new(CAPACITY),
        }
    }
}

impl EventPorts {
    pub fn annotate(&mut self, event: &mut Finding, is_opening: bool) {
        let Some(mac) = event.mac else { return };
        if is_opening && self.recorded.get(&(event.id, mac)).is_none() {
            let now = Instant::now();
            if now >= self.next_reading {
                self.table = BridgePorts::read();
                self.next_reading = now + now.elapsed() * REST_FACTOR;
            } else {
                self.table.look_up(&event.segment, mac);
            }
        }
        let recorded = self.recorded.get(&(event.id, mac)).cloned();
        event.port = recorded.or_else(|| self.table.of(&event.segment, mac));
        if let Some(port) = &event.port {
            self.recorded.insert((event.id, mac), port.clone());
        }
    }
}
