//! How often scales are misread, from those of fish whose age is known.

use std::collections::HashMap;

use crate::abundance::Stratum;
use crate::estimate::production::{AGES, AgeCorrection, ByAge, FEWEST_OF_KNOWN_AGE};
use crate::event::{Event, Species, without_zeros};
use crate::finding::{Code, Finding};
use crate::season::Season;

/// From every stratum of `species`. `None` if no age has enough such fish.
pub fn correction(season: &Season, species: Option<Species>) -> Option<Result<AgeCorrection, Finding>> {
    let mut reads = [ByAge::ZERO; AGES];
    for stratum in season.strata().values().filter(|stratum| stratum.tally.labels.species == species) {
        known_and_read(season, stratum)
            .into_iter()
            .for_each(|[known, read]| reads[known.min(AGES - 1)][read.min(AGES - 1)] += 1.0);
    }
    reads.iter().skip(2).any(|of_age| of_age[2..].iter().sum::<f64>() >= FEWEST_OF_KNOWN_AGE).then(|| {
        AgeCorrection::from_reads(&reads).map_err(|_| {
            let text = "so many scales of known age are misread that no correction is made; check that both ages are run year less brood year";
            Finding::new(Code::AgeingUnchecked, text)
        })
    })
}

fn known_and_read(season: &Season, stratum: &Stratum) -> Vec<[usize; 2]> {
    let events = || stratum.tally.facts.iter().map(|fact| &fact.event);
    let scales = events().filter_map(|event| if let Event::ScaleAge(scale) = event { Some(scale) } else { None });
    let scales: Vec<_> = scales.filter(|scale| scale.known_age.is_some() || scale.head_tag.is_some()).collect();
    let catalog = &season.ledger().catalog;
    let age_by_tag = |event| {
        let (Event::LabRead(read), Some(code)) = (event, Event::code_read(event)) else { return None };
        let brood_year = catalog.release(catalog.fitting_code(code).unwrap_or(code))?.brood_year?;
        Some((without_zeros(&read.head_tag), usize::from(stratum.tally.labels.year?.checked_sub(brood_year)?)))
    };
    let by_head: HashMap<_, _> = events().filter(|_| !scales.is_empty()).filter_map(age_by_tag).collect();
    let pairs = scales.iter().filter_map(|scale| {
        let by_tag = || by_head.get(without_zeros(scale.head_tag.as_ref()?)).copied();
        Some([scale.known_age.map(usize::from).or_else(by_tag)?, scale.age?.into()])
    });
    pairs.collect()
}
