//! The laptop's end of MQTT: batches wait in an [`Outbox`] until the server's receipt says that they are committed.

mod deliver;
mod follow;
mod history;
mod outbox;
mod sent;

pub use deliver::{IfRefused, Update, deliver};
pub use follow::{Follower, News, files_in};
pub use history::History;
pub use outbox::{Outbox, Queue};
