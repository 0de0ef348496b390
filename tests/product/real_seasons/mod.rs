//! Made-up seasons, fish by fish, under the conditions that crews meet. Each replicate is a stratum of one import.

mod counts;
mod creel;
mod sums;

use std::collections::BTreeMap;

use rand::SeedableRng;

use crate::support::*;

type Rng = rand::rngs::Xoshiro256PlusPlus;

/// The text of each sheet, by its header.
#[derive(Default)]
struct Sheets {
    stratum: String,
    texts: BTreeMap<&'static str, String>,
}

impl Sheets {
    /// Day 0 is Monday 1 July 2024.
    fn add(&mut self, columns: &'static str, day: usize, cells: String) {
        let date = [(7, 31), (8, 31), (9, 30), (10, 31)]
            .into_iter()
            .flat_map(|(month, days)| (1..=days).map(move |day| (month, day)))
            .nth(day)
            .unwrap();
        let text = self.texts.entry(columns).or_insert_with(|| format!("stratum,date,{columns}\n"));
        *text += &format!("{},2024-{:02}-{:02},{cells}\n", self.stratum, date.0, date.1);
    }
}

#[derive(Debug)]
struct Performance {
    bias: f64,
    coverage: f64,
    /// The share of seasons that are complete with no finding.
    unremarked: f64,
    /// The share that miss the truth with no finding of the code that was asked about.
    missed_in_silence: f64,
}

/// `season` writes one replicate's sheets and returns its truth.
fn simulate(
    name: &str,
    quantity: &str,
    code: &str,
    replicates: usize,
    season: impl Fn(&mut Rng, &mut Sheets) -> f64,
) -> Performance {
    let (mut rng, mut sheets, folder) = (Rng::seed_from_u64(2010), Sheets::default(), Folder::new());
    let mut truths = BTreeMap::new();
    for replicate in 0..replicates {
        sheets.stratum = format!("S{replicate}");
        truths.insert(sheets.stratum.clone(), season(&mut rng, &mut sheets));
    }
    folder.write("season.toml", "complete = true");
    let files: Vec<_> = sheets
        .texts
        .values()
        .enumerate()
        .map(|(number, text)| folder.write(&format!("{number}.csv"), text).display().to_string())
        .collect();
    folder.run(&with_files(&["import"], &files)).succeeded();
    let rows = folder.estimate(&["abundance", "--where", &format!("quantity={quantity}")]);
    let truth = |row: &serde_json::Value| truths[row["stratum"].as_str().unwrap()];
    let covers = |row: &serde_json::Value| {
        (row["lower"].as_f64().unwrap()..=row["upper"].as_f64().unwrap()).contains(&truth(row))
    };
    let share = |test: &dyn Fn(&serde_json::Value) -> bool| {
        rows.iter().filter(|row| test(row)).count() as f64 / replicates as f64
    };
    let performance = Performance {
        bias: rows.iter().map(|row| row["estimate"].as_f64().unwrap()).sum::<f64>() / truths.values().sum::<f64>()
            - 1.0,
        coverage: share(&covers),
        unremarked: share(&|row| row["status"] == "complete" && row["findings"] == serde_json::json!([])),
        missed_in_silence: share(&|row| {
            !covers(row) && row["findings"].as_array().unwrap().iter().all(|finding| finding["code"] != code)
        }),
    };
    println!("{name}: {performance:.3?}");
    performance
}

impl Performance {
    #[track_caller]
    fn assert_right(&self) {
        assert!(self.bias.abs() < 0.05 && self.coverage >= 0.9, "{self:?}");
    }

    #[track_caller]
    fn assert_sound_and_quiet(&self) {
        assert!(self.bias.abs() < 0.02 && (0.93..=0.97).contains(&self.coverage) && self.unremarked >= 0.9, "{self:?}");
    }
}
