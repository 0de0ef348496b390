//! A run's fish to date as inline SVG, with the mean of past years, the goal and the forecast.

use maud::{Markup, html};

use super::plot::Axis;
use crate::estimate::forecast::Quantiles;
use crate::event::Day;
use crate::review::Course;
use crate::words::money;

const SIZE: [f64; 2] = [330.0, 170.0];
/// Of the plotted area: left, right, top and bottom.
const EDGES: [f64; 4] = [62.0, 312.0, 8.0, 148.0];

/// `goal` is a range, whose ends may be the same. `None` without past years.
pub fn figure(caption: &str, course: &Course, goal: Option<[f64; 2]>) -> Option<Markup> {
    let (past, mut sum) = (course.past.as_ref()?, 0.0);
    let mean = Vec::from_iter((past.first.number()..).zip(past.mean_so_far.iter().copied()));
    let so_far = Vec::from_iter(course.steps.iter().map(|step| {
        sum += step.fish;
        (step.last.number(), sum)
    }));
    let fan = |of: fn(&Quantiles) -> f64| {
        Vec::from_iter(course.fan.iter().map(|point| (point.day.number(), of(&point.fish))))
    };
    let (lower, median, upper) = (fan(|own| own.lower_80), fan(|own| own.median), fan(|own| own.upper_80));
    let all = || mean.iter().chain(&so_far).chain(&upper);
    let (first, last) = (all().map(|(day, _)| *day).min()?, all().map(|(day, _)| *day).max()?);
    let up = Axis::around("", all().map(|(_, fish)| *fish).chain(goal.into_iter().flatten()).chain([0.0]), money);

    let [left, right, top, bottom] = EDGES;
    let x = |day: i64| (left + (right - left) * (day - first) as f64 / (last - first).max(1) as f64).round();
    let y = |fish: f64| (bottom - (bottom - top) * up.share(fish)).round();
    let points = |line: &mut dyn Iterator<Item = &(i64, f64)>| {
        String::from_iter(line.map(|(day, fish)| format!("{},{} ", x(*day), y(*fish))))
    };
    Some(html! {
        figure {
            figcaption { (caption) }
            svg.plot viewBox={ "0 0 " (SIZE[0]) " " (SIZE[1]) } role="img" aria-label={ "Fish to date at " (caption) } {
                @for (fish, label) in up.ticks() {
                    line.grid x1=(left) x2=(right) y1=(y(*fish)) y2=(y(*fish)) {}
                    text x=(left - 5.0) y=(y(*fish) + 4.0) text-anchor="end" { (label) }
                }
                @for (day, anchor) in [(first, "middle"), ((first + last) / 2, "middle"), (last, "end")] {
                    text x=(x(day)) y=(SIZE[1] - 6.0) text-anchor=(anchor) { (Day::from_number(day).month_and_day()) }
                }
                @if let Some([lower, upper]) = goal { rect.goal x=(left) width=(right - left) y=(y(upper)) height=((y(lower) - y(upper)).max(0.5)) {} }
                polygon.fan points=(points(&mut upper.iter().chain(lower.iter().rev()))) {}
                polyline.past points=(points(&mut mean.iter())) {}
                polyline.forecast points=(points(&mut median.iter())) {}
                polyline.run points=(points(&mut so_far.iter())) {}
            }
        }
    })
}
