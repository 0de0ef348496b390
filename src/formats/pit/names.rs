//! What the PIT formats share: the names of antennas and unnamed sites, and PTAGIS's species and times.

use crate::event::{Clues, Day, LocalTime, Name, Species, Word};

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

/// A word of the name that PTAGIS gives each species that is no salmon, and its code if it has one.
const OTHER_SPECIES: [(&str, &str, Species); 10] = [
    ("bull trout", "7", Species::BullTrout),
    ("cutthroat", "8", Species::Cutthroat),
    ("rainbow", "3R", Species::RainbowTrout),
    ("brook trout", "E", Species::BrookTrout),
    ("brown trout", "", Species::BrownTrout),
    ("lamprey", "A", Species::Lamprey),
    ("whitefish", "G", Species::Whitefish),
    ("sturgeon", "B", Species::Sturgeon),
    ("pikeminnow", "D", Species::Pikeminnow),
    ("shad", "F", Species::Shad),
];

pub fn of_species_name(name: &str) -> Option<Species> {
    let other = || {
        let name = name.to_lowercase();
        let species = OTHER_SPECIES.iter().find(|(word, ..)| name.contains(word)).map(|(.., species)| *species);
        (name != "unknown").then(|| species.unwrap_or(Species::Other))
    };
    Species::parse(name).ok().or_else(other)
}

/// From a code for species, run and rearing, such as 11W. Its 1 to 6 are those of RMIS.
pub fn of_species_code(code: &str) -> Option<Species> {
    let other = OTHER_SPECIES.iter().find(|(_, start, _)| !start.is_empty() && code.starts_with(start));
    other.map(|(.., species)| *species).or(match code.get(..1)? {
        "0" => None,
        digit @ ("1" | "2" | "3" | "4" | "5" | "6") => Species::parse(digit).ok(),
        _ => Some(Species::Other),
    })
}

/// A time that states its offset, in the Pacific Standard Time of PTAGIS's reads.
pub fn in_ptagis_time(text: &str) -> Option<LocalTime> {
    let milliseconds = text.parse::<jiff::Timestamp>().ok()?.as_millisecond() - 8 * 3_600_000;
    LocalTime::RANGE.contains(&milliseconds).then(|| LocalTime::from_milliseconds(milliseconds))
}
