//! Certificates, from PEM files.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use anyhow::{Context, anyhow, ensure};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

/// A server's certificate and key. They are read again when renewed, as a season outlasts many certificates.
pub struct Identity {
    certificate: PathBuf,
    key: PathBuf,
    loaded: Mutex<([Option<SystemTime>; 2], TlsAcceptor)>,
}

impl Identity {
    pub fn load(certificate: PathBuf, key: PathBuf) -> anyhow::Result<Self> {
        let loaded = Mutex::new(([modified(&certificate), modified(&key)], acceptor(&certificate, &key)?));
        Ok(Self { certificate, key, loaded })
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        let times = [modified(&self.certificate), modified(&self.key)];
        if std::mem::replace(&mut loaded.0, times) != times {
            match acceptor(&self.certificate, &self.key) {
                Ok(renewed) => loaded.1 = renewed,
                Err(error) => tracing::warn!("keeping the old certificate: {error:#}"),
            }
        }
        loaded.1.clone()
    }
}

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but builds with a C compiler alone")]
fn ciphers() -> Arc<CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

fn acceptor(certificate: &Path, key: &Path) -> anyhow::Result<TlsAcceptor> {
    let pem = std::fs::read(key).with_context(|| format!("cannot read {}", key.display()))?;
    // The parser's own error can quote the key.
    let secret = PrivateKeyDer::from_pem_slice(&pem)
        .map_err(|_| anyhow!("{} holds no private key in PEM form without a passphrase", key.display()))?;
    let config = ServerConfig::builder_with_provider(ciphers()).with_safe_default_protocol_versions()?;
    let config = config.with_no_client_auth().with_single_cert(certificates(certificate)?, secret);
    let config = config.with_context(|| {
        format!(
            "cannot use {} with {}; they must be a pair, and the certificate of version 3",
            certificate.display(),
            key.display()
        )
    })?;
    Ok(Arc::new(config).into())
}

fn certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let pem = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let found: Vec<_> = CertificateDer::pem_slice_iter(&pem).collect::<Result<_, _>>().unwrap_or_default();
    ensure!(!found.is_empty(), "{} holds no certificate in PEM form", path.display());
    Ok(found)
}

/// A client that trusts the certificates in `authority`, or else those that the system does.
pub fn trusting(authority: Option<&Path>) -> anyhow::Result<Arc<ClientConfig>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authority {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    let config = ClientConfig::builder_with_provider(ciphers()).with_safe_default_protocol_versions()?;
    Ok(Arc::new(config.with_root_certificates(roots).with_no_client_auth()))
}
