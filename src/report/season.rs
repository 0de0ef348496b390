//! The report of a season's estimates.

use std::collections::BTreeMap;

use jiff::Timestamp;
use maud::{Markup, html};
use rayon::iter::Either;
use serde_json::{Map, Value};

use super::methods::{Used, methods, note_method};
use super::page::{page, table};
use crate::formats::output::plain;
use crate::review::{self, Headline, keys_in_words};
use crate::season::Season;
use crate::store::{ClosedVersion, Step};
use crate::tables::query::{Key, Query, Table};
use crate::tables::{self, Row, Status};
use crate::words::{counted, money};

const MOST_LISTED: usize = 200;
const LARGEST_SHOWN: usize = 25;

/// Where a report's figures came from.
pub struct Provenance {
    pub time: Timestamp,
    pub version: Option<ClosedVersion>,
    pub fixes: Vec<Step>,
    /// The audit by file.
    pub account: Vec<Map<String, Value>>,
}

/// Takes a table that is too long for the page, under a name, and returns the address of its file.
pub type Download<'a> = &'a mut dyn FnMut(&str, &mut dyn Iterator<Item = Row>) -> anyhow::Result<String>;

pub fn season(season: &Season, provenance: &Provenance, download: Download) -> anyhow::Result<String> {
    let keys = review::headline_keys(season);
    let sections: [(_, _, &[Key]); 9] = [
        ("Abundance", Table::Abundance, keys),
        ("Hatchery and wild", Table::Origin, keys),
        ("Contributions by hatchery and age", Table::Contributions, &[Key::Hatchery, Key::Age]),
        ("Production", Table::Production, &[Key::Stock]),
        ("Fish past each PIT site", Table::Network, &[Key::Site, Key::Origin]),
        ("Survival", Table::Survival, &[Key::ReleaseGroup]),
        ("PIT arrays", Table::Arrays, &[Key::Site, Key::Array]),
        ("Expansion factors", Table::Expansions, &[Key::Stratum]),
        ("Contributions by tag code", Table::Contributions, &[Key::TagCode]),
    ];
    let [abundance, origin] =
        [Table::Abundance, Table::Origin].map(|table| review::headline_table(season, table, keys));
    // A coast's other tables are large, so none is held whole.
    let (mut shown, mut used, mut summaries) = (Vec::new(), Used::new(), review::Summaries::default());
    for (heading, table, keys) in sections {
        let query = Query::new(table, keys);
        let rows = match table {
            Table::Abundance => Either::Left(abundance.iter().cloned()),
            Table::Origin => Either::Left(origin.iter().cloned()),
            _ => Either::Right(tables::rows_in_turn(season, &query)),
        };
        let mut rows = rows.inspect(|row| {
            note_method(&mut used, table, row);
            summaries.add([row]);
        });
        let first = Vec::from_iter(rows.by_ref().take(MOST_LISTED + 1));
        if first.len() > MOST_LISTED {
            let mut long = LongTable { kind: table, rows: 0, complete: 0, largest: Vec::new() };
            let mut all = first.into_iter().chain(rows).inspect(|row| long.add(row));
            let address = download(&heading.to_lowercase().replace(' ', "-"), &mut all)?;
            shown.push(html! { h2 { (heading) } (long.summary(&address)) });
        } else if !first.is_empty() {
            shown.push(html! { h2 { (heading) } (estimates(table, &first)) });
        }
    }
    let by_stratum = Query::new(Table::Abundance, &[Key::Stratum]);
    tables::rows_in_turn(season, &by_stratum).for_each(|row| note_method(&mut used, Table::Abundance, &row));
    let (time, config) = (provenance.time.strftime("%Y-%m-%d %H:%M UTC"), season.config());
    let body = html! {
        @match &provenance.version {
            Some(version) => p {
                "Version " b { (version.name) } ", closed on " (time) " by fishtally " (version.program) " at log position " (version.position) ". "
                (version.note) br; span.hint { "Digest " (version.digest) }
            },
            None => p { b { "Not a closed version." } " These are the records received by " (time) ", up to log position " (season.position()) "." },
        }
        @if let Some(doubt) = &season.doubt { p.answer { (doubt.text) } }
        (summary(season, review::headlines_in(season, abundance, origin)))
        p.hint { "Intervals are 95%. A dot is the estimate and its line the interval. A provisional estimate lacks data or has some in doubt; its notes say which." }
        (findings(summaries))
        @for section in &shown { (section) }
        (account(&provenance.account))
        (open_questions(season, provenance))
        (methods(&used))
        @if !config.text.0.is_empty() { h2 { "Settings" } pre { @for line in config.text.0.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')) { (line) "\n" } } }
        p.hint { "Written by fishtally " (env!("CARGO_PKG_VERSION")) "." }
    };
    Ok(page(config.name.as_deref().unwrap_or("Season report"), &body))
}

fn figure(table: Table, row: &Row, value: f64) -> String {
    match table {
        _ if is_share(table, row) => format!("{:.1}%", 100.0 * value),
        Table::Expansions => format!("{value:.2}"),
        _ => money(value),
    }
}

fn is_share(table: Table, row: &Row) -> bool {
    let quantity = row.key("quantity").unwrap_or_default();
    quantity == "hatchery_share" || (table.is_of_pit() && !quantity.starts_with("fish"))
}

/// The estimate, its SE, its interval and its CV.
fn figures(table: Table, row: &Row) -> [String; 4] {
    let Some(estimate) = row.estimate else { return ["none", "", "", ""].map(str::to_owned) };
    let [value, lower, upper] = [estimate.value, estimate.lower, estimate.upper].map(|value| figure(table, row, value));
    match estimate.lower == estimate.upper {
        true if row.status() == Status::Complete => [value, String::new(), "taken as exact".to_owned(), String::new()],
        true => [value, String::new(), "no SE".to_owned(), String::new()],
        false => [
            value,
            figure(table, row, estimate.se()),
            format!("{lower} – {upper}"),
            estimate.cv().map_or(String::new(), |cv| format!("{:.0}%", 100.0 * cv)),
        ],
    }
}

/// The keys that all `rows` share, in words, and each row's others.
fn titles(rows: &[&Row]) -> (String, Vec<String>) {
    let first_keys = rows.iter().take(1).flat_map(|row| &row.keys);
    let shared = Vec::from_iter(first_keys.filter(|key| rows.iter().all(|other| other.keys.contains(key))));
    let with = |row: &Row, is_shared: bool| {
        let place = row.names.iter().filter(|(column, _)| !is_shared && *column == "location_name");
        keys_in_words(row.keys.iter().filter(|key| shared.contains(key) == is_shared).chain(place))
    };
    (rows.first().map(|row| with(row, true)).unwrap_or_default(), rows.iter().map(|row| with(row, false)).collect())
}

fn summary(season: &Season, mut headlines: Vec<Headline>) -> Markup {
    let target = format!("CV ≤ {}%", (1000.0 * season.config().cv_target()).round() / 10.0);
    let count = headlines.len();
    if count > MOST_LISTED / 4 {
        let size = |row: &Row| row.estimate.map_or(0.0, |estimate| estimate.value);
        headlines.sort_by(|one, other| size(&other.fish).total_cmp(&size(&one.fish)));
        headlines.truncate(MOST_LISTED / 4);
    }
    let (shared, titles) = titles(&Vec::from_iter(headlines.iter().map(|headline| &headline.fish)));
    let rows = headlines.iter().zip(titles).map(|(headline, title)| {
        let share = headline.hatchery_share.as_ref().map(|row| figures(Table::Origin, row)).unwrap_or_default();
        let [fish, se, interval, cv] = figures(Table::Abundance, &headline.fish);
        let is_met = headline.meets_target.map_or("", |is_met| if is_met { "yes" } else { "no" });
        let share_status =
            headline.hatchery_share.as_ref().map(|row| row.status()).filter(|status| *status != headline.fish.status());
        let status = share_status.map_or(String::new(), |status| format!("; share {}", status.name()));
        vec![
            title,
            format!("{}{status}", headline.fish.status().name()),
            fish,
            se,
            interval,
            cv,
            is_met.to_owned(),
            share[0].clone(),
            share[2].clone(),
        ]
    });
    html! { h2 { "Summary" } p { (shared) } @if count > headlines.len() { p { "These are the " (headlines.len()) " largest of " (count) "." } } (table(&["", "status", "fish", "SE", "interval", "CV", &target, "hatchery", "interval"], 2, rows)) }
}

fn estimates(kind: Table, rows: &[Row]) -> Markup {
    let (mut notes, mut widest) = (BTreeMap::new(), BTreeMap::new());
    for row in rows {
        row.warnings().for_each(|warning| {
            let next = notes.len() + 1;
            notes.entry(warning).or_insert(next);
        });
        let most: &mut f64 =
            widest.entry(row.key("quantity").filter(|quantity| !quantity.ends_with("fish"))).or_default();
        *most = most.max(if is_share(kind, row) { 1.0 } else { row.estimate.map_or(0.0, |estimate| estimate.upper) });
    }
    let at = |row: &Row, value: f64| {
        let most = widest[&row.key("quantity").filter(|quantity| !quantity.ends_with("fish"))];
        format!("{:.1}%", 100.0 * (value / most.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0))
    };
    let (shared, titles) = titles(&Vec::from_iter(rows));
    let mut footnotes: Vec<_> = notes.iter().collect();
    footnotes.sort_by_key(|(_, number)| **number);
    html! {
        p { (shared) }
        table.estimates {
            thead { tr { th colspan="2" {} @for heading in ["estimate", "SE", "interval", "CV"] { th.number scope="col" { (heading) } } th {} th scope="col" { "status" } } }
            tbody { @for (row, title) in rows.iter().zip(titles) {
                tr {
                    td { (title) }
                    td { (row.key("quantity").unwrap_or_default().replace('_', " ")) }
                    @for cell in figures(kind, row) { td.number { (cell) } }
                    td { @if let Some(estimate) = row.estimate {
                        svg.interval aria-hidden="true" {
                            line x1=(at(row, estimate.lower)) x2=(at(row, estimate.upper)) y1="6" y2="6" {}
                            circle cx=(at(row, estimate.value)) cy="6" r="3.5" {}
                        }
                    } }
                    td { (row.status().name()) sup { (row.warnings().map(|warning| notes[warning].to_string()).collect::<Vec<_>>().join(", ")) } }
                }
            } }
        }
        ol.notes { @for (note, _) in footnotes { li { (note) } } }
    }
}

/// What is shown of a table that is too long to read.
struct LongTable {
    kind: Table,
    rows: usize,
    complete: usize,
    largest: Vec<Row>,
}

impl LongTable {
    fn add(&mut self, row: &Row) {
        let size = |row: &Row| row.estimate.map_or(0.0, |estimate| estimate.value);
        let place = self.largest.partition_point(|other| size(other) >= size(row));
        if place < LARGEST_SHOWN && self.kind != Table::Expansions && !is_share(self.kind, row) {
            self.largest.insert(place, row.clone());
            self.largest.truncate(LARGEST_SHOWN);
        }
        self.rows += 1;
        self.complete += usize::from(row.status().name() == "complete");
    }

    fn summary(&self, address: &str) -> Markup {
        html! {
            p {
                "This table has " (money(self.rows as f64)) " rows, of which " (money(self.complete as f64)) " are complete. "
                a href=(address) { "Download it as CSV" } ". "
                @if !self.largest.is_empty() { "The " (self.largest.len()) " largest follow." }
            }
            @if !self.largest.is_empty() { (estimates(self.kind, &self.largest)) }
        }
    }
}

fn findings(summaries: review::Summaries) -> Markup {
    let summaries = summaries.in_order();
    let rows = summaries.iter().map(|own| {
        let words = [own.code.name(), own.code.meaning(), own.code.advice()].map(|text| text.replace('`', ""));
        words.into_iter().chain([own.rows, own.material].map(|rows| rows.to_string())).collect()
    });
    html! { @if !summaries.is_empty() { h2 { "Findings" } (table(&["code", "meaning", "what to do", "estimates", "not complete"], 3, rows)) } }
}

fn account(files: &[Map<String, Value>]) -> Markup {
    const COLUMNS: [&str; 8] =
        ["file", "rows", "used", "repeated", "replaced", "left out", "quarantined", "in question"];
    let cell =
        |file: &Map<String, Value>, column: &str| file.get(&column.replace(' ', "_")).map(plain).unwrap_or_default();
    let rows = files.iter().take(MOST_LISTED).map(|file| COLUMNS.iter().map(|column| cell(file, column)).collect());
    html! {
        h2 { "Rows received" }
        @if files.len() > MOST_LISTED { p { "The first " (MOST_LISTED) " of " (files.len()) " files follow." } }
        (table(&COLUMNS, 1, rows))
    }
}

fn open_questions(season: &Season, provenance: &Provenance) -> Markup {
    let (exceptions, fixes) = (review::exceptions(season), &provenance.fixes);
    let exception_rows = exceptions.iter().take(MOST_LISTED).map(|exception| {
        let effect = exception.fish.map_or(String::new(), |fish| format!("{} fish {}", money(fish), exception.effect));
        let place = exception.line.map_or(exception.source.clone(), |line| format!("{} line {line}", exception.source));
        vec![format!("{} {}", exception.agency, exception.stratum), exception.problem.clone(), effect, place]
    });
    // The records of one command are one fix.
    let fix_rows = fixes
        .chunk_by(|one, other| (&one.source, &one.reason, &one.what) == (&other.source, &other.reason, &other.what))
        .map(|steps| {
            let first = &steps[0];
            let what = match steps {
                [only] => format!(
                    "{} {} {}",
                    only.what,
                    only.target.as_deref().unwrap_or_default(),
                    only.changes.as_deref().unwrap_or_default()
                ),
                _ => format!("{} {}s", steps.len(), first.what),
            };
            let lapsed = [
                (steps.iter().filter(|step| step.is_undone).count(), "undone"),
                (steps.iter().filter(|step| step.no_effect.is_some()).count(), "with no effect"),
            ];
            let lapsed: String =
                lapsed.iter().filter(|(count, _)| *count > 0).map(|(count, how)| format!(" ({count} {how})")).collect();
            vec![
                first.received[..10].to_owned(),
                first.author.clone().unwrap_or_default(),
                first.reason.clone().unwrap_or_default(),
                what + &lapsed,
            ]
        });
    html! {
        h2 { "Exceptions and fixes" }
        p {
            (counted(exceptions.len() as u64, "exception is", "exceptions are")) " open. "
            @if exceptions.len() > MOST_LISTED { "The first " (MOST_LISTED) " follow. " }
            @if season.ledger().quarantine.size() > 0 { (counted(season.ledger().quarantine.size() as u64, "row, message or question is", "rows, messages or questions are")) " in quarantine. " }
        }
        @if !exceptions.is_empty() { (table(&["stratum", "exception", "effect", "row"], 4, exception_rows)) }
        @if !fixes.is_empty() { h3 { "Fixes" } (table(&["day", "author", "reason", "fix"], 4, fix_rows)) }
    }
}
