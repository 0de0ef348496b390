//! The cache beside a season's log changes no result, whatever happens to it.

use crate::support::*;

const CACHE: &str = "season.sqlite-cache";

fn season_with(reach: &str) -> Folder {
    let folder = Folder::with_imported(&example_sheets());
    let row =
        |fish: u32| format!("{reach},chinook,2010-10-{:02},fresh,unclipped,{}\n", fish % 28 + 1, 500 + fish % 499);
    let rows: String = (0..3000).map(row).collect();
    folder.write("many.csv", format!("stratum,species,date,condition,clip,length_mm\n{rows}"));
    folder.run(&["import", "many.csv"]).succeeded();
    folder
}

#[test]
fn a_cache_that_is_gone_cut_damaged_or_foreign_gives_the_same_tables() {
    let (folder, other) = (season_with("Upper reach"), season_with("Lower reach"));
    let [own, foreign] = [&folder, &other].map(|folder| std::fs::read(folder.path().join(CACHE)).unwrap());
    let expected = folder.estimate(&["expansions"]);
    assert!(expected.iter().any(|row| row["stratum"] == "Upper reach"));

    let mut damaged = own.clone();
    damaged[own.len() / 2] ^= 1;
    for bytes in [damaged, own[..own.len() / 2].to_vec(), foreign, b"not a cache".repeat(50), Vec::new()] {
        folder.write(CACHE, bytes);
        assert_eq!(folder.estimate(&["expansions"]), expected);
    }
    std::fs::remove_file(folder.path().join(CACHE)).unwrap();
    assert_eq!(folder.estimate(&["expansions"]), expected);
    // Its bytes depend on which threads read the log, so it is held against the log and not against the first.
    let checks = folder.run(&["verify"]).succeeded().out;
    assert!(checks.contains("the cache"), "{checks}");
}

#[test]
fn verify_finds_and_deletes_a_cache_that_differs_from_the_log() {
    let folder = season_with("Upper reach");
    let mut damaged = std::fs::read(folder.path().join(CACHE)).unwrap();
    *damaged.last_mut().unwrap() ^= 1;
    folder.write(CACHE, damaged);
    let said = folder.run(&["verify"]);
    assert!((said.out.clone() + &said.errors).contains("cache"), "{said:?}");
    folder.run(&["verify"]).succeeded();
}

#[test]
fn an_import_caches_its_own_records_as_the_log_has_them() {
    let folder = season_with("Upper reach");
    let releases = |fish: u32, codes: std::ops::Range<u32>| {
        let columns = "tag_code_or_release_id,species,rearing_type,tagged_adclipped,tagged_unclipped,untagged_adclipped,untagged_unclipped";
        String::from_iter(
            [format!("{columns}\n")].into_iter().chain(codes.map(|code| format!("{code:06},1,H,{fish},0,0,0\n"))),
        )
    };
    folder.write("new.csv", releases(10, 0..23_000));
    folder.write("some-again.csv", releases(10, 22_000..26_000));
    folder.write("changed.csv", releases(20, 0..3_000) + "777777,1,H,many,0,0,0\n");
    let before = std::fs::read(folder.path().join(CACHE)).unwrap();
    let said = folder.run(&["import", "new.csv", "some-again.csv", "changed.csv"]);
    assert!(said.out.contains("29000 stored, 1000 already there, 3000 replaced, 1 quarantined"), "{said:?}");

    let cache = std::fs::read(folder.path().join(CACHE)).unwrap();
    assert!(cache.starts_with(&before) && cache.len() > before.len() + 29_000 * 30);
    folder.run(&["verify"]).succeeded();
    assert_eq!(std::fs::read(folder.path().join(CACHE)).unwrap(), cache, "the next command had nothing to add");
}
