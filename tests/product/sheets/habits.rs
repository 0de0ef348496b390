//! How crews save and send their carcass sheets, with the fish that they really found.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_distr::{Distribution, Normal};

pub type Rng = rand::rngs::Xoshiro256PlusPlus;

pub const COLUMNS: [&str; 8] = ["stratum", "species", "date", "condition", "clip", "head_tag", "length_mm", "count"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Habit {
    GrowingSheet,
    GrowingWithRowsDeleted,
    GrowingUnderANewNameEachDay,
    ANewFileEachDay,
    OneNameReusedEachDay,
    WeeklyFile,
    LastThreeDays,
    MasterBesideDailyFiles,
    StratumRenamedUnderANewName,
    MorningAndAfternoon,
    TwoCrewsOnOneDay,
    DateMendedInADailyFile,
    DateMendedInTheSeasonsSheet,
    ClockFarAhead,
    EditUndone,
    TwoLaptopsWithOnePath,
    TwoReachesUnderOneName,
    DayMendedAfterTheMaster,
    OldCopyWithANewTime,
    ClockFallsBehind,
}

use Habit::*;

/// The first [`EVERYDAY`] are no mistakes, and must seldom be questioned.
pub const HABITS: [Habit; 20] = [
    GrowingSheet,
    GrowingWithRowsDeleted,
    GrowingUnderANewNameEachDay,
    ANewFileEachDay,
    OneNameReusedEachDay,
    WeeklyFile,
    LastThreeDays,
    MasterBesideDailyFiles,
    StratumRenamedUnderANewName,
    MorningAndAfternoon,
    TwoCrewsOnOneDay,
    DateMendedInADailyFile,
    DateMendedInTheSeasonsSheet,
    ClockFarAhead,
    EditUndone,
    TwoLaptopsWithOnePath,
    TwoReachesUnderOneName,
    DayMendedAfterTheMaster,
    OldCopyWithANewTime,
    ClockFallsBehind,
];
pub const EVERYDAY: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct Row {
    stratum: &'static str,
    day: usize,
    /// Condition, clip, head tag and length.
    cells: String,
    count: Option<u32>,
}

impl Row {
    pub fn text(&self) -> String {
        let count = self.count.map_or(String::new(), |count| count.to_string());
        format!("{},chinook,{},{},{count}", self.stratum, date(self.day), self.cells)
    }
}

fn date(day: usize) -> String {
    format!("2024-10-{:02}", day + 1)
}

#[derive(Debug, Clone)]
pub struct Sending {
    pub laptop: &'static str,
    pub path: String,
    pub rows: Vec<Row>,
    /// When the laptop says that it was saved.
    pub hour: f64,
    pub is_whole: bool,
}

impl Sending {
    pub fn text(&self) -> String {
        self.rows.iter().fold(COLUMNS.join(",") + "\n", |text, row| text + &row.text() + "\n")
    }
}

pub struct History {
    pub sendings: Vec<Sending>,
    pub truth: Vec<Row>,
    /// What the crew says to a question.
    answer: &'static str,
    /// Rows of this date were mistakes, whatever else is true.
    wrong_date: Option<String>,
}

impl History {
    pub fn answer_to(&self, question: &str) -> &'static str {
        let about_earlier_rows = question.split([',', '.']).take(2).collect::<String>();
        if self.wrong_date.as_ref().is_some_and(|date| about_earlier_rows.contains(date)) {
            "replace"
        } else {
            self.answer
        }
    }
}

/// 2 to 25 fish a day, measured, unmeasured or tallied, and up to a quarter clipped.
struct Crew<'a> {
    rng: &'a mut Rng,
    style: usize,
    clipped: f64,
    not_fresh: f64,
    last_head: u32,
}

impl Crew<'_> {
    fn survey(&mut self, stratum: &'static str, day: usize) -> Vec<Row> {
        let mut rows: Vec<Row> = Vec::new();
        for _ in 0..self.rng.random_range(2..=25) {
            let condition = if self.rng.random_bool(self.not_fresh) { "non_fresh" } else { "fresh" };
            let is_clipped = self.rng.random_bool(self.clipped);
            self.last_head += u32::from(is_clipped);
            let clip = if is_clipped { format!("clipped,{}", self.last_head) } else { "unclipped,".to_owned() };
            let length = Normal::<f64>::new(750.0, 80.0).unwrap().sample(self.rng).round().to_string();
            let cells = format!("{condition},{clip},{}", if self.style == 0 { &length } else { "" });
            let is_tallied = self.style == 2 && !is_clipped;
            match rows.iter_mut().find(|row| is_tallied && row.cells == cells) {
                Some(row) => row.count = row.count.map(|count| count + 1),
                None => rows.push(Row { stratum, day, cells, count: is_tallied.then_some(1) }),
            }
        }
        rows
    }
}

fn evening(day: usize) -> f64 {
    24.0 * day as f64 + 18.0
}

fn sending(path: impl Into<String>, rows: Vec<Row>, hour: f64) -> Sending {
    Sending { laptop: "boat", path: path.into(), rows, hour, is_whole: false }
}

fn with_a_cell_changed(rows: &[Row], rng: &mut Rng) -> Vec<Row> {
    let mut rows = rows.to_vec();
    let at = rng.random_range(0..rows.len());
    match &mut rows[at] {
        Row { count: Some(count), .. } => *count *= 10,
        Row { cells, .. } => *cells = format!("skeleton,{}", cells.split_once(',').unwrap().1),
    }
    rows
}

pub fn history(habit: Habit, rng: &mut Rng) -> History {
    let (style, clipped, not_fresh) =
        (rng.random_range(0..3), [0.0, 0.05, 0.25][rng.random_range(0..3)], [0.0, 0.3][rng.random_range(0..2)]);
    let count = rng.random_range(if habit == WeeklyFile { 9..=15 } else { 5..=9 });
    let mut crew = Crew { rng, style, clipped, not_fresh, last_head: 5000 };
    let days: Vec<_> = (0..count).map(|day| crew.survey("Mill Creek", day)).collect();
    let other_stratum =
        if [MorningAndAfternoon, TwoCrewsOnOneDay].contains(&habit) { "Mill Creek" } else { "Alder Creek" };
    let others: Vec<_> = (0..count).map(|day| crew.survey(other_stratum, day)).collect();

    let daily = |days: &[Vec<Row>], path: &dyn Fn(usize) -> String, later: f64| {
        Vec::from_iter((0..count).map(|day| sending(path(day), days[day].clone(), evening(day) + later)))
    };
    let spans = |first: &dyn Fn(usize) -> usize, path: &dyn Fn(usize) -> String| {
        Vec::from_iter((0..count).map(|day| sending(path(day), days[first(day)..=day].concat(), evening(day))))
    };
    let (one_name, dated) = (|_| "carcasses.csv".to_owned(), |day| format!("carcasses-{}.csv", date(day)));
    let growing = spans(&|_| 0, &one_name);
    let master = Sending { laptop: "office", ..sending("master.csv", days.concat(), evening(count)) };
    let (some_day, coin) = (rng.random_range(1..count - 1), rng.random_bool(0.5));
    let mut history = History { sendings: growing.clone(), truth: days.concat(), answer: "both", wrong_date: None };
    let History { sendings, truth, answer, wrong_date } = &mut history;
    match habit {
        GrowingSheet => {}
        GrowingWithRowsDeleted => {
            truth.clear();
            for (day, sending) in sendings.iter_mut().enumerate() {
                if day > 0 && rng.random_bool(0.3) {
                    truth.remove(rng.random_range(0..truth.len()));
                }
                truth.extend(days[day].clone());
                sending.rows.clone_from(truth);
            }
            *answer = "replace";
        }
        GrowingUnderANewNameEachDay => (*sendings, *answer) = (spans(&|_| 0, &dated), "replace"),
        ANewFileEachDay => *sendings = daily(&days, &dated, 0.0),
        OneNameReusedEachDay => *sendings = daily(&days, &one_name, 0.0),
        WeeklyFile => {
            *sendings = spans(&|day| day / 7 * 7, &|day| if coin { one_name(day) } else { dated(day / 7 * 7) })
        }
        LastThreeDays => *sendings = spans(&|day| day.saturating_sub(2), &one_name),
        MasterBesideDailyFiles => {
            *sendings = daily(&days, &dated, 0.0);
            sendings.insert(
                some_day + 1,
                Sending { rows: days[..=some_day].concat(), hour: evening(some_day) + 2.0, ..master.clone() },
            );
            sendings.push(master);
            *answer = "replace";
        }
        StratumRenamedUnderANewName => {
            for sending in &mut sendings[..=some_day] {
                sending.path = "mill.csv".to_owned();
                sending.rows.iter_mut().for_each(|row| row.stratum = if coin { "Mill" } else { "Reach 4" });
            }
            *answer = "replace";
        }
        MorningAndAfternoon | TwoCrewsOnOneDay | TwoLaptopsWithOnePath | TwoReachesUnderOneName => {
            let is_one_name = coin || [TwoLaptopsWithOnePath, TwoReachesUnderOneName].contains(&habit);
            let path = |day| if is_one_name { one_name(day) } else { dated(day) };
            let mut second = daily(
                &others,
                &|day| if habit == MorningAndAfternoon { format!("pm-{}", path(day)) } else { path(day) },
                1.0,
            );
            if [TwoCrewsOnOneDay, TwoLaptopsWithOnePath].contains(&habit) {
                second.iter_mut().for_each(|sending| sending.laptop = "truck");
            }
            second.retain(|sending| {
                other_stratum != "Mill Creek" || sending.rows[0].day == some_day || rng.random_bool(0.3)
            });
            truth.extend(second.iter().flat_map(|sending| sending.rows.clone()));
            *sendings = [daily(&days, &path, 0.0), second].concat();
            sendings.sort_by(|one, other| one.hour.total_cmp(&other.hour));
        }
        DateMendedInADailyFile | DateMendedInTheSeasonsSheet => {
            // The crews work every day, so a slip is the day before, or one on which nobody worked.
            let wrong = if coin { some_day - 1 } else { some_day + 10 };
            if habit == DateMendedInADailyFile {
                *sendings = daily(&days, &dated, 0.0);
            }
            let mut slip = Sending { hour: evening(some_day) - 2.0, ..sendings[some_day].clone() };
            slip.rows.iter_mut().filter(|row| row.day == some_day).for_each(|row| row.day = wrong);
            sendings.insert(some_day, slip);
            *wrong_date = Some(date(wrong));
        }
        ClockFarAhead => {
            let from = if coin { 0 } else { some_day };
            sendings[from..].iter_mut().for_each(|sending| sending.hour += 24.0 * 365.0 * 20.0);
            let last = &mut sendings[count - 1];
            last.rows = with_a_cell_changed(&last.rows, rng);
            truth.clone_from(&last.rows);
            sendings.shuffle(rng);
            *answer = "replace";
        }
        EditUndone => {
            let (mut slip, last) = (growing[count - 1].clone(), growing[count - 1].clone());
            (slip.rows, slip.hour) = (with_a_cell_changed(&slip.rows, rng), slip.hour + 1.0);
            sendings.extend([slip, Sending { hour: last.hour + 2.0, ..last }]);
            sendings[count - 1..].shuffle(rng);
            *answer = "replace";
        }
        DayMendedAfterTheMaster => {
            *sendings = daily(&days, &dated, 0.0);
            let mended = with_a_cell_changed(&days[some_day], rng);
            *truth = [days[..some_day].concat(), mended.clone(), days[some_day + 1..].concat()].concat();
            sendings
                .extend([master, Sending { is_whole: true, ..sending(dated(some_day), mended, evening(count + 1)) }]);
            *answer = "replace";
        }
        OldCopyWithANewTime => {
            let last = &mut sendings[count - 1];
            last.rows = with_a_cell_changed(&last.rows, rng);
            truth.clone_from(&last.rows);
            let path = if coin { one_name(0) } else { "copy of carcasses.csv".to_owned() };
            sendings.push(sending(path, growing[some_day].rows.clone(), evening(count)));
            *answer = "withdraw";
        }
        ClockFallsBehind => {
            let hours = if coin { 24.0 * 365.0 } else { 24.0 * rng.random_range(2.0..10.0) };
            sendings[some_day..].iter_mut().for_each(|sending| sending.hour -= hours);
            *answer = "withdraw";
        }
    }
    history
}
