//! What the `bridge` command shows: `linux/if_bridge.h` and `linux/neighbour.h`.

use super::{link, neighbor};
use crate::host::message::Bytes;
use crate::model::Mac;
use crate::model::host::{BridgeEntry, BridgeVlan, SecondaryMac};

pub const FAMILY: u8 = libc::AF_BRIDGE as u8;
pub const NDA_MASTER: u16 = 9;

const IFLA_BRIDGE_VLAN_INFO: u16 = 2;
const BRIDGE_VLAN_INFO_UNTAGGED: u16 = 4;

/// The VLANs of one bridge or port.
pub fn vlans(body: Bytes<'_>) -> Option<Vec<BridgeVlan>> {
    let link = body.u32(4)?;
    let settings = body.after(link::LINK_HEADER).attribute(libc::IFLA_AF_SPEC)?;
    let vlan = |(_, info): (u16, Bytes<'_>)| {
        let is_untagged = info.u16(0)? & BRIDGE_VLAN_INFO_UNTAGGED != 0;
        Some(BridgeVlan { link, id: info.u16(2)?, is_untagged })
    };
    settings.attributes().filter(|(number, _)| *number == IFLA_BRIDGE_VLAN_INFO).map(vlan).collect()
}

/// A link's own list holds permanent entries. Those with a destination are a tunnel's far ends.
pub fn secondary_mac(body: Bytes<'_>) -> Option<SecondaryMac> {
    let attributes = body.after(neighbor::ENTRY_HEADER);
    let mac = Mac::new(attributes.attribute(libc::NDA_LLADDR)?.0)?;
    let is_own = body.u8(neighbor::ENTRY_FLAGS)? & libc::NTF_SELF != 0
        && body.u16(8)? == libc::NUD_PERMANENT
        && attributes.attribute(libc::NDA_DST).is_none();
    (is_own && mac.is_a_card()).then_some(SecondaryMac { link: body.u32(4)?, mac })
}

/// A bridge's permanent entries are its own addresses, which are behind no port.
pub fn entry(body: Bytes<'_>) -> Option<BridgeEntry> {
    let attributes = body.after(neighbor::ENTRY_HEADER);
    let entry = BridgeEntry {
        bridge: attributes.attribute(NDA_MASTER)?.u32(0)?,
        port: body.u32(4)?,
        mac: Mac::new(attributes.attribute(libc::NDA_LLADDR)?.0)?,
        vlan: attributes.attribute(libc::NDA_VLAN).and_then(|vlan| vlan.u16(0)),
    };
    (body.u16(8)? & libc::NUD_PERMANENT == 0).then_some(entry)
}
