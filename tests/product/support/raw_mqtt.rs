//! An MQTT 3.1.1 client that sends as far ahead of its acknowledgements as it is told to.

use std::io::{BufReader, Read, Write};
use std::net::TcpStream;

pub struct RawClient(BufReader<TcpStream>);

fn packet(kind: u8, body: &[u8]) -> Vec<u8> {
    let length =
        if body.len() < 128 { vec![body.len() as u8] } else { vec![body.len() as u8 | 128, (body.len() >> 7) as u8] };
    [&[kind][..], &length, body].concat()
}

impl RawClient {
    pub fn connect(port: u16) -> Self {
        let socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
        socket.set_nodelay(true).and(socket.set_read_timeout(Some(super::PATIENCE))).unwrap();
        let mut client = Self(BufReader::new(socket));
        client.0.get_mut().write_all(&packet(0x10, b"\0\x04MQTT\x04\x02\0\x3c\0\x04trap")).unwrap();
        assert_eq!(client.next(), Some(0x20));
        client
    }

    /// The kind of the broker's next packet, all of which have four bytes. `None` if it has hung up.
    pub fn next(&mut self) -> Option<u8> {
        let mut answer = [0; 4];
        self.0.read_exact(&mut answer).ok().map(|()| answer[0])
    }

    /// Sends made-up carcasses, one in each message, and does not wait.
    pub fn send_carcasses(&mut self, topic: &str, quality: u8, numbers: std::ops::Range<u16>) {
        let message = |number: u16| {
            let event = format!(
                r#"{{"kind":"carcass","id":"{number}","stratum":"Mill","species":"coho","date":"2024-10-01","clip":"unclipped"}}"#
            );
            packet(
                0x30 | quality << 1,
                &[&(topic.len() as u16).to_be_bytes(), topic.as_bytes(), &number.to_be_bytes(), event.as_bytes()]
                    .concat(),
            )
        };
        self.0.get_mut().write_all(&numbers.flat_map(message).collect::<Vec<_>>()).unwrap();
    }
}
