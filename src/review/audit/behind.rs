//! The records, sites and rows in quarantine that some figures rest on.

use std::collections::{BTreeSet, HashSet};

use crate::abundance::{Account, Stratum};
use crate::event::{Event, Fact, FactId, Name, name_key};
use crate::season::Season;
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, passes_filters};

#[derive(Default)]
pub struct Behind<'a> {
    pub records: HashSet<&'a FactId>,
    pub sites: BTreeSet<&'a str>,
    /// Places among the quarantine's groups.
    pub quarantined: BTreeSet<usize>,
}

impl<'a> Behind<'a> {
    pub fn of(season: &'a Season, query: &Query) -> Self {
        let (mut behind, config) = (Self::default(), season.config());
        if query.table.is_of_pit() {
            let rows = tables::table(season, query);
            let is_evidence = |code: &&Name| {
                let mut sites = rows.iter().filter_map(|row| row.key("site"));
                sites.any(|site| query.table != Table::Arrays || season.pit().is_evidence_for(code, site))
            };
            behind.sites = season.pit().sites.keys().filter(is_evidence).map(|code| &**code).collect();
            return behind;
        }
        // A stock's production rests on every stratum of its species.
        let is_kept =
            |(key, _): &(Key, String)| query.table != Table::Production || matches!(key, Key::Species | Key::Year);
        let query = Query {
            filters: query.filters.iter().filter(|filter| is_kept(filter)).cloned().collect(),
            ..query.clone()
        };
        let chosen = season.strata().values().filter(|stratum| passes_filters(season, stratum, &query));
        let mut next: Vec<_> =
            chosen.map(|stratum| (stratum, !matches!(query.table, Table::Abundance | Table::Forecast))).collect();
        let mut followed = BTreeSet::new();
        while let Some((stratum, uses_tags)) = next.pop() {
            let settings = config.strata.get(&stratum.tally.labels.stratum);
            let inputs_use_tags = settings.is_some_and(|settings| settings.terminal_run.is_some());
            let is_of_network = settings.is_some_and(|settings| settings.network.is_some());
            behind.sites.extend(season.pit().sites.keys().filter(|_| is_of_network).map(|code| &**code));
            behind.add(season, stratum, uses_tags || inputs_use_tags);
            for name in settings.iter().flat_map(|settings| settings.draws_on()).filter(|name| followed.insert(*name)) {
                let is_named = |other: &&Stratum| {
                    let own = name_key(&other.tally.labels.stratum);
                    let without_quantity = name.rsplit_once(':').map(|(name, _)| name_key(name));
                    other.tally.labels.species == stratum.tally.labels.species
                        && (own == name_key(name) || Some(own) == without_quantity)
                };
                next.extend(
                    season
                        .strata()
                        .values()
                        .chain(season.pooled().values())
                        .filter(is_named)
                        .map(|other| (other, inputs_use_tags)),
                );
                behind.sites.insert(name);
            }
        }
        behind
    }

    fn add(&mut self, season: &'a Season, stratum: &'a Stratum, uses_tags: bool) {
        let facts = Account::of(stratum).fates().map(|(fact, _)| fact).collect::<Vec<_>>();
        let is_of_tags = |fact: &Fact| {
            matches!(fact.event, Event::LabRead(_) | Event::Recovery(_) | Event::ScaleAge(_) | Event::Otolith(_))
        };
        let codes = stratum.tally.tags.keys().filter(|_| uses_tags);
        let releases = codes.filter_map(|code| season.ledger().catalog.release_fact(code));
        self.records.extend(
            facts.into_iter().filter(|fact| uses_tags || !is_of_tags(fact)).chain(releases).map(|fact| &fact.id),
        );
        self.quarantined.extend(&stratum.crosschecks.quarantined);
    }
}
