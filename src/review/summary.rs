//! The findings of some result rows, by code.

use std::collections::{BTreeMap, BTreeSet};

use crate::finding::Code;
use crate::tables::Row;

pub struct CodeSummary {
    pub code: Code,
    /// The rows that have it.
    pub rows: u64,
    /// Those of them that it keeps from being complete.
    pub material: u64,
}

#[derive(Default)]
pub struct Summaries(BTreeMap<Code, CodeSummary>);

impl Summaries {
    pub fn add<'a>(&mut self, rows: impl IntoIterator<Item = &'a Row>) {
        for row in rows {
            for code in BTreeSet::from_iter(row.findings.iter().map(|finding| finding.code)) {
                let own = self.0.entry(code).or_insert(CodeSummary { code, rows: 0, material: 0 });
                own.rows += 1;
                own.material +=
                    u64::from(row.findings.iter().any(|finding| finding.code == code && finding.is_material()));
            }
        }
    }

    /// Those that keep most rows from being complete come first.
    pub fn in_order(self) -> Vec<CodeSummary> {
        let mut summaries: Vec<_> = self.0.into_values().collect();
        summaries.sort_by_key(|own| std::cmp::Reverse(own.material));
        summaries
    }
}
