//! Joining the segments of a TCP stream that arrive together, as a network card's receive offload does.
//!
//! Each has been through the link model by itself. The receiver's kernel then does its work once for all of them, and
//! that work is most of what the hub's thread spends.

use std::ops::Range;

use super::port::PREFIX_BYTES;

const IP: usize = PREFIX_BYTES + 14;
const TCP: usize = IP + 20;
const LENGTH: usize = IP + 2;
const IP_CHECKSUM: usize = IP + 10;
const SEQUENCE: usize = TCP + 4;
const FLAGS: usize = TCP + 13;
const ACK: u8 = 0x10;
const PUSH: u8 = 0x08;
/// In virtio's header.
const NEEDS_CHECKSUM: u8 = 1;
const SEGMENTS_OF_TCP: u8 = 1;
/// What all segments of a run share, beside the options: all but lengths, numbers, flags and checksums.
const SHARED: [Range<usize>; 5] =
    [IP..LENGTH, IP + 6..IP_CHECKSUM, IP + 12..SEQUENCE, TCP + 8..FLAGS, TCP + 14..TCP + 16];

/// Where the data of a frame begins, if it is a plain TCP segment that has some.
fn data_start(frame: &[u8]) -> Option<usize> {
    let head = frame.get(..TCP + 20)?;
    let is_whole = head[IP + 6] & 0x3f == 0 && head[IP + 7] == 0;
    let is_plain = head[IP] == 0x45 && head[IP + 9] == 6 && head[FLAGS] & !PUSH == ACK;
    let is_unpadded = usize::from(u16::from_be_bytes([head[LENGTH], head[LENGTH + 1]])) == frame.len() - IP;
    let start = TCP + 4 * usize::from(head[TCP + 12] >> 4);
    (is_whole && is_plain && is_unpadded && (TCP + 20..frame.len()).contains(&start)).then_some(start)
}

fn sequence(frame: &[u8]) -> u32 {
    u32::from_be_bytes(std::array::from_fn(|byte| frame[SEQUENCE + byte]))
}

/// Appends the data of `next` to `run`, if it follows at once in the same stream.
pub(super) fn append(run: &mut Vec<u8>, next: &[u8]) -> bool {
    let Some(start) = data_start(next).filter(|&start| data_start(run) == Some(start)) else { return false };
    let (held, more) = (run.len() - start, next.len() - start);
    let segment = if run[1] == SEGMENTS_OF_TCP { u16::from_ne_bytes([run[4], run[5]]).into() } else { held };
    let Ok(length) = u16::try_from(run.len() + more - IP) else { return false };
    // Only a run's last segment may be short, or be pushed.
    let is_open = run[FLAGS] == ACK && held.is_multiple_of(segment) && more <= segment;
    let follows = sequence(run).wrapping_add(held as u32) == sequence(next);
    if !(is_open
        && follows
        && SHARED.into_iter().chain(Some(TCP + 18..start)).all(|part| run[part.clone()] == next[part]))
    {
        return false;
    }
    run.extend_from_slice(&next[start..]);
    // The receiver takes a checksum that is still to be done for a sound one.
    (run[0], run[1], run[FLAGS]) = (NEEDS_CHECKSUM, SEGMENTS_OF_TCP, next[FLAGS]);
    let mut put = |at: usize, bytes: [u8; 2]| run[at..at + 2].copy_from_slice(&bytes);
    // The length of the headers and of a segment, where the checksum starts, and where it stands from there.
    for (at, field) in [(2, start - PREFIX_BYTES), (4, segment), (6, TCP - PREFIX_BYTES), (8, 16)] {
        put(at, (field as u16).to_ne_bytes());
    }
    put(LENGTH, length.to_be_bytes());
    put(IP_CHECKSUM, [0; 2]);
    let checksum = !ones_sum(&run[IP..TCP]);
    run[IP_CHECKSUM..IP_CHECKSUM + 2].copy_from_slice(&checksum.to_be_bytes());
    true
}

fn ones_sum(bytes: &[u8]) -> u16 {
    bytes.as_chunks().0.iter().fold(0, |sum: u16, word| {
        let (sum, carry) = sum.overflowing_add(u16::from_be_bytes(*word));
        sum + u16::from(carry)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(sequence: u32, data: &[u8]) -> Vec<u8> {
        let mut frame = vec![0; TCP + 20];
        (frame[IP], frame[IP + 9], frame[TCP + 12], frame[FLAGS]) = (0x45, 6, 5 << 4, ACK);
        frame[IP + 12..TCP].fill(0xfe);
        frame[LENGTH..LENGTH + 2].copy_from_slice(&(40 + data.len() as u16).to_be_bytes());
        frame[SEQUENCE..SEQUENCE + 4].copy_from_slice(&sequence.to_be_bytes());
        [&frame, data].concat()
    }

    #[test]
    fn segments_in_a_row_become_one_frame_with_a_sound_header() {
        let mut run = segment(u32::MAX - 1, b"abc");
        assert!(append(&mut run, &segment(1, b"def")) && append(&mut run, &segment(4, b"g")));
        assert_eq!(
            (&run[TCP + 20..], data_start(&run), ones_sum(&run[IP..TCP])),
            (&b"abcdefg"[..], Some(TCP + 20), 0xffff)
        );
        assert_eq!(u16::from_ne_bytes([run[4], run[5]]), 3);
        assert!(!append(&mut run, &segment(5, b"h")), "a short segment ends a run");
    }

    #[test]
    fn a_gap_a_repeat_or_any_other_difference_stays_visible() {
        let joins = |next: &[u8]| append(&mut segment(0, b"abc"), next);
        assert!(joins(&segment(3, b"def")));
        assert!(
            ![segment(6, b"ghi"), segment(0, b"abc"), segment(3, b""), segment(3, b"defg")]
                .iter()
                .any(|next| joins(next))
        );
        // The protocol, the sender, a port, the acknowledgement, the end of the stream, and the window.
        for at in [IP + 9, IP + 15, TCP + 1, TCP + 11, FLAGS, TCP + 15] {
            let mut next = segment(3, b"def");
            next[at] ^= 1;
            assert!(!joins(&next), "{at}");
        }
        assert!((0..TCP + 23).all(|length| !joins(&segment(3, b"def")[..length])));
    }
}
