//! VRRP, CARP and HSRP: routers that pass an address among themselves.

use std::net::Ipv4Addr;

use crate::model::{Cause, Ip};

/// The most virtual addresses taken from one advertisement.
const MAX_ADDRESSES: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Advert {
    /// `Vrrp` (for CARP too) or `Hsrp`.
    pub protocol: Cause,
    /// The router's own address.
    pub speaker: Ip,
    /// Empty for CARP, which does not list them.
    pub addresses: Vec<Ip>,
}

pub fn vrrp(speaker: Ip, message: &[u8]) -> Option<Advert> {
    let [version_and_type @ (0x21 | 0x31), _, _, count, _, _, _, _, rest @ ..] = message else {
        return None;
    };
    // CARP shares the protocol number and version, and has a fixed 7 where VRRP counts addresses.
    // VRRP with seven addresses would be longer, by its authentication data.
    let is_carp = *version_and_type == 0x21 && *count == 7 && rest.len() < 36;
    let listed = if is_carp { 0 } else { usize::from(*count).min(MAX_ADDRESSES) };
    let addresses =
        rest.as_chunks::<4>().0.iter().take(listed).map(|&octets| Ipv4Addr::from(octets).into());
    Some(Advert { protocol: Cause::Vrrp, speaker, addresses: addresses.collect() })
}

pub fn hsrp(speaker: Ip, message: &[u8]) -> Option<Advert> {
    let offset = match message {
        // Version 1: hello, coup or resign.
        [0, 0..=2, ..] => 16,
        // Version 2: a group state record for IPv4.
        [1, 40, 2, _, _, 4, ..] => 26,
        _ => return None,
    };
    let address = Ipv4Addr::from(*message.get(offset..)?.first_chunk::<4>()?);
    let addresses =
        Vec::from_iter(Some(Ip::from(address)).filter(|address| !address.is_unspecified()));
    Some(Advert { protocol: Cause::Hsrp, speaker, addresses })
}
