//! `check` on a made-up PTAGIS export of a million rows, against only splitting it into cells.

mod support;

use std::io::{BufWriter, Write};
use std::process::Command;
use std::time::Instant;

const ROWS: u64 = 1_000_000;
const TAGS: u64 = 200_000;

const HEADER: &str = r#""Tag Code","Mark Species Name","Mark Rear Type Name","Event Type Name","Event Site Type Description","Event Site Code Value","Event Date Time Value","Antenna ID","Antenna Group Configuration Value","Event Release Site Code Code","Event Release Date Time Value","CTH Count""#;

fn main() -> anyhow::Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let mut out = BufWriter::new(&file);
    writeln!(out, "{HEADER}\r")?;
    for row in 0..ROWS {
        let (tag, site, antenna) = (row * 7919 % TAGS, row % 40, row % 6 + 1);
        let time = format!("{}/{}/2026 {}:{:02}:{:02} PM", row % 7 + 4, row % 28 + 1, row % 12 + 1, row % 59, row % 53);
        writeln!(
            out,
            "\"3DD.{tag:010X}\",\"Chinook\",\"Wild Fish or Natural Production\",\"Observation\",\"Instream Remote Detection System\",\
             \"S{site:02}\",\"{time}\",\"{antenna:02}\",\"100\",\"\",\"\",\"1\"\r"
        )?;
    }
    out.flush()?;

    let start = Instant::now();
    let rows = csv::Reader::from_path(file.path())?.into_records().count();
    let split = start.elapsed();
    let check = support::cost(Command::new(env!("CARGO_BIN_EXE_fishtally")).arg("check").arg(file.path()));
    let check = check.ok_or_else(|| anyhow::anyhow!("check failed"))?;
    println!("{rows} rows: check {:.2?} in {:.0} MB, splitting {split:.2?}", check.time, check.megabytes);
    println!("check / splitting: {:.2}", check.time.div_duration_f64(split));
    Ok(())
}
