//! VRRP, CARP and HSRP: routers that pass an address among themselves.

use std::net::Ipv4Addr;

use crate::model::{Cause, Ip};

/// The most virtual addresses taken from one advertisement.
const MAX_ADDRESSES: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Advert {
    /// `Vrrp` (for CARP too) or `Hsrp`.
    pub protocol: Cause,
    pub group: u16,
    /// Only the active router speaks VRRP and CARP; in HSRP the standby does too.
    pub is_active: bool,
    /// The router's own address.
    pub speaker: Ip,
    /// Empty for CARP, which does not list them.
    pub addresses: Vec<Ip>,
}

pub fn vrrp(speaker: Ip, message: &[u8]) -> Option<Advert> {
    let [version_and_type @ (0x21 | 0x31), group, priority, count, _, _, _, _, rest @ ..] = message
    else {
        return None;
    };
    // CARP shares the protocol number and version, and has a fixed 7 where VRRP counts addresses.
    // VRRP with seven addresses would be longer, by its authentication data.
    let is_carp = *version_and_type == 0x21 && *count == 7 && rest.len() < 36;
    let listed = if is_carp { 0 } else { usize::from(*count).min(MAX_ADDRESSES) };
    let addresses =
        rest.as_chunks::<4>().0.iter().take(listed).map(|&octets| Ipv4Addr::from(octets).into());
    // A VRRP master that leaves says so with priority 0 (RFC 9568, 5.2.4).
    let is_active = is_carp || *priority != 0;
    Some(Advert {
        protocol: Cause::Vrrp,
        group: (*group).into(),
        is_active,
        speaker,
        addresses: addresses.collect(),
    })
}

pub fn hsrp(speaker: Ip, message: &[u8]) -> Option<Advert> {
    let (group, is_active, offset) = match *message {
        // Version 1: hello, coup or resign.
        [0, opcode @ 0..=2, state, _, _, _, group, ..] => {
            (group.into(), opcode == 0 && state == 16, 16)
        }
        // Version 2: a group state record for IPv4.
        [1, 40, 2, opcode, state, 4, high, low, ..] => {
            (u16::from_be_bytes([high, low]), opcode == 0 && state == 6, 26)
        }
        _ => return None,
    };
    let address = Ipv4Addr::from(*message.get(offset..)?.first_chunk::<4>()?);
    let addresses =
        Vec::from_iter(Some(Ip::from(address)).filter(|address| !address.is_unspecified()));
    Some(Advert { protocol: Cause::Hsrp, group, is_active, speaker, addresses })
}
