//! VRRP, CARP and HSRP: routers that pass an address among themselves.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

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

pub fn vrrp(speaker: IpAddr, message: &[u8]) -> Option<Advert> {
    let [version_and_type @ (0x21 | 0x31), group, priority, count, _, _, _, _, rest @ ..] = message
    else {
        return None;
    };
    // CARP shares the protocol number and version, and has a fixed 7 where VRRP counts addresses.
    // VRRP with seven addresses would be longer, by its authentication data.
    let is_carp = *version_and_type == 0x21 && *count == 7 && rest.len() < 36;
    let listed = if is_carp { 0 } else { usize::from(*count).min(MAX_ADDRESSES) };
    // A VRRP master that leaves says so with priority 0 (RFC 9568, 5.2.4).
    let is_active = is_carp || *priority != 0;
    Some(Advert {
        protocol: Cause::Vrrp,
        group: (*group).into(),
        is_active,
        speaker: of_its_family(speaker)?,
        addresses: addresses(speaker, rest, listed),
    })
}

pub fn hsrp(speaker: IpAddr, message: &[u8]) -> Option<Advert> {
    let (group, is_active, offset) = match *message {
        // Version 1: hello, coup or resign.
        [0, opcode @ 0..=2, state, _, _, _, group, ..] if speaker.is_ipv4() => {
            (group.into(), opcode == 0 && state == 16, 16)
        }
        // Version 2: a group state record.
        [1, 40, 2, opcode, state, version @ (4 | 6), high, low, ..]
            if (version == 6) == speaker.is_ipv6() =>
        {
            (u16::from_be_bytes([high, low]), opcode == 0 && state == 6, 26)
        }
        _ => return None,
    };
    let mut addresses = addresses(speaker, message.get(offset..)?, 1);
    addresses.pop_if(|address| address.is_unspecified());
    let speaker = of_its_family(speaker)?;
    Some(Advert { protocol: Cause::Hsrp, group, is_active, speaker, addresses })
}

/// Up to `count` addresses of the speaker's family.
fn addresses(speaker: IpAddr, list: &[u8], count: usize) -> Vec<Ip> {
    let ipv4 = list.as_chunks::<4>().0.iter().map(|&octets| Ipv4Addr::from(octets).into());
    let ipv6 = list.as_chunks::<16>().0.iter().map(|&octets| Ipv6Addr::from(octets).into());
    match speaker {
        IpAddr::V4(_) => ipv4.take(count).collect(),
        IpAddr::V6(_) => ipv6.take(count).filter_map(of_its_family).collect(),
    }
}

/// An address such as ::ffff:192.0.2.1 must not pass for IPv4.
fn of_its_family(address: IpAddr) -> Option<Ip> {
    Some(Ip::from(address)).filter(|ip| ip.is_v6() == address.is_ipv6())
}
