//! A planning calculator's answer as a page.

use maud::{Markup, html};

use super::page::{page, table};
use super::plot::{Axis, Point, Series, figure};
use crate::formats::output::readable;
use crate::plan::{Answer, Plot};

pub fn plan(answer: &Answer) -> String {
    let body = html! {
        p.answer { (answer.sentence) }
        @for warning in &answer.warnings { p.hint { "Note: " (warning) "." } }
        div.pair { @for plot in &answer.plots { (drawn(plot)) } }
        @for (name, rows) in answer.tables.iter().filter(|(_, rows)| !rows.is_empty()) {
            @let headings = Vec::from_iter(rows[0].keys().map(|column| column.replace('_', " ")));
            @let labels = rows[0].values().take_while(|value| value.is_string()).count();
            h2 { (name[..1].to_uppercase()) (name[1..]) }
            (table(&Vec::from_iter(headings.iter().map(String::as_str)), labels, rows.iter().map(|row| row.values().map(readable).collect())))
        }
    };
    page(answer.title, &body)
}

fn drawn(plot: &Plot) -> Markup {
    let ((across, show_x), (up, show_y)) = (plot.across, plot.up);
    let point = |&(x, y): &(f64, f64)| {
        (x.is_finite() && y.is_finite()).then(|| Point {
            x,
            y,
            note: format!("{across} {}, {up} {}", show_x(x), show_y(y)),
        })
    };
    let series = plot.lines.iter().map(|(name, points)| Series {
        name: name.clone(),
        points: points.iter().filter_map(point).collect(),
        others: Vec::new(),
    });
    let series: Vec<_> = series.filter(|series| !series.points.is_empty()).collect();
    let points = || series.iter().flat_map(|series| &series.points);
    let axes = [
        Axis::around(across, points().map(|point| point.x), show_x),
        Axis::around(up, points().map(|point| point.y).chain([0.0]), show_y),
    ];
    figure(&plot.caption, [520.0, 320.0], &axes[0], &axes[1], &series)
}
