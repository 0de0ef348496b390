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
    assert_eq!(std::fs::read(folder.path().join(CACHE)).unwrap(), own);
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
