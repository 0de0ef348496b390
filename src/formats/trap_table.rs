//! A trap's season as one table: a row for each stratum, with its marks, their recaptures by lag, and its catch.

use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::cell;
use super::grid::{Grid, with_grid};
use crate::estimate::smoothed::{LONGEST_LAG, MOST_STRATA, Stratum};
use crate::event::normalize;

const HEADINGS: &str = "the headings must be stratum, marked, recaptured_0 and any later lags, and either unmarked or clipped and unclipped";

/// Each stratum with its name. A blank is unknown, and so is a numbered stratum that the table skips.
pub fn read(path: &Path) -> anyhow::Result<(Vec<String>, Vec<Stratum>)> {
    with_grid(path, 2 * LONGEST_LAG, |grid| {
        ensure!(
            grid.rows.len() <= MOST_STRATA + 1,
            "it has {} rows, and the limit is {MOST_STRATA} strata",
            grid.rows.len() - 1
        );
        let columns = Columns::of(&grid)?;
        let (mut names, mut strata) = (Vec::<String>::new(), Vec::new());
        for row in &grid.rows[1..] {
            let name = row.cells.get(columns.stratum).and_then(cell::content).map(crate::event::without_point_zero);
            let name = name.ok_or_else(|| {
                anyhow!("line {}, column {}: the stratum is missing; name or number it", row.line, columns.stratum + 1)
            })?;
            ensure!(
                !names.iter().any(|other| other == name) && !name.to_lowercase().contains("total"),
                "line {}: the stratum {name:?} is a total or comes twice; remove one row",
                row.line
            );
            ensure!(
                names.first().is_none_or(|first| first.parse::<u32>().is_ok() == name.parse::<u32>().is_ok()),
                "line {}: the stratum {name:?} is not named as the first is; number every row or none, and remove any notes",
                row.line
            );
            if let Some((last, own)) =
                names.last().and_then(|last| last.parse::<u32>().ok()).zip(name.parse::<u32>().ok())
            {
                let is_new_year = [52, 53, 365, 366].contains(&last) && own == 1;
                ensure!(
                    own > last || is_new_year,
                    "line {}: stratum {own} comes after {last}; sort the rows in order of time",
                    row.line
                );
                ensure!(
                    names.len() + own.saturating_sub(last) as usize <= MOST_STRATA,
                    "line {}: stratum {own} makes more than {MOST_STRATA} strata; number them 1, 2, 3",
                    row.line
                );
                for skipped in last + 1..own {
                    names.push(skipped.to_string());
                    strata.push(Stratum::new(0.0, vec![None; columns.recaptured.len()], None));
                }
            }
            let count = |column: usize| {
                row.cells.get(column).and_then(cell::content).map(|_| grid.count(row, column)).transpose()
            };
            let recaptured =
                columns.recaptured.iter().map(|column| count(*column)).collect::<anyhow::Result<Vec<_>>>()?;
            let (marked, clipped) = (count(columns.marked)?, columns.clipped.map(count).transpose()?.flatten());
            let unmarked = count(columns.unmarked)?.zip(if columns.clipped.is_some() { clipped } else { Some(0.0) });
            let unmarked = unmarked.map(|(unclipped, clipped)| unclipped + clipped);
            let stratum = match marked {
                Some(marked) => Stratum { clipped, ..Stratum::new(marked, recaptured, unmarked) },
                None => Stratum { clipped, ..Stratum::new(0.0, vec![None; recaptured.len()], unmarked) },
            };
            ensure!(
                stratum.recaptures() <= stratum.marked,
                "line {}, column {}: more fish were recaptured than marked; check both",
                row.line,
                columns.marked + 1
            );
            names.push(name.to_owned());
            strata.push(stratum);
        }
        blank_unfished_lags(&mut strata).with_context(|| format!("the table ends at {}", names[names.len() - 1]))?;
        Ok((names, strata))
    })
}

/// With travel, a 0 that falls in an unfished stratum or after the last says nothing of efficiency.
fn blank_unfished_lags(strata: &mut [Stratum]) -> anyhow::Result<()> {
    let mut is_fished =
        Vec::from_iter(strata.iter().map(|stratum| stratum.unmarked.is_some() || stratum.recaptured.len() == 1));
    for (place, stratum) in strata.iter().enumerate() {
        for (lag, _) in stratum.recaptured.iter().enumerate().filter(|(_, fish)| **fish > Some(0.0)) {
            let Some(is_fished) = is_fished.get_mut(place + lag) else {
                bail!("recaptured_{lag} has fish after that; add the rows in which they were caught")
            };
            *is_fished = true;
        }
    }
    for (place, stratum) in strata.iter_mut().enumerate() {
        let unfished =
            stratum.recaptured.iter_mut().enumerate().filter(|(lag, _)| is_fished.get(place + lag) != Some(&true));
        unfished.for_each(|(_, fish)| *fish = None);
    }
    Ok(())
}

struct Columns {
    stratum: usize,
    marked: usize,
    recaptured: Vec<usize>,
    /// Or the unclipped, beside the clipped.
    unmarked: usize,
    clipped: Option<usize>,
}

impl Columns {
    fn of(grid: &Grid) -> anyhow::Result<Self> {
        let (line, headings) = (grid.rows[0].line, Vec::from_iter(grid.rows[0].cells.iter().map(normalize)));
        let find = |name: &str| headings.iter().position(|heading| heading == name);
        let need = |names: &[&str]| {
            names
                .iter()
                .find_map(|name| find(name))
                .ok_or_else(|| anyhow!("line {line} has no column {}; {HEADINGS}", names[0]))
        };
        let later = (1..).map_while(|lag| find(&format!("recaptured{lag}")));
        let recaptured =
            Vec::from_iter(std::iter::once(need(&["recaptured_0", "recaptured0", "recaptured"])?).chain(later));
        ensure!(
            recaptured.len() <= LONGEST_LAG + 1,
            "it has {} lags, and the limit is {LONGEST_LAG}; use longer strata",
            recaptured.len() - 1
        );
        let stray = headings.iter().enumerate().find(|(place, name)| {
            (name.starts_with("recaptured") && !recaptured.contains(place))
                || (!name.is_empty() && find(name) != Some(*place))
        });
        if let Some((place, _)) = stray {
            bail!(
                "line {line}, column {}: {:?} comes twice or skips a lag; {HEADINGS}",
                place + 1,
                &grid.rows[0].cells[place]
            );
        }
        let clipped = find("clipped").filter(|_| find("unclipped").is_some());
        let unmarked = need(if clipped.is_some() { &["unclipped"] } else { &["unmarked"] })?;
        Ok(Self {
            stratum: need(&["stratum", "week", "day"])?,
            marked: need(&["marked"])?,
            recaptured,
            unmarked,
            clipped,
        })
    }
}
