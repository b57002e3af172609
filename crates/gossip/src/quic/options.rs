//! QUIC's settings.

use std::sync::Arc;
use std::time::Duration;

use quinn_proto::congestion::CubicConfig;
use quinn_proto::{AckFrequencyConfig, TransportConfig};

use super::{Error, congestion, setup_error};

/// The UDP payload that QUIC needs every path to carry.
pub const SMALLEST_PACKET_BYTES: u16 = 1200;

/// Twice the ten packets of RFC 9002, section 7.2, and without its cap of 14,720 bytes, which is under three of the
/// largest packets. Links are dialled as a partition begins and as it heals, and a new one carries a backlog at once.
const INITIAL_WINDOW_PACKETS: u64 = 20;

/// How many packets an acknowledgement covers. Few save CPU, but a sender with a smaller window waits 25 ms for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Acknowledgements {
    /// QUIC's default, for any link.
    EverySecond = 2,
    /// For links so wide that a window stays near its initial size, or above.
    EveryTenth = 10,
    /// For links without loss, delay or limit.
    Rare = 31,
}

/// How a transport is tuned.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The UDP payload size, from 1,200 to 6,000. Above about 1,450 it works only on loopback or with jumbo frames.
    pub packet_bytes: u16,
    /// For how long a handshake is repeated while nothing answers. A later answer is still taken.
    pub dial_timeout: Duration,
    /// How much of a lane may be on its way.
    pub window_bytes: u32,
    /// How often packets are acknowledged.
    pub acknowledgements: Acknowledgements,
    /// Whether packets are encrypted. It may be false only where they never leave the process.
    pub encrypts: bool,
    /// Fixes the choices that change a packet's size or time, so that a run in virtual time repeats. Keys stay random.
    pub seed: Option<[u8; 32]>,
}

impl Options {
    pub(super) fn transport(&self) -> Result<Arc<TransportConfig>, Error> {
        // Ten packets must fit one datagram for segmentation offload, and much larger ones panic quinn's handshake.
        if !(SMALLEST_PACKET_BYTES..=6000).contains(&self.packet_bytes) {
            return Err(setup_error(format!("packets of {} bytes are outside 1200 to 6000", self.packet_bytes)));
        }
        let mut cubic = CubicConfig::default();
        cubic.initial_window(u64::from(self.packet_bytes) * INITIAL_WINDOW_PACKETS);
        let mut config = TransportConfig::default();
        config
            .max_concurrent_uni_streams(2u8.into())
            .max_concurrent_bidi_streams(0u8.into())
            .stream_receive_window(self.window_bytes.into())
            // Room for both lanes, and no less than quinn's default.
            .send_window((2 * u64::from(self.window_bytes)).max(10_000_000))
            .datagram_receive_buffer_size(None)
            .initial_mtu(self.packet_bytes)
            .min_mtu(self.packet_bytes)
            .mtu_discovery_config(None)
            .congestion_controller_factory(Arc::new(congestion::Factory(cubic.into())))
            // The default of 333 ms would leave room for only one retry within a dial.
            .initial_rtt(self.dial_timeout / 40)
            // Heartbeats find dead links. This only clears up after a replica that stays frozen.
            .max_idle_timeout(Some((self.dial_timeout * 15).try_into().map_err(setup_error)?));
        if self.acknowledgements != Acknowledgements::EverySecond {
            let mut acks = AckFrequencyConfig::default();
            acks.ack_eliciting_threshold((self.acknowledgements as u32 - 1).into());
            config.ack_frequency_config(Some(acks));
        }
        Ok(Arc::new(config))
    }
}
