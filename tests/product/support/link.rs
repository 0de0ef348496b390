//! A link between an agent and a broker that a test can choke, so that a kill lands mid-upload.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU16, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

pub struct Link {
    pub port: u16,
    broker_port: Arc<AtomicU16>,
    bytes_allowed: Arc<AtomicI64>,
}

impl Link {
    /// A link that carries about `bytes` to the broker, then stalls.
    pub fn choked(broker_port: u16, bytes: i64) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let link = Self {
            port: listener.local_addr().unwrap().port(),
            broker_port: Arc::new(broker_port.into()),
            bytes_allowed: Arc::new(bytes.into()),
        };
        let (broker_port, bytes_allowed) = (link.broker_port.clone(), link.bytes_allowed.clone());
        thread::spawn(move || {
            for agent in listener.incoming().map_while(Result::ok) {
                if let Ok(broker) = TcpStream::connect(("127.0.0.1", broker_port.load(SeqCst))) {
                    carry(broker.try_clone().unwrap(), agent.try_clone().unwrap(), Arc::new(i64::MAX.into()));
                    carry(agent, broker, bytes_allowed.clone());
                }
            }
        });
        link
    }

    pub fn open_to(&self, broker_port: u16) {
        self.broker_port.store(broker_port, SeqCst);
        self.bytes_allowed.store(i64::MAX, SeqCst);
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, bytes_allowed: Arc<AtomicI64>) {
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            while bytes_allowed.load(SeqCst) <= 0 {
                thread::sleep(Duration::from_millis(5));
            }
            bytes_allowed.fetch_sub(length as i64, SeqCst);
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    });
}
