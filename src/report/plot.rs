//! Line and point plots as inline SVG.

use maud::{Markup, html};

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Marks and dashes differ too.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9"];
const DASHES: [&str; 3] = ["none", "6 3", "2 3"];
const MARKS: [&str; 3] = ["m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "m-3.2-3.2h6.4v6.4h-6.4z", "m0-4.2l4 7.2h-8z"];

/// Space for the axes: left, right, top and bottom.
const MARGINS: [f64; 4] = [56.0, 22.0, 10.0, 40.0];

pub struct Point {
    pub x: f64,
    pub y: f64,
    /// Shown when the pointer rests on it.
    pub note: String,
}

pub struct Series {
    pub name: String,
    /// Joined by a line.
    pub points: Vec<Point>,
    /// Drawn faintly, with no line.
    pub others: Vec<Point>,
}

#[derive(Clone)]
pub struct Axis {
    title: String,
    range: [f64; 2],
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis with round ticks that holds `values`.
    pub fn around(title: &str, values: impl Iterator<Item = f64>, label: impl Fn(f64) -> String) -> Self {
        let (least, most) =
            values.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), value| (least.min(value), most.max(value)));
        let (least, most) = if least <= most { (least, most) } else { (0.0, 1.0) };
        let rough = if most - least > 1e-9 * most.abs() { (most - least) / 5.0 } else { most.abs().max(1.0) / 5.0 };
        let unit = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|step| step * unit >= rough).unwrap_or(10.0) * unit;
        let first = (least / step + 1e-9).floor() as i64;
        let last = ((most / step - 1e-9).ceil() as i64).max(first + 1);
        let ticks = (first..=last).map(|tick| tick as f64 * step).map(|value| (value, label(value))).collect();
        Self { title: title.to_owned(), range: [first as f64 * step, last as f64 * step], ticks }
    }

    /// An axis with `labels` at 0, 1, 2 and so on.
    pub fn of_levels(title: &str, labels: Vec<String>) -> Self {
        let (range, every) = ([-0.3, labels.len() as f64 - 0.7], labels.len().div_ceil(8).max(1));
        let ticks = labels.into_iter().enumerate().step_by(every).map(|(index, label)| (index as f64, label)).collect();
        Self { title: title.to_owned(), range, ticks }
    }

    pub fn ticks(&self) -> &[(f64, String)] {
        &self.ticks
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }
}

fn mark(style: usize, x: f64, y: f64, opacity: f64, note: &str) -> Markup {
    html! { path d={ "M" (format!("{x:.1} {y:.1}")) (MARKS[style % MARKS.len()]) } fill=(COLOURS[style % COLOURS.len()]) opacity=(opacity) { title { (note) } } }
}

fn line(style: usize, points: &str) -> Markup {
    html! { polyline points=(points) fill="none" stroke=(COLOURS[style % COLOURS.len()]) stroke-width="1.8" stroke-dasharray=(DASHES[style % DASHES.len()]) {} }
}

pub fn figure(caption: &str, [width, height]: [f64; 2], across: &Axis, up: &Axis, series: &[Series]) -> Markup {
    let [left, right, top, bottom] = [MARGINS[0], width - MARGINS[1], MARGINS[2], height - MARGINS[3]];
    let tenths = |value: f64| (value * 10.0).round() / 10.0;
    let x = |value: f64| tenths(left + (right - left) * across.share(value));
    let y = |value: f64| tenths(bottom - (bottom - top) * up.share(value));
    html! {
        figure {
            figcaption {
                (caption)
                div.legend {
                    @for (style, series) in series.iter().enumerate() {
                        span { svg viewBox="0 0 26 12" aria-hidden="true" { (line(style, "0,6 26,6")) (mark(style, 13.0, 6.0, 1.0, "")) } (series.name) }
                    }
                }
            }
            svg.plot viewBox={ "0 0 " (width) " " (height) } role="img" aria-label={ (up.title) " against " (across.title) ": " (caption) } {
                @for (value, label) in &up.ticks {
                    line.grid.zero[*value == 0.0] x1=(left) x2=(right) y1=(y(*value)) y2=(y(*value)) {}
                    text x=(left - 6.0) y=(y(*value) + 4.0) text-anchor="end" { (label) }
                }
                @for (value, label) in &across.ticks { text x=(x(*value)) y=(bottom + 17.0) text-anchor="middle" { (label) } }
                text x=((left + right) / 2.0) y=(height - 4.0) text-anchor="middle" { (across.title) }
                text transform={ "translate(11 " ((top + bottom) / 2.0) ") rotate(-90)" } text-anchor="middle" { (up.title) }
                @for (style, series) in series.iter().enumerate() {
                    @for point in &series.others { (mark(style, x(point.x), y(point.y), 0.25, &point.note)) }
                    (line(style, &series.points.iter().map(|point| format!("{},{} ", x(point.x), y(point.y))).collect::<String>()))
                    @for point in &series.points { (mark(style, x(point.x), y(point.y), 1.0, &point.note)) }
                }
            }
        }
    }
}
