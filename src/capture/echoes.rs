//! Hearing IPv6 echo replies, which the ring's filter leaves out as ordinary traffic.

use std::io::{self, Read};
use std::net::Ipv6Addr;
use std::os::fd::{AsFd, BorrowedFd};

use anyhow::Result;
use etherparse::{Icmpv6Type, SlicedPacket, TransportSlice};
use libc::{BPF_ABS, BPF_B, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use socket2::{Domain, Protocol, SockFilter, Socket, Type};

use super::refusal::explain;
use crate::model::host::Link;
use crate::wire::nd::ICMPV6;

const ECHO_REPLY: u32 = 129;
const LONGEST: usize = 128;
/// Every node answers at once. The kernel cuts this down to `net.core.rmem_max`.
const BUFFER_BYTES: usize = 4 << 20;

/// A packet socket, so that the host's firewall hides nobody.
pub struct Echoes(Socket);

impl Echoes {
    pub fn open(link: &Link) -> Result<Self> {
        let open = || {
            let ipv6 = Protocol::from(i32::from((libc::ETH_P_IPV6 as u16).to_be()));
            let socket = Socket::new(Domain::PACKET, Type::DGRAM, Some(ipv6))?;
            socket.attach_filter(&filter(link.index))?;
            socket.set_recv_buffer_size(BUFFER_BYTES)?;
            socket.set_nonblocking(true)?;
            io::Result::Ok(Self(socket))
        };
        open().map_err(|error| explain(&error, "capture", &link.name))
    }

    /// The senders of the waiting replies that carry `identifier`, of at most `most` packets.
    pub fn take(&self, identifier: u16, most: usize) -> Vec<Ipv6Addr> {
        let sender = |packet: &[u8]| {
            let sliced = SlicedPacket::from_ip(packet).ok()?;
            let TransportSlice::Icmpv6(message) = sliced.transport? else { return None };
            let Icmpv6Type::EchoReply(echo) = message.icmp_type() else { return None };
            let source = sliced.net?.ipv6_ref()?.header().source_addr();
            (echo.id == identifier).then_some(source)
        };
        let mut packet = [0; LONGEST];
        let next = || (&self.0).read(&mut packet).ok().map(|length| sender(&packet[..length]));
        std::iter::from_fn(next).take(most).flatten().collect()
    }
}

impl AsFd for Echoes {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn filter(link: u32) -> Vec<SockFilter> {
    let step = |code: u32, if_true, constant| SockFilter::new(code as u16, if_true, 0, constant);
    let require = |(size, offset, value): (u32, u32, u32)| {
        [
            step(BPF_LD | size | BPF_ABS, 0, offset),
            step(BPF_JMP | BPF_JEQ, 1, value),
            step(BPF_RET, 0, 0),
        ]
    };
    let interface = (libc::SKF_AD_OFF + libc::SKF_AD_IFINDEX) as u32;
    let tests = [(BPF_W, interface, link), (BPF_B, 6, ICMPV6.into()), (BPF_B, 40, ECHO_REPLY)];
    tests.into_iter().flat_map(require).chain([step(BPF_RET, 0, LONGEST as u32)]).collect()
}
