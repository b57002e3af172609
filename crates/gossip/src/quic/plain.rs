//! A cipher suite that leaves packets as they are, for an emulator.
//!
//! Its packets never leave memory, and it charges for their bytes whatever they hold. They have the sizes of encrypted
//! ones, and a packet that is opened with the wrong key is refused as usual. So a run is the same with either suite.

use std::sync::LazyLock;

use rustls::crypto::CipherSuiteCommon;
use rustls::crypto::cipher::{AeadKey, Iv, Nonce};
use rustls::crypto::ring::cipher_suite::TLS13_AES_128_GCM_SHA256;
use rustls::quic::{Algorithm, HeaderProtectionKey, PacketKey, Tag};
use rustls::{Error, Tls13CipherSuite};

const TAG_BYTES: usize = 16;

pub(super) static SUITE: LazyLock<Tls13CipherSuite> = LazyLock::new(|| {
    let real = TLS13_AES_128_GCM_SHA256.tls13().expect("the suite is of TLS 1.3");
    Tls13CipherSuite { common: CipherSuiteCommon { ..real.common }, quic: Some(&Plain), ..*real }
});

struct Plain;

impl Algorithm for Plain {
    fn packet_key(&self, _: AeadKey, iv: Iv) -> Box<dyn PacketKey> {
        Box::new(Stamp(iv))
    }

    fn header_protection_key(&self, _: AeadKey) -> Box<dyn HeaderProtectionKey> {
        Box::new(Self)
    }

    fn aead_key_len(&self) -> usize {
        16
    }
}

impl HeaderProtectionKey for Plain {
    fn encrypt_in_place(&self, _: &[u8], _: &mut u8, _: &mut [u8]) -> Result<(), Error> {
        Ok(())
    }

    fn decrypt_in_place(&self, _: &[u8], _: &mut u8, _: &mut [u8]) -> Result<(), Error> {
        Ok(())
    }

    fn sample_len(&self) -> usize {
        16
    }
}

/// Tags each packet with its nonce, which differs from key to key.
struct Stamp(Iv);

impl Stamp {
    fn tag(&self, packet_number: u64) -> [u8; TAG_BYTES] {
        let (mut tag, nonce) = ([0; TAG_BYTES], Nonce::new(&self.0, packet_number).0);
        tag[..nonce.len()].copy_from_slice(&nonce);
        tag
    }
}

impl PacketKey for Stamp {
    fn encrypt_in_place(&self, packet_number: u64, _: &[u8], _: &mut [u8]) -> Result<Tag, Error> {
        Ok(self.tag(packet_number)[..].into())
    }

    fn decrypt_in_place<'a>(&self, packet_number: u64, _: &[u8], packet: &'a mut [u8]) -> Result<&'a [u8], Error> {
        packet.strip_suffix(&self.tag(packet_number)).ok_or(Error::DecryptError)
    }

    fn tag_len(&self) -> usize {
        TAG_BYTES
    }

    /// Both limits are those of AES-GCM, in section 6.6 of RFC 9001.
    fn confidentiality_limit(&self) -> u64 {
        1 << 23
    }

    fn integrity_limit(&self) -> u64 {
        1 << 52
    }
}
