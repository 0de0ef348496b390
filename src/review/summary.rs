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

/// Those that keep most rows from being complete come first.
pub fn summary<'a>(rows: impl Iterator<Item = &'a Row>) -> Vec<CodeSummary> {
    let mut by_code = BTreeMap::new();
    for row in rows {
        for code in BTreeSet::from_iter(row.findings.iter().map(|finding| finding.code)) {
            let own = by_code.entry(code).or_insert(CodeSummary { code, rows: 0, material: 0 });
            own.rows += 1;
            own.material += u64::from(row.findings.iter().any(|finding| finding.code == code && finding.is_material()));
        }
    }
    let mut summaries: Vec<_> = by_code.into_values().collect();
    summaries.sort_by_key(|own| std::cmp::Reverse(own.material));
    summaries
}
