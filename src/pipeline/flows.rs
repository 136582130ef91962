//! What plain IPv4 frames give away, at the cost of two small table look-ups each.
//!
//! The tables are direct-mapped with a fixed hash: a collision loses a piece of evidence, and
//! loses the same piece on every run.

use std::net::Ipv4Addr;

use crate::detect::{Turn, What};

const FLOW_BITS: u32 = 12;
const SENDER_BITS: u32 = 10;
/// Changes of source network after which a MAC is taken to be forwarding.
const ROUTER_SOURCES: u8 = 8;

#[derive(Clone, Copy, Default)]
struct Flow {
    key: u64,
    next_hop: [u8; 6],
}

#[derive(Clone, Copy, Default)]
struct Sender {
    mac: [u8; 6],
    network: u16,
    changes: u8,
}

pub struct Flows {
    flows: Vec<Flow>,
    senders: Vec<Sender>,
}

impl Default for Flows {
    fn default() -> Self {
        Self {
            flows: vec![Flow::default(); 1 << FLOW_BITS],
            senders: vec![Sender::default(); 1 << SENDER_BITS],
        }
    }
}

impl Flows {
    #[inline]
    pub fn observe(
        &mut self,
        from: [u8; 6],
        to: [u8; 6],
        source: Ipv4Addr,
        destination: Ipv4Addr,
    ) -> Option<What> {
        if to[0] & 1 == 1 {
            return None;
        }
        let network = |ip: Ipv4Addr| (ip.to_bits() >> 16) as u16;
        let [a, b, c, d, e, f] = from;
        let sender_hash = scramble(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]));

        let sender = &mut self.senders[(sender_hash >> (64 - SENDER_BITS)) as usize];
        if sender.mac != from {
            *sender = Sender { mac: from, network: network(source), changes: 0 };
        } else if sender.network != network(source) && sender.changes < ROUTER_SOURCES {
            (sender.network, sender.changes) = (network(source), sender.changes + 1);
            if sender.changes == ROUTER_SOURCES {
                return Some(What::Forwards(from.into()));
            }
        }

        let near = Some(destination).filter(|destination| network(*destination) == network(source));
        let key = scramble(
            sender_hash
                ^ (u64::from(source.to_bits()) << 32
                    | u64::from(near.map_or(0, Ipv4Addr::to_bits))),
        );
        let before = std::mem::replace(
            &mut self.flows[(key >> (64 - FLOW_BITS)) as usize],
            Flow { key, next_hop: to },
        );
        let turn = Turn {
            host: source.into(),
            destination: near.map(Into::into),
            from: before.next_hop,
            to,
        };
        (before.key == key && before.next_hop != to).then_some(What::Turn(turn))
    }
}

/// Fibonacci hashing: the upper bits depend on all of the input.
#[inline]
fn scramble(value: u64) -> u64 {
    value.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
