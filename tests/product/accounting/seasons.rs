//! A clean, finished season of made-up fish of every kind, as the sheets that crews would send.

use std::collections::BTreeMap;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::Folder;

#[derive(Clone)]
pub struct Sheet {
    pub name: &'static str,
    pub columns: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
}

#[derive(Clone)]
pub struct Season {
    pub settings: String,
    pub sheets: Vec<Sheet>,
}

type Maker = fn(&mut Writer);

pub const KINDS: [(&str, Maker); 12] = [
    ("typed totals", typed_totals),
    ("catch sample", catch_sample),
    ("carcass tags", carcass_tags),
    ("weir", weir),
    ("sonar", sonar),
    ("traps", traps),
    ("roving creel", roving_creel),
    ("access creel", access_creel),
    ("passive PIT", passive_pit),
    ("terminal run", terminal_run),
    ("distant fishery", distant_fishery),
    ("RMIS", rmis),
];

impl Season {
    pub fn of(maker: Maker, seed: u64) -> Self {
        let season = Self { settings: "complete = true\n".to_owned(), sheets: Vec::new() };
        let mut writer = Writer { rng: StdRng::seed_from_u64(seed), season, serial: 1000 };
        maker(&mut writer);
        writer.season
    }

    pub fn rows(&self) -> u64 {
        self.sheets.iter().map(|sheet| sheet.rows.len() as u64).sum()
    }

    pub fn imported(&self) -> Folder {
        let folder = Folder::new();
        folder.write("season.toml", &self.settings);
        for Sheet { name, columns, rows } in &self.sheets {
            let rows: String = rows.iter().map(|row| row.join(",") + "\n").collect();
            folder.write(name, format!("{}\n{rows}", columns.join(",")));
        }
        folder.run(&[&["import"], &Vec::from_iter(self.sheets.iter().map(|sheet| sheet.name))[..]].concat());
        folder
    }
}

pub struct Writer {
    rng: StdRng,
    season: Season,
    serial: u32,
}

/// Days are counted from Monday 7 September 2026.
fn date(day: usize) -> String {
    (jiff::civil::date(2026, 9, 7) + jiff::Span::new().days(day as i64)).to_string()
}

const RELEASES: (&str, &str) = (
    "releases.csv",
    "tag_code,species,run,brood_year,rearing,hatchery,clipped_tagged,clipped_untagged,unclipped_untagged",
);
const TOTALS: (&str, &str) = ("totals.csv", "stratum,species,run,date,fish,se,fishery");
const CARCASSES: (&str, &str) = ("carcasses.csv", "stratum,species,run,date,condition,clip,head_tag,disc_tag,week");
const COUNTS: (&str, &str) = ("passage-counts.csv", "stratum,species,run,date,upstream,clipped");
const CALENDAR: (&str, &str) = ("calendar.csv", "stratum,date,hours,open");
const CODES: [&str; 2] = ["060101", "060177"];

impl Writer {
    fn row(&mut self, (name, columns): (&'static str, &'static str), cells: String) {
        let sheets = &mut self.season.sheets;
        if sheets.iter().all(|sheet| sheet.name != name) {
            sheets.push(Sheet { name, columns: columns.split(',').collect(), rows: Vec::new() });
        }
        sheets
            .iter_mut()
            .find(|sheet| sheet.name == name)
            .unwrap()
            .rows
            .push(cells.split(',').map(str::to_owned).collect());
    }

    fn serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    fn some(&mut self, fish: usize, chance: f64) -> usize {
        (0..fish).filter(|_| self.rng.random_bool(chance)).count()
    }

    /// The fish of each period of a run that peaks in the middle.
    fn run(&mut self, fish: usize, periods: usize) -> Vec<usize> {
        let mut counts = vec![0; periods];
        for _ in 0..fish {
            let when = (0..3).map(|_| self.rng.random::<f64>()).sum::<f64>() / 3.0;
            counts[(when * periods as f64) as usize] += 1;
        }
        counts
    }

    /// Two groups, each with a quarter of its fish clipped and tagged.
    fn releases(&mut self) {
        for (code, brood) in CODES.into_iter().zip([2023, 2022]) {
            self.row(RELEASES, format!("{code},chinook,fall,{brood},hatchery,Coleman,25000,0,75000"));
        }
    }

    /// The number on a head, whose read is then sent.
    fn head(&mut self, code: &str) -> u32 {
        let head = self.serial();
        self.row(("lab-reads.csv", "head_tag,status,tag_code"), format!("{head},read,{code}"));
        head
    }

    /// The clip and head of a fish, from a run in which each group is this share.
    fn examine(&mut self, shares: [f64; 2]) -> String {
        let draw = 4.0 * self.rng.random::<f64>();
        match [shares[0], shares[0] + shares[1]].iter().position(|most| draw < *most) {
            Some(group) => format!("clipped,{}", self.head(CODES[group])),
            None => "unclipped,".to_owned(),
        }
    }

    fn carcass_sample(&mut self, stratum: &str, fish: usize, shares: [f64; 2]) {
        for (week, found) in self.run(fish, 6).into_iter().enumerate() {
            for _ in 0..found {
                let examined = self.examine(shares);
                self.row(CARCASSES, format!("{stratum},chinook,fall,{},fresh,{examined},,", date(7 * week + 2)));
            }
        }
    }

    /// Weekly tallies of a fifth of a catch, and its running totals.
    fn sampled_catch(&mut self, stratum: &str, fishery: &str, fish: usize, shares: [f64; 2]) {
        let mut so_far = 0;
        for (week, caught) in self.run(fish, 5).into_iter().enumerate() {
            let (examined, day) = (self.some(caught, 0.2), date(7 * week + 4));
            let fish: Vec<_> = (0..examined).map(|_| self.examine(shares)).collect();
            let heads: Vec<_> = fish.iter().filter_map(|fish| fish.strip_prefix("clipped,")).collect();
            let tally = format!("{stratum},chinook,fall,{day},{examined},{},{}", heads.len(), heads.join(" "));
            self.row(("catch-sample.csv", "stratum,species,run,date,examined,clipped,head_tags"), tally);
            so_far += caught;
            self.row(TOTALS, format!("{stratum},chinook,fall,{day},{so_far},,{fishery}"));
        }
    }

    fn daily_counts(&mut self, stratum: &str, fish: usize) {
        for (day, fish) in self.run(fish, 30).into_iter().enumerate() {
            self.row(COUNTS, format!("{stratum},chinook,fall,{},{fish},", date(day)));
        }
    }
}

fn typed_totals(writer: &mut Writer) {
    writer.releases();
    writer.season.settings += "[production]\nwild_estimator = 'pooled'\n";
    writer.sampled_catch("Coastal troll", "ocean", 3000, [0.3, 0.2]);
    for (stratum, fish) in [("Fir Creek", 1500), ("Alder River", 2200)] {
        writer.carcass_sample(stratum, fish / 5, [0.3, 0.2]);
        writer.row(TOTALS, format!("{stratum},chinook,fall,{},{fish},{},spawning ground", date(42), fish / 12));
        for _ in 0..30 {
            let (sample, age) = (writer.serial(), 3 + writer.some(1, 0.4));
            writer.row(
                ("scale-ages.csv", "sample_id,stratum,species,run,date,age"),
                format!("{sample},{stratum},chinook,fall,{},{age}", date(16)),
            );
        }
    }
}

fn catch_sample(writer: &mut Writer) {
    writer.releases();
    writer.sampled_catch("Area 7 net", "terminal", 2000, [0.4, 0.2]);
    writer.sampled_catch("Area 8 net", "terminal", 1200, [0.2, 0.3]);
}

fn carcass_tags(writer: &mut Writer) {
    writer.releases();
    for (stratum, fish) in [("Upper Mill Creek", 1500), ("Butte Creek", 900)] {
        // Each carcass in the river, with its disc tag.
        let mut lying: Vec<Option<u32>> = Vec::new();
        for (week, died) in writer.run(fish, 8).into_iter().chain([0]).enumerate() {
            let (start, number, mut chops) = (format!("{stratum},chinook,fall,{}", date(7 * week + 2)), week + 1, 0);
            lying.retain(|_| writer.rng.random_bool(0.7));
            lying.extend(vec![None; died]);
            lying.retain_mut(|disc| match (writer.rng.random_bool(0.4), *disc) {
                (false, _) => true,
                (true, Some(disc)) => {
                    writer.row(
                        ("recaptures.csv", "stratum,species,run,date,week,disc_tag,chopped"),
                        format!("{start},{number},{disc},yes"),
                    );
                    false
                }
                (true, None) if writer.rng.random_bool(0.5) => {
                    chops += 1;
                    false
                }
                (true, None) => {
                    let (examined, tag) = (writer.examine([0.3, 0.2]), writer.serial());
                    writer.row(CARCASSES, format!("{start},fresh,{examined},{tag},{number}"));
                    *disc = Some(tag);
                    true
                }
            });
            writer.row(("chops.csv", "stratum,species,run,date,week,chops"), format!("{start},{number},{chops}"));
        }
    }
}

fn weir(writer: &mut Writer) {
    writer.releases();
    writer.daily_counts("Mill Creek", 1500);
    writer.daily_counts("Deer Creek", 400);
    writer.carcass_sample("Mill Creek", 200, [0.3, 0.2]);
    writer.carcass_sample("Deer Creek", 100, [0.3, 0.2]);
}

fn sonar(writer: &mut Writer) {
    for (zone, fish) in [("near bank", 6000), ("far bank", 2000)] {
        for (hour, passing) in writer.run(fish, 24 * 5).into_iter().enumerate() {
            let (up, down) = (writer.some(passing, 1.0 / 6.0), writer.some(passing, 0.01));
            let row = format!("Kenai River,chinook,fall,{},{:02}:00,10,{zone},{up},{down}", date(hour / 24), hour % 24);
            writer.row(("sonar.csv", "stratum,species,run,date,time,minutes,zone,upstream,downstream"), row);
        }
    }
}

/// Fish are marked at one trap, and seen at another in the same week or the next.
fn traps(writer: &mut Writer) {
    const MARKS: (&str, &str) = ("marks.csv", "stratum,species,run,date,marked,unmarked,recaptured,marked_on");
    let (start, mut unmarked) = ("Conne River,chinook,fall", [0; 9]);
    for (week, passing) in writer.run(5000, 8).into_iter().enumerate() {
        let marked = writer.some(passing, 0.15);
        writer.row(MARKS, format!("{start},{},{marked},,,", date(7 * week)));
        let [seen, others] = [marked, passing - marked].map(|fish| writer.some(fish, 0.2));
        let [seen_late, others_late] = [seen, others].map(|fish| writer.some(fish, 0.3));
        for (when, recaptured, others) in
            [(week, seen - seen_late, others - others_late), (week + 1, seen_late, others_late)]
        {
            unmarked[when] += others;
            writer.row(MARKS, format!("{start},{},,,{recaptured},{}", date(7 * when + 4), date(7 * week)));
        }
    }
    for (week, unmarked) in unmarked.into_iter().enumerate() {
        writer.row(MARKS, format!("{start},{},,{unmarked},,", date(7 * week + 4)));
    }
}

fn roving_creel(writer: &mut Writer) {
    for day in 0..21 {
        let start = format!("Skagit River,{}", date(day));
        writer.row(CALENDAR, format!("{start},12,yes"));
        for section in ["upper", "lower"].into_iter().filter(|_| [1, 3, 5, 6].contains(&(day % 7))) {
            let anglers = writer.rng.random_range(30..90);
            for round in 1..=2 {
                let count = writer.some(anglers, 1.0 / 3.0);
                writer.row(
                    ("counts.csv", "stratum,date,section,round,counted,count"),
                    format!("{start},{section},{round},anglers,{count}"),
                );
            }
            for _ in 0..5 {
                let (party, hours, kept) = (writer.serial(), writer.rng.random_range(2..7), writer.some(3, 0.2));
                let columns = "stratum,date,species,run,section,party,anglers,complete,hours,kept";
                writer.row(
                    ("interviews.csv", columns),
                    format!("{start},chinook,fall,{section},{party},2,yes,{hours},{kept}"),
                );
                if writer.rng.random_bool(0.3) {
                    writer.row(
                        ("catch.csv", "stratum,date,species,run,party,fate,count"),
                        format!("{start},chinook,fall,{party},released,1"),
                    );
                }
            }
        }
    }
}

fn access_creel(writer: &mut Writer) {
    writer.season.settings +=
        "strata.'Lake Union'.creel = { design = 'access', site_probabilities = { North = 0.4, South = 0.5 } }\n";
    for day in 0..21 {
        let start = format!("Lake Union,{}", date(day));
        writer.row(CALENDAR, format!("{start},12,yes"));
        for party in (0..writer.rng.random_range(4..12)).filter(|_| [1, 3, 5, 6].contains(&(day % 7))) {
            let (hours, kept) = (writer.rng.random_range(2..7), writer.some(3, 0.2));
            let row = format!("{start},chinook,fall,{},2,yes,{hours},{kept}", ["North", "South"][party % 2]);
            writer.row(("interviews.csv", "stratum,date,species,run,site,anglers,complete,hours,kept"), row);
        }
    }
}

fn passive_pit(writer: &mut Writer) {
    writer.season.settings += "[strata.Chilliwack]\nspecies = 'chinook'\nrun = 'fall'\n\
        pit = { lower_site = 'Vedder', upper_site = 'Ladder', hatchery_counts = 'Hatchery rack' }\n\
        [sites.Vedder]\narrays = [{ name = 'lower', antennas = ['01'] }, { name = 'upper', antennas = ['02'] }]\n\
        [sites.Ladder]\nabove = 'Vedder'\narrays = [{ name = 'lower', antennas = ['11'] }, { name = 'upper', antennas = ['12'] }]\n";
    let mut entering = [0; 45];
    for (day, passing) in writer.run(4000, 35).into_iter().enumerate() {
        for _ in 0..passing {
            let (is_tagged, enters) = (writer.rng.random_bool(0.08), writer.rng.random_bool(0.4));
            let arrival = day + writer.rng.random_range(2..10);
            entering[arrival] += usize::from(enters);
            if !is_tagged {
                continue;
            }
            let tag = format!("3DD.{:010X}", writer.serial());
            writer.row(
                ("tagging.csv", "pit_tag,time,rearing,species,clip"),
                format!("{tag},2024-04-01 09:00,hatchery,chinook,clipped"),
            );
            let reads = [
                ("Vedder,01", day, 0.7),
                ("Vedder,02", day, 0.6),
                ("Ladder,11", arrival, 0.97),
                ("Ladder,12", arrival, 0.97),
            ];
            for (minute, (place, day, chance)) in reads.into_iter().enumerate().take(if enters { 4 } else { 2 }) {
                if writer.rng.random_bool(chance) {
                    writer.row(
                        ("detections.csv", "pit_tag,time,site,antenna"),
                        format!("{tag},{} 10:0{minute},{place}", date(day)),
                    );
                }
            }
        }
    }
    for (day, fish) in entering.into_iter().enumerate() {
        writer.row(COUNTS, format!("Hatchery rack,chinook,fall,{},{fish},{fish}", date(day)));
    }
}

fn terminal_run(writer: &mut Writer) {
    writer.season.settings += "[strata.Nicomen]\nspecies = 'chinook'\nrun = 'fall'\n[strata.Nicomen.terminal_run]\n\
        tag_codes = ['060101']\ntwin_tag_codes = ['060177']\nharvest = 'Slough sport'\ntwin_hatchery = 'Inch Creek rack'\n";
    writer.releases();
    writer.sampled_catch("Slough sport", "terminal", 800, [0.6, 0.2]);
    writer.sampled_catch("Inch Creek rack", "hatchery", 3000, [0.0, 0.8]);
    writer.carcass_sample("Nicomen", 400, [0.5, 0.02]);
}

fn distant_fishery(writer: &mut Writer) {
    writer.season.settings += "[strata.'Lower Fraser']\nspecies = 'chinook'\nrun = 'fall'\n\
        distant.stocks = { Lillooet = ['Lillooet weir'] }\n";
    writer.daily_counts("Lillooet weir", 3000);
    for (stock, fish) in [("Lillooet", 3000), ("", 9000)] {
        for (week, passing) in writer.run(fish, 6).into_iter().enumerate() {
            let count = writer.some(passing, 0.04);
            let row = format!("Lower Fraser,chinook,fall,{},{stock},{count},yes", date(7 * week));
            writer.row(("test-catch.csv", "stratum,species,run,date,stock,count,released_alive"), row);
        }
    }
}

fn rmis(writer: &mut Writer) {
    const SAMPLES: &str = "reporting_agency,catch_year,species,fishery,sample_type,catch_sample_id,catch_location_code,first_period,\
        last_period,number_caught,number_sampled,number_recovered_decoded,number_recovered_no_cwts,number_recovered_lost_cwts,\
        number_recovered_unreadable,number_recovered_unresolved,number_recovered_not_processed,number_recovered_pseudotags,mark_rate";
    const RECOVERIES: &str =
        "reporting_agency,run_year,species,fishery,sample_type,catch_sample_id,recovery_id,tag_status,tag_code";
    writer.releases();
    for (week, caught) in writer.run(6000, 4).into_iter().enumerate() {
        let (start, sampled) = (format!("ODFW,2026,1,10,1,W{week}"), writer.some(caught, 0.2));
        let tags: BTreeMap<_, _> = CODES.into_iter().map(|code| (code, writer.some(sampled, 0.06))).collect();
        let decoded: usize = tags.values().sum();
        writer.row(
            ("catch-sample.csv", SAMPLES),
            format!(
                "{start},5M22,{week},{week},{caught},{sampled},{decoded},0,0,0,0,0,0,{:.4}",
                decoded as f64 / sampled.max(1) as f64
            ),
        );
        for code in tags.into_iter().flat_map(|(code, count)| vec![code; count]) {
            let id = writer.serial();
            writer.row(("recoveries.csv", RECOVERIES), format!("{start},R{id},1,{code}"));
        }
    }
}
