//! One table of a map, and its rules, applied to a file's rows.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, anyhow};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::labels_above::LabelsAbove;
use super::latest_release::date_recaptures;
use super::lookup::{LOOKUP, Lookup};
use super::rules::{Cells, Condition, Fault, Field, number_text};
use crate::event::{Clues, Reject, Species, Word, normalize};
use crate::formats::fit::{Fit, Found};
use crate::formats::layout::{Kind, Layout};
use crate::formats::sheets::own_layouts;
use crate::formats::table::{Header, Row};
use crate::formats::{Order, Reading, cell};

const MOST_LISTED_LINES: usize = 50;

/// The fields whose columns say "Total" on a row of totals.
const LABELS: [&str; 6] = ["date", "stratum", "species", "zone", "section", "week"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    /// The one sheet of a workbook that it is for, if it is not for any.
    pub sheet: Option<String>,
    /// Columns that the file must have, beyond those that the rules use.
    #[serde(default)]
    has_columns: Vec<String>,
    lookup: Option<Lookup>,
    pub events: Vec<Rule>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub kind: String,
    #[serde(default)]
    when: Condition,
    #[serde(default)]
    unless: Condition,
    /// Rows that agree in every other field become one, with the sums of these.
    #[serde(default)]
    pub add_up: Vec<String>,
    /// Columns to store with the record, though no estimate uses them.
    #[serde(default)]
    pub keep: Vec<String>,
    pub fields: BTreeMap<String, Field>,
}

/// A row with the cells of a rule's fields, and the columns that it keeps.
type Made<'a> = (Row<'a>, Option<Value>);

impl Rule {
    fn columns(&self) -> impl Iterator<Item = &str> {
        self.fields.values().flat_map(Field::columns).chain(self.keep.iter().map(String::as_str))
    }

    pub fn layout(&self) -> anyhow::Result<&'static Layout> {
        own_layouts().find(|layout| layout.event_kind == self.kind).ok_or_else(|| {
            let mut kinds: Vec<_> = own_layouts().map(|layout| layout.event_kind).collect();
            kinds.sort_unstable();
            kinds.dedup();
            anyhow!("there is no kind {:?}; use one of {}", self.kind, kinds.join(", "))
        })
    }

    /// Whether its `when` names `text`, or it has that as a code for summer fish.
    fn asks_for(&self, text: &str) -> bool {
        let is_summer = text.split_whitespace().any(|word| normalize(word) == "sum");
        self.when.names(text) || (is_summer && self.fields.values().any(|field| field.has_code(text)))
    }

    /// "Total" in some other column may mark a sum, or only say how a fish was measured.
    fn doubt_total(&self, header: &Header, row: &Row, mostly_totals: &[bool]) -> Option<Fault> {
        let is_chosen_by = |at: usize| {
            self.when.columns().chain(self.unless.columns()).any(|column| header.position(column) == Some(at))
        };
        let is_short_label = |text: &str| says_total(text) && text.split_whitespace().count() <= 2;
        let (at, text) = row.cells.iter().enumerate().find(|(at, text)| {
            mostly_totals.get(*at) == Some(&false) && is_short_label(text) && !is_chosen_by(*at) && !self.asks_for(text)
        })?;
        let reason = "may mark a sum of other rows; if so, pass it over with the rule's unless, and if not, name the column in its when";
        ["passage_count", "tally", "chops", "mark_count", "effort_count", "test_catch"]
            .contains(&self.kind.as_str())
            .then(|| (header.titles[at].clone(), text.to_owned(), reason.to_owned()))
    }

    /// The columns of whole fish that are added to others, after which their own form can no longer be checked.
    fn added_counts(&self) -> anyhow::Result<Vec<&str>> {
        let columns = self.layout()?.columns;
        let is_whole =
            |name: &str| columns.iter().any(|own| own.field == name && matches!(own.kind, Kind::Whole | Kind::Net));
        let added =
            self.fields.iter().filter(|(name, field)| (field.is_sum() || self.add_up.contains(name)) && is_whole(name));
        Ok(added.flat_map(|(_, field)| field.columns()).collect())
    }

    fn make<'a>(&self, row: &Row<'a>, cells: &Cells, is_known: &dyn Fn(&str) -> bool) -> Result<Made<'a>, Fault> {
        let values =
            self.fields.iter().map(|(name, field)| field.value(cells, || is_known(name))).collect::<Result<_, _>>()?;
        // No estimate depends on these, so they must never cost a row.
        let tidy = |text: &str| format!("{:.200}", text.replace(char::is_control, " "));
        let kept = |column: &String| Some((tidy(column.trim_start_matches(LOOKUP)), tidy(cells(column)?).into()));
        let kept: Map<_, _> = self.keep.iter().filter_map(kept).collect();
        Ok((
            Row { cells: values, ..*row },
            (!self.keep.is_empty()).then(|| if kept.is_empty() { Value::Null } else { kept.into() }),
        ))
    }

    /// A row whose cell is no number stays as it is, to be refused for that.
    fn added_up<'a>(&self, rows: Vec<Made<'a>>) -> Vec<Made<'a>> {
        let is_added: Vec<_> = self.fields.keys().map(|field| self.add_up.contains(field)).collect();
        let (mut sums, mut places): (Vec<Made>, HashMap<Vec<String>, usize>) = Default::default();
        for (row, kept) in rows {
            let cells = || row.cells.iter().zip(&is_added);
            let number = |text: &str| if text.is_empty() { Some(0.0) } else { cell::number(text, false).ok() };
            let key = cells().filter(|(_, is_added)| !**is_added).map(|(text, _)| text.to_owned()).collect();
            let is_sound = cells().all(|(text, is_added)| !is_added || number(text).is_some());
            match if is_sound { *places.entry(key).or_insert(sums.len()) } else { sums.len() } {
                place if place == sums.len() => sums.push((row, kept)),
                place => {
                    let add = |((text, is_added), sum): ((&str, &bool), &str)| match number(text).zip(number(sum)) {
                        Some((own, sum)) if *is_added && !text.is_empty() => number_text(own + sum),
                        _ => sum.to_owned(),
                    };
                    sums[place].0.cells = cells().zip(&sums[place].0.cells).map(add).collect();
                }
            }
        }
        sums
    }
}

fn ambiguous_count(columns: &[&str], cells: &Cells) -> Option<Fault> {
    columns.iter().find_map(|column| {
        let text = cells(column)?;
        Some(((*column).to_owned(), text.to_owned(), cell::refuse_ambiguous_count(text).err()?))
    })
}

/// "Total", "Grand total:", "Week 41 subtotal", but not "Sum Chinook", which is a summer run.
fn says_total(text: &str) -> bool {
    if !text.contains(['t', 'T', 's', 'S']) {
        return false;
    }
    let words: Vec<_> = text.split_whitespace().map(normalize).collect();
    let is_total = |word: Option<&String>| {
        word.is_some_and(|word| ["total", "totals", "subtotal", "subtotals", "sum"].contains(&word.as_str()))
    };
    let is_of_summer = words.len() > 1 && words[0] == "sum" && Species::parse(&words[1]).is_ok();
    (is_total(words.first()) && !is_of_summer) || is_total(words.last())
}

impl Table {
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        let of_rules =
            self.events.iter().flat_map(|rule| rule.when.columns().chain(rule.unless.columns()).chain(rule.columns()));
        self.has_columns
            .iter()
            .chain(self.lookup.iter().flat_map(|lookup| lookup.key.list()))
            .map(String::as_str)
            .chain(of_rules)
    }

    fn is_unasked_total(&self, text: &str) -> bool {
        says_total(text) && !self.events.iter().any(|rule| rule.asks_for(text))
    }

    /// Whether it adds up other rows, which would then count twice. A rule can ask for it by name.
    fn is_totals_row(&self, row: &Row, cells: &Cells) -> bool {
        let labels =
            self.events.iter().flat_map(|rule| &rule.fields).filter(|(name, _)| LABELS.contains(&name.as_str()));
        let mut texts = labels.flat_map(|(_, field)| field.columns()).filter_map(cells);
        let is_unasked_total = |text: &str| self.is_unasked_total(text);
        texts.any(is_unasked_total) || row.cells.iter().find_map(cell::content).is_some_and(is_unasked_total)
    }

    /// The doubt that a column with the heading of one that is read, and other values, holds more of the same.
    fn repeated_headings(&self, text: &str, header: &Header) -> Option<Reject> {
        let named = Vec::from_iter(self.columns().filter_map(|column| header.position(column)));
        let (rule, first, twin) = self.events.iter().find_map(|rule| {
            let read = rule.fields.values().flat_map(Field::columns).filter_map(|column| header.position(column));
            let mut pairs = read.flat_map(|first| (first + 1..header.titles.len()).map(move |twin| (first, twin)));
            let differs = |(first, twin): (usize, usize)| {
                header.rows(text).any(|row| {
                    row.cells
                        .get(twin)
                        .and_then(cell::content)
                        .is_some_and(|own| row.cells.get(first).and_then(cell::content) != Some(own))
                })
            };
            let is_twin = |(first, twin): (usize, usize)| {
                !header.titles[first].is_empty() && header.titles[first] == header.titles[twin]
            };
            let (first, twin) = pairs.find(|pair| is_twin(*pair) && !named.contains(&pair.1) && differs(*pair))?;
            Some((rule, first, twin))
        })?;
        let title = header.own_title(twin);
        let reason = format!(
            "is the heading of columns {} and {}, and only the first is read; read the other as {title:?}, or list that under has_columns if it holds nothing that counts",
            first + 1,
            twin + 1
        );
        Some(header.doubt(&[&header.titles[first]], rule.layout().ok()?.event_kind, reason))
    }

    pub fn read(&self, text: &str, header: &Header, folder: &Path, dates: Option<Order>) -> anyhow::Result<Reading> {
        header.check_size(text)?;
        if self.events.is_empty() {
            return Ok(Found::default().into_reading("mapped", vec!["the map says that it holds no data".to_owned()]));
        }
        let needed = || self.columns().filter_map(|column| column.strip_prefix(LOOKUP));
        let looked = self.lookup.as_ref().map(|lookup| {
            lookup.load(folder, needed()).with_context(|| format!("cannot use the look-up file {}", lookup.file))
        });
        let looked = looked.transpose()?;
        let place = |column: &str| match (column.strip_prefix(LOOKUP), &looked) {
            (Some(column), Some(looked)) => Ok((true, looked.header.position(column))),
            (Some(_), None) => Err(anyhow!("the map uses {column}, but its table has no lookup")),
            (None, _) => Ok((false, header.position(column))),
        };
        let places: HashMap<_, _> =
            self.columns().map(|column| Ok((column, place(column)?))).collect::<anyhow::Result<_>>()?;

        // Where most rows say it, it is the kind of count and no sum of the others.
        let mut leads = vec![0i64; header.titles.len()];
        header.rows(text).for_each(|row| {
            leads.iter_mut().zip(&row.cells).for_each(|(lead, text)| *lead += if says_total(text) { 1 } else { -1 })
        });
        let mostly_totals: Vec<_> = leads.into_iter().map(|lead| lead > 0).collect();
        let (mut found, mut untaken, mut totals) = (Found::default(), Vec::new(), Vec::new());
        let mut rows_by_rule: Vec<Vec<Made>> = self.events.iter().map(|_| Vec::new()).collect();
        let added_counts = self.events.iter().map(Rule::added_counts).collect::<anyhow::Result<Vec<_>>>()?;
        let fields = self.events.iter().flat_map(|rule| rule.fields.values());
        let mut above = LabelsAbove::new(fields.filter_map(|field| header.position(field.column_filled_down()?)));
        for mut row in header.rows(text) {
            if let Some(misfit) = header.misfit(&row, true) {
                above.forget();
                found.rejects.push(row.reject_misfit(misfit, None));
                continue;
            }
            if !above.is_empty() {
                // The blanks of a row of totals, and of the rows after it, are of no one group.
                let has_total = row
                    .cells
                    .iter()
                    .zip(&mostly_totals)
                    .any(|(text, is_usual)| !is_usual && self.is_unasked_total(text));
                if has_total { above.forget() } else { above.fill(&mut row) }
            }
            let key = || {
                self.lookup
                    .iter()
                    .flat_map(|lookup| lookup.key.list())
                    .map(|column| cell::content(row.cells.get(places[column.as_str()].1?)?))
            };
            let other = looked.as_ref().and_then(|looked| looked.row(key()));
            let cells = |column: &str| match places[column] {
                (true, at) => cell::content(other?.get(at?)?),
                (false, at) => cell::content(row.cells.get(at?)?),
            };
            if self.is_totals_row(&row, &cells) {
                totals.push(row.line);
                continue;
            }
            let is_empty = |column: &str| {
                let (is_looked_up, at) = places[column];
                let own = if is_looked_up { other } else { Some(&row.cells) };
                own.zip(at).and_then(|(own, at)| own.get(at)).is_none_or(|text| text.trim().is_empty())
            };
            // On a day with no count of one species, another's empty cell is no zero.
            let is_known = |name: &str| {
                let rules =
                    self.events.iter().filter(|rule| rule.when.all_hold(&cells) && !rule.unless.holds_in_full(&cells));
                !rules.filter_map(|rule| rule.fields.get(name)).any(|field| field.is_unknown(&cells, &is_empty))
            };
            let rules = self.events.iter().zip(rows_by_rule.iter_mut().zip(&added_counts));
            let mut rules =
                rules.filter(|(rule, _)| rule.when.all_hold(&cells) && !rule.unless.holds_in_full(&cells)).peekable();
            untaken.extend(rules.peek().is_none().then_some(row.line));
            for (rule, (rows, counts)) in rules {
                let made = match self
                    .lookup
                    .as_ref()
                    .filter(|_| other.is_none() && rule.columns().any(|column| column.starts_with(LOOKUP)))
                {
                    Some(Lookup { file, key: columns, .. }) => {
                        let reason = format!("does not match exactly one row of {file}; fix it there or here");
                        Err((columns.list().join(", "), Vec::from_iter(key().flatten()).join(", "), reason))
                    }
                    None => rule
                        .doubt_total(header, &row, &mostly_totals)
                        .or_else(|| ambiguous_count(counts, &cells))
                        .or_else(|| rule.fields.values().find_map(|field| field.lacking_part(&cells, &is_empty)))
                        .map_or_else(|| rule.make(&row, &cells, &is_known), Err),
                };
                match made {
                    Ok(made) => rows.push(made),
                    Err((column, value, reason)) => {
                        let clues = Clues {
                            faulty: Some(format!("{column:.40}")),
                            ..Clues::of_kind(rule.layout()?.event_kind)
                        };
                        found.rejects.push(Reject {
                            column: Some(column),
                            value: Some(value),
                            ..row.reject(reason).with_clues(clues)
                        })
                    }
                }
            }
        }
        for (rule, rows) in self.events.iter().zip(rows_by_rule) {
            let mut rows = if rule.add_up.is_empty() { rows } else { rule.added_up(rows) };
            let titles =
                rule.fields.iter().map(|(name, field)| field.columns().next().unwrap_or(name).to_owned()).collect();
            let names = Vec::from_iter(rule.fields.keys().map(String::as_str));
            let header = header.derived(&names, titles);
            let fit = Fit::new(rule.layout()?, &header);
            let style = fit.style(rows.iter().map(|(row, _)| row.clone()), dates)?;
            date_recaptures(&names, &mut Vec::from_iter(rows.iter_mut().map(|(row, _)| row)), style.order);
            rows.into_iter().for_each(|(row, kept)| fit.take(&row, style, kept, &mut found));
        }
        let warning = |what: &str, lines: &[u32]| {
            lines.first().map(|line| format!("{what}: {}, the first on line {line}", lines.len()))
        };
        let warnings = [
            warning("rows that no rule of the map takes", &untaken),
            warning("rows of totals, which are passed over", &totals).map(|text| match &totals[1..] {
                [] => text,
                others => format!(
                    "{text}, and then {}",
                    Vec::from_iter(others.iter().take(MOST_LISTED_LINES).map(u32::to_string)).join(", ")
                ),
            }),
        ];
        Ok(found
            .into_reading("mapped", warnings.into_iter().flatten().collect())
            .with_doubt(self.repeated_headings(text, header)))
    }
}
