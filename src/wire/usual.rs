//! A short cut for the usual ARP frame: a request or reply for IPv4, on Ethernet with at most one
//! VLAN tag, that names the card that sent it.
//!
//! It gives what the general decoders give for such a frame, and leaves every other frame to them.

use std::net::Ipv4Addr;

use super::arp::{REPLY, REQUEST};
use super::{Place, Vlans};

/// The Ethernet type of ARP, and the types and lengths of Ethernet and IPv4 addresses.
const ARP_FOR_IPV4: [u8; 8] = [0x08, 0x06, 0, 1, 0x08, 0x00, 6, 4];

#[derive(Clone, Copy, Debug)]
pub struct UsualArp {
    pub destination: [u8; 6],
    pub sender: [u8; 6],
    pub sender_ip: Ipv4Addr,
    pub target_ip: Ipv4Addr,
    pub is_reply: bool,
    /// Zero without a tag, and for one that carries only a priority.
    vlan: u16,
}

impl UsualArp {
    pub fn read(ethernet: &[u8]) -> Option<Self> {
        let (&destination, rest) = ethernet.split_first_chunk()?;
        let (&source, rest) = rest.split_first_chunk()?;
        let (vlan, rest) = match rest {
            [0x81, 0x00, high, low, rest @ ..] => (u16::from_be_bytes([*high, *low]) & 0xfff, rest),
            _ => (0, rest),
        };
        let (&opcode, rest) = rest.strip_prefix(&ARP_FOR_IPV4)?.split_first_chunk()?;
        let (&sender, rest) = rest.split_first_chunk()?;
        let (&sender_ip, rest) = rest.split_first_chunk::<4>()?;
        let &target_ip = rest.get(6..)?.first_chunk::<4>()?;
        let opcode = u16::from_be_bytes(opcode);
        (sender == source && matches!(opcode, REQUEST | REPLY)).then_some(Self {
            destination,
            sender,
            sender_ip: sender_ip.into(),
            target_ip: target_ip.into(),
            is_reply: opcode == REPLY,
            vlan,
        })
    }

    pub fn place(&self) -> Place {
        let mut vlans = Vlans::default();
        (vlans.ids[0], vlans.len) = (self.vlan, (self.vlan != 0).into());
        Place { vlans, ..Place::default() }
    }
}
