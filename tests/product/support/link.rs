//! A link between an agent and a broker that a test can choke or cut, so that a fault lands mid-upload.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU16, AtomicU64, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

pub struct Link {
    pub port: u16,
    state: Arc<State>,
}

struct State {
    broker_port: AtomicU16,
    delay: Duration,
    bytes_until_stall: AtomicI64,
    bytes_until_cut: AtomicI64,
    loses_a_receipt: AtomicBool,
    /// 0 for no limit.
    bytes_per_second: AtomicU64,
}

impl Link {
    /// A link that carries about `bytes` to the broker, then stalls.
    pub fn choked(broker_port: u16, bytes: i64) -> Self {
        Self::new(broker_port, bytes, Duration::ZERO)
    }

    /// A link that takes a while each way, and leads nowhere yet.
    pub fn slow() -> Self {
        Self::new(0, i64::MAX, Duration::from_millis(30))
    }

    fn new(broker_port: u16, bytes: i64, delay: Duration) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(State {
            broker_port: broker_port.into(),
            delay,
            bytes_until_stall: bytes.into(),
            bytes_until_cut: i64::MAX.into(),
            loses_a_receipt: false.into(),
            bytes_per_second: 0.into(),
        });
        let link = Self { port: listener.local_addr().unwrap().port(), state: state.clone() };
        thread::spawn(move || {
            for agent in listener.incoming().map_while(Result::ok) {
                let port = Some(state.broker_port.load(SeqCst)).filter(|port| *port != 0);
                if let Some(broker) = port.and_then(|port| TcpStream::connect(("127.0.0.1", port)).ok()) {
                    carry(broker.try_clone().unwrap(), agent.try_clone().unwrap(), state.clone(), State::to_agent);
                    carry(agent, broker, state.clone(), State::to_broker);
                }
            }
        });
        link
    }

    /// Port 0 is nowhere.
    pub fn open_to(&self, broker_port: u16) {
        self.state.broker_port.store(broker_port, SeqCst);
        self.state.bytes_until_stall.store(i64::MAX, SeqCst);
    }

    pub fn throttle(&self, bytes_per_second: u64) {
        self.state.bytes_per_second.store(bytes_per_second, SeqCst);
    }

    /// Whether the last cut that was asked for has happened.
    pub fn was_cut(&self) -> bool {
        self.state.bytes_until_cut.load(SeqCst) > i64::MAX / 2
    }

    /// Breaks the connection once, when so many more bytes have gone to the broker.
    pub fn cut_after(&self, bytes: i64) {
        self.state.bytes_until_cut.store(bytes, SeqCst);
    }

    /// Breaks the connection once, between a commit and its receipt.
    pub fn lose_a_receipt(&self) {
        self.state.loses_a_receipt.store(true, SeqCst);
    }
}

/// Each of these says how many of `bytes` get through. Fewer than all is a cut.
impl State {
    fn to_broker(&self, bytes: &[u8]) -> usize {
        while self.bytes_until_stall.load(SeqCst) <= 0 {
            thread::sleep(Duration::from_millis(5));
        }
        thread::sleep(Duration::from_micros(
            (1_000_000 * bytes.len() as u64).checked_div(self.bytes_per_second.load(SeqCst)).unwrap_or(0),
        ));
        self.bytes_until_stall.fetch_sub(bytes.len() as i64, SeqCst);
        let left = self.bytes_until_cut.fetch_sub(bytes.len() as i64, SeqCst).max(0) as usize;
        if left < bytes.len() {
            self.bytes_until_cut.store(i64::MAX, SeqCst);
        }
        left.min(bytes.len())
    }

    fn to_agent(&self, bytes: &[u8]) -> usize {
        let is_receipt = bytes.windows(8).any(|word| word == b"\"stored\"");
        if is_receipt && self.loses_a_receipt.swap(false, SeqCst) { 0 } else { bytes.len() }
    }
}

fn carry(mut from: TcpStream, mut to: TcpStream, state: Arc<State>, let_through: fn(&State, &[u8]) -> usize) {
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            thread::sleep(state.delay);
            let passed = let_through(&state, &buffer[..length]);
            if to.write_all(&buffer[..passed]).is_err() || passed < length {
                break;
            }
        }
        let _ = (to.shutdown(Shutdown::Both), from.shutdown(Shutdown::Both));
    });
}
