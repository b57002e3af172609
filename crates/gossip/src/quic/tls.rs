//! Who is who: a certificate authority for one run, and replica ids in its certificates.

use std::sync::Arc;

use quinn_proto::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use riftbench_core::ReplicaId;
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use serde::{Deserialize, Serialize};

use super::{Error, plain, setup_error};

/// The wire format's version. Peers that differ in it fail the handshake.
const ALPN: &[u8] = b"riftbench/1";

/// A certificate authority whose key lives only in memory.
pub struct Authority(CertifiedIssuer<'static, KeyPair>);

/// What a replica needs to prove its id and to check its peers'. It holds a private key.
#[derive(Clone, Serialize, Deserialize)]
pub struct Credentials {
    authority: Vec<u8>,
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl Authority {
    /// Makes an authority with a fresh key.
    pub fn new() -> Result<Self, Error> {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, "riftbench run");
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        let key = new_key()?;
        CertifiedIssuer::self_signed(params, key).map(Self).map_err(setup_error)
    }

    /// Makes a key for `replica`, and certifies it.
    pub fn issue(&self, replica: ReplicaId) -> Result<Credentials, Error> {
        let key = new_key()?;
        let mut params = CertificateParams::new([name_of(replica)]).map_err(setup_error)?;
        // The default is drawn from the key, and is now and then a byte shorter.
        params.serial_number = Some((u64::from(replica.0) + 1).into());
        Ok(Credentials {
            authority: self.0.der().to_vec(),
            certificate: params.signed_by(&key, &self.0).map_err(setup_error)?.der().to_vec(),
            key: key.serialize_der(),
        })
    }
}

impl Credentials {
    pub(super) fn into_configs(
        self,
        encrypts: bool,
    ) -> Result<(QuicClientConfig, QuicServerConfig), Box<dyn std::error::Error>> {
        let suite = if encrypts { ring::cipher_suite::TLS13_AES_128_GCM_SHA256 } else { (&*plain::SUITE).into() };
        // It is deprecated for lacking post-quantum key exchange, which keys that last for one benchmark do not need.
        #[allow(deprecated)]
        let provider = Arc::new(CryptoProvider {
            // The cheapest of TLS 1.3's choices: a heal sets off hundreds of handshakes, and then gigabytes of traffic.
            kx_groups: vec![ring::kx_group::X25519],
            cipher_suites: vec![suite],
            ..ring::default_provider()
        });
        let mut roots = rustls::RootCertStore::empty();
        roots.add(self.authority.into())?;
        let (certificate, key) = (CertificateDer::from(self.certificate), PrivateKeyDer::Pkcs8(self.key.into()));
        let roots = Arc::new(roots);

        let mut client = rustls::ClientConfig::builder_with_provider(provider.clone())
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_root_certificates(roots.clone())
            .with_client_auth_cert(vec![certificate.clone()], key.clone_key())?;
        client.alpn_protocols = vec![ALPN.to_vec()];
        // Every connection shows its certificate, as one to a restarted process would have to.
        client.resumption = rustls::client::Resumption::disabled();

        let verifier = WebPkiClientVerifier::builder_with_provider(roots, provider.clone()).build()?;
        let mut server = rustls::ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(&[&rustls::version::TLS13])?
            .with_client_cert_verifier(verifier)
            .with_single_cert(vec![certificate], key)?;
        server.alpn_protocols = vec![ALPN.to_vec()];
        server.send_tls13_tickets = 0;
        Ok((client.try_into()?, server.try_into()?))
    }
}

/// Ed25519 is cheap, and its signatures all have one length, so that every run sends packets of the same sizes.
fn new_key() -> Result<KeyPair, Error> {
    KeyPair::generate_for(&rcgen::PKCS_ED25519).map_err(setup_error)
}

pub(super) fn name_of(replica: ReplicaId) -> String {
    format!("replica-{replica}.invalid")
}

/// The id in the certificate that the handshake verified.
pub(super) fn peer_of(connection: &quinn_proto::Connection) -> Option<ReplicaId> {
    let chain = connection.crypto_session().peer_identity()?.downcast::<Vec<CertificateDer<'static>>>().ok()?;
    let certificate = webpki::EndEntityCert::try_from(chain.first()?).ok()?;
    let name = certificate.valid_dns_names().next()?;
    name.strip_prefix("replica-")?.strip_suffix(".invalid")?.parse().ok().map(ReplicaId)
}
