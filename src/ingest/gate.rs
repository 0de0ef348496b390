//! The way between a client and the built-in broker. It holds back acknowledgements until their messages are committed.
//!
//! rmqtt takes one connection's messages one at a time. If each waited there for its own commit, none could share one.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use futures_util::future::BoxFuture;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};

use crate::listener::{self, GREETING};

/// Resolves once a message is committed, or with false if it was not.
pub type Commit = BoxFuture<'static, bool>;

pub struct Gate {
    commits: mpsc::UnboundedSender<Commit>,
    begun: AtomicU64,
}

impl Gate {
    /// Nothing that the broker says from now on reaches the client until `commit` has succeeded.
    pub fn wait_for(&self, commit: Commit) {
        self.begun.fetch_add(1, Ordering::SeqCst);
        let _ = self.commits.send(commit);
    }
}

/// By the address that the broker sees each client at.
#[derive(Clone, Default)]
pub struct Gates(Arc<Mutex<HashMap<SocketAddr, Arc<Gate>>>>);

impl Gates {
    pub fn at(&self, address: SocketAddr) -> Option<Arc<Gate>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(&address).cloned()
    }

    pub async fn relay(&self, mut client: listener::Stream, broker: SocketAddr) -> std::io::Result<()> {
        let mut start = [0; 3];
        tokio::time::timeout(GREETING, client.read_exact(&mut start)).await??;
        // A third byte of length would let a stranger hold megabytes with a CONNECT.
        if start[1] & start[2] & 0x80 != 0 {
            return Ok(());
        }
        let mut broker = TcpStream::connect(broker).await?;
        broker.set_nodelay(true)?;
        let (address, (commits, waiting)) = (broker.local_addr()?, mpsc::unbounded_channel());
        let (gate, (progress, committed)) = (Arc::new(Gate { commits, begun: 0.into() }), watch::channel(0));
        // It outlives the connection, as others may be waiting for the receipts.
        tokio::spawn(count_commits(waiting, progress));
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(address, gate.clone());
        let carried = async {
            broker.write_all(&start).await?;
            carry(client, &mut broker, &gate, committed).await
        };
        let carried = carried.await;
        self.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&address);
        carried
    }
}

/// Dropping `progress` tells of a failure.
async fn count_commits(mut waiting: mpsc::UnboundedReceiver<Commit>, progress: watch::Sender<u64>) {
    let mut progress = Some(progress);
    while let Some(commit) = waiting.recv().await {
        let is_stored = commit.await;
        progress = progress.filter(|_| is_stored).inspect(|progress| progress.send_modify(|done| *done += 1));
    }
}

async fn carry(
    client: listener::Stream,
    broker: &mut TcpStream,
    gate: &Gate,
    mut committed: watch::Receiver<u64>,
) -> std::io::Result<()> {
    let ((mut from_client, mut to_client), (mut from_broker, mut to_broker)) =
        (tokio::io::split(client), broker.split());
    let inward = async {
        let _ = tokio::io::copy(&mut from_client, &mut to_broker).await;
        let _ = to_broker.shutdown().await;
        tokio::time::sleep(GREETING).await;
    };
    // The broker's hanging up ends it, whatever the client does.
    let outward = async {
        let (mut bytes, mut is_heard) = (vec![0; 16 << 10], true);
        while let length @ 1.. = from_broker.read(&mut bytes).await? {
            let begun = gate.begun.load(Ordering::SeqCst);
            if committed.wait_for(|done| *done >= begun).await.is_err() {
                break;
            }
            // What a client sent before it left must still reach the broker.
            is_heard =
                is_heard && to_client.write_all(&bytes[..length]).await.is_ok() && to_client.flush().await.is_ok();
        }
        tokio::time::timeout(GREETING, to_client.shutdown()).await?
    };
    tokio::select! {
        () = inward => Ok(()),
        ended = outward => ended,
    }
}
