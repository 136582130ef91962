//! From the ring's packets to frames: each once, under the interface that it belongs to.

use std::hash::BuildHasher;
use std::ops::ControlFlow;
use std::time::Duration;

use super::block::Packet;
use super::watch_list::{Port, WatchList};
use super::{Framing, LiveSink};
use crate::capture::Frame;
use crate::model::Time;
use crate::model::host::Encapsulation;
use crate::util::Recent;
use crate::wire::compose::SIGNATURE;
use crate::wire::{Envelope, Tunnel};

const CAPACITY: usize = 8192;
/// A frame that a bond sends shows on its port within this time.
const TO_THE_PORT: Duration = Duration::from_millis(50);
/// A frame that this host sends is back by way of a switch within this time.
const ROUND_TRIP: Duration = Duration::from_secs(1);

pub struct Packets {
    pub frames: u64,
    scratch: Vec<u8>,
    sent: SentFrames,
}

/// When this host last sent each frame.
struct SentFrames {
    times: Recent<u64, Time>,
    hasher: foldhash::fast::RandomState,
}

impl Default for Packets {
    fn default() -> Self {
        let sent = SentFrames { times: Recent::new(CAPACITY), hasher: Default::default() };
        Self { frames: 0, scratch: Vec::new(), sent }
    }
}

impl Packets {
    pub fn deliver(
        &mut self,
        packet: &Packet<'_>,
        watch_list: &WatchList,
        sink: &mut impl LiveSink,
    ) -> ControlFlow<()> {
        if packet.is_outgoing() {
            self.deliver_from_bond(packet, watch_list, sink)?;
        }
        let time = packet.time();
        let port = watch_list.ports.get(&packet.link());
        let Some(port) = port.filter(|port| port.until.is_none_or(|until| time <= until)) else {
            return ControlFlow::Continue(());
        };
        let data = match port.framing {
            Framing::Ethernet => packet.as_ethernet(&mut self.scratch),
            Framing::Radio(_) => packet.as_it_is(),
            Framing::Cooked => packet.as_cooked(&mut self.scratch),
        };
        if packet.is_outgoing() {
            self.sent.note(packet);
        }
        if !port.leaves.is_empty() && is_left_to_another(port, packet, data) {
            return ControlFlow::Continue(());
        }
        // Anyone can copy the signature, so it counts only on a frame that has left this host.
        let is_own_question = data.ends_with(SIGNATURE) && self.sent.has(packet, ROUND_TRIP);
        self.frames += 1;
        sink.frame(&Frame { is_own_question, ..frame(self.frames, packet, port, data) })
    }

    /// Takes a request of a bond's link monitor, which shows only on the port.
    fn deliver_from_bond(
        &mut self,
        packet: &Packet<'_>,
        watch_list: &WatchList,
        sink: &mut impl LiveSink,
    ) -> ControlFlow<()> {
        let Some(bond_port) = watch_list.bond_ports.get(&packet.link()) else {
            return ControlFlow::Continue(());
        };
        let tagged = packet.as_ethernet(&mut self.scratch);
        if tagged.get(6..12) != Some(&bond_port.mac[..]) || self.sent.has(packet, TO_THE_PORT) {
            return ControlFlow::Continue(());
        }
        let upper = |vlan| {
            bond_port
                .uppers
                .iter()
                .find(|(its, _)| *its == vlan)
                .and_then(|(_, link)| watch_list.ports.get(link))
        };
        let (port, data) =
            match (outer_vlan(tagged).and_then(|vlan| upper(Some(vlan))), upper(None)) {
                (Some(vlan), _) => (vlan, [&tagged[..12], &tagged[16..]].concat()),
                (None, Some(bond)) => (bond, tagged.to_vec()),
                (None, None) => return ControlFlow::Continue(()),
            };
        self.frames += 1;
        sink.frame(&frame(self.frames, packet, port, &data))
    }
}

impl SentFrames {
    fn note(&mut self, packet: &Packet<'_>) {
        self.times.insert(self.key(packet), packet.time());
    }

    fn has(&self, packet: &Packet<'_>, window: Duration) -> bool {
        self.times.get(&self.key(packet)).is_some_and(|sent| sent.within(window, packet.time()))
    }

    /// A link below or beyond may add or remove the VLAN tag.
    fn key(&self, packet: &Packet<'_>) -> u64 {
        let data = packet.as_it_is();
        let rest = data.get(if outer_vlan(data).is_some() { 16 } else { 12 }..);
        self.hasher.hash_one((data.get(..12), rest))
    }
}

fn frame<'a>(number: u64, packet: &Packet<'_>, port: &'a Port, data: &'a [u8]) -> Frame<'a> {
    Frame {
        number,
        time: packet.time(),
        interface: &port.interface,
        data,
        length_on_wire: data.len() as u32 + packet.missing_bytes(),
        is_damaged: false,
        is_own_question: false,
    }
}

fn outer_vlan(ethernet: &[u8]) -> Option<Encapsulation> {
    let &[kind_high, kind_low, high, low] = ethernet.get(12..16)? else { return None };
    match (u16::from_be_bytes([kind_high, kind_low]), u16::from_be_bytes([high, low]) & 0xfff) {
        // It carries only a priority.
        (_, 0) => None,
        (0x8100, id) => Some(Encapsulation::Vlan(id)),
        (0x88a8, id) => Some(Encapsulation::ServiceVlan(id)),
        _ => None,
    }
}

fn is_left_to_another(port: &Port, packet: &Packet<'_>, data: &[u8]) -> bool {
    if let (Framing::Ethernet, Some(vlan)) = (port.framing, outer_vlan(data)) {
        return port.leaves.contains(&vlan);
    }
    // On a mirror port, other hosts' tunnels may have the same id as ours.
    let mut envelope = Envelope::default();
    envelope.open(port.interface.link, data);
    matches!(envelope.place.tunnel, Some(Tunnel::Vxlan(id))
        if !packet.is_between_others() && port.leaves.contains(&Encapsulation::Vxlan { id }))
}
