//! The same saves in any order of arrival.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::habits::{HABITS, Rng, Sending, history};
use super::*;

/// Saves taken at random from two crews' histories, and given other paths and times.
fn jumble(rng: &mut Rng) -> Vec<Sending> {
    let all = [(); 2].map(|()| history(*HABITS.choose(rng).unwrap(), rng).sendings).concat();
    let mut saves: Vec<_> = (0..rng.random_range(3..8)).map(|_| all.choose(rng).unwrap().clone()).collect();
    for (number, save) in saves.iter_mut().enumerate() {
        if rng.random_bool(0.3) {
            save.path = ["a.csv", "b.csv"].choose(rng).unwrap().to_string();
        }
        if rng.random_bool(0.3) {
            save.rows.drain(..rng.random_range(0..save.rows.len()));
        }
        // No two have one time, as then only the order of reading could tell which is the later.
        save.hour =
            [save.hour, rng.random_range(-500.0..500.0), save.hour + 1e6].choose(rng).unwrap() + number as f64 / 100.0;
    }
    saves
}

#[test]
fn any_saves_in_any_order_give_the_same_rows_and_questions() {
    let cases = std::env::var("ORDERS").map_or(60, |text| text.parse().unwrap());
    let asked = (0..cases).into_par_iter().filter(|seed| {
        let mut rng = Rng::seed_from_u64(*seed);
        let (mut saves, laptop) = (jumble(&mut rng), Folder::new());
        let outcomes = [(); 3].map(|()| {
            saves.shuffle(&mut rng);
            let season = Folder::new();
            for sending in &saves {
                save(&laptop, &sending.path, sending.text(), sending.hour);
                season.run_quickly(&["import", laptop.path().join(&sending.path).to_str().unwrap()]);
            }
            let rows = rows_counted(&season);
            assert_accounted_for(&season, saves.iter().map(|sending| sending.rows.len()).sum(), rows.len());
            (rows, questions(&season))
        });
        assert_eq!(outcomes[0], outcomes[1], "seed {seed}");
        assert_eq!(outcomes[0], outcomes[2], "seed {seed}");
        !outcomes[0].1.is_empty()
    });
    assert!((cases / 5..cases).contains(&(asked.count() as u64)), "both endings must be tried");
}
