//! The morning bulletin: the page Today, cut to one sheet of paper.

use jiff::Timestamp;
use maud::{Markup, html};

use super::page::page;
use super::run_plot;
use crate::finding::Finding;
use crate::ledger::Sender;
use crate::review::{self, Course, Line, THRESHOLDS};
use crate::season::Season;
use crate::tables::{Row, Status, forecast};
use crate::words::{chance, counted, money, taken};

/// What one sheet holds.
const MOST_ROWS: usize = 10;
const MOST_ALERTS: usize = 5;
const MOST_PLOTS: usize = 3;
const LONGEST_ALERT: usize = 220;

fn between(lower: Option<f64>, upper: Option<f64>, figure: fn(f64) -> String) -> Option<String> {
    lower
        .zip(upper)
        .filter(|(lower, upper)| lower < upper)
        .map(|(lower, upper)| format!("{} – {}", figure(lower), figure(upper)))
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// Whether anything is wrong with it beyond a run that is under way.
fn is_in_doubt(row: &Row) -> bool {
    row.estimate.is_some() && row.findings.iter().any(Finding::is_beyond_open_run)
}

fn cell(title: &str, main: Option<String>, beneath: Option<String>, is_in_doubt: bool) -> Markup {
    html! { td.number data-title=(title) { @if let Some(main) = main { b { (main) } } @if is_in_doubt { "*" } @if let Some(text) = beneath { small { (text) } } } }
}

fn estimate(title: &str, row: Option<&Row>, figure: fn(f64) -> String) -> Markup {
    let own = row.and_then(|row| row.estimate);
    let quantity = row.and_then(|row| row.key("quantity")).filter(|own| !["fish", "hatchery_share"].contains(own));
    let range = own.and_then(|own| between(Some(own.lower), Some(own.upper), figure));
    let beneath =
        quantity.map(|own| format!("{} {}", own.replace('_', " "), range.clone().unwrap_or_default())).or(range);
    cell(title, own.map(|own| figure(own.value)), beneath, row.is_some_and(is_in_doubt))
}

/// Its goal or quota, and how it stands against that.
fn goal(row: Option<&Row>) -> Markup {
    let Some(row) = row else { return html! { td {} td {} } };
    let of = |column: &str| row.number(column);
    let (status, day) = (row.text("goal_status"), row.text("quota_day"));
    html! {
        td.number {
            @if let Some(lower) = of("goal_lower") { div { "goal " (between(Some(lower), of("goal_upper"), money).unwrap_or(money(lower))) } }
            @if let Some(quota) = of("quota") { div { "quota " (money(quota)) } }
            @if let Some(limit) = of("wild_release_limit") { small { "release limit " (money(limit)) } }
        }
        td.number {
            @match (status, of("chance_of_goal")) {
                (Some("in_doubt"), _) => div { b { "in doubt" } "*" },
                (Some("reached"), _) if of("goal_upper").is_some_and(|upper| of("so_far") > Some(upper)) => div { b { "above the range" } },
                (Some(status @ ("met" | "missed" | "exceeded" | "reached")), _) => div { b { (status) } },
                (_, Some(odds)) => div { b { (chance(odds)) } " chance" @if is_in_doubt(row) { "*" } },
                _ => {}
            }
            @if let Some(share) = of("share_of_quota") {
                div { b { (taken(share)) } " taken" }
                @if let Some(day) = day { small { (if share < 1.0 { "likely reached " } else { "reached " }) (day) } }
            }
            @if let Some(share) = of("share_of_release_limit") { small { (taken(share)) " of release limit" } }
        }
    }
}

fn line(line: &Line) -> Markup {
    let through = line.fish.as_ref().and_then(|row| row.through);
    let forecast = line.forecast.as_ref().filter(|row| row.number("lower_80").is_some());
    let is_final = line.fish.as_ref().is_some_and(|row| row.status() == Status::Complete);
    let days = line.latest.map(|step| step.days().count() as u64).filter(|days| *days > 1);
    html! {
        tr {
            th scope="row" { (line.name) small { (line.about) @if is_final { ", complete" } } }
            td.day data-title="Data through" { @if let Some(day) = through { (day) } @if let Some(days) = line.silent_days { small { "silent " (days) " days" } } }
            (cell("Latest", line.latest.map(|step| money(step.fish)), days.map(|days| format!("in {days} days")), false))
            (estimate("To date", line.fish.as_ref(), money))
            (estimate("Hatchery", line.hatchery_share.as_ref(), percent))
            (cell(
                "Forecast",
                forecast.and_then(|row| Some(money(row.estimate?.value))),
                forecast.and_then(|row| between(row.number("lower_80"), row.number("upper_80"), money)),
                forecast.is_some_and(is_in_doubt),
            ))
            (goal(line.forecast.as_ref()))
        }
    }
}

fn plots(season: &Season, lines: &[Line]) -> Vec<Markup> {
    let sites = season.sites();
    let plot = |line: &Line| {
        let row = line.forecast.as_ref().filter(|row| row.number("past_years").is_some())?;
        let site = sites.iter().find(|site| forecast::keys_of(season, site) == row.keys)?;
        let goal = row
            .number("goal_lower")
            .or(row.number("quota"))
            .map(|lower| [lower, row.number("goal_upper").unwrap_or(lower)]);
        run_plot::figure(&format!("{}, {}", line.name, line.about), &Course::of(&season.outlook(site)), goal)
    };
    lines.iter().filter_map(plot).take(MOST_PLOTS).collect()
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(LONGEST_ALERT) {
        // A number must not lose its last digits.
        Some((end, _)) => format!("{} …", text[..end].rsplit_once(' ').map_or("", |(words, _)| words)),
        None => text.to_owned(),
    }
}

pub fn bulletin(season: &Season, now: Timestamp, senders: &[Sender]) -> String {
    let today = review::today(season, now, senders, "", MOST_ROWS);
    let (plots, mut alerts) = (plots(season, &today.rows), Vec::from_iter(&today.attention));
    alerts.sort_by_key(|alert| !THRESHOLDS.contains(&alert.kind));
    let quarantined = season.ledger().quarantine.size() as u64;
    let body = html! {
        div.bulletin {
            p { "Bulletin of " (today.day) "." }
            @if let Some(doubt) = &season.doubt { p.answer { (doubt.text) } }
            @if today.rows.is_empty() { p { "There are no records yet." } } @else {
                div.scroller tabindex="0" role="region" aria-label="Sites and fisheries" { table {
                    thead { tr {
                        th scope="col" { "Site or fishery" } th scope="col" { "Data through" }
                        @for heading in ["Latest", "To date", "Hatchery", "Forecast", "Goal or quota", "Outlook"] { th.number scope="col" { (heading) } }
                    } }
                    tbody { @for own in &today.rows { (line(own)) } }
                } }
                p.hint {
                    @if today.all_rows > today.rows.len() { "These are " (today.rows.len()) " of " (today.all_rows) ": those with goals, then the largest. " }
                    "Under each estimate is its 95% interval, and under each forecast its 80% interval. "
                    "A star marks a figure whose data are missing or in doubt."
                }
            }
            @if !plots.is_empty() {
                div.plots { @for plot in &plots { (plot) } }
                p.hint { "Fish to date: this year (solid), its forecast with the 80% interval (shaded), the mean of recent years (dashed), and the goal or quota (green)." }
            }
            h2 { "Needs attention" }
            ul {
                @for alert in alerts.iter().take(MOST_ALERTS) { li { (shortened(&alert.text)) } }
                @if alerts.len() > MOST_ALERTS { li { "And " (alerts.len() - MOST_ALERTS) " more, on the page Today." } }
                @if quarantined > 0 { li { (counted(quarantined, "row, message or question is", "rows, messages or questions are")) " in quarantine and not counted." } }
            }
            @if alerts.is_empty() && quarantined == 0 { p { "Nothing." } }
        }
    };
    page(season.config().name.as_deref().unwrap_or("Morning bulletin"), &body)
}
