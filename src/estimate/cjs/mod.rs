//! Escapement from carcasses that are tagged, found again and chopped.
//!
//! The superpopulation form of the Cormack-Jolly-Seber model (Bergman, Nielson and Low 2012). A carcass in the river
//! is found with chance p, and stays for another period with chance φ. Either may depend on sex, length and period.

mod choice;
mod escapement;
mod goodness;
mod histories;
mod likelihood;
mod model;
mod resampling;
pub mod shedding;
#[cfg(test)]
mod tests;
mod weights;

pub use choice::{Choice, Fit, NoEscapement};
pub use escapement::Sum;
pub use histories::{Histories, MOST_PERIODS, Sighting, Traits};
pub use model::{Candidates, Covariate, Model};
pub use weights::SurveyWeights;
