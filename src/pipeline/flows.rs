//! What plain IPv4 frames give away, at the cost of two or three small table look-ups each.
//!
//! The tables are direct-mapped with a fixed hash: a collision loses a piece of evidence, and
//! loses the same piece on every run.

use std::net::Ipv4Addr;

use crate::detect::{EthernetAddr, NextHopChange, ObservationKind, Packet};
use crate::model::Time;

const FLOW_BITS: u32 = 12;
const SENDER_BITS: u32 = 10;
/// Changes of source network after which a MAC is taken to be forwarding.
const ROUTER_SOURCES: u8 = 8;
/// A flow is passed on once in 2^31 nanoseconds, which is about two seconds.
const PERIOD_BITS: u32 = 31;

#[derive(Clone, Copy, Default)]
struct Flow {
    key: u64,
    next_hop: EthernetAddr,
    /// The period in which it was last passed on.
    period: u16,
}

/// The headers of one frame.
#[derive(Clone, Copy)]
pub struct Headers {
    pub from: EthernetAddr,
    pub to: EthernetAddr,
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub id: u16,
    pub ttl: u8,
}

#[derive(Clone, Copy, Default)]
struct Sender {
    mac: [u8; 6],
    network: u16,
    changes: u8,
}

pub struct Flows {
    flows: Vec<Flow>,
    /// From other networks, by destination alone.
    inbound: Vec<Flow>,
    senders: Vec<Sender>,
}

impl Default for Flows {
    fn default() -> Self {
        Self {
            flows: vec![Flow::default(); 1 << FLOW_BITS],
            inbound: vec![Flow::default(); 1 << FLOW_BITS],
            senders: vec![Sender::default(); 1 << SENDER_BITS],
        }
    }
}

impl Flows {
    pub fn observe(&mut self, headers: Headers, time: Time) -> Option<ObservationKind> {
        let Headers { from, to, source, destination, id, ttl } = headers;
        let is_to_group = to[0] & 1 == 1;
        let network = |ip: Ipv4Addr| (ip.to_bits() >> 16) as u16;
        let [a, b, c, d, e, f] = from;
        let sender_hash = scramble(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]));

        let sender = &mut self.senders[(sender_hash >> (64 - SENDER_BITS)) as usize];
        if sender.mac != from {
            *sender = Sender { mac: from, network: network(source), changes: 0 };
        } else if !is_to_group
            && sender.network != network(source)
            && sender.changes < ROUTER_SOURCES
        {
            (sender.network, sender.changes) = (network(source), sender.changes + 1);
            if sender.changes == ROUTER_SOURCES {
                return Some(ObservationKind::Forwards(from.into()));
            }
        }

        let near = Some(destination).filter(|destination| network(*destination) == network(source));
        let period = (time.0 >> PERIOD_BITS) as u16;
        // Stacks start their packets at a few round numbers, and each router takes one off.
        let is_forwarded = !is_to_group && !matches!(ttl, 1 | 30 | 32 | 60 | 64 | 128 | 255);
        let packet = || Packet {
            from,
            to,
            source: source.into(),
            destination: destination.into(),
            id,
            is_forwarded,
        };
        if is_forwarded && near.is_none() {
            let key = scramble(sender_hash ^ u64::from(destination.to_bits()));
            let flow = &mut self.inbound[(key >> (64 - FLOW_BITS)) as usize];
            let before = std::mem::replace(flow, Flow { key, next_hop: to, period });
            if (before.key, before.period) != (key, period) {
                return Some(ObservationKind::Inbound(packet()));
            }
        }
        let receiver = if is_to_group { u32::MAX } else { near.map_or(0, Ipv4Addr::to_bits) };
        let key = scramble(sender_hash ^ (u64::from(source.to_bits()) << 32 | u64::from(receiver)));
        let flow = &mut self.flows[(key >> (64 - FLOW_BITS)) as usize];
        let before = std::mem::replace(flow, Flow { key, next_hop: to, period });
        if before.key == key && before.next_hop != to && !is_to_group {
            let (host, destination) = (source.into(), near.map(Into::into));
            return Some(ObservationKind::NextHopChange(NextHopChange {
                host,
                destination,
                from: before.next_hop,
                to,
            }));
        }
        let is_news = (before.key, before.period) != (key, period);
        (is_news && (!is_forwarded || near.is_some())).then(|| ObservationKind::Packet(packet()))
    }
}

/// Fibonacci hashing: the upper bits depend on all of the input.
fn scramble(value: u64) -> u64 {
    value.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
