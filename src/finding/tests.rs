use std::collections::BTreeSet;
use std::fmt::Write;

use super::code::TOPICS;
use super::{Code, Effect, Finding, Findings};

const START_OF_LIST: &str = "<!-- The rest is made from src/finding/code.rs. -->\n";

fn in_words(effect: Effect) -> &'static str {
    match effect {
        Effect::Nothing => "Left out by design",
        Effect::ToMend => "Left out",
        Effect::Reconcile => "Listed by `reconcile`",
        Effect::Attention => "Needs attention",
        Effect::Note => "Note",
        Effect::BySize => "By size",
        Effect::Provisional => "Provisional",
        Effect::Withheld => "No estimate",
    }
}

#[test]
fn the_manual_lists_every_code() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/findings.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let mut expected = format!("{}{START_OF_LIST}", manual.split_once(START_OF_LIST).unwrap().0);
    for (topic, codes) in TOPICS {
        write!(expected, "\n### {topic}\n\n| Code | Meaning | Effect | What to do |\n|---|---|---|---|\n").unwrap();
        for code in *codes {
            let (name, meaning, effect) = (code.name(), code.meaning(), in_words(code.effect()));
            writeln!(expected, "| `{name}` | {meaning} | {effect} | {} |", code.advice()).unwrap();
        }
    }
    if std::env::var_os("WRITE_DOCS").is_some() {
        std::fs::write(path, &expected).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == expected, "run `WRITE_DOCS=1 cargo test --lib finding`");
}

#[test]
fn no_two_codes_share_a_name() {
    let names: Vec<_> = TOPICS.iter().flat_map(|(_, codes)| *codes).map(|code| code.name()).collect();
    assert_eq!(names.len(), BTreeSet::from_iter(&names).len());
}

#[test]
fn a_finding_is_material_until_it_is_shown_to_be_small_and_small_ones_add_up() {
    let stray = || Finding::new(Code::StrayDiscTag, "").of_size(20.0);
    let is_provisional = |mut findings: Findings, se: Option<f64>| {
        se.into_iter().for_each(|se| findings.weigh(se));
        findings.is_provisional()
    };
    assert!(is_provisional(Findings::from_iter([stray()]), None));
    assert!(!is_provisional(Findings::from_iter([stray()]), Some(100.0)));
    assert!(is_provisional(Findings::from_iter([stray(), stray()]), Some(100.0)));
    assert!(is_provisional(Findings::from_iter([stray()]), Some(0.0)));
    assert!(is_provisional(Findings::from_iter([Finding::new(Code::StrayDiscTag, "")]), Some(1e9)));
}
