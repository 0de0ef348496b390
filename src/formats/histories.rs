//! California's carcass files: capture histories, chops and covariates.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{anyhow, bail, ensure};

use super::cell;
use super::grid::with_grid;
use crate::estimate::cjs::{Histories, MOST_PERIODS, Sighting, Traits};
use crate::event::{is_female, normalize, without_point_zero, without_zeros};
use crate::words::some_of;

pub struct Files<'a> {
    /// A header, then a tag and a 0, 1 or 2 for each period.
    pub histories: &'a Path,
    /// A header, then a label and the chops of each period.
    pub chops: Option<&'a Path>,
    /// A header, then a tag, sex and length.
    pub covariates: Option<&'a Path>,
    pub gaps: Option<Vec<f64>>,
    pub one_in: Option<Vec<f64>>,
    pub jack_length_mm: Option<f64>,
}

fn tag_of(text: &str) -> String {
    without_zeros(without_point_zero(text.trim())).to_owned()
}

impl Files<'_> {
    /// With any warnings.
    pub fn read(&self) -> anyhow::Result<(Histories, Vec<String>)> {
        let traits = self.covariates.map(|path| self.read_covariates(path)).transpose()?;
        let (mut histories, warnings) = self.read_histories(traits)?;
        let Some(chops) = self.chops else { return Ok((histories, warnings)) };
        with_grid(chops, MOST_PERIODS, |grid| {
            ensure!(
                grid.width - 1 == histories.periods(),
                "it has {} periods after its label, and the histories have {}",
                grid.width - 1,
                histories.periods()
            );
            grid.check_header()?;
            if let Some(total) = grid.rows[1..]
                .iter()
                .find(|row| row.cells[0].to_lowercase().contains("total"))
                .filter(|_| grid.rows.len() > 2)
            {
                bail!("line {} is a total, and the rows are added up here; remove it", total.line);
            }
            // Where nothing tells a tallied carcass from another that was chopped at once, they are resampled as one kind.
            let traits = (self.covariates.is_none() && self.one_in.is_none()).then(Traits::default);
            for row in grid.whole_numbers() {
                row?.1.into_iter().enumerate().for_each(|(period, count)| histories.add_chops(period, traits, count));
            }
            Ok(())
        })?;
        Ok((histories, warnings))
    }

    fn read_histories(
        &self,
        mut traits: Option<HashMap<String, Vec<Traits>>>,
    ) -> anyhow::Result<(Histories, Vec<String>)> {
        with_grid(self.histories, MOST_PERIODS, |grid| {
            let periods = grid.width - 1;
            grid.check_header()?;
            let mut histories = Histories::new(self.gaps.clone().unwrap_or(vec![1.0; periods - 1]));
            ensure!(
                histories.periods() == periods,
                "it has {periods} periods, so --gaps needs {} numbers",
                periods - 1
            );
            histories.one_in = self.one_in.clone().unwrap_or(histories.one_in);
            ensure!(
                histories.one_in.len() == periods,
                "it has {periods} periods, so --subsampled needs {periods} numbers"
            );
            let (mut seen_after_chop, mut lacking) = (0, [Vec::new(), Vec::new(), Vec::new()]);
            for (row, numbers) in grid.rows[1..].iter().zip(grid.whole_numbers()) {
                let ((line, codes), tag) = (numbers?, row.cells[0].trim());
                let sighting = |(index, code): (usize, &u64)| {
                    let sighting = [Sighting::NotSeen, Sighting::Left, Sighting::Chopped].get(*code as usize).copied();
                    sighting.ok_or_else(|| {
                        anyhow!(
                            "line {line}, column {}: {code} must be 0 (not seen), 1 (left) or 2 (chopped)",
                            index + 2
                        )
                    })
                };
                seen_after_chop +=
                    u64::from(codes.iter().skip_while(|code| **code != 2).skip(1).any(|code| *code != 0));
                let own = traits.as_mut().map(|traits| traits.get_mut(&tag_of(tag)).and_then(Vec::pop));
                let gaps = own.map(|own| {
                    own.map_or([true, false, false], |own| [false, own.is_female.is_none(), own.length.is_none()])
                });
                lacking
                    .iter_mut()
                    .zip(gaps.unwrap_or_default())
                    .for_each(|(tags, lacks)| tags.extend(lacks.then_some(tag)));
                let history = codes.iter().enumerate().map(sighting).collect::<Result<_, _>>()?;
                histories.add(history, Some(own.flatten().unwrap_or_default()), 1);
            }
            let carcasses = grid.rows.len() - 1;
            ensure!(
                2 * lacking[0].len() <= carcasses,
                "{} of its {carcasses} tags are not among the covariates ({}); check that the files are of one survey",
                lacking[0].len(),
                some_of(&lacking[0])
            );
            let after_chop =
                format!("carcasses seen again after being chopped: {seen_after_chop}; both sightings count");
            let lacking = ["no row of covariates", "no sex", "no length"]
                .into_iter()
                .zip(lacking)
                .filter(|(_, tags)| !tags.is_empty());
            let lacking = lacking.map(|(what, tags)| {
                format!("carcasses with {what}: {} ({}); they are taken to be average", tags.len(), some_of(&tags))
            });
            Ok((histories, (seen_after_chop > 0).then_some(after_chop).into_iter().chain(lacking).collect()))
        })
    }

    /// A tag that comes several times has its rows last first.
    fn read_covariates(&self, path: &Path) -> anyhow::Result<HashMap<String, Vec<Traits>>> {
        with_grid(path, MOST_PERIODS, |grid| {
            let find = |names: &[&str]| {
                grid.rows[0].cells.iter().map(normalize).position(|own| names.iter().any(|name| own.contains(name)))
            };
            let (tag, sex, length) = (find(&["tag", "disc"]).unwrap_or(0), find(&["sex"]), find(&["length"]));
            ensure!(
                sex.or(length).is_some(),
                "line {} must be a header with the tag, and sex or length; add one",
                grid.rows[0].line
            );
            let mut lengths = Vec::new();
            for row in &grid.rows[1..] {
                let given = length.filter(|column| row.cells.get(*column).and_then(cell::content).is_some());
                lengths.push(given.map(|column| grid.count(row, column)).transpose()?.filter(|length| *length > 0.0));
            }
            let mut sorted = Vec::from_iter(lengths.iter().flatten());
            sorted.sort_by(|one, other| one.total_cmp(other));
            let mut traits: HashMap<_, Vec<_>> = HashMap::new();
            for (row, own) in grid.rows[1..].iter().zip(&lengths).rev() {
                if let Some((own, usual)) = own.zip(sorted.get(sorted.len() / 2)) {
                    ensure!(
                        (0.2..=4.0).contains(&(own / **usual)),
                        "line {}, column {}: a length of {own} is far from the usual {usual}; check its units, or leave it blank",
                        row.line,
                        length.unwrap_or(0) + 1
                    );
                }
                let is_female = sex.and_then(|column| is_female(row.cells.get(column)?));
                traits.entry(tag_of(row.cells.get(tag).unwrap_or_default())).or_default().push(Traits::new(
                    is_female,
                    *own,
                    self.jack_length_mm,
                ));
            }
            Ok(traits)
        })
    }
}
