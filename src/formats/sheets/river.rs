//! A river of PIT sites: the columns of its tables, under our headings and those of PTAGIS and PITcleanr.

use super::columns::{DATE, SHEET, SITE, SPECIES};
use crate::formats::layout::Kind::{Code, Number, Text, Whole};
use crate::formats::layout::{Column, Layout, column};

const RIVER: Layout = Layout { required: &[], ..SHEET };
const ORIGIN: Column = column("origin", Text, &[]);

pub const PIT_NODES: Layout = Layout {
    format: "pit-nodes",
    event_kind: "pit_node",
    columns: &[
        column("site", Text, &["site_code", "site", "site_code_value"]),
        column("configuration", Whole, &["config_id", "configuration", "configuration_sequence", "configuration_id"]),
        column("antenna", Text, &["antenna_id", "antenna"]),
        column("node", Text, &[]),
        column("antenna_group", Text, &["antenna_group", "antenna_group_name"]),
    ],
    signature: &["site", "node"],
    ..RIVER
};

/// PTAGIS's own table has no nodes.
pub const SITE_CONFIGURATION: Layout = Layout { signature: &["site", "antenna", "antenna_group"], ..PIT_NODES };

pub const PIT_LINKS: Layout = Layout {
    format: "pit-parent-child",
    event_kind: "pit_link",
    columns: &[column("parent", Text, &["parent", "parent_site"]), column("child", Text, &["child", "child_site"])],
    signature: &["parent", "child"],
    ..RIVER
};

pub const PIT_TOTALS: Layout = Layout {
    format: "pit-totals",
    event_kind: "pit_total",
    columns: &[SITE, SPECIES, ORIGIN, column("fish", Number, &[]), column("se", Number, &[])],
    signature: &["site", "origin", "fish"],
    ..RIVER
};

pub const PIT_FLOWS: Layout = Layout {
    format: "pit-flows",
    event_kind: "pit_flow",
    columns: &[DATE, SITE, column("flow", Number, &["flow", "discharge"])],
    signature: &["date", "site", "flow"],
    ..RIVER
};

pub const PIT_VALID_TAGS: Layout = Layout {
    format: "pit-valid-tags",
    event_kind: "pit_valid_tag",
    columns: &[column("pit_tag", Code, &["pit_tag", "tag", "tag_code"]), ORIGIN],
    signature: &["pit_tag", "origin"],
    ..RIVER
};
