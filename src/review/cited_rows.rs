//! The rows that findings are about, and the others that are left out and can be mended, as exceptions.

use std::collections::HashSet;

use super::exception::Exception;
use super::fates::{self, Fate};
use crate::event::{RowLabels, fish_in};
use crate::finding::{Cited, Code, Finding, Findings, Severity};
use crate::ledger::StratumId;
use crate::pit::doubts_of_site;
use crate::season::Season;

/// Adds each once, unless `found` has more to say of it.
pub fn add_cited_rows(season: &Season, found: &mut Vec<Exception>) {
    let same_as = |kind: Code| if kind == Code::LikelyMatch { Code::ReadWithoutHead } else { kind };
    let mut listed: HashSet<_> =
        found.iter().map(|exception| (exception.record.clone(), same_as(exception.kind))).collect();
    let mut add = |exception: Exception| {
        found.extend(listed.insert((exception.record.clone(), exception.kind)).then_some(exception))
    };

    let own_strata =
        season.strata().iter().chain(season.pooled()).filter(|(id, _)| !matches!(id, StratumId::Joined(_)));
    for (_, stratum) in own_strata {
        for finding in stratum.all_findings().filter(|finding| can_be_mended(finding)) {
            for cited in finding.records() {
                // A recapture that one stratum lost is listed under the one whose sheet it is on.
                let exception =
                    match cited.fact.event.stratum().is_some_and(|own| **own != stratum.tally.labels.stratum) {
                        true => {
                            Exception::labelled(finding.code, &RowLabels::of_event(&cited.fact.event), String::new())
                        }
                        false => Exception::new(finding.code, stratum, String::new()),
                    };
                add(of_cited(exception, finding, cited));
            }
        }
    }
    let (pit, ledger) = (season.pit(), season.ledger());
    let doubts: Vec<_> =
        pit.sites.keys().map(|name| doubts_of_site(name, &pit.sites, ledger, season.config())).collect();
    let of_arrays = pit.efficiencies.iter().flatten().map(|efficiency| &efficiency.findings);
    for finding in of_arrays.chain(&doubts).flat_map(Findings::iter) {
        for cited in finding.records() {
            let exception = Exception::labelled(finding.code, &RowLabels::of_event(&cited.fact.event), String::new());
            add(of_cited(exception, finding, cited).with_effect(None, ""));
        }
    }
    for row in ledger.quarantine.open() {
        // The terminal's table has no column for the id, which an answer needs.
        let (problem, field) = match &row.clues.question {
            Some(id) => (format!("{} ({id})", row.problem), "answer"),
            None => (row.problem.clone(), ""),
        };
        let exception = Exception::labelled(row.code(), &row.clues.labels, problem);
        add(Exception { record: row.id.clone(), field, source: row.source.to_string(), line: row.line, ..exception }
            .with_effect(row.clues.fish, "are not counted"));
    }
    let explained: HashSet<_> = found.iter().map(|exception| exception.record.clone()).collect();
    for (fact, _) in
        fates::by_id(fates::of_records(season).filter(|(fact, fate)| {
            *fate == Fate::LeftOut(Code::NoEstimate) && !explained.contains(&fact.id.to_string())
        }))
    {
        let problem = format!("no estimate takes this {} row", fact.event.kind().replace('_', " "));
        let exception =
            Exception::labelled(Code::NoEstimate, &RowLabels::of_event(&fact.event), problem).of(&fact, "stratum");
        found.push(exception.with_effect(Some(fish_in(&fact.event)).filter(|fish| *fish > 0.0), "are not counted"));
    }
}

/// An agency that does not know its catch, or took heads from volunteers, has made no mistake.
fn can_be_mended(finding: &Finding) -> bool {
    finding.severity != Severity::Quiet
        && ![Code::CatchUnknown, Code::OutsideSample, Code::NoFish, Code::SecondCopy].contains(&finding.code)
}

fn of_cited(exception: Exception, finding: &Finding, cited: &Cited) -> Exception {
    let problem = if cited.problem.is_empty() { &finding.text } else { &cited.problem };
    let exception = Exception { problem: problem.clone(), ..exception }.of(&cited.fact, cited.field);
    match finding.fish {
        Some(fish) => exception
            .with_effect(Some(fish / finding.records().len() as f64), "or so could be the change in the estimate"),
        None => exception.with_effect(
            Some(fish_in(&cited.fact.event)).filter(|fish| cited.is_left_out && *fish > 0.0),
            "are not counted",
        ),
    }
}
