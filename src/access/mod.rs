//! Who may do what: logins, the topics open to each, and TLS.

mod login;
pub mod rules;
pub mod tls;

pub use login::{Account, Accounts, Login, LoginName, Role};
