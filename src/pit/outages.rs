//! When antennas were not working: as reported, or as a silent test tag shows.

use crate::event::{Day, LocalTime, Name, ReaderState, ReaderStatus};
use crate::settings::PitConfig;

/// Fewer reads than this are a tag waved by hand, not one on a timer.
const FEWEST_TIMED_READS: usize = 5;

#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Outage {
    /// `None` for the whole site.
    pub antenna: Option<Name>,
    pub from: LocalTime,
    /// `None` while it lasts.
    pub to: Option<LocalTime>,
    pub evidence: &'static str,
}

impl Outage {
    /// The part of it that is in the season's window.
    pub fn within(self, pit: &PitConfig) -> Option<Self> {
        let start = pit.first_day.map(|first| LocalTime::end_of(Day::from_number(first.number() - 1)));
        let (from, end) = (start.map_or(self.from, |start| start.max(self.from)), pit.last_day.map(LocalTime::end_of));
        let to = self.to.map(|to| end.map_or(to, |end| end.min(to)));
        (pit.covers(from) && to.is_none_or(|to| from < to)).then_some(Self { from, to, ..self })
    }
}

#[derive(Default)]
struct Antenna {
    /// Any read proves that the antenna worked then.
    reads: Vec<LocalTime>,
    test_reads: Vec<LocalTime>,
}

/// Collects one site's reads, in any order.
pub struct Watch<'a> {
    antennas: Vec<(Option<&'a Name>, Antenna)>,
    reports: Vec<ReaderStatus>,
}

impl<'a> Watch<'a> {
    pub fn new(antennas: &[Option<&'a Name>], mut reports: Vec<ReaderStatus>) -> Self {
        reports.sort_by_key(|status| status.time);
        Self { antennas: antennas.iter().map(|name| (*name, Antenna::default())).collect(), reports }
    }

    pub fn read(&mut self, antenna: usize, time: LocalTime, is_test: bool) {
        let (_, antenna) = &mut self.antennas[antenna];
        antenna.reads.push(time);
        antenna.test_reads.extend(is_test.then_some(time));
    }

    /// A test tag is silent once it misses three firings and `silent_hours` have passed.
    pub fn outages(mut self, silent_hours: f64) -> Vec<Outage> {
        if self.reports.is_empty() && self.antennas.iter().all(|(_, antenna)| antenna.test_reads.is_empty()) {
            return Vec::new();
        }
        self.antennas
            .iter_mut()
            .flat_map(|(_, antenna)| [&mut antenna.reads, &mut antenna.test_reads])
            .for_each(|times| times.sort_unstable());
        let mut outages = self.reported();
        let site_last_heard = self.antennas.iter().filter_map(|(_, antenna)| antenna.reads.last().copied()).max();
        for (name, antenna) in
            self.antennas.iter().filter(|(_, antenna)| antenna.test_reads.len() >= FEWEST_TIMED_READS)
        {
            let mut intervals: Vec<_> =
                antenna.test_reads.windows(2).map(|pair| pair[1].hours_since(pair[0])).collect();
            intervals.sort_by(f64::total_cmp);
            let longest_quiet = (3.0 * intervals[intervals.len() / 2]).max(silent_hours);
            let heard: Vec<_> = antenna.reads.iter().copied().filter(|time| *time >= antenna.test_reads[0]).collect();
            for (index, from) in heard.iter().enumerate() {
                let to = heard.get(index + 1).copied();
                let is_reported = |outage: &Outage| {
                    (outage.antenna.is_none() || outage.antenna.as_ref() == *name)
                        && *from <= outage.from
                        && to.is_none_or(|to| outage.from < to)
                };
                if to.or(site_last_heard).is_some_and(|end| end.hours_since(*from) > longest_quiet)
                    && !outages.iter().any(is_reported)
                {
                    outages.push(Outage {
                        antenna: name.cloned(),
                        from: *from,
                        to,
                        evidence: "its test tag fell silent",
                    });
                }
            }
        }
        outages.sort_by_key(|outage| outage.from);
        outages
    }

    /// From each report of going down to the next report of coming up, or the next read.
    fn reported(&self) -> Vec<Outage> {
        let mut outages: Vec<Outage> = Vec::new();
        for down in self.reports.iter().filter(|status| status.state == ReaderState::Down) {
            let ups = self
                .reports
                .iter()
                .filter(|up| up.state == ReaderState::Up && (up.antenna.is_none() || up.antenna == down.antenna));
            let antennas =
                self.antennas.iter().filter(|(name, _)| down.antenna.is_none() || *name == down.antenna.as_ref());
            let next_reads = antennas.filter_map(|(_, antenna)| {
                antenna.reads.get(antenna.reads.partition_point(|time| *time <= down.time)).copied()
            });
            let to = ups.map(|up| up.time).filter(|time| *time > down.time).chain(next_reads).min();
            if !outages.iter().any(|earlier| earlier.antenna == down.antenna && earlier.to == to) {
                outages.push(Outage {
                    antenna: down.antenna.clone(),
                    from: down.time,
                    to,
                    evidence: "it was reported down",
                });
            }
        }
        outages
    }
}

impl std::fmt::Display for Outage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let what = self.antenna.as_ref().map_or("the site".to_owned(), |antenna| format!("antenna {antenna}"));
        match self.to {
            Some(to) => write!(formatter, "{what} from {} for {:.0} hours", self.from, to.hours_since(self.from)),
            None => write!(formatter, "{what} since {}", self.from),
        }
    }
}
