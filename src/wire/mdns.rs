//! The name that a host gives itself in multicast DNS (RFC 6762).

use std::net::IpAddr;

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use simple_dns::rdata::RData;
use simple_dns::{Packet, PacketFlag, ResourceRecord};

use crate::model::Ip;
use crate::util::text;

pub const PORT: u16 = 5353;

#[derive(Clone, Debug, PartialEq)]
pub struct OwnName {
    pub ip: Ip,
    pub name: String,
}

/// Takes a whole IP packet. Only a record for the sender's own address counts, because reflectors
/// and sleep proxies answer for others.
pub fn own_name(packet: &[u8]) -> Option<OwnName> {
    let packet = LaxSlicedPacket::from_ip(packet).ok()?;
    let source: IpAddr = match packet.net? {
        LaxNetSlice::Ipv4(ip) => ip.header().source_addr().into(),
        LaxNetSlice::Ipv6(ip) => ip.header().source_addr().into(),
        LaxNetSlice::Arp(_) => return None,
    };
    let TransportSlice::Udp(datagram) = packet.transport? else { return None };
    let message = Packet::parse(datagram.payload())
        .ok()
        .filter(|message| message.has_flags(PacketFlag::RESPONSE))?;
    let records = message.answers.iter().chain(&message.additional_records);
    // A lifetime of 0 takes a record back.
    let mut own = records.filter(|record| record.ttl > 0 && address(record) == Some(source));
    Some(OwnName { ip: source.into(), name: own.find_map(host_name)? })
}

fn address(record: &ResourceRecord<'_>) -> Option<IpAddr> {
    match &record.rdata {
        RData::A(record) => Some(IpAddr::V4(record.address.into())),
        RData::AAAA(record) => Some(IpAddr::V6(record.address.into())),
        _ => None,
    }
}

fn host_name(record: &ResourceRecord<'_>) -> Option<String> {
    let [host, domain] = Vec::from_iter(record.name.as_bytes())[..] else { return None };
    text::name(host).filter(|_| domain.eq_ignore_ascii_case(b"local") && !is_uuid(host))
}

/// Browsers make such names up for each WebRTC session.
fn is_uuid(label: &[u8]) -> bool {
    label.split(|byte| *byte == b'-').map(<[u8]>::len).eq([8, 4, 4, 4, 12])
}
