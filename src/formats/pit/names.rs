//! The names of antennas, and of the site of a read that has none or cannot be read.

use crate::event::{Clues, Day, Name};

/// An antenna's name. A site's first reader is 01 and is left out, and a spreadsheet drops leading zeros.
pub fn antenna_name(reader: Option<&str>, antenna: Option<&str>) -> Option<String> {
    match (reader, antenna) {
        (Some(reader), Some(antenna)) if !["1", "01"].contains(&reader) => Some(format!("{reader:0>2}-{antenna:0>2}")),
        (_, Some(only)) | (Some(only), None) => {
            Some(if only.len() == 1 { format!("0{only}") } else { only.to_owned() })
        }
        (None, None) => None,
    }
}

/// The site of reads whose file does not name one.
pub const UNNAMED_SITE: &str = "unnamed site";

pub fn unnamed_site_warning() -> String {
    format!("it does not name its site, so its reads go under {UNNAMED_SITE:?}; name it with --site")
}

/// What is known of a line that should have been a read.
pub fn clues_of_read(site: Option<Name>, day: Option<Day>) -> Clues {
    let mut clues = Clues::of_kind("pit_detection");
    (clues.labels.stratum, clues.labels.day) = (site, day);
    clues
}
