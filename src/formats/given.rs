//! What the sender says about a file that the file does not.

use super::date::Order;
use crate::event::{Name, Run, Species};

#[derive(Default)]
pub struct Given {
    pub stratum: Option<Name>,
    pub species: Option<Species>,
    pub run: Option<Run>,
    pub site: Option<Name>,
    /// Whether it holds the daily counts of earlier years.
    pub is_past: bool,
    pub dates: Option<Order>,
}
