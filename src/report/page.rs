//! What every report is made of.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// A whole page that needs no other file and runs no script.
pub fn page(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { main { h1 { (title) } (body) } }
        }
    };
    page.into_string()
}

/// A table whose first `labels` columns are text, and the rest numbers.
pub fn table(headings: &[&str], labels: usize, rows: impl Iterator<Item = Vec<String>>) -> Markup {
    html! {
        div.scroller {
            table {
                thead { tr { @for (index, heading) in headings.iter().enumerate() { th.number[index >= labels] scope="col" { (heading) } } } }
                tbody { @for row in rows { tr { @for (index, cell) in row.iter().enumerate() { td.number[index >= labels] { (cell) } } } } }
            }
        }
    }
}
