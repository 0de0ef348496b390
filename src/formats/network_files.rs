//! The three prepared files of the `network` command: a parent-child table, capture histories and totals.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::cell;
use super::grid::{Grid, with_grid};
use super::table::Row;
use crate::estimate::Abundance;
use crate::event::normalize;

const MOST_COLUMNS: usize = 2000;

/// A tag's origin, and the columns that saw it.
pub struct History {
    pub line: u32,
    pub origin: String,
    pub seen: Vec<usize>,
}

fn position(grid: &Grid, names: &[&str]) -> Option<usize> {
    grid.rows[0].cells.iter().position(|heading| names.iter().any(|name| normalize(name) == normalize(heading)))
}

fn needed(grid: &Grid, names: &[&str]) -> anyhow::Result<usize> {
    position(grid, names).ok_or_else(|| anyhow!("line {} has no column {}; add it", grid.rows[0].line, names[0]))
}

fn text(grid: &Grid, row: &Row, column: usize) -> anyhow::Result<String> {
    let text = row.cells.get(column).and_then(cell::content).map(str::to_owned);
    text.with_context(|| format!("line {}, {}: is missing; add it", row.line, &grid.rows[0].cells[column]))
}

/// Each parent with a child.
pub fn read_links(path: &Path, most: usize) -> anyhow::Result<Vec<[String; 2]>> {
    with_grid(path, MOST_COLUMNS, |grid| {
        ensure!(grid.rows.len() <= most + 1, "it has {} rows, and the limit is {most} sites", grid.rows.len() - 1);
        let (parent, child, mut links) =
            (needed(&grid, &["parent"])?, needed(&grid, &["child"])?, Vec::<[String; 2]>::new());
        for row in &grid.rows[1..] {
            let link = [text(&grid, row, parent)?, text(&grid, row, child)?];
            match links.iter().find(|other| other[1] == link[1]) {
                Some(other) => ensure!(
                    *other == link,
                    "line {}, child: {} has two parents; keep the next site downstream",
                    row.line,
                    link[1]
                ),
                None => links.push(link),
            }
        }
        Ok(links)
    })
}

/// The headings of the nodes, and each tag's history.
pub fn read_histories(path: &Path) -> anyhow::Result<(Vec<String>, Vec<History>)> {
    with_grid(path, MOST_COLUMNS, |grid| {
        let (tag, origin) = (needed(&grid, &["tag", "tag_code", "pit_tag"])?, needed(&grid, &["origin"])?);
        let headings = grid.rows[0].cells.iter().map(str::trim).enumerate();
        let nodes =
            Vec::from_iter(headings.filter(|(column, heading)| ![tag, origin].contains(column) && !heading.is_empty()));
        let mut tags = BTreeSet::new();
        let history = |row: &Row| {
            let code = text(&grid, row, tag)?;
            ensure!(tags.insert(code.to_uppercase()), "line {}, tag: {code} comes twice; keep one row", row.line);
            let mut seen = Vec::new();
            for (place, (column, heading)) in nodes.iter().enumerate() {
                match grid.count(row, *column)? {
                    0.0 => {}
                    1.0 => seen.push(place),
                    other => bail!("line {}, {heading}: {other} must be 0 or 1", row.line),
                }
            }
            Ok(History { line: row.line, origin: text(&grid, row, origin)?, seen })
        };
        let histories = grid.rows[1..].iter().map(history).collect::<anyhow::Result<_>>()?;
        Ok((nodes.into_iter().map(|(_, heading)| heading.to_owned()).collect(), histories))
    })
}

/// The root, and the total of each origin.
pub fn read_totals(path: &Path) -> anyhow::Result<(String, Vec<(String, Abundance)>)> {
    with_grid(path, MOST_COLUMNS, |grid| {
        let [site, origin, fish, se] = [
            needed(&grid, &["site"])?,
            needed(&grid, &["origin"])?,
            needed(&grid, &["fish"])?,
            needed(&grid, &["se"])?,
        ];
        let (root, mut totals) = (text(&grid, &grid.rows[1], site)?, Vec::new());
        for row in &grid.rows[1..] {
            let name = text(&grid, row, origin)?;
            ensure!(
                text(&grid, row, site)? == root,
                "line {}, site: the totals must all be at one site, {root}",
                row.line
            );
            ensure!(
                totals.iter().all(|(other, _)| *other != name),
                "line {}, origin: {name} comes twice; keep one row",
                row.line
            );
            ensure!(totals.len() < 20, "it has more than 20 origins, which is the limit");
            totals.push((name, Abundance { fish: grid.count(row, fish)?, se: grid.count(row, se)? }));
        }
        Ok((root, totals))
    })
}
