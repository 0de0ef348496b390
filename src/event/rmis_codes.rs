//! What RMIS's codes for agencies, fisheries and places mean: PSC format 4.1.

use super::Name;

const FORMER_AGENCIES: [(&str, &str); 3] = [("CDFG", "CDFW"), ("FWS", "USFWS"), ("NIFC", "NWIFC")];

/// The code that an agency goes by now.
pub fn present_agency(agency: &str) -> &str {
    FORMER_AGENCIES.iter().find(|(former, _)| *former == agency).map_or(agency, |(_, present)| present)
}

/// A location code's second letter. `None` if it is neither.
pub fn is_fresh_water(location: &Name) -> Option<bool> {
    match location.as_bytes() {
        [b'1'..=b'7', water @ (b'F' | b'M'), ..] => Some(*water == b'F'),
        _ => None,
    }
}

/// The state, water, sector and region of a location code.
pub fn region_of(location: &str) -> &str {
    location.get(..5).unwrap_or(location)
}

pub fn is_sport(fishery: u16) -> bool {
    (40..=49).contains(&fishery)
}

/// Whether it is of the kind that is often mark-selective: sport fishing from British Columbia to Oregon, since mass marking.
pub fn is_often_selective(agency: &str, fishery: u16, year: u16) -> bool {
    let is_of_region = ["CDFO", "WDFW", "ODFW", "IDFG"].iter().any(|known| known.eq_ignore_ascii_case(agency));
    is_of_region && is_sport(fishery) && year >= 1998
}

/// What a fishery code's fish are, as far as the code alone says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Taken {
    /// A catch that is at sea unless its location is in fresh water.
    AtSea,
    InColumbia,
    InRiver,
    /// A catch whose location alone can place it.
    Anywhere,
    Escapement,
    /// Young fish that were sampled, and are no catch.
    Juveniles,
}

pub fn taken_in(fishery: u16) -> Taken {
    match fishery {
        70..=79 | 88 => Taken::Juveniles,
        21 | 44 | 92 => Taken::InColumbia,
        24 | 27 | 46..=48 => Taken::InRiver,
        50..=54 | 57..=59 | 65 => Taken::Escapement,
        10..=20 | 22 | 23 | 25 | 26 | 30 | 40..=43 | 45 | 60 | 80..=89 | 91 | 94 | 800..=899 => Taken::AtSea,
        _ => Taken::Anywhere,
    }
}

pub fn fishery_group(fishery: u16) -> &'static str {
    match fishery {
        70..=79 | 88 => "juvenile sampling",
        10..=19 => "troll",
        20..=29 => "net",
        30..=39 | 55 | 56 => "aboriginal and treaty",
        40..=49 => "sport",
        50..=59 | 65 => "escapement",
        60..=69 => "test",
        80..=89 | 800..=899 => "high seas and bycatch",
        _ => "other",
    }
}

pub fn fishery_name(fishery: u16) -> Option<&'static str> {
    Some(match fishery {
        10 => "ocean troll",
        11 => "ocean troll, day boat",
        12 => "ocean troll, trip boat",
        13 => "ocean troll, freezer boat",
        14 => "ocean troll, ice boat",
        15 => "treaty troll",
        16 => "terminal troll",
        17 => "ocean troll, treaty and other",
        18 => "aboriginal troll",
        19 => "other troll",
        20 => "ocean gillnet",
        21 => "Columbia River gillnet",
        22 => "coastal gillnet",
        23 => "mixed net and seine",
        24 => "freshwater net",
        25 => "commercial seine",
        26 => "terminal seine",
        27 => "freshwater seine",
        28 => "other net",
        29 => "other seine",
        30 => "aboriginal seine",
        31 => "aboriginal gillnet",
        32 => "aboriginal mixed net",
        33 => "aboriginal subsistence net",
        34 => "aboriginal angling",
        39 => "other aboriginal",
        40 => "ocean sport",
        41 => "charter sport",
        42 => "private sport",
        43 => "jetty sport",
        44 => "Columbia River sport",
        45 => "estuary sport",
        46 => "freshwater sport",
        47 => "freshwater sport, snagging",
        48 => "terminal sport",
        49 => "other sport",
        50 => "hatchery",
        51 => "fish screens",
        52 => "freshwater trap",
        53 => "wild broodstock",
        54 => "spawning ground",
        55 => "treaty ceremonial",
        56 => "treaty subsistence",
        57 => "wild broodstock and hatchery",
        59 => "other escapement",
        60 => "test troll",
        61 => "test net",
        62 => "test seine",
        63 => "test trap",
        64 => "test fishery, several gears",
        65 => "dead fish survey",
        69 => "other test fishery",
        70 => "juvenile troll",
        71 => "juvenile gillnet",
        72 => "juvenile seine at sea",
        73 => "juvenile seine in fresh water",
        74 | 88 => "juvenile trawl",
        79 => "other juvenile sampling",
        80 => "hake trawl, at sea",
        81 => "groundfish, Gulf of Alaska",
        82 => "groundfish, Bering Sea",
        83 => "foreign research vessels",
        84 => "foreign motherships",
        85 => "ocean trawl bycatch",
        86 => "land-based salmon",
        87 => "squid gillnet bycatch",
        89 => "other high seas",
        90 => "several gears",
        91 => "hatchery cost recovery",
        92 => "Columbia River shad",
        93 => "sturgeon set line",
        94 => "marine trap",
        95 => "confiscated",
        99 => "other",
        800 => "hake trawl, shoreside",
        802 => "rockfish trawl",
        803 => "other groundfish trawl",
        804 => "sablefish fixed gear",
        805 => "nearshore groundfish",
        812 => "rockfish, Gulf of Alaska",
        _ => return None,
    })
}
