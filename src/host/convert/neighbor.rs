//! The neighbour tables and their limits: `linux/neighbour.h`.

use std::net::IpAddr;

use super::{INET, INET6, family_and_octets};
use crate::host::message::{Bytes, attribute};
use crate::model::host::{Neighbor, NeighborState, TableLimits};
use crate::model::{Ip, Mac};

/// The length of `struct ndmsg`, and where its flags are.
pub const ENTRY_HEADER: usize = 12;
pub const ENTRY_FLAGS: usize = 10;
/// The length of `struct ndtmsg`.
pub const TABLE_HEADER: usize = 4;

const NTF_EXT_LEARNED: u8 = 0x10;
const NDTA_THRESH2: u16 = 3;
const NDTA_THRESH3: u16 = 4;
const NDTA_CONFIG: u16 = 5;
const NDTA_STATS: u16 = 7;
/// Offsets in `struct ndt_config` and `struct ndt_stats`.
const NDTC_ENTRIES: usize = 4;
const NDTS_FORCED_GC_RUNS: usize = 72;
const NDTS_TABLE_FULLS: usize = 80;

pub fn neighbor(body: Bytes<'_>) -> Option<Neighbor> {
    let attributes = body.after(ENTRY_HEADER);
    let destination = attributes.attribute(libc::NDA_DST)?;
    let ip: IpAddr = match body.u8(0)? {
        INET => destination.ip()?.into(),
        // A sender may call itself ::ffff:192.0.2.1, which must not pass for an IPv4 entry.
        INET6 => destination.ipv6().filter(|ip| ip.to_ipv4_mapped().is_none())?.into(),
        _ => return None,
    };
    Some(Neighbor {
        link: body.u32(4)?,
        ip: ip.into(),
        mac: attributes.attribute(libc::NDA_LLADDR).and_then(|mac| Mac::new(mac.0)),
        state: match body.u16(8)? {
            libc::NUD_INCOMPLETE => NeighborState::Incomplete,
            libc::NUD_REACHABLE => NeighborState::Reachable,
            libc::NUD_STALE => NeighborState::Stale,
            libc::NUD_DELAY => NeighborState::Delay,
            libc::NUD_PROBE => NeighborState::Probe,
            libc::NUD_FAILED => NeighborState::Failed,
            libc::NUD_NOARP => NeighborState::Noarp,
            libc::NUD_PERMANENT => NeighborState::Permanent,
            _ => NeighborState::None,
        },
        extern_learn: body.u8(ENTRY_FLAGS)? & NTF_EXT_LEARNED != 0,
        is_router: ip.is_ipv6() && body.u8(ENTRY_FLAGS)? & libc::NTF_ROUTER != 0,
    })
}

/// A permanent entry as it is sent, without its MAC.
pub fn permanent(link: u32, ip: Ip) -> Vec<u8> {
    let (family, address) = family_and_octets(ip);
    let (state, destination) =
        (libc::NUD_PERMANENT.to_ne_bytes(), attribute(libc::NDA_DST, &address));
    [&[family, 0, 0, 0][..], &link.to_ne_bytes(), &state, &[0, 0], &destination].concat()
}

/// `None` for the messages that hold one interface's timers.
pub fn table_limits(body: Bytes<'_>) -> Option<TableLimits> {
    let attribute = |number| body.after(TABLE_HEADER).attribute(number);
    let statistic = |offset| attribute(NDTA_STATS)?.u64(offset);
    let has_never_forced = statistic(NDTS_FORCED_GC_RUNS) == Some(0);
    Some(TableLimits {
        entries: attribute(NDTA_CONFIG)?.u32(NDTC_ENTRIES)?,
        gc_thresh3: attribute(NDTA_THRESH3)?.u32(0)?,
        never_passed: attribute(NDTA_THRESH2)
            .filter(|_| has_never_forced)
            .and_then(|limit| limit.u32(0)),
        overflows: statistic(NDTS_TABLE_FULLS).unwrap_or(0),
    })
}
