//! The name that a host gives itself in multicast DNS (RFC 6762), and the question for it.

use std::net::{IpAddr, Ipv4Addr};

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};

use crate::model::Ip;
use crate::util::text;

pub const PORT: u16 = 5353;
/// A question from any other port than 5353 is answered at once, and only to the asker (RFC 6762, 6.7).
pub const ASKING_PORT: u16 = 61_353;
const RESPONSE: usize = 0x8000;
const A: usize = 1;
const PTR: usize = 12;
const AAAA: usize = 28;
const INTERNET: u8 = 1;
/// A length from here up starts a pointer to the rest of the name (RFC 1035, 4.1.4).
const POINTER: u8 = 0xc0;
/// In a row. One is all that compression needs.
const MAX_POINTERS: usize = 4;
/// More than fit into an Ethernet frame.
const MAX_RECORDS: usize = 128;

#[derive(Clone, Debug, PartialEq)]
pub struct OwnName {
    pub ip: Ip,
    pub name: String,
    /// A host with several addresses answers for all of them from one.
    pub is_from_that_address: bool,
}

/// Takes a whole IP packet. A record for the sender's own address goes first, because reflectors
/// and sleep proxies answer for others.
pub fn own_name(packet: &[u8]) -> Option<OwnName> {
    let packet = LaxSlicedPacket::from_ip(packet).ok()?;
    let source: IpAddr = match packet.net? {
        LaxNetSlice::Ipv4(ip) => ip.header().source_addr().into(),
        LaxNetSlice::Ipv6(ip) => ip.header().source_addr().into(),
        LaxNetSlice::Arp(_) => return None,
    };
    let TransportSlice::Udp(datagram) = packet.transport? else { return None };
    name_of(source.into(), datagram.payload())
}

/// Other records are skipped unread, so an odd one spoils nothing and its pointers cost nothing.
fn name_of(source: Ip, message: &[u8]) -> Option<OwnName> {
    let (header, mut rest) = message.split_first_chunk::<12>()?;
    let number =
        |bytes: &[u8], at: usize| usize::from(u16::from_be_bytes([bytes[at], bytes[at + 1]]));
    let [flags, questions, answers, authorities, additional] =
        [2, 4, 6, 8, 10].map(|at| number(header, at));
    if flags & RESPONSE == 0 {
        return None;
    }
    for _ in 0..questions {
        rest = after_name(rest)?.get(4..)?;
    }
    let mut for_another = None;
    for index in 0..(answers + authorities + additional).min(MAX_RECORDS) {
        let record = after_name(rest).and_then(<[u8]>::split_first_chunk::<10>);
        let Some((fields, after)) = record else { break };
        let Some((data, next)) = after.split_at_checked(number(fields, 8)) else { break };
        let (address, name) = match number(fields, 0) {
            A => (<[u8; 4]>::try_from(data).ok().map(IpAddr::from), rest),
            AAAA => (<[u8; 16]>::try_from(data).ok().map(IpAddr::from), rest),
            PTR => (reversed_address(Labels { name: rest, message }), data),
            _ => (None, rest),
        };
        let is_wanted =
            |ip: &Ip| *ip == source || (number(fields, 0) == PTR && for_another.is_none());
        // A lifetime of 0 takes a record back.
        let counts = fields[4..8] != [0; 4] && !(answers..answers + authorities).contains(&index);
        if let Some(ip) = address.map(Ip::from).filter(|ip| counts && is_wanted(ip))
            && let Some(name) = host_name(Labels { name, message })
        {
            let named = Some(OwnName { ip, name, is_from_that_address: ip == source });
            if ip == source {
                return named;
            }
            for_another = named;
        }
        rest = next;
    }
    for_another
}

fn after_name(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        match *bytes.first()? {
            0 => return bytes.get(1..),
            POINTER.. => return bytes.get(2..),
            length => bytes = bytes.get(1 + usize::from(length)..)?,
        }
    }
}

/// The labels of a name, of which the last is empty. A fault ends them early.
struct Labels<'a> {
    name: &'a [u8],
    message: &'a [u8],
}

impl<'a> Iterator for Labels<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        for _ in 0..=MAX_POINTERS {
            match *self.name {
                [high @ POINTER..=u8::MAX, low, ..] => {
                    let offset = u16::from_be_bytes([high - POINTER, low]);
                    self.name = self.message.get(usize::from(offset)..)?;
                }
                [length @ ..64, ref rest @ ..] => {
                    let label;
                    (label, self.name) = rest.split_at_checked(length.into())?;
                    return Some(label);
                }
                _ => break,
            }
        }
        None
    }
}

/// The address in a name such as `7.2.0.192.in-addr.arpa`, or its like under `ip6.arpa`.
fn reversed_address(mut labels: Labels<'_>) -> Option<IpAddr> {
    let (mut octets, mut nibbles) = (Some(0_u32), Some(0_u128));
    for count in 0..=32 {
        let label = str::from_utf8(labels.next()?).ok()?;
        match count {
            4 if label.eq_ignore_ascii_case("in-addr") => {
                return Some(octets?.to_le_bytes().into());
            }
            32 if label.eq_ignore_ascii_case("ip6") => return Some(nibbles?.to_be_bytes().into()),
            _ => {}
        }
        let nibble = u128::from_str_radix(label, 16).ok().filter(|_| label.len() == 1);
        nibbles = nibbles.zip(nibble).map(|(all, nibble)| all >> 4 | nibble << 124);
        octets =
            octets.zip(label.parse::<u8>().ok()).map(|(all, octet)| all << 8 | u32::from(octet));
        if octets.is_none() && nibbles.is_none() {
            break;
        }
    }
    None
}

/// A message that asks what these addresses are called.
pub fn question(addresses: &[Ip]) -> Vec<u8> {
    let mut message = vec![0, 0, 0, 0, 0, addresses.len() as u8, 0, 0, 0, 0, 0, 0];
    for ip in addresses {
        let reversed = match IpAddr::from(*ip) {
            IpAddr::V4(ip) => format!("{}.in-addr", Ipv4Addr::from(ip.to_bits().swap_bytes())),
            IpAddr::V6(ip) => {
                let nibbles = format!("{:032x}", ip.to_bits());
                String::from_iter(nibbles.chars().rev().flat_map(|nibble| [nibble, '.'])) + "ip6"
            }
        };
        for label in reversed.split('.').chain(["arpa", ""]) {
            message.push(label.len() as u8);
            message.extend(label.bytes());
        }
        message.extend([0, PTR as u8, 0, INTERNET]);
    }
    message
}

/// The first label of `host.local`.
fn host_name(mut labels: Labels<'_>) -> Option<String> {
    let (host, domain, end) = (labels.next()?, labels.next()?, labels.next()?);
    let is_host = domain.eq_ignore_ascii_case(b"local") && end.is_empty() && !is_uuid(host);
    is_host.then(|| text::name(host))?
}

/// Browsers make such names up for each WebRTC session.
fn is_uuid(label: &[u8]) -> bool {
    label.split(|byte| *byte == b'-').map(<[u8]>::len).eq([8, 4, 4, 4, 12])
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOURCE: [u8; 4] = [192, 0, 2, 7];

    fn record(name: &[u8], kind: u8, data: &[u8]) -> Vec<u8> {
        [name, &[0, kind, 0x80, 1, 0, 0, 0, 120, 0, data.len() as u8], data].concat()
    }

    fn name_in(records: &[Vec<u8>]) -> Option<String> {
        let header = vec![0, 0, 0x84, 0, 0, 0, 0, records.len() as u8, 0, 0, 0, 0];
        name_of(IpAddr::from(SOURCE).into(), &[header, records.concat()].concat())
            .map(|own| own.name)
    }

    #[test]
    fn an_odd_or_cut_record_spoils_no_other() {
        let odd = record(b"\x03nas\x05local\0", 47, &[0xff; 3]);
        let own = record(&[POINTER, 12], 1, &SOURCE);
        assert_eq!(name_in(&[odd, own, vec![9]]).as_deref(), Some("nas"));
    }

    #[test]
    fn an_answer_to_our_question_is_for_the_address_that_was_asked_for() {
        for [asked, other] in [["192.0.2.7", "7.2.0.192"], ["fe80::21b:21ff:fe00:7", "fe80::7"]] {
            let [asked, other] = [asked, other].map(|ip| ip.parse::<Ip>().unwrap());
            let mut answer =
                [question(&[asked]), record(&[POINTER, 12], 12, b"\x03nas\x05local\0")].concat();
            (answer[2], answer[7]) = (0x84, 1);
            assert_eq!(
                [asked, other].map(|source| name_of(source, &answer)),
                [true, false].map(|is_from_that_address| {
                    Some(OwnName { ip: asked, name: "nas".into(), is_from_that_address })
                })
            );
        }
        assert!(
            question(&[IpAddr::from(SOURCE).into()])
                .ends_with(b"\x017\x012\x010\x03192\x07in-addr\x04arpa\0\0\x0c\0\x01")
        );
    }

    #[test]
    fn pointers_are_followed_only_so_far() {
        assert_eq!(name_in(&[record(&[POINTER, 12], 1, &SOURCE)]), None, "a loop");
        for (pointers, name) in [(MAX_POINTERS, Some("nas")), (MAX_POINTERS + 1, None)] {
            // The first record's data, from byte 33, is a chain that ends at its name.
            let targets =
                Vec::from_iter([12].into_iter().chain((33..).step_by(2).take(pointers - 1)));
            let chain = Vec::from_iter(targets.iter().flat_map(|target| [POINTER, *target]));
            let (chain, own) = chain.split_at(chain.len() - 2);
            let records = [record(b"\x03nas\x05local\0", 16, chain), record(own, 1, &SOURCE)];
            assert_eq!(name_in(&records).as_deref(), name);
        }
    }
}
