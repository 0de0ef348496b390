//! Every kind of event, by topic. The columns of its sheet are under the same name in `formats/sheets/`.

mod ages;
mod amendments;
mod bad_row;
mod carcass_tags;
mod cohorts;
mod counts;
mod creel;
mod lab_reads;
mod marks;
mod past_counts;
mod pit;
mod releases;
mod river;
mod rmis;
mod samples;
mod test_catch;
mod totals;

pub use ages::{Otolith, ScaleAge};
pub use amendments::{Answer, Correction, IMPORT_ID_START, Merge, Pool, QUESTION_ID_START, Void};
pub use bad_row::BadRow;
pub use carcass_tags::{Chops, Recapture};
pub use cohorts::{LengthAtAge, SizeLimit, SpawnerTag};
pub use counts::PassageCount;
pub use creel::{CreelCatch, CreelDay, EffortCount, Interview};
pub use lab_reads::LabRead;
pub use marks::MarkCount;
pub use past_counts::PastCount;
pub use pit::{PitDetection, PitRecapture, PitTagging, RadioPassage, ReaderStatus};
pub use releases::Release;
pub use river::{PitFinalSite, PitFlow, PitLink, PitNode, PitTotal, PitValidTag};
pub use rmis::{Basis, CatchSample, Location, Recovery, WholeYear, is_random_sample};
pub use samples::{Carcass, Fish, Tally, is_female};
pub use test_catch::TestCatch;
pub use totals::Total;
