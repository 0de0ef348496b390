//! Seeded histories of every habit, through `import` and `upload`.

use rand::SeedableRng;
use rayon::prelude::*;

use super::habits::{EVERYDAY, HABITS, Habit, History, Rng, history};
use super::*;

#[derive(Debug, Default, Clone, Copy)]
struct Ending {
    was_asked: bool,
    was_right: bool,
    is_right_once_answered: bool,
}

/// Returns whether the last command failed.
fn send_all(history: &History, season: &Folder, by_upload: bool) -> bool {
    // Two laptops that were set up alike have their files at one path.
    let server = by_upload.then(|| season.serve(None));
    let send = |sending: &habits::Sending| {
        let path = format!("{}/{}", if by_upload { "Field" } else { sending.laptop }, sending.path);
        save(season, &path, sending.text(), sending.hour);
        let broker = server.as_ref().map(|server| format!("127.0.0.1:{}", server.mqtt_port));
        let mut command = broker
            .as_ref()
            .map_or(vec!["import"], |broker| vec!["upload", "--broker", broker, "--outbox", sending.laptop]);
        command.extend([path.as_str()].into_iter().chain(sending.is_whole.then_some("--whole")));
        let done = season.run_quickly(&command);
        assert_eq!(done.status.success(), !done.out.contains("question"), "{done:#?}");
        !done.status.success()
    };
    history.sendings.iter().map(send).fold(false, |has_failed, fails| has_failed | fails)
}

fn play(habit: Habit, seed: u64) -> Ending {
    let (history, season) = (history(habit, &mut Rng::seed_from_u64(seed)), Folder::new());
    let was_told = send_all(&history, &season, habit == Habit::TwoLaptopsWithOnePath || (seed / 20).is_multiple_of(4));
    let mut truth: Vec<_> = history.truth.iter().map(habits::Row::text).collect();
    truth.sort();
    let (mut open, mut rows) = (questions(&season), rows_counted(&season));
    let (was_asked, was_right) = (!open.is_empty(), rows == truth);
    assert!(was_told || !was_asked, "{habit:?} {seed}: the sender did not hear of {open:?}");
    let asked = open.clone();
    while let Some((id, text)) = open.first() {
        answer(&season, id, history.answer_to(text));
        open = questions(&season);
    }
    if was_asked {
        rows = rows_counted(&season);
    }
    assert_accounted_for(&season, history.sendings.iter().map(|sending| sending.rows.len()).sum(), rows.len());
    if rows != truth {
        println!("{habit:?}, seed {seed}, is wrong after {asked:#?}");
        history
            .sendings
            .iter()
            .for_each(|sending| println!("{} at hour {}:\n{}", sending.path, sending.hour, sending.text()));
    }
    Ending { was_asked, was_right, is_right_once_answered: rows == truth }
}

#[test]
fn no_history_ends_wrong_without_a_question_and_few_need_one() {
    let setting = |name: &str, usual: u64| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let (count, first) = (setting("HISTORIES", 1000), 1_000_000 * setting("SEED", 0));
    let endings: Vec<_> =
        (0..count).into_par_iter().map(|number| play(HABITS[number as usize % 20], first + number)).collect();
    let of = |habits: std::ops::Range<usize>| {
        Vec::from_iter(
            endings.iter().enumerate().filter(|(number, _)| habits.contains(&(number % 20))).map(|(_, ending)| *ending),
        )
    };
    let share = |endings: &[Ending], test: fn(&Ending) -> bool| {
        endings.iter().filter(|ending| test(ending)).count() as f64 / endings.len() as f64
    };
    for (place, habit) in HABITS.iter().enumerate() {
        println!("{habit:?}: {:.0}% asked", 100.0 * share(&of(place..place + 1), |ending| ending.was_asked));
    }
    let (everyday, unasked) = (
        share(&of(0..EVERYDAY), |ending| ending.was_asked),
        share(&endings, |ending| ending.was_right && !ending.was_asked),
    );
    println!("everyday habits asked: {:.1}%; right with no question: {:.1}%", 100.0 * everyday, 100.0 * unasked);
    assert_eq!(share(&endings, |ending| ending.is_right_once_answered), 1.0);
    assert!(everyday <= 0.05 && unasked >= 0.75);
}
