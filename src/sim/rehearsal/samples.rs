//! One place's sample and total as records: fish examined, heads, scales and otoliths.

use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::json;

use super::diary::{DAYS, Diary, WEEKS, timing};
use super::names::{AGENCY, labels, tag_code};
use super::surveys;
use crate::estimate::Abundance;
use crate::estimate::production::Group;
use crate::sim::model::Model;
use crate::sim::place::Place;
use crate::sim::random::binomial;
use crate::sim::scenario::YOUNGEST;
use crate::sim::survey::Found;

/// One fish examined.
#[derive(Clone)]
enum Seen {
    Tagged {
        code: String,
        is_clipped: bool,
    },
    Clipped,
    /// With its age as read and whether it is wild, if it went to the lab.
    Unmarked(Option<(usize, bool)>),
}

impl Seen {
    fn is_clipped(&self) -> bool {
        matches!(self, Self::Clipped | Self::Tagged { is_clipped: true, .. })
    }
}

/// A place's crew.
struct Crew<'a> {
    diary: &'a mut Diary,
    stratum: String,
    /// Needed where some clipped fish have no tag, or some tagged fish no clip.
    has_detector: bool,
    reads_otoliths: bool,
}

pub fn add(diary: &mut Diary, model: &Model, place: Place, found: &Found, total: Abundance) {
    let mut fish = Vec::new();
    for tags in found.sample.tags() {
        let seen = Seen::Tagged {
            code: tag_code(tags.hatchery, tags.group, diary.year - tags.age as u16),
            is_clipped: tags.group != Group::Stealth,
        };
        fish.extend(std::iter::repeat_n(seen, tags.count as usize));
    }
    fish.extend(std::iter::repeat_n(Seen::Clipped, found.clipped_untagged as usize));
    for (by_age, is_wild) in found.aged.iter().zip([true, false]) {
        for (class, count) in by_age.iter().enumerate() {
            fish.extend(std::iter::repeat_n(Seen::Unmarked(Some((YOUNGEST + class, is_wild))), *count as usize));
        }
    }
    fish.resize(found.examined as usize, Seen::Unmarked(None));
    fish.shuffle(&mut diary.rng);

    let ([stratum, fishery, watershed], scheme) = (labels(&model.stocks, place), model.stocks.scheme);
    let (has_detector, reads_otoliths) =
        (scheme.is_selective() || scheme.clips_remainder(), model.surveys[place.index()].effort.reads_otoliths);
    let mut crew = Crew { diary, stratum, has_detector, reads_otoliths };
    if place == Place::Ocean {
        return crew.report_to_rmis(&fish, total);
    }
    let carcass_days = matches!(place, Place::River(_))
        .then(|| surveys::find_carcasses(crew.diary, &crew.stratum, found.fish, found.examined));
    let by_day = carcass_days.unwrap_or_else(|| crew.diary.spread(found.examined, DAYS));
    let (mut left, mut examined) = (&fish[..], 0);
    for (day, count) in by_day.into_iter().enumerate() {
        let today = left.split_off(..count as usize).unwrap_or_default();
        examined += count;
        match place {
            _ if today.is_empty() => {}
            Place::River(_) => crew.carcasses(day, today),
            Place::Terminal(_) => crew.catch(day, today),
            _ => crew.tally(day, today),
        }
        if day % 7 == 6 {
            let is_last = day == DAYS - 1;
            let share = if is_last { 1.0 } else { timing(WEEKS)[..=day / 7].iter().sum() };
            let fish = if is_last { total.fish } else { (total.fish * share).round().max(examined as f64) };
            let fields = json!({
                "fish": fish, "se": (total.se > 0.0).then_some(total.se * share), "complete": is_last,
                "agency": AGENCY, "fishery": fishery, "watershed": place.watershed().map(|_| &watershed),
            });
            crew.diary.send(day, crew.diary.of_stratum("total", &crew.stratum, day, fields));
        }
    }
}

impl Crew<'_> {
    fn detection(&self) -> &'static str {
        if self.has_detector { "electronic" } else { "visual" }
    }

    /// Sends what `fish` gave to the labs, which answer later. Returns its head tag.
    fn send_to_labs(&mut self, day: usize, fish: &Seen) -> Option<String> {
        match fish {
            Seen::Tagged { code, .. } => {
                let (head_tag, later) = (self.diary.serial(), self.diary.after_lab(day));
                let date = self.diary.date(later);
                self.diary.send(later, json!({ "kind": "lab_read", "head_tag": head_tag, "status": "read", "tag_code": code, "date": date }));
                return Some(head_tag);
            }
            Seen::Unmarked(Some((age, is_wild))) => {
                let (sample_id, later) = (self.diary.serial(), self.diary.after_lab(day));
                self.diary.send(
                    later,
                    self.diary.of_stratum(
                        "scale_age",
                        &self.stratum,
                        day,
                        json!({ "sample_id": sample_id, "age": age }),
                    ),
                );
                if self.reads_otoliths {
                    let fields =
                        json!({ "sample_id": sample_id, "rearing": if *is_wild { "wild" } else { "hatchery" } });
                    self.diary.send(later, self.diary.of_stratum("otolith", &self.stratum, day, fields));
                }
            }
            Seen::Clipped | Seen::Unmarked(None) => {}
        }
        None
    }

    fn tally(&mut self, day: usize, fish: &[Seen]) {
        let head_tags: Vec<_> = fish.iter().filter_map(|fish| self.send_to_labs(day, fish)).collect();
        let fields = json!({
            "detection": self.detection(), "examined": fish.len(), "clipped": fish.iter().filter(|fish| fish.is_clipped()).count(),
            "signals": self.has_detector.then_some(head_tags.len()), "head_tags": head_tags,
        });
        self.diary.record("tally", &self.stratum, day, fields);
    }

    fn fields(&mut self, day: usize, fish: &Seen) -> serde_json::Value {
        let head_tag = self.send_to_labs(day, fish);
        json!({
            "detection": self.detection(), "clip": if fish.is_clipped() { "clipped" } else { "unclipped" },
            "signal": self.has_detector.then_some(head_tag.is_some()), "head_tag": head_tag,
        })
    }

    /// A row for each fish. In mid-season one is entered twice, and later voided.
    fn catch(&mut self, day: usize, fish: &[Seen]) {
        for (index, fish) in fish.iter().enumerate() {
            let fields = self.fields(day, fish);
            if index == 0 && day == DAYS / 2 && fields["head_tag"].is_null() {
                let id = self.diary.record("fish", &self.stratum, day, fields.clone());
                self.amend(day + 2, "void", json!({ "target": format!("fish/{id}"), "reason": "entered twice" }));
            }
            self.diary.record("fish", &self.stratum, day, fields);
        }
    }

    /// A row for each carcass. Those that keep their heads get a disc tag and stay in the river.
    fn carcasses(&mut self, day: usize, fish: &[Seen]) {
        for (index, fish) in fish.iter().enumerate() {
            let mut fields = self.fields(day, fish);
            fields["condition"] = if self.diary.rng.random_bool(0.4) { "fresh" } else { "non_fresh" }.into();
            if index == 0 && day / 7 == WEEKS / 2 && fields["head_tag"].is_null() {
                fields["count"] = 11.into();
                let id = self.diary.record("carcass", &self.stratum, day, fields);
                let changes = json!({ "count": 1 });
                self.amend(
                    day + 3,
                    "correction",
                    json!({ "target": format!("carcass/{id}"), "changes": changes, "reason": "1 was typed as 11" }),
                );
                continue;
            }
            if fields["head_tag"].is_null() {
                fields["disc_tag"] = surveys::leave_carcass(self.diary, &self.stratum, day).into();
            }
            self.diary.record("carcass", &self.stratum, day, fields);
        }
    }

    fn amend(&mut self, day: usize, kind: &str, fields: serde_json::Value) {
        let at = format!("{}T17:00:00Z", self.diary.date(day));
        self.diary.send_with_id(
            day,
            super::diary::merged(json!({ "kind": kind, "author": "made-up crew", "at": at }), fields),
        );
    }

    /// The ocean fishery is over before the run, and its agency has compiled it.
    fn report_to_rmis(&mut self, fish: &[Seen], total: Abundance) {
        let labels = json!({ "agency": AGENCY, "year": self.diary.year, "species": "chinook", "fishery": 10, "catch_sample_id": self.stratum, "location": "1M" });
        let with_labels = |fields| super::diary::merged(labels.clone(), fields);
        let mut decoded = 0;
        for code in fish.iter().filter_map(|fish| if let Seen::Tagged { code, .. } = fish { Some(code) } else { None })
        {
            let (recovery_id, month) = (self.diary.serial(), 5 + binomial(&mut self.diary.rng, 3, 0.5));
            let date = format!("{}{month:02}", self.diary.year);
            self.diary.send(0, with_labels(json!({ "kind": "recovery", "recovery_id": recovery_id, "status": "read", "tag_code": code, "date": date })));
            decoded += 1;
        }
        let mark_rate = fish.iter().filter(|fish| fish.is_clipped()).count() as f64 / fish.len() as f64;
        let row = json!({
            "kind": "catch_sample", "run": "fall", "sample_type": 1, "detection": self.detection(),
            "caught": total.fish, "sampled": fish.len(), "decoded": decoded, "mark_rate": (mark_rate == 0.0 || mark_rate >= 1e-6).then_some(mark_rate),
        });
        self.diary.send(0, with_labels(row));
        self.diary.send(0, json!({ "kind": "location", "code": "1M", "location_type": 2, "name": self.stratum }));
    }
}
