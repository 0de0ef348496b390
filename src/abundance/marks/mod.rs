//! Marks and recaptures by week into a stratified Petersen estimate.

use std::collections::{BTreeMap, BTreeSet};

use super::Source;
use super::context::{Context, Method};
use super::petersen_report::NamedTable;
use crate::estimate::petersen::{MOST_STRATA, RecaptureTable};
use crate::event::{Day, Event};
use crate::finding::{Code, Finding};

/// Counts by the Monday of their week.
#[derive(Default)]
pub struct Weekly {
    pub marked: BTreeMap<Day, f64>,
    pub unmarked: BTreeMap<Day, f64>,
    /// By week of release, then of recapture.
    pub recaptured: BTreeMap<(Day, Day), f64>,
}

pub const METHOD: Method = Method {
    name: "marks",
    fish_yet_to: "pass",
    takes: |event, _| matches!(event, Event::MarkCount(_)),
    estimate: source,
};

fn source(context: &Context) -> Option<Source> {
    let mut weekly = Weekly::default();
    let mut counts = context
        .events()
        .filter_map(|event| if let Event::MarkCount(count) = event { Some(count) } else { None })
        .peekable();
    counts.peek()?;
    for count in counts {
        let week = count.date.week_start();
        for (sums, fish) in [(&mut weekly.marked, count.marked), (&mut weekly.unmarked, count.unmarked)] {
            fish.into_iter().for_each(|fish| *sums.entry(week).or_default() += f64::from(fish));
        }
        if let Some((fish, marked_on)) = count.recaptured.zip(count.marked_on) {
            *weekly.recaptured.entry((marked_on.week_start(), week)).or_default() += f64::from(fish);
        }
    }
    Some(weekly.fit(context.is_complete))
}

impl Weekly {
    /// Fits with automatic pooling, as `fishtally petersen --auto` does.
    pub fn fit(&self, is_run_over: bool) -> Source {
        let marked = self.marked.iter().filter(|(_, fish)| **fish > 0.0).map(|(week, _)| *week);
        let rows = Vec::from_iter(
            marked.chain(self.recaptured.keys().map(|(released, _)| *released)).collect::<BTreeSet<_>>(),
        );
        let columns = Vec::from_iter(
            self.unmarked.keys().copied().chain(self.recaptured.keys().map(|(_, seen)| *seen)).collect::<BTreeSet<_>>(),
        );
        let refuse = |gap: Finding| Source::new("stratified Petersen").without_estimate(gap);
        if rows.len().max(columns.len()) > MOST_STRATA {
            return refuse(Finding::unavailable(
                Code::DatesFarApart,
                format!("the records cover more than {MOST_STRATA} weeks; check the dates"),
            ));
        }
        let mut table = RecaptureTable::zeros(rows.len(), columns.len());
        for (row, released) in rows.iter().enumerate() {
            for (column, seen) in columns.iter().enumerate() {
                table.recaptured[(row, column)] = self.recaptured.get(&(*released, *seen)).copied().unwrap_or(0.0);
                table.untagged[column] = self.unmarked.get(seen).copied().unwrap_or(0.0);
            }
            table.never_recovered[row] = self.marked.get(released).unwrap_or(&0.0) - table.recaptured.row(row).sum();
            if table.never_recovered[row] < 0.0 {
                return refuse(Finding::waiting(
                    Code::MoreRecapturesThanMarks,
                    format!("more fish of the week of {released} were recaptured than are recorded as marked"),
                ));
            }
        }
        let names = |weeks: &[Day]| weeks.iter().map(Day::to_string).collect();
        let in_transit = self.in_transit(&table, &rows, columns.last());
        let mut source = NamedTable { table, rows: names(&rows), columns: names(&columns) }.fit_automatically();
        if let Some((warning, share)) = in_transit {
            let whole = source.main_figure().filter(|_| is_run_over);
            let finding = Finding::new(Code::TagsInTransit, warning);
            source
                .findings
                .push(whole.into_iter().fold(finding, |finding, whole| finding.of_size(share * whole.value)));
        }
        source
    }

    /// Warns of tags released too recently for the recovery site to have seen them.
    /// With the recaptures still to be expected, as a share of those there are.
    fn in_transit(&self, table: &RecaptureTable, rows: &[Day], last_seen: Option<&Day>) -> Option<(String, f64)> {
        let lag = |(released, seen): &(Day, Day)| seen.number() - released.number();
        let slowest =
            self.recaptured.iter().filter(|(_, fish)| **fish > 0.0).map(|(weeks, _)| lag(weeks)).max().unwrap_or(0);
        let is_recent = |week: &Day| last_seen.is_none_or(|last| last.number() - week.number() <= slowest);
        let tags: f64 =
            rows.iter().zip(&table.never_recovered).filter(|(week, _)| is_recent(week)).map(|(_, tags)| tags).sum();
        let since = rows.iter().find(|week| is_recent(week))?;
        let marked = |has_had_time: &dyn Fn(i64) -> bool| -> f64 {
            let days_out = |week: &Day| last_seen.map_or(-1, |last| last.number() - week.number());
            self.marked.iter().filter(|(week, _)| has_had_time(days_out(week))).map(|(_, fish)| fish).sum()
        };
        // Each recapture stands for as many more, at its lag, among the marks that have not been out that long.
        let to_come = |(weeks, fish): (&(Day, Day), &f64)| {
            fish * marked(&|days| days < lag(weeks)) / marked(&|days| days >= lag(weeks)).max(1.0)
        };
        let share = self.recaptured.iter().map(to_come).sum::<f64>() / table.recaptured.sum().max(1.0);
        let text = format!(
            "{tags} tags released since {since} may still be in transit; the fit takes them as never recovered"
        );
        (tags > 0.0).then_some((text, share))
    }
}
