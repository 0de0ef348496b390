//! `replicates`: the variance that two codes of one batch show, beside the one that the SEs assume.

use anyhow::{anyhow, ensure};

use super::Output;
use super::season::{State, print};
use crate::event::Name;
use crate::formats::output;
use crate::tables::compare_replicates;

#[derive(clap::Args)]
pub struct Replicates {
    /// Pairs of tag codes [default: the replicates of season.toml]
    #[arg(value_name = "CODE,CODE", value_parser = pair)]
    pairs: Vec<[Name; 2]>,
    #[command(flatten)]
    state: State,
    #[command(flatten)]
    output: Output,
}

fn pair(text: &str) -> Result<[Name; 2], &'static str> {
    let codes = text.split(',').map(|code| Name::try_from(code.to_owned())).collect::<Result<Vec<_>, _>>()?;
    <[Name; 2]>::try_from(codes)
        .ok()
        .filter(|[one, other]| one != other)
        .ok_or("give two codes with a comma between, as in 060101,060102")
}

impl Replicates {
    pub async fn run(self) -> anyhow::Result<()> {
        let season = self.state.load().await?;
        let pairs = if self.pairs.is_empty() { &season.config().replicates } else { &self.pairs };
        ensure!(!pairs.is_empty(), "name two codes, as in 060101,060102, or list pairs as replicates in season.toml");
        let compare = |codes| {
            compare_replicates(&season, codes)
                .map_err(|code| anyhow!("{code} has no release record; send it, or check the code"))
        };
        print(self.output.format, &output::rows_of(&pairs.iter().map(compare).collect::<Result<Vec<_>, _>>()?)?)
    }
}
