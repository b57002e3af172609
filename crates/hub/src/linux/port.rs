//! The hub's one packet socket, which hears every link.
//!
//! Frames come in through a ring of shared memory. Without root, a socket's own buffer holds under 200 of them, and
//! one burst of TCP's would overflow it. The ring also tells when each frame came.
#![expect(unsafe_code, reason = "no safe wrapper has a packet socket's ring or its addresses")]

use std::io::{self, IoSlice};
use std::os::fd::{AsRawFd, OwnedFd};
use std::ptr::{self, NonNull};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, SystemTime};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use rustix::net::{AddressFamily, SocketFlags, SocketType, eth, socket_with};

/// Each frame starts with virtio's header, in which the hub can say that it has joined several segments.
pub(crate) const PREFIX_BYTES: usize = 10;
/// A slot holds the largest frame, and the kernel's header.
const SLOT_BYTES: usize = 2048;
/// A tenth of a second of a gigabit.
const SLOTS: usize = 8192;
const RING_BYTES: usize = SLOTS * SLOT_BYTES;
/// A multiple of any page size.
const BLOCK_BYTES: usize = 64 << 10;

fn set_option<T>(socket: &OwnedFd, name: i32, value: T) -> io::Result<()> {
    // SAFETY: the pointer and the length are those of `value`, which the kernel only reads.
    let status = unsafe {
        libc::setsockopt(socket.as_raw_fd(), libc::SOL_PACKET, name, (&raw const value).cast(), size_of::<T>() as _)
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// A socket for the IPv4 frames that arrive on any link of this namespace. It does not hear its own.
pub(crate) fn open() -> io::Result<OwnedFd> {
    let socket = socket_with(AddressFamily::PACKET, SocketType::RAW, SocketFlags::CLOEXEC, Some(eth::IP))?;
    set_option(&socket, libc::PACKET_VNET_HDR, 1)?;
    set_option(&socket, libc::PACKET_VERSION, libc::tpacket_versions::TPACKET_V2 as i32)?;
    let ring = libc::tpacket_req {
        tp_block_size: BLOCK_BYTES as u32,
        tp_block_nr: (RING_BYTES / BLOCK_BYTES) as u32,
        tp_frame_size: SLOT_BYTES as u32,
        tp_frame_nr: SLOTS as u32,
    };
    set_option(&socket, libc::PACKET_RX_RING, ring).map(|()| socket)
}

pub(crate) struct Frame<'a> {
    pub link: i32,
    pub came: SystemTime,
    /// With the prefix. `None` if it was too large for its slot.
    pub bytes: Option<&'a [u8]>,
}

pub(crate) struct Port {
    socket: OwnedFd,
    ring: NonNull<u8>,
    next: usize,
}

// SAFETY: the mapping belongs to this value alone, and to no thread.
unsafe impl Send for Port {}

impl Port {
    /// Takes a socket that [`open`] made, and that nothing else reads.
    pub fn map(socket: OwnedFd) -> io::Result<Self> {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        // SAFETY: the kernel chooses the place, and refuses any length but the ring's.
        let ring = unsafe { mmap(ptr::null_mut(), RING_BYTES, access, MapFlags::SHARED, &socket, 0)? };
        Ok(Self { socket, ring: NonNull::new(ring.cast()).ok_or(io::ErrorKind::OutOfMemory)?, next: 0 })
    }

    /// Shows the next frame to `look`. `false` if there is none.
    pub fn receive(&mut self, look: impl FnOnce(Frame<'_>)) -> bool {
        // SAFETY: the slot lies in the ring and is aligned. It begins with its status, which both sides use atomically.
        let (start, status) = unsafe {
            let start = self.ring.as_ptr().add(self.next * SLOT_BYTES);
            (start, AtomicU32::from_ptr(start.cast()))
        };
        if status.load(Ordering::Acquire) & libc::TP_STATUS_USER == 0 {
            return false;
        }
        let sender_at = size_of::<libc::tpacket2_hdr>().next_multiple_of(libc::TPACKET_ALIGNMENT);
        // SAFETY: the kernel has written the header and the sender's address, and leaves the slot alone until the
        // status is set back.
        let (slot, header, sender) = unsafe {
            let (header, sender) =
                (start.cast::<libc::tpacket2_hdr>(), start.add(sender_at).cast::<libc::sockaddr_ll>());
            (std::slice::from_raw_parts(start, SLOT_BYTES), header.read(), sender.read())
        };
        let at = usize::from(header.tp_mac);
        look(Frame {
            link: sender.sll_ifindex,
            came: SystemTime::UNIX_EPOCH + Duration::new(header.tp_sec.into(), header.tp_nsec),
            bytes: at.checked_sub(PREFIX_BYTES).and_then(|prefix| slot.get(prefix..at + header.tp_len as usize)),
        });
        status.store(libc::TP_STATUS_KERNEL, Ordering::Release);
        self.next = (self.next + 1) % SLOTS;
        true
    }

    /// Waits for a frame, but no longer than `time`.
    pub fn wait(&self, time: Duration) {
        poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Timespec::try_from(time).ok().as_ref()).ok();
    }

    /// Sends each frame on its link, and says how many could not be.
    pub fn send<'a>(&self, frames: impl Iterator<Item = (i32, &'a [u8])>) -> u64 {
        let place = |(link, bytes)| {
            let address = libc::sockaddr_ll {
                sll_family: libc::AF_PACKET as u16,
                sll_protocol: (libc::ETH_P_IP as u16).to_be(),
                sll_ifindex: link,
                sll_hatype: 0,
                sll_pkttype: 0,
                sll_halen: 0,
                sll_addr: [0; 8],
            };
            (address, IoSlice::new(bytes))
        };
        let mut parts: Vec<_> = frames.map(place).collect();
        let describe = |(address, bytes): &mut (libc::sockaddr_ll, IoSlice<'_>)| {
            // SAFETY: it is made of integers and pointers, for which zero is valid.
            let mut message: libc::mmsghdr = unsafe { std::mem::zeroed() };
            let header = &mut message.msg_hdr;
            (header.msg_name, header.msg_namelen) = (ptr::from_mut(address).cast(), size_of_val(address) as _);
            (header.msg_iov, header.msg_iovlen) = (ptr::from_mut(bytes).cast(), 1);
            message
        };
        let (mut messages, mut done, mut failed) = (parts.iter_mut().map(describe).collect::<Vec<_>>(), 0, 0);
        while let rest @ [_, ..] = &mut messages[done..] {
            // SAFETY: each message points into `parts`, which outlives the call. An `IoSlice` is an `iovec`.
            let sent = unsafe { libc::sendmmsg(self.socket.as_raw_fd(), rest.as_mut_ptr(), rest.len() as _, 0) };
            (done, failed) = (done + sent.max(1) as usize, failed + u64::from(sent < 1));
        }
        failed
    }

    /// How many frames have found the ring full since this was last asked.
    pub fn take_overflow(&self) -> u64 {
        let (mut counts, mut length) =
            (libc::tpacket_stats { tp_packets: 0, tp_drops: 0 }, size_of::<libc::tpacket_stats>() as _);
        let (level, name) = (libc::SOL_PACKET, libc::PACKET_STATISTICS);
        // SAFETY: the pointer and the length are those of `counts`.
        unsafe { libc::getsockopt(self.socket.as_raw_fd(), level, name, (&raw mut counts).cast(), &mut length) };
        counts.tp_drops.into()
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // SAFETY: it was mapped with this length, and no frame outlives `receive`.
        unsafe { munmap(self.ring.as_ptr().cast(), RING_BYTES).ok() };
    }
}
