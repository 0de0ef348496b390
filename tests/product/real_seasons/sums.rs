//! Sums of strata that share an input.

use rand_distr::{Binomial, Distribution};

use super::*;

/// Four creeks' stocks and their one twin are all tagged, and each creek is estimated from the twin's return to its rack.
#[test]
fn four_terminal_runs_with_one_twin() {
    let (mut rng, mut sheets, folder) = (Rng::seed_from_u64(2010), Sheets::default(), Folder::new());
    let mut draw = |fish: u64, chance: f64| Binomial::new(fish, chance).unwrap().sample(&mut rng);
    let (mut settings, mut truths) = ("complete = true\n".to_owned(), BTreeMap::<_, f64>::new());
    let (mut releases, mut reads) = (String::new(), String::new());
    for replicate in 0..200 {
        for place in ["T", "A", "B", "C", "D"] {
            let (name, returned) = (format!("{place}{replicate}"), draw(50_000, 0.006));
            let examined = draw(returned, if place == "T" { 0.1 } else { 0.15 });
            let tagged = if place == "T" { examined } else { examined.max(1) };
            sheets.stratum.clone_from(&name);
            releases += &format!("{name},coho,hatchery,2021,50000,0,0\n");
            reads.extend((0..tagged).map(|head| format!("{name}-{head},read,{name},{name},coho\n")));
            if place == "T" {
                // The rack has 20 unmarked fish for each of the twin's, so that its count alone says little of them.
                sheets.add("species,examined,clipped", 0, format!("coho,{},{tagged}", tagged + draw(6000, 0.1)));
                sheets.add("species,fish", 0, format!("coho,{}", returned + 6000));
            } else {
                sheets.add("species,examined,clipped", 0, format!("coho,{tagged},{tagged}"));
                let design = format!(
                    "tag_codes = ['{name}'], twin_tag_codes = ['T{replicate}'], twin_hatchery = 'T{replicate}'"
                );
                settings += &format!(
                    "strata.{name} = {{ species = 'coho', watershed = 'W{replicate}', terminal_run = {{ {design} }} }}\n"
                );
                *truths.entry(format!("W{replicate}")).or_default() += returned as f64;
            }
        }
    }
    folder.write("season.toml", settings);
    folder.write(
        "releases.csv",
        format!("tag_code,species,rearing,brood_year,clipped_tagged,clipped_untagged,unclipped_untagged\n{releases}"),
    );
    folder.write("reads.csv", format!("head_tag,status,tag_code,stratum,species\n{reads}"));
    sheets.texts.values().enumerate().for_each(|(number, text)| drop(folder.write(&format!("{number}.csv"), text)));
    folder.run(&["import", "."]).succeeded();
    let rows = folder.estimate(&["abundance", "--by", "watershed", "--where", "quantity=fish"]);
    let sums: Vec<_> = rows
        .iter()
        .filter_map(|row| {
            Some((
                truths.get(row["watershed"].as_str()?)?,
                ["estimate", "lower", "upper"].map(|key| row[key].as_f64().unwrap()),
            ))
        })
        .collect();
    let coverage = sums.iter().filter(|(truth, [_, lower, upper])| (lower..=upper).contains(truth)).count() as f64
        / truths.len() as f64;
    let bias = sums.iter().map(|(_, [fish, ..])| fish).sum::<f64>() / truths.values().sum::<f64>() - 1.0;
    println!("four runs with one twin: bias {bias:.3}, coverage {coverage:.3}");
    assert!(bias.abs() < 0.05 && coverage >= 0.9);
    // Every fish in the creeks is tagged, so the sums of their tags carry the same covariance.
    let of_first = |rows: Vec<Value>| rows.into_iter().find(|row| row["watershed"] == "W0").unwrap()["se"].clone();
    let se = of_first(rows).as_f64().unwrap();
    assert_close(&of_first(folder.estimate(&["contributions", "--by", "watershed"])), se, 0.05 * se);
    let hatchery_fish = folder.estimate(&["origin", "--by", "watershed", "--where", "quantity=hatchery_fish"]);
    assert_close(&of_first(hatchery_fish), se, 0.05 * se);
}
