//! Hearing what comes back for a ping, which the ring's filter leaves out as ordinary traffic.

use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::Result;
use etherparse::{Icmpv4Type, Icmpv6Type, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use libc::{BPF_ABS, BPF_B, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use socket2::{Domain, Protocol, SockFilter, Socket, Type};

use super::refusal::explain;
use crate::model::Ip;
use crate::model::host::Link;
use crate::wire::nd::ICMPV6;

const LONGEST: usize = 128;
/// Every node answers at once. The kernel cuts this down to `net.core.rmem_max`.
const BUFFER_BYTES: usize = 4 << 20;

/// A field's size and offset, and the value that it must have.
type Test = (u32, u32, u32);

/// The protocol, and the type of message behind a header without options.
const ICMP: Test = (BPF_B, 9, libc::IPPROTO_ICMP as u32);
const IPV6_ICMP: Test = (BPF_B, 6, ICMPV6 as u32);
const IPV6_ECHO_REPLY: Test = (BPF_B, 40, 129);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reply {
    Echo,
    /// A router would have passed the ping on, if it had had another hop left.
    Expired,
    Unreachable,
}

/// A packet socket, so that the host's firewall hides nobody.
pub struct Echoes(Socket);

impl Echoes {
    /// Hears the IPv6 nodes of one link.
    pub fn on_link(link: &Link) -> Result<Self> {
        let interface = (BPF_W, (libc::SKF_AD_OFF + libc::SKF_AD_IFINDEX) as u32, link.index);
        Self::open(libc::ETH_P_IPV6, &[interface, IPV6_ICMP, IPV6_ECHO_REPLY], &link.name)
    }

    /// Hear the replies to pings on whichever link they come back: those of IPv4, and those of IPv6.
    pub fn of_pings(place: &str) -> Result<[Self; 2]> {
        Ok([
            Self::open(libc::ETH_P_IP, &[ICMP], place)?,
            Self::open(libc::ETH_P_IPV6, &[IPV6_ICMP], place)?,
        ])
    }

    fn open(ether_type: i32, tests: &[Test], place: &str) -> Result<Self> {
        let open = || {
            let protocol = Protocol::from(i32::from((ether_type as u16).to_be()));
            let socket = Socket::new(Domain::PACKET, Type::DGRAM, Some(protocol))?;
            socket.attach_filter(&filter(tests))?;
            socket.set_recv_buffer_size(BUFFER_BYTES)?;
            socket.set_nonblocking(true)?;
            io::Result::Ok(Self(socket))
        };
        open().map_err(|error| explain(&error, "capture", place))
    }

    /// The waiting replies, with their senders, that carry `identifier`, of at most `most` packets.
    pub fn take(&self, identifier: u16, most: usize) -> Vec<(Ip, Reply)> {
        let mut packet = [0; LONGEST];
        let next = || (&self.0).read(&mut packet).ok().map(|length| reply(&packet[..length]));
        let replies = std::iter::from_fn(next).take(most).flatten();
        let ours = replies.filter(|(.., carried)| *carried == identifier);
        ours.map(|(sender, reply, _)| (sender, reply)).collect()
    }
}

impl AsFd for Echoes {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The sender, and the identifier of the ping that it replies to.
fn reply(packet: &[u8]) -> Option<(Ip, Reply, u16)> {
    let sliced = LaxSlicedPacket::from_ip(packet).ok()?;
    // An error quotes our packet, whose identifier is four bytes behind its IP header.
    let quoted = |quote: &[u8], header: usize| {
        Some(u16::from_be_bytes(*quote.get(header + 4..)?.first_chunk()?))
    };
    match (sliced.net?, sliced.transport?) {
        (LaxNetSlice::Ipv4(ip), TransportSlice::Icmpv4(message)) => {
            let (reply, identifier) = match message.icmp_type() {
                Icmpv4Type::EchoReply(echo) => (Reply::Echo, echo.id),
                Icmpv4Type::TimeExceeded(_) => (Reply::Expired, quoted(message.payload(), 20)?),
                Icmpv4Type::DestinationUnreachable(_) => {
                    (Reply::Unreachable, quoted(message.payload(), 20)?)
                }
                _ => return None,
            };
            Some((ip.header().source_addr().into(), reply, identifier))
        }
        (LaxNetSlice::Ipv6(ip), TransportSlice::Icmpv6(message)) => {
            let (reply, identifier) = match message.icmp_type() {
                Icmpv6Type::EchoReply(echo) => (Reply::Echo, echo.id),
                Icmpv6Type::TimeExceeded(_) => (Reply::Expired, quoted(message.payload(), 40)?),
                Icmpv6Type::DestinationUnreachable(_) => {
                    (Reply::Unreachable, quoted(message.payload(), 40)?)
                }
                _ => return None,
            };
            Some((ip.header().source_addr().into(), reply, identifier))
        }
        _ => None,
    }
}

fn filter(tests: &[Test]) -> Vec<SockFilter> {
    let step = |code: u32, if_true, constant| SockFilter::new(code as u16, if_true, 0, constant);
    let require = |&(size, offset, value): &Test| {
        [
            step(BPF_LD | size | BPF_ABS, 0, offset),
            step(BPF_JMP | BPF_JEQ, 1, value),
            step(BPF_RET, 0, 0),
        ]
    };
    tests.iter().flat_map(require).chain([step(BPF_RET, 0, LONGEST as u32)]).collect()
}
