//! Where a broker is.

use std::fmt;
use std::str::FromStr;

const DEFAULT_PORT: u16 = 1883;
const DEFAULT_TLS_PORT: u16 = 8883;

/// A broker's address, written `mqtt://HOST:PORT`, or `mqtts://` for TLS.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BrokerUrl {
    pub host: String,
    pub port: u16,
    pub has_tls: bool,
}

impl BrokerUrl {
    pub fn is_loopback(&self) -> bool {
        let address = self.host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
        address.map_or(self.host == "localhost", |address| address.is_loopback())
    }
}

impl FromStr for BrokerUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FORM: &str = "write it as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS";
        let (scheme, address) =
            text.trim_end_matches('/').split_once("://").unwrap_or(("mqtt", text.trim_end_matches('/')));
        let has_tls = match scheme {
            "mqtt" | "tcp" => false,
            "mqtts" | "ssl" => true,
            _ => return Err(FORM),
        };
        let (host, port) = match address.rsplit_once(':') {
            Some((host, port)) if !address.ends_with(']') => (host, port.parse().map_err(|_| FORM)?),
            _ => (address, if has_tls { DEFAULT_TLS_PORT } else { DEFAULT_PORT }),
        };
        if host.is_empty() || host.contains(['/', '@', ' ']) {
            return Err(FORM);
        }
        Ok(Self { host: host.to_owned(), port, has_tls })
    }
}

impl fmt::Display for BrokerUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "mqtt{}://{}:{}", if self.has_tls { "s" } else { "" }, self.host, self.port)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn broker_addresses() {
        let parsed = |text: &str| text.parse::<BrokerUrl>().map(|url| url.to_string()).ok();
        assert_eq!(parsed("mqtt://localhost").as_deref(), Some("mqtt://localhost:1883"));
        assert_eq!(parsed("127.0.0.1:99/").as_deref(), Some("mqtt://127.0.0.1:99"));
        assert_eq!(parsed("mqtt://[::1]").as_deref(), Some("mqtt://[::1]:1883"));
        assert_eq!(parsed("mqtts://localhost").as_deref(), Some("mqtts://localhost:8883"));
        for text in ["", "https://localhost:8883", "mqtt://me:secret@localhost:1", "localhost:port"] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }
}
