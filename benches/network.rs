//! The Wenatchee season of 2018 from its files to its estimates, against only reading them with `check`.

mod support;

use std::process::Command;

use anyhow::Context;

fn main() -> anyhow::Result<()> {
    let project = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["detections", "nodes", "parent_child", "totals"]
        .map(|name| project.join(format!("../shared/data/pit-network/{name}.csv")));
    if !files[0].exists() {
        println!("skipped, as it needs ../shared");
        return Ok(());
    }
    let season = tempfile::tempdir()?;
    std::fs::copy(project.join("examples/wenatchee-network/season.toml"), season.path().join("season.toml"))?;
    let cpu = |arguments: &[&str], files: &[std::path::PathBuf]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fishtally"));
        support::cost(command.args(arguments).args(files).current_dir(&season))
            .map(|cost| cost.cpu_time)
            .context("a command failed")
    };
    let (check, import, estimate) =
        (cpu(&["check"], &files[..1])?, cpu(&["import"], &files)?, cpu(&["estimate", "network"], &[])?);
    println!("CPU: check {check:.2?}, import {import:.2?}, estimate network {estimate:.2?}");
    println!("import and estimate / check: {:.1}", (import + estimate).div_duration_f64(check));
    Ok(())
}
