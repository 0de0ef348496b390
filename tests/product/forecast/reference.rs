//! The `forecast` command on five real runs, each year from those before it alone.

use std::collections::BTreeMap;

use super::*;

const LEVELS: [(&str, f64); 5] =
    [("lower", 0.025), ("lower_80", 0.1), ("estimate", 0.5), ("upper_80", 0.9), ("upper", 0.975)];

fn rows_of(file: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(shared(&format!("run-timing/{file}.csv"))).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

/// The weighted interval score, and the shares of the cases within the 80% and the 95% interval.
fn score(past_years: i32) -> [f64; 3] {
    let (folder, preseason, mut counts) = (Folder::new(), rows_of("preseason"), BTreeMap::new());
    let cases = Vec::from_iter(rows_of("forecasts").into_iter().filter(|case| case[6] == "mean_proportion"));
    assert_eq!(cases.len(), 688);
    let (mut sums, mut usual_agree) = ([0.0; 3], 0);
    for case in &cases {
        let (run, year, date, truth) = (&case[0], &case[1], &case[3], case[5].parse::<f64>().unwrap());
        let first = (year.parse::<i32>().unwrap() - past_years).to_string();
        let all = counts.entry(run).or_insert_with(|| rows_of(run));
        let known =
            all.iter().filter(|row| first <= row[1] && row[1] <= *date).map(|row| format!("{},{}\n", row[1], row[2]));
        folder.write("counts.csv", String::from_iter(std::iter::once("date,count\n".to_owned()).chain(known)));
        let mut arguments = vec!["forecast", "counts.csv", "--as-of", date, "--format", "json"];
        arguments.extend(preseason.iter().filter(|row| row[..2] == case[..2]).flat_map(|row| ["--preseason", &row[2]]));
        let row = folder.run_quickly(&arguments).succeeded().json();
        for (column, level) in LEVELS {
            let error = (truth / number(&row, column)).ln();
            sums[0] += (level * error).max((level - 1.0) * error) / 2.5;
        }
        sums[1] += f64::from((number(&row, "lower_80")..=number(&row, "upper_80")).contains(&truth));
        sums[2] += f64::from((number(&row, "lower")..=number(&row, "upper")).contains(&truth));
        let usual = row["by_mean_proportion"].as_f64().unwrap_or(0.0);
        usual_agree += usize::from((usual / case[9].parse::<f64>().unwrap() - 1.0).abs() < 0.1);
    }
    let means = sums.map(|sum| sum / cases.len() as f64);
    println!(
        "{past_years} past years: {means:.4?}; the usual expansion is within 10% of the reference's in {usual_agree}"
    );
    // The reference goes by the date, and we by the day of the year, which differ after a leap day.
    assert!(past_years < 10 || usual_agree > 580);
    means
}

#[test]
#[ignore = "needs ../shared"]
fn with_all_earlier_years_it_scores_as_well_as_the_best_known_method() {
    let [score, within_80, within_95] = score(100);
    assert!(score <= 0.108 && (0.76..=0.87).contains(&within_80) && (0.92..=0.98).contains(&within_95));
}

#[test]
#[ignore = "needs ../shared"]
fn with_three_it_is_little_worse() {
    assert!(score(3)[0] <= 0.12);
}
