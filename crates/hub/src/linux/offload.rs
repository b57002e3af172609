//! Making a card send the frames that a real wire would carry, so that loss and bandwidth count real packets.
//!
//! Left alone, veth passes 64 KiB of TCP as one frame, with its checksum undone. To limit the segments in a frame would
//! also do, but a sender that paces itself would then set a timer for each, and never reach a gigabit.

use std::io;
use std::os::fd::AsRawFd;

use rustix::net::{AddressFamily, SocketFlags, SocketType, socket_with};

/// ethtool's commands that set the offloads of segmentation and of checksums. UDP's segmentation goes with the second.
const SETTINGS: [u32; 2] = [0x1f, 0x17];

/// Has the kernel cut and checksum what this namespace's `card` sends.
#[expect(unsafe_code, reason = "no safe wrapper has ethtool's request")]
pub(super) fn switch_off(card: &str) -> io::Result<()> {
    let socket = socket_with(AddressFamily::INET, SocketType::DGRAM, SocketFlags::CLOEXEC, None)?;
    for command in SETTINGS {
        let mut value = [command, 0];
        let mut request = libc::ifreq {
            ifr_name: std::array::from_fn(|at| card.as_bytes().get(at).map_or(0, |&byte| byte as libc::c_char)),
            ifr_ifru: libc::__c_anonymous_ifr_ifru { ifru_data: value.as_mut_ptr().cast() },
        };
        // SAFETY: the request points to a `struct ethtool_value`, which is two such numbers, and outlives the call.
        if unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCETHTOOL as _, &raw mut request) } < 0 {
            return Err(io::Error::last_os_error());
        }
    }
    Ok(())
}
