//! A made-up coast, with as many rows as RMIS has of Chinook in a year, and all its columns.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

const RELEASES: u32 = 156_174;
const RECOVERIES: u32 = 208_062;
const STRATA: u32 = 10_000;
const HATCHERIES: u32 = 400;
/// The releases whose tags are found in the year.
const CODES_AT_LARGE: u32 = 5_000;
const AGENCIES: [&str; 8] = ["ADFG", "CDFO", "WDFW", "ODFW", "CDFW", "USFWS", "NWIFC", "IDFG"];
const FISHERIES: [u32; 10] = [10, 10, 15, 23, 40, 45, 21, 46, 50, 54];

const RELEASE_COLUMNS: &str = "record_code,format_version,submission_date,reporting_agency,release_agency,coordinator,tag_code_or_release_id,\
    tag_type,first_sequential_number,last_sequential_number,related_group_type,related_group_id,species,run,brood_year,first_release_date,\
    last_release_date,release_location_code,hatchery_location_code,stock_location_code,release_stage,rearing_type,study_type,release_strategy,\
    avg_weight,avg_length,study_integrity,cwt_1st_mark,cwt_1st_mark_count,cwt_2nd_mark,cwt_2nd_mark_count,non_cwt_1st_mark,non_cwt_1st_mark_count,\
    non_cwt_2nd_mark,non_cwt_2nd_mark_count,counting_method,tag_loss_rate,tag_loss_days,tag_loss_sample_size,tag_reused,comments,\
    release_location_name,hatchery_location_name,stock_location_name,release_location_state,release_location_rmis_region,\
    release_location_rmis_basin,record_origin";
const SAMPLE_COLUMNS: &str = "record_code,format_version,submission_date,reporting_agency,sampling_agency,catch_sample_id,species,catch_year,\
    period_type,period,first_period,last_period,fishery,adclip_selective_fishery,estimation_level,catch_location_code,detection_method,sample_type,\
    sampled_maturity,sampled_run,sampled_length_range,sampled_sex,sampled_mark,number_caught,escapement_estimation_method,number_sampled,\
    number_estimated,number_recovered_decoded,number_recovered_no_cwts,number_recovered_lost_cwts,number_recovered_unreadable,\
    number_recovered_unresolved,number_recovered_not_processed,number_recovered_pseudotags,mr_1st_partition_size,mr_1st_sample_size,\
    mr_1st_sample_known_ad_status,mr_1st_sample_obs_adclips,mr_2nd_partition_size,mr_2nd_sample_size,mr_2nd_sample_known_ad_status,\
    mr_2nd_sample_obs_adclips,mark_rate,awareness_factor,sport_mark_incidence_sampl_size,sport_mark_inc_sampl_obs_adclips,catch_location_name,record_origin";
const RECOVERY_COLUMNS: &str = "record_code,format_version,submission_date,reporting_agency,sampling_agency,recovery_id,species,run_year,\
    recovery_date,recovery_date_type,period_type,period,fishery,gear,adclip_selective_fishery,estimation_level,recovery_location_code,sampling_site,\
    recorded_mark,sex,weight,weight_code,weight_type,length,length_code,length_type,detection_method,tag_status,tag_code,tag_type,sequential_number,\
    sequential_column_number,sequential_row_number,catch_sample_id,sample_type,sampled_maturity,sampled_run,sampled_length_range,sampled_sex,\
    sampled_mark,estimated_number,recovery_location_name,record_origin";

fn start(path: &Path, columns: &str) -> BufWriter<File> {
    let mut file = BufWriter::new(File::create(path).unwrap());
    writeln!(file, "{columns}").unwrap();
    file
}

/// As RMIS writes a row: each value in quotes, and nothing for a blank.
fn write_row(file: &mut impl Write, cells: &str) {
    let quoted = cells.split('|').map(|cell| if cell.is_empty() { String::new() } else { format!("\"{cell}\"") });
    writeln!(file, "{}", quoted.collect::<Vec<_>>().join(",")).unwrap();
}

fn tag_code(year: u32, release: u32) -> String {
    format!("{:02}{release:06}", year % 100)
}

/// Writes the releases, catch/sample rows and recoveries of one year. No row of it is in another year.
pub fn write_year(folder: &Path, year: u32) -> [PathBuf; 3] {
    let paths = ["releases", "catch-sample", "recoveries"].map(|name| folder.join(format!("{name}-{year}.csv")));
    let (mut rng, submitted) = (Xoshiro256PlusPlus::seed_from_u64(year.into()), format!("{}0115", year + 1));
    let mut file = start(&paths[0], RELEASE_COLUMNS);
    for number in 0..RELEASES {
        let (hatchery, is_at_large) = (number % HATCHERIES, number < CODES_AT_LARGE);
        let brood = if is_at_large { year - 2 - number / HATCHERIES % 4 } else { rng.random_range(1960..1995) };
        let (agency, place, run) =
            (AGENCIES[hatchery as usize % 8], format!("3F1{:02}  {hatchery:06}", hatchery % 20), hatchery % 3 + 1);
        let (tagged, untagged) = (rng.random_range(20_000..60_000), rng.random_range(0..100_000));
        let (kind, code, tags) = match is_at_large || number % 3 == 0 {
            true => ("T", tag_code(year, number), format!("5000|{tagged}")),
            false => ("N", format!("!{}", tag_code(year, number)), "|".to_owned()),
        };
        let cells = format!(
            "{kind}|4.1|{submitted}|{agency}|{agency}|04|{code}|12|||||1|{run}|{brood}|{0}0415|{0}0515|{place} R|{place} H|{place} S|S|H|P|FR|6.5|88|N|\
             {tags}|||5000|{untagged}|0000|{1}|W||||||CREEK {hatchery}|HATCHERY {hatchery}|STOCK {hatchery}|WA|MPS|GREE|N",
            brood + 1,
            untagged / 20
        );
        write_row(&mut file, &cells);
    }
    let (mut strata, mut recoveries, mut head) =
        (start(&paths[1], SAMPLE_COLUMNS), start(&paths[2], RECOVERY_COLUMNS), 0);
    for number in 0..STRATA {
        let (agency, fishery, week) =
            (AGENCIES[number as usize % 8], FISHERIES[number as usize / 8 % 10], 20 + number / 400);
        let site = number % 400;
        let is_inland = [21, 46, 50, 54].contains(&fishery);
        let place = format!("3{}1{:02}  {site:06}", if is_inland { 'F' } else { 'M' }, site % 20);
        let left = (RECOVERIES - head) / (STRATA - number);
        let heads = if number + 1 == STRATA {
            RECOVERIES - head
        } else {
            rng.random_range(0..=2 * left).min(RECOVERIES - head)
        };
        let (sampled, factor) = (5 * heads + 10, if fishery == 50 { 1 } else { rng.random_range(2..8) });
        let (caught, clipped) = (sampled * factor, 9 * heads / 4);
        let (mark_rate, date) = (f64::from(clipped) / f64::from(sampled), format!("{year}{:02}15", week * 12 / 53 + 1));
        let cells = format!(
            "S|4.1|{submitted}|{agency}|{agency}|{number:06}|1|{year}|6|{week}|||{fishery}|N|5|{place}|E|1||||||{caught}||{sampled}|{factor}|{heads}|||||||\
             {sampled}|{sampled}|{sampled}|{clipped}|||||{mark_rate:.4}||||AREA {site}|N"
        );
        write_row(&mut strata, &cells);
        for _ in 0..heads {
            head += 1;
            // Inland, most tags are of the nearest hatchery.
            let hatchery = if is_inland && rng.random_bool(0.9) { site } else { rng.random_range(0..HATCHERIES) };
            let code = tag_code(year, hatchery + HATCHERIES * rng.random_range(0..CODES_AT_LARGE / HATCHERIES));
            let (id, length) = (head.wrapping_mul(7919) % 9_999_991, rng.random_range(500..1000));
            let cells = format!(
                "R|4.1|{submitted}|{agency}|{agency}|{id:07}|1|{year}|{date}|R|6|{week}|{fishery}|41|N|5|{place}|PORT|5000|F|5.25|1|1|{length}|0|1|E|1|{code}|12||||\
                 {number:06}|1|4|||||{factor}.00|AREA {site} LANDING|N"
            );
            write_row(&mut recoveries, &cells);
        }
    }
    paths
}
