//! A stratified Petersen fit in words and figures, the same for the command and for a live season.

use serde_json::{Value, json};

use super::Source;
use super::source::{FISH, Figure, with_limits};
use crate::estimate::petersen::{Doubt, Fit, Method, NoFit, Pooling, PoolingTests, RecaptureTable, fit_automatically};
use crate::finding::{Code, Finding};

/// A table with a name for each row and column.
#[derive(PartialEq)]
pub struct NamedTable {
    pub table: RecaptureTable,
    pub rows: Vec<String>,
    pub columns: Vec<String>,
}

fn listed(names: &[String], members: &[usize]) -> String {
    members.iter().map(|member| names[*member].as_str()).collect::<Vec<_>>().join(", ")
}

fn labels(pooling: &[usize]) -> String {
    pooling.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

impl NamedTable {
    /// Rows and columns known by their numbers.
    pub fn numbered(table: RecaptureTable) -> Self {
        let names = |what: &str, count: usize| (1..=count).map(|number| format!("{what} {number}")).collect();
        Self { rows: names("row", table.rows()), columns: names("column", table.columns()), table }
    }

    pub fn fit_automatically(&self) -> Source {
        let (pooling, outcome) = fit_automatically(&self.table);
        self.report(&pooling, &outcome)
    }

    pub fn report(&self, pooling: &Pooling, outcome: &Result<Fit, NoFit>) -> Source {
        let pooled = format!("rows {}, columns {}", labels(&pooling.rows), labels(&pooling.columns));
        let mut source = Source::new(match outcome.as_ref().map(|fit| fit.method) {
            Ok(Method::Chapman) => "pooled Chapman".to_owned(),
            Ok(Method::Darroch) => format!("Darroch, {pooled}"),
            Ok(Method::Likelihood) | Err(_) => format!("stratified Petersen, {pooled}"),
        });
        self.add_inputs(&mut source, pooling, outcome.as_ref().ok());
        let empty: Vec<_> = (0..self.table.rows()).filter(|row| self.table.released(*row) == 0.0).collect();
        if !empty.is_empty() && empty.len() < self.table.rows() {
            source.findings.add(
                Code::NoMarksInPeriod,
                format!("no fish were tagged in {}, which is left out", listed(&self.rows, &empty)),
            );
        }
        let fit = match outcome {
            Ok(fit) => fit,
            Err(why) => return source.without_estimate(self.explain(why)),
        };
        for doubt in &fit.doubts {
            let code = if matches!(doubt, Doubt::FewRecaptures) { Code::FewRecaptures } else { Code::DoubtfulFit };
            source.findings.add(code, self.in_words(doubt));
        }
        let by_stratum = fit.release_strata.iter().map(|stratum| {
            let period = match stratum.rows[..] {
                [first, .., last] => format!("{}..{}", self.rows[first], self.rows[last]),
                _ => listed(&self.rows, &stratum.rows),
            };
            Figure { period: Some(period), ..Figure::whole(FISH, stratum.fish) }
        });
        Source { figures: Ok(std::iter::once(Figure::whole(FISH, fit.fish)).chain(by_stratum).collect()), ..source }
    }

    pub fn add_table(&self, source: &mut Source) {
        source.input("rows", &self.rows);
        source.input("columns", &self.columns);
        source.input("matrix", self.table.to_matrix());
    }

    fn add_inputs(&self, source: &mut Source, pooling: &Pooling, fit: Option<&Fit>) {
        let (samples, model) = (self.table.samples(), fit.and_then(|fit| fit.model.as_ref()));
        let chapman = (samples.recaptured > 0.0).then(|| samples.estimate());
        let strata = fit.iter().flat_map(|fit| &fit.release_strata).map(|stratum| {
            let rows: Vec<_> = stratum.rows.iter().map(|row| row + 1).collect();
            json!({ "rows": rows, "estimate": stratum.fish.value, "se": stratum.fish.se(), "tagging_probability": stratum.tagging_probability })
        });
        source.input("marked", samples.marked);
        source.input("examined", samples.examined);
        source.input("recaptured", samples.recaptured);
        self.add_table(source);
        source.input("row_pooling", &pooling.rows);
        source.input("column_pooling", &pooling.columns);
        source.input("release_strata", strata.collect::<Vec<Value>>());
        source.input("recovery_strata", fit.and_then(|fit| fit.recovery_strata.as_ref()));
        source.input("log_likelihood", model.map(|model| model.log_likelihood));
        source.input("parameters", model.map(|model| model.parameters));
        source.input("aic", model.map(|model| model.aic));
        source.input("aicc", model.and_then(|model| model.aicc));
        source.input("goodness_of_fit", model.map(|model| model.goodness_of_fit));
        source.input("condition_number", fit.and_then(|fit| fit.condition_number));
        source.input("pooling_tests", PoolingTests::of(&self.table));
        source.input("chapman", chapman.map(with_limits));
    }

    fn explain(&self, why: &NoFit) -> Finding {
        let problem = match why {
            NoFit::NoRecaptures => {
                let bound = self
                    .table
                    .samples()
                    .exact_lower_limit()
                    .filter(|_| self.table.samples().marked * self.table.samples().examined > 0.0);
                return Finding::waiting(
                    Code::FewRecaptures,
                    format!(
                        "no tagged fish has been recaptured{}",
                        bound.map(|fish| format!("; the run is probably above {fish:.0}")).unwrap_or_default()
                    ),
                );
            }
            NoFit::NotSquare => {
                return Finding::unavailable(
                    Code::DoubtfulFit,
                    "Darroch's estimator needs as many rows as columns; pool some, or use the likelihood",
                );
            }
            NoFit::ImpossibleStratum => {
                return Finding::unavailable(
                    Code::DoubtfulFit,
                    "Darroch's estimator gives a stratum fewer fish than were tagged in it; use the likelihood",
                );
            }
            NoFit::MoreRowsThanColumns { rows, columns } => {
                format!("there are {rows} release strata and only {columns} recovery strata with fish")
            }
            NoFit::RowsWithoutRecaptures(rows) => {
                format!("no tag of {} was recaptured, so N is not determined", listed(&self.rows, rows))
            }
            NoFit::ProportionalRows => "the rows' recaptures are proportional, so N is not determined".to_owned(),
        };
        Finding::unavailable(Code::DoubtfulFit, format!("{problem}; {}", self.way_out()))
    }

    fn way_out(&self) -> String {
        let (pooling, chapman) = (fit_automatically(&self.table).0, self.table.samples().fish());
        format!(
            "--rows {} --cols {} can be fitted, and pooled Chapman gives {chapman:.0}",
            labels(&pooling.rows),
            labels(&pooling.columns)
        )
    }

    fn in_words(&self, doubt: &Doubt) -> String {
        let chapman = format!("pooled Chapman gives {:.0}", self.table.samples().fish());
        match doubt {
            Doubt::EveryFishTagged(rows) => {
                format!(
                    "the fit has every fish of {} tagged, which is not credible, and the SE takes that as known; {chapman}",
                    listed(&self.rows, rows)
                )
            }
            Doubt::NoUntaggedFish => "no untagged fish were seen, so the estimate is only the number tagged".to_owned(),
            Doubt::ColumnsWithoutTags(columns) => format!(
                "no tag was recaptured in {}; consider pooling it with a neighbour",
                listed(&self.columns, columns)
            ),
            Doubt::NearlyProportionalRows { condition_number } => {
                format!(
                    "the rows' recaptures are hard to tell apart (condition number {condition_number:.0}); consider pooling rows; {chapman}"
                )
            }
            Doubt::SecondPeak { fish } => format!("an N of {fish:.0} fits nearly as well; pool more rows; {chapman}"),
            Doubt::PoorFit { p } => format!("the model fits poorly (p = {p:.1e}); the pooled strata may differ"),
            Doubt::PoolingUnsafe => "all three pooling tests fail, so the pooled estimate may be biased".to_owned(),
            Doubt::FewRecaptures => "with fewer than 7 recaptures the estimate may be biased".to_owned(),
        }
    }
}
