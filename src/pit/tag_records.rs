//! The records of each tag other than its reads: its tagging, its recaptures, and what people say of it.

use std::sync::Arc;

use crate::event::{Event, FactRef, LocalTime, PitTag, PitTagging, Species};
use crate::settings::PitConfig;

#[derive(Debug, Clone, Default)]
pub struct TagRecords {
    /// In order of tag, and then of id, which for taggings is of time.
    records: Arc<[(PitTag, FactRef)]>,
    /// Whether there is a list of valid tags.
    pub has_list: bool,
}

impl TagRecords {
    pub fn new(records: Arc<[(PitTag, FactRef)]>) -> Self {
        Self { has_list: records.iter().any(|(_, fact)| matches!(fact.event, Event::PitValidTag(_))), records }
    }

    pub fn tags(&self) -> impl Iterator<Item = &PitTag> {
        self.records.chunk_by(|one, next| one.0 == next.0).map(|own| &own[0].0)
    }

    pub fn of(&self, tag: &PitTag) -> &[(PitTag, FactRef)] {
        let from = &self.records[self.records.partition_point(|(own, _)| own < tag)..];
        &from[..from.iter().take_while(|(own, _)| own == tag).count()]
    }

    fn taggings(&self, tag: &PitTag) -> impl Iterator<Item = &PitTagging> + use<'_> {
        self.of(tag)
            .iter()
            .filter_map(|(_, fact)| if let Event::PitTagging(own) = &fact.event { Some(own) } else { None })
    }

    /// The earliest, with its time in the season's zone.
    pub fn tagging(&self, tag: &PitTag, pit: &PitConfig) -> Option<(&PitTagging, LocalTime)> {
        self.taggings(tag).next().map(|tagging| (tagging, pit.in_season_zone(tagging.time, tagging.is_local_time)))
    }

    pub fn species(&self, tag: &PitTag) -> Option<Species> {
        self.taggings(tag).find_map(|tagging| tagging.species)
    }
}
