//! Asking the hosts that a scan has found for their mDNS names.

use crate::model::host::SourceAddress;
use crate::model::{Ip, Mac};
use crate::util::{HashSet, IndexMap, distinct};
use crate::wire::compose;

const MAX_ADDRESSES: usize = 65_536;
/// An answer repeats the questions, and must fit into 512 bytes. These are IPv4's and IPv6's.
const MAX_IN_A_FRAME: [usize; 2] = [10, 4];

/// The frames to send at `rate` a second. Small devices answer only a lone question, so questions
/// share a frame only where they would otherwise take over half a second.
///
/// A name is a MAC's, so a host is asked for by IPv4, or else by its link-local address.
pub fn questions(
    hosts: &[(Ip, Mac)],
    vlan: Option<u16>,
    rate: u32,
    asker: impl Fn(Ip) -> Option<SourceAddress>,
) -> Vec<Vec<u8>> {
    let with_ipv4 =
        HashSet::from_iter(hosts.iter().filter(|(ip, _)| !ip.is_v6()).map(|(_, mac)| mac));
    let wanted = hosts
        .iter()
        .filter(|(ip, mac)| !ip.is_v6() || (ip.is_link_local() && !with_ipv4.contains(mac)));
    let wanted = distinct(wanted.map(|(ip, _)| *ip).take(MAX_ADDRESSES));
    let in_a_frame = (2 * wanted.len()).div_ceil(rate as usize);
    let mut by_source = IndexMap::<_, Vec<Ip>>::default();
    for ip in wanted {
        if let Some(from) = asker(ip).filter(|from| from.ip.is_some() || !ip.is_v6()) {
            by_source.entry((from.mac, from.ip)).or_default().push(ip);
        }
    }
    let frames = by_source.iter().flat_map(|(&(mac, ip), addresses)| {
        let most = MAX_IN_A_FRAME[usize::from(ip.is_some_and(Ip::is_v6))];
        let parts = addresses.chunks(in_a_frame.min(most));
        parts.map(move |part| compose::name_question(SourceAddress { mac, ip }, vlan, part))
    });
    frames.collect()
}
