//! The server's one writer: whatever arrives during a commit shares the next one.

use std::sync::Arc;

use tokio::sync::{Notify, mpsc, oneshot};
use tokio_util::sync::CancellationToken;

use super::{Store, Submission};
use crate::event::Receipt;

const MOST_WAITING_MESSAGES: usize = 1024;

/// A handle for submitting messages to the writer.
#[derive(Clone)]
pub struct Writer {
    queue: mpsc::Sender<(Submission, oneshot::Sender<Receipt>)>,
}

impl Writer {
    /// The handle, and the work of writing. That wakes `committed` after each commit, and ends once
    /// `shutdown` is cancelled and the queue is empty.
    pub fn new(store: Store, committed: Arc<Notify>, shutdown: CancellationToken) -> (Self, impl Future<Output = ()>) {
        let (queue, mut waiting) = mpsc::channel::<(Submission, oneshot::Sender<Receipt>)>(MOST_WAITING_MESSAGES);
        let work = async move {
            loop {
                let mut group = Vec::new();
                tokio::select! {
                    count = waiting.recv_many(&mut group, MOST_WAITING_MESSAGES) => if count == 0 { return },
                    () = shutdown.cancelled(), if !waiting.is_closed() => { waiting.close(); continue }
                }
                let (submissions, senders): (Vec<_>, Vec<_>) = group.into_iter().unzip();
                match store.append(&submissions, store.now()).await {
                    Ok(receipts) => {
                        committed.notify_one();
                        // A sender that has gone will send its message again.
                        senders.into_iter().zip(receipts).for_each(|(sender, receipt)| drop(sender.send(receipt)));
                    }
                    Err(error) => tracing::error!(
                        messages = submissions.len(),
                        advice = super::advice(&error),
                        "commit failed, so nothing is acknowledged: {error:#}"
                    ),
                }
            }
        };
        (Self { queue }, work)
    }

    /// Waits for a place in the queue. What it gives resolves once `submission` is committed, or with `None` if it was not.
    pub async fn submit(&self, submission: Submission) -> impl Future<Output = Option<Receipt>> + use<> {
        let (sender, receipt) = oneshot::channel();
        let _ = self.queue.send((submission, sender)).await;
        async { receipt.await.ok() }
    }
}
