//! When two spellings are one name, and when one may be a slip for the other.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::values::without_zeros;

/// What crews shorten, or leave off the end of a name.
const ABBREVIATIONS: [(&str, &[&str]); 8] = [
    ("weir", &["wr"]),
    ("creek", &["cr", "ck", "crk"]),
    ("river", &["r", "riv", "rvr"]),
    ("fork", &["fk"]),
    ("lake", &["lk"]),
    ("hatchery", &["hat", "hatch"]),
    ("upper", &["upr"]),
    ("lower", &["lwr"]),
];

/// The same for names that differ only in case, spacing or Unicode form.
pub fn name_key(name: &str) -> String {
    let is_invisible = |letter: &char| matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    let letters: String = name.nfkc().filter(|letter| !is_invisible(letter)).flat_map(char::to_lowercase).collect();
    let mut key = String::new();
    for word in letters.split_whitespace() {
        // "1 12" is not "11 2".
        if key.ends_with(char::is_numeric) && word.starts_with(char::is_numeric) {
            key.push(' ');
        }
        key.push_str(word);
    }
    key
}

/// A name made ready to be compared with many others.
#[derive(Debug, Clone, Default)]
pub struct Spelling {
    /// Without accents, punctuation or abbreviations.
    letters: String,
    /// The same without "creek" or "river".
    stem: String,
    initials: String,
    /// In lower case, if it is two to four capitals, as crews shorten a name to.
    code: Option<String>,
    /// Numbers and short words, as in "Area 7A" and "Reach II", which tell places apart by one letter.
    designators: Vec<String>,
}

impl Spelling {
    pub fn of(name: &str) -> Self {
        let plain: String = name.nfkd().filter(|letter| !is_combining_mark(*letter)).collect::<String>().to_lowercase();
        let letters: Vec<char> = plain.chars().filter(|letter| !matches!(letter, '\'' | '’')).collect();
        let is_same_word = |one: &char, next: &char| {
            (one.is_alphabetic() && next.is_alphabetic()) || (one.is_numeric() && next.is_numeric())
        };
        let runs = letters.chunk_by(is_same_word).filter(|run| run[0].is_alphanumeric());
        let mut words: Vec<_> = runs.map(String::from_iter).collect();
        for word in &mut words {
            if let Some((whole, _)) = ABBREVIATIONS.iter().find(|(_, short)| short.contains(&word.as_str())) {
                *word = (*whole).to_owned();
            } else if word.starts_with('0') {
                *word = without_zeros(word).to_owned();
            }
        }
        let is_designator = |word: &&String| {
            word.starts_with(char::is_numeric)
                || word.chars().count() == 1
                || word.chars().all(|letter| "ivx".contains(letter))
                || ["ne", "nw", "se", "sw", "nf", "sf", "ef", "wf", "mf"].contains(&word.as_str())
        };
        let is_generic = |index: usize| index > 0 && ["creek", "river"].contains(&words[index].as_str());
        let is_code = (2..=4).contains(&name.len()) && name.chars().all(|letter| letter.is_ascii_uppercase());
        Self {
            letters: words.concat(),
            stem: (0..words.len()).filter(|index| !is_generic(*index)).map(|index| words[index].as_str()).collect(),
            initials: words.iter().filter_map(|word| word.chars().next()).collect(),
            code: is_code.then_some(plain),
            designators: words.iter().filter(is_designator).cloned().collect(),
        }
    }

    /// Whether one slip of the pen, or an abbreviation, turns it into `other`.
    pub fn is_near(&self, other: &Self) -> bool {
        let is_short = self.letters.len().max(other.letters.len()) < 4;
        self.designators == other.designators
            && (self.is_code_for(other)
                || other.is_code_for(self)
                || self.stem == other.letters
                || self.letters == other.stem
                || self.is_within(other, usize::from(!is_short)))
    }

    fn is_code_for(&self, other: &Self) -> bool {
        other.code.is_none()
            && self.code.as_ref().is_some_and(|code| other.initials == *code || other.letters.starts_with(code))
    }

    /// Whether two slips do. `or_number` lets one be in a number or a short word.
    pub fn is_somewhat_near(&self, other: &Self, or_number: bool) -> bool {
        let slips = if self.letters.len().min(other.letters.len()) < 6 { 1 } else { 2 };
        (or_number || self.designators == other.designators) && self.is_within(other, slips)
    }

    fn is_within(&self, other: &Self, slips: usize) -> bool {
        self.letters.chars().count().abs_diff(other.letters.chars().count()) <= slips
            && strsim::osa_distance(&self.letters, &other.letters) <= slips
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_spacing_and_unicode_form_make_no_difference() {
        for (one, other) in
            [("Mill Creek", "MILL  creek"), ("Mill Creek", "MillCreek"), ("R\u{ed}o 1", "Ri\u{301}o\u{200b}１")]
        {
            assert_eq!(name_key(one), name_key(other));
        }
        for (one, other) in [("Mill Creek", "Mil Creek"), ("1 12", "11 2"), ("Río", "Rio"), ("A-1", "A1")] {
            assert_ne!(name_key(one), name_key(other));
        }
    }

    #[test]
    fn slips_and_abbreviations_are_near_and_numbered_places_are_not() {
        let is_near = |one: &str, other: &str| Spelling::of(one).is_near(&Spelling::of(other));
        for other in
            ["Mil Creek", "Mill Creke", "Mill Cr.", "Mill", "Mill-Creek", "Míll Creek", "Mill's Creek", "MC", "MIL"]
        {
            assert!(is_near("Mill Creek", other) && is_near(other, "Mill Creek"), "{other}");
        }
        assert!(is_near("Reach 01", "Reach 1") && is_near("Alder Creek Weir", "Alder Wr"));
        for (one, other) in [
            ("Reach 1", "Reach 2"),
            ("Area 7A", "Area 7B"),
            ("Reach II", "Reach III"),
            ("North Fork", "South Fork"),
            ("NF Mill", "SF Mill"),
            ("Mill Creek", "Mill River"),
            ("Upper", "Lower"),
            ("CHU", "CHL"),
        ] {
            assert!(!is_near(one, other), "{one}");
        }
    }
}
