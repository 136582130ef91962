//! An `AF_PACKET` socket with a TPACKET_V3 ring: the only unsafe code in arpscope.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use socket2::{Domain, SockFilter, Socket, Type};

pub const BLOCK_SIZE: usize = 256 << 10;
/// The kernel hands over a part-filled block after this long.
pub const BLOCK_TIMEOUT: Duration = Duration::from_millis(40);

/// What a card is asked to take besides its own frames.
#[derive(Clone, Copy)]
pub enum Membership {
    Everything = libc::PACKET_MR_PROMISC as isize,
    AllMulticast = libc::PACKET_MR_ALLMULTI as isize,
}

pub struct Ring {
    socket: Socket,
    memory: NonNull<u8>,
    blocks: usize,
    next: usize,
}

// SAFETY: the mapping belongs to this value alone and is not tied to the thread that made it.
unsafe impl Send for Ring {}

impl Ring {
    /// Makes a ring that receives nothing until it is bound, so a filter can come first.
    pub fn new(blocks: usize) -> io::Result<Self> {
        const NOMINAL_FRAME: usize = 2048;
        let socket = Socket::new(Domain::PACKET, Type::RAW, None)?;
        set_option(
            &socket,
            libc::PACKET_VERSION,
            &(libc::tpacket_versions::TPACKET_V3 as libc::c_int),
        )?;
        let request = libc::tpacket_req3 {
            tp_block_size: BLOCK_SIZE as u32,
            tp_block_nr: blocks as u32,
            tp_frame_size: NOMINAL_FRAME as u32,
            tp_frame_nr: (BLOCK_SIZE / NOMINAL_FRAME * blocks) as u32,
            tp_retire_blk_tov: BLOCK_TIMEOUT.as_millis() as u32,
            tp_sizeof_priv: 0,
            tp_feature_req_word: 0,
        };
        set_option(&socket, libc::PACKET_RX_RING, &request)?;
        let protection = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel picks the address, so the mapping overlaps nothing that Rust owns.
        let memory = unsafe {
            mmap(ptr::null_mut(), BLOCK_SIZE * blocks, protection, MapFlags::SHARED, &socket, 0)
        }?;
        let memory = NonNull::new(memory.cast()).ok_or(io::ErrorKind::OutOfMemory)?;
        Ok(Self { socket, memory, blocks, next: 0 })
    }

    pub fn attach(&self, filter: &[SockFilter]) -> io::Result<()> {
        self.socket.attach_filter(filter)
    }

    /// Index 0 stands for every link, present or to come.
    pub fn bind(&self, ifindex: u32) -> io::Result<()> {
        // Any narrower protocol would miss outgoing frames and lose VLAN tags.
        let address = libc::sockaddr_ll {
            sll_family: libc::AF_PACKET as u16,
            sll_protocol: (libc::ETH_P_ALL as u16).to_be(),
            sll_ifindex: ifindex as i32,
            sll_hatype: 0,
            sll_pkttype: 0,
            sll_halen: 0,
            sll_addr: [0; 8],
        };
        let length = size_of_val(&address) as libc::socklen_t;
        // SAFETY: the pointer and length describe `address`, which outlives the call.
        check(unsafe { libc::bind(self.socket.as_raw_fd(), (&raw const address).cast(), length) })
    }

    pub fn set_reach(&self, ifindex: u32, reach: Membership, is_on: bool) -> io::Result<()> {
        let membership = libc::packet_mreq {
            mr_ifindex: ifindex as i32,
            mr_type: reach as u16,
            mr_alen: 0,
            mr_address: [0; 8],
        };
        let change = if is_on { libc::PACKET_ADD_MEMBERSHIP } else { libc::PACKET_DROP_MEMBERSHIP };
        set_option(&self.socket, change, &membership)
    }

    /// Lends the next filled block to `read`, then gives it back to the kernel.
    pub fn with_next_block<T>(&mut self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        const STATUS: usize = std::mem::offset_of!(libc::tpacket_block_desc, hdr);
        // SAFETY: `next` is below `blocks`, so the block lies inside the mapping.
        let block = unsafe { self.memory.add(self.next * BLOCK_SIZE) };
        // SAFETY: the status is an aligned word inside the block, and this side accesses it
        // atomically whenever the kernel may touch it.
        let status = unsafe { AtomicU32::from_ptr(block.add(STATUS).cast().as_ptr()) };
        if status.load(Ordering::Acquire) & libc::TP_STATUS_USER == 0 {
            return None;
        }
        // SAFETY: the kernel does not write to a block marked TP_STATUS_USER, and the slice cannot
        // outlive `read`, which returns before the mark is taken off.
        let result = read(unsafe { std::slice::from_raw_parts(block.as_ptr(), BLOCK_SIZE) });
        status.store(libc::TP_STATUS_KERNEL, Ordering::Release);
        self.next = (self.next + 1) % self.blocks;
        Some(result)
    }

    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// The frames that the kernel had no room for since the last call.
    pub fn take_drops(&self) -> io::Result<u32> {
        let mut counts = libc::tpacket_stats_v3 { tp_packets: 0, tp_drops: 0, tp_freeze_q_cnt: 0 };
        let mut length = size_of_val(&counts) as libc::socklen_t;
        let (socket, value) = (self.socket.as_raw_fd(), (&raw mut counts).cast());
        // SAFETY: the kernel writes at most `length` bytes to `counts`, which is all integers.
        check(unsafe {
            libc::getsockopt(
                socket,
                libc::SOL_PACKET,
                libc::PACKET_STATISTICS,
                value,
                &raw mut length,
            )
        })?;
        Ok(counts.tp_drops)
    }

    /// A pending error makes every `poll` return at once, so it must be taken.
    pub fn take_error(&self) -> io::Result<Option<io::Error>> {
        self.socket.take_error()
    }
}

impl AsFd for Ring {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `new`, and no borrow of it outlives `self`.
        let _ = unsafe { munmap(self.memory.as_ptr().cast(), BLOCK_SIZE * self.blocks) };
    }
}

fn set_option<T: Copy>(socket: &Socket, name: libc::c_int, value: &T) -> io::Result<()> {
    let (pointer, length) = (ptr::from_ref(value).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the kernel only reads `length` bytes of `value`, which outlives the call.
    check(unsafe { libc::setsockopt(socket.as_raw_fd(), libc::SOL_PACKET, name, pointer, length) })
}

fn check(status: libc::c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
