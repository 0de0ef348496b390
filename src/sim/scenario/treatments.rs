//! Factors, and the scenario that each combination of their levels makes.

use anyhow::{Context, anyhow, bail, ensure};
use toml::{Table, Value};

use super::inputs::Scenario;

const MOST_TREATMENTS: usize = 5_000;

/// These describe the experiment, and cannot differ within it.
const FIXED_INPUTS: [&str; 5] = ["name", "runs", "seed", "stock_intervals_every", "factors"];

/// Each factor's level, and the scenario that they make.
type Treatment = (Vec<usize>, Scenario);

/// The scenario in `text` as written, and each treatment. The last factor changes fastest.
pub fn read(text: &str) -> anyhow::Result<(Scenario, impl Iterator<Item = anyhow::Result<Treatment>>)> {
    let base: Scenario = serde_path_to_error::deserialize(toml::Deserializer::parse(text)?).map_err(at_field)?;
    let mut treatments: usize = 1;
    for (index, factor) in base.factors.iter().enumerate() {
        let (name, earlier) = (factor.name(), &base.factors[..index]);
        ensure!(!factor.levels.is_empty(), "factors[{index}].levels: is empty; list the values of {name} to try");
        ensure!(
            !FIXED_INPUTS.contains(&factor.path()[0].as_str()),
            "factors[{index}].input: {name} cannot be a factor"
        );
        ensure!(
            earlier.iter().all(|other| other.input != factor.input),
            "factors[{index}].input: is in two factors; remove one"
        );
        ensure!(
            earlier.iter().all(|other| other.name() != name),
            "factors[{index}].name: two factors are called {name}; name each"
        );
        treatments = treatments.saturating_mul(factor.levels.len());
    }
    ensure!(
        treatments <= MOST_TREATMENTS,
        "factors: they make more than {MOST_TREATMENTS} treatments; drop some levels"
    );

    let (mut table, factors) = (text.parse::<Table>()?, base.factors.clone());
    table.remove("factors");
    let treatment = move |mut number: usize| {
        let (mut table, mut levels) = (table.clone(), vec![0; factors.len()]);
        for (factor, level) in factors.iter().zip(&mut levels).rev() {
            (*level, number) = (number % factor.levels.len(), number / factor.levels.len());
        }
        for (index, (factor, level)) in factors.iter().zip(&levels).enumerate() {
            set(&mut table, &factor.path(), &factor.levels[*level], "")
                .with_context(|| format!("factors[{index}].input"))?;
        }
        let scenario =
            serde_path_to_error::deserialize(table).map_err(at_field).context("with a level of the factors")?;
        Ok((levels, scenario))
    };
    Ok((base, (0..treatments).map(treatment)))
}

pub fn at_field(error: serde_path_to_error::Error<toml::de::Error>) -> anyhow::Error {
    let (path, message) = (error.path().to_string(), error.inner().message().replace('`', ""));
    let line = error
        .inner()
        .to_string()
        .lines()
        .next()
        .and_then(|first| Some(format!("line {}, ", first.split_once(" at line ")?.1.split(',').next()?)));
    anyhow!("{}{}{message}", line.unwrap_or_default(), if path == "." { String::new() } else { format!("{path}: ") })
}

/// `parent` is the key of `table`.
fn set(table: &mut Table, path: &[String], value: &Value, parent: &str) -> anyhow::Result<()> {
    let Some((key, rest)) = path.split_first() else { return Ok(()) };
    let keys: Vec<_> = if key == "*" { table.keys().cloned().collect() } else { vec![key.clone()] };
    let is_named = ["hatcheries", "watersheds"].contains(&parent);
    ensure!(!is_named || key == "*" || table.contains_key(key), "the {parent} have no {key:?}");
    for key in keys {
        if rest.is_empty() {
            table.insert(key, value.clone());
            continue;
        }
        match table.entry(&key).or_insert_with(|| Table::new().into()) {
            Value::Table(inner) => set(inner, rest, value, &key)?,
            _ => bail!("{key} is one value, with no {} inside it; vary it whole, or write it out by age", rest[0]),
        }
    }
    Ok(())
}
