//! `plan`, as its manual shows it.

use crate::support::*;

fn plan(folder: &Folder, line: &str) -> Finished {
    let line = line.replace("examples/", &in_project("examples/")).replace("\\\n", " ");
    folder.run(&Vec::from_iter(["plan"].into_iter().chain(line.split_whitespace()).chain([
        "--format",
        "json",
        "--out",
        "plan.html",
    ])))
}

const PIT: &str = "pit --smolts 10000 --return-rate 0.0338 --harvest-rate 0.232764 --hatchery-count 26630";

#[test]
fn each_example_of_the_manual_gives_a_sentence_a_table_and_a_plot() {
    let season = Folder::with_imported(&example_sheets());
    let manual = std::fs::read_to_string(in_project("docs/planning.md")).unwrap().replace("\\\n", " ");
    let examples: Vec<_> =
        manual.lines().filter_map(|line| line.strip_prefix("fishtally plan ")?.split('#').next()).collect();
    assert!(examples.len() >= 7);
    for example in examples {
        let answer = plan(&season, example).succeeded().json();
        let page = std::fs::read_to_string(season.path().join("plan.html")).unwrap();
        assert!(
            answer["answer"].as_str().unwrap().ends_with('.') && page.contains("<polyline") && page.contains("<td"),
            "{example}"
        );
        assert!(!page.contains("NaN"), "{example}");
    }
    for (flags, cv) in [("--to-hatchery 0.5 --efficiency 0.2", 0.1474), ("--to-hatchery 0.8 --efficiency 8%", 0.1415)] {
        assert_close(&plan(&season, &format!("{PIT} {flags}")).succeeded().json()["cv"], cv, 5e-5);
    }
}

#[test]
fn an_impossible_target_gets_the_best_that_can_be_reached_and_the_reason() {
    let season = Folder::with_imported(&example_sheets());
    let one = "tagging --released 1e6 --catch 50000 --contribution 2000";
    for (line, reason, best) in [
        (
            format!("{one} --sample-rate 1 --catch-cv 0.2 --target-cv 0.1"),
            "the catch itself is not known well enough",
            Some(0.2),
        ),
        (
            format!("{one} --tag-rate 0.05 --target-cv 0.05"),
            "the rates already settled are too low",
            Some((19.0f64 / 2000.0).sqrt()),
        ),
        (format!("{one} --tag-cost 0.1 --sample-cost 2 --budget 5000 --target-cv 0.05"), "it would cost", None),
        ("tagging examples/plans/tagging.toml --budget 100".to_owned(), "the rates already settled cost 3,000", None),
        (
            "carcass --hatchery-share 0.1 --tag-rate 0.25 --escapement 300".to_owned(),
            "too few of these fish carry a tag",
            Some(0.1f64.sqrt()),
        ),
        (format!("{PIT} --to-hatchery 0.05"), "too few tags enter the hatchery", None),
        ("sampling --where run=fall --target-cv 0.001".to_owned(), "cannot be reached by examining more fish", None),
        ("forecast examples/plans/test-fishery.toml --target-catch 9000".to_owned(), "too few boat-days", None),
        ("distant examples/plans/test-fishery.toml --target-cv 0.05".to_owned(), "the inputs' own errors", None),
        ("net-depth examples/plans/sets.csv --bycatch-cut 0.99".to_owned(), "swims near the top", None),
    ] {
        let answer = plan(&season, &line).failed_with("wrote plan.html").json();
        assert!(
            answer["is_met"] == false && answer["answer"].as_str().unwrap().contains(reason),
            "{line}: {}",
            answer["answer"]
        );
        best.into_iter().for_each(|cv| assert_close(&answer["cv"], cv, 1e-6));
    }
}

#[test]
fn a_sample_too_small_to_trust_is_not_offered_as_enough() {
    let folder = Folder::new();
    let few = plan(&folder, &format!("{PIT} --to-hatchery 0.5 --efficiency 0.01")).json();
    assert!(few["cv"].is_null() && few["answer"].as_str().unwrap().contains("too few for an estimate"), "{few}");
    assert_eq!(plan(&folder, "carcass --hatchery-share 0.99 --tag-rate 1").succeeded().json()["fresh_carcasses"], 30.0);
    plan(&folder, "carcass --hatchery-share 0.5 --tag-rate 1 --escapement 900 --most-fresh 0.1 --fresh 100")
        .failed_with("more than the 90");
    let all_alike =
        plan(&folder, "tagging --released 1e6 --catch 2000 --contribution 1990 --tag-rate 1 --target-cv 0.15");
    assert!(all_alike.succeeded().json()["warnings"].to_string().contains("at least 30 fish"));
}

#[test]
fn a_fault_in_a_scenario_or_table_is_named() {
    let folder = Folder::new();
    let example = |name: &str| std::fs::read_to_string(in_project(&format!("examples/plans/{name}"))).unwrap();
    folder.write("t.toml", example("tagging.toml").replace("0.92", "92"));
    plan(&folder, "tagging t.toml --budget 1e5").failed_with("strata.Troll.tags_read: must be a share");
    folder.write("f.toml", example("test-fishery.toml"));
    folder.write("catches.csv", example("catches.csv").replacen(",4\n", ",four\n", 1));
    plan(&folder, "forecast f.toml").failed_with("catches.csv: line 3, sets: \"four\"");
    plan(&folder, "tagging --released 1e6 --catch 5000 --contribution 200 --target-cv 0.2")
        .failed_with("give a cost for the release");
}
