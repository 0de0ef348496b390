//! Runs whose hatchery fish are mostly clipped and seldom tagged.

use rand::RngExt;

use super::*;

const RELEASES: &str =
    "tag_code,species,rearing,brood_year,hatchery,clipped_tagged,unclipped_tagged,clipped_untagged,unclipped_untagged";

/// The fish released with a clip and a tag, a tag, a clip, and neither.
type Marks = [u32; 4];

#[derive(Clone, Copy)]
struct Run {
    /// The marks and the returning fish of each hatchery.
    hatcheries: [(Marks, usize); 2],
    wild: usize,
    sampled: f64,
    takes_heads: bool,
    /// The share of the unclipped fish in the sample that give an otolith.
    otoliths: f64,
    records_origin: bool,
    is_selective: bool,
}

const MASS_MARKED: Run = Run {
    hatcheries: [([10_000, 0, 85_000, 5_000], 500), ([15_000, 0, 70_000, 15_000], 400)],
    wild: 600,
    sampled: 0.2,
    takes_heads: true,
    otoliths: 0.0,
    records_origin: false,
    is_selective: false,
};

/// The second hatchery marks none of its fish but for their otoliths.
const HALF_UNMARKED: Run =
    Run { hatcheries: [MASS_MARKED.hatcheries[0], ([0, 0, 0, 100_000], 400)], takes_heads: false, ..MASS_MARKED };

impl Run {
    /// The truth of each is its hatchery share.
    fn seasons(self, replicates: usize) -> Seasons<f64> {
        Seasons::new(replicates, |rng, sheets| {
            if sheets.texts.is_empty() {
                for (code, ([both, tag, clip, neither], _)) in ["A", "B"].into_iter().zip(self.hatcheries) {
                    let cells = format!("{code},chinook,hatchery,2021,{code} Hatchery,{both},{tag},{clip},{neither}");
                    sheets.add_row(RELEASES, cells);
                }
            }
            if self.is_selective {
                sheets.settings += &format!("[strata.{}]\nselective = true\n", sheets.stratum);
            }
            self.write(rng, sheets)
        })
    }

    fn write(self, rng: &mut Rng, sheets: &mut Sheets) -> f64 {
        let (mut total, mut of_hatcheries, mut examined, mut clipped, mut marked) = (0, 0, 0, 0, 0);
        let mut heads = Vec::new();
        let stocks = self.hatcheries.into_iter().chain([([0, 0, 0, 1], self.wild)]);
        for (stock, (marks, fish)) in stocks.enumerate() {
            for _ in 0..fish {
                let draw = rng.random_range(0..marks.iter().sum::<u32>());
                let mark = (1..4).filter(|end| draw >= marks[..*end].iter().sum()).count();
                let (is_clipped, is_hatchery) = (mark % 2 == 0, stock < 2);
                if self.is_selective && !is_clipped {
                    continue;
                }
                (total, of_hatcheries) = (total + 1, of_hatcheries + u32::from(is_hatchery));
                if !rng.random_bool(self.sampled) {
                    continue;
                }
                (examined, clipped, marked) =
                    (examined + 1, clipped + u32::from(is_clipped), marked + u32::from(is_hatchery));
                let id = format!("{}-{examined}", sheets.stratum);
                if is_clipped && self.takes_heads {
                    let result = if mark == 0 { format!("read,{}", ["A", "B"][stock]) } else { "no tag,".to_owned() };
                    sheets.add_row("head_tag,status,tag_code", format!("{id},{result}"));
                    heads.push(id);
                } else if !is_clipped && rng.random_bool(self.otoliths) {
                    let rearing = if is_hatchery { "hatchery" } else { "wild" };
                    sheets.add("species,sample_id,rearing", 70, format!("chinook,{id},{rearing}"));
                }
            }
        }
        sheets.add("species,fish,se", 70, format!("chinook,{total},0"));
        let counts = format!("chinook,{examined},{clipped}");
        if self.records_origin {
            let columns = "species,examined,clipped,hatchery_fish,wild_fish";
            sheets.add(columns, 70, format!("{counts},{marked},{}", examined - marked));
        } else {
            sheets.add("species,examined,clipped,head_tags", 70, format!("{counts},{}", heads.join(" ")));
        }
        f64::from(of_hatcheries) / f64::from(total)
    }
}

const SHARE: [&str; 3] = ["origin", "--where", "quantity=hatchery_share"];

impl Seasons<f64> {
    fn share(&self, name: &str, code: &str) -> Performance {
        self.score(name, &SHARE, "stratum", code, |share| *share)
    }
}

#[test]
fn each_kind_of_evidence_covers_the_share() {
    let alike = [MASS_MARKED.hatcheries[0], (MASS_MARKED.hatcheries[0].0, 400)];
    for (method, run) in [
        ("clips and tags", MASS_MARKED),
        ("clips and release clip rates", Run { takes_heads: false, hatcheries: alike, ..MASS_MARKED }),
        ("clips and otoliths", Run { otoliths: 0.5, ..HALF_UNMARKED }),
        ("recorded origin", Run { records_origin: true, ..HALF_UNMARKED }),
    ] {
        let seasons = run.seasons(if run.takes_heads { 500 } else { 800 });
        let found = seasons.share(method, "");
        assert!(found.bias.abs() < 0.01 && (0.93..=0.97).contains(&found.coverage), "{found:?}");
        assert!(found.complete >= 0.9, "{found:?}");
        assert_eq!(seasons.folder.estimate(&SHARE)[0]["method"], method);
    }
}

#[test]
fn clip_rates_that_differ_are_allowed_for_or_named() {
    let near = Run { takes_heads: false, ..MASS_MARKED }.seasons(300).share("95% and 85% clipped", "");
    assert!(near.bias.abs() < 0.02 && near.coverage >= 0.93, "{near:?}");

    let hatcheries = [(MASS_MARKED.hatcheries[0].0, 150), ([25_000, 0, 0, 75_000], 750)];
    let far = Run { takes_heads: false, hatcheries, ..MASS_MARKED }.seasons(100);
    let far = far.share("95% and 25% clipped", "clip_rates_vary");
    assert!(far.missed_in_silence == 0.0 && far.complete == 0.0, "{far:?}");
}

#[test]
fn a_release_with_no_marks_does_not_pass_for_wild_in_silence() {
    for takes_heads in [false, true] {
        let found = Run { takes_heads, ..HALF_UNMARKED }.seasons(60).share("unmarked release", "unmarked_releases");
        assert!(found.missed_in_silence == 0.0 && found.complete == 0.0, "{found:?}");
    }
}

#[test]
fn a_selective_fishery_expands_tags_to_the_clipped_fish_alone() {
    let hatcheries = [([20_000, 20_000, 30_000, 30_000], 1000), MASS_MARKED.hatcheries[1]];
    let seasons = Run { is_selective: true, hatcheries, ..MASS_MARKED }.seasons(150);
    let arguments = ["contributions", "--by", "stratum", "--where", "tag_code=A"];
    let found = seasons.score("selective fishery", &arguments, "stratum", "", |_| 500.0);
    assert!(found.bias.abs() < 0.03 && found.coverage >= 0.9, "{found:?}");
    assert_eq!(seasons.share("selective fishery, share", "").coverage, 1.0);
}

#[test]
fn settings_and_origins_that_the_records_contradict_are_named() {
    let releases = format!("{RELEASES}\nA,chinook,hatchery,2021,Alder,0,0,90000,10000\n");
    let total = "stratum,species,date,fish,se\nWeir,chinook,2024-09-01,2000,0\n";
    let sample = "stratum,species,date,examined,clipped\nWeir,chinook,2024-09-01,400,180\n";
    for (setting, code) in [("hatcheries = ['Aldre']", "setting_needed"), ("selective = true", "partly_selective")] {
        let row = &season_of(&format!("[strata.Weir]\n{setting}"), &[&releases, total, sample]).estimate(&SHARE)[0];
        assert!(codes(row).contains(&code) && row["status"] == "provisional", "{row}");
    }
    let row = &season_of("[strata.Weir]\nhatcheries = ['alder']", &[&releases, total, sample]).estimate(&SHARE)[0];
    assert_close(&row["estimate"], 0.5, 1e-9);
    assert_eq!(row["status"], "complete");

    let few = "stratum,species,date,condition,clip,origin,count\n\
        Weir,chinook,2024-09-01,fresh,unclipped,hatchery,4\nWeir,chinook,2024-09-01,fresh,unclipped,wild,5\n";
    let row = &season_of("", &[total, few]).estimate(&SHARE)[0];
    assert!(codes(row).contains(&"methods_disagree") && row["status"] == "provisional", "{row}");
}

#[test]
fn origins_written_only_for_hatchery_fish_are_no_sample_of_the_run() {
    let releases = format!("{RELEASES}\nA,chinook,hatchery,2021,Alder,0,0,90000,10000\n");
    let total = "stratum,species,date,fish,se\nWeir,chinook,2024-09-01,2000,0\n";
    for (wild, status) in [("", "provisional"), ("river", "provisional"), ("NO", "complete"), ("native", "complete")] {
        let rows = ["clipped,HO,180", "unclipped,HO,20", &format!("unclipped,{wild},200")]
            .map(|cells| format!("Weir,chinook,2024-09-01,fresh,{cells}\n"));
        let carcasses = format!("stratum,species,date,condition,clip,origin,count\n{}", rows.concat());
        let row = &season_of("", &[&releases, total, &carcasses]).estimate(&SHARE)[0];
        assert_close(&row["estimate"], 0.5, 1e-9);
        assert_eq!(row["status"], status, "{row}");
    }
}

#[test]
fn production_names_the_untagged_releases_that_it_lacks() {
    let seasons = Run { hatcheries: [MASS_MARKED.hatcheries[0]; 2], ..MASS_MARKED }.seasons(1);
    seasons.folder.append("season.toml", "[strata.S0]\ncomponent = 'escapement'\n");
    let arguments = ["production", "--by", "stock,component", "--where", "rearing=hatchery"];
    let is_named = || seasons.folder.estimate(&arguments)[0]["warnings"].to_string().contains("releases with no tags");
    assert!(!is_named());
    seasons.folder.write("more.csv", format!("{RELEASES}\n!1,chinook,hatchery,2021,A Hatchery,0,0,50000,0\n"));
    seasons.folder.run(&["import", "more.csv"]).succeeded();
    assert!(is_named());
}
