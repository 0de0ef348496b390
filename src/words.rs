//! Numbers and lists as messages write them.

/// "1 head" or "14 heads".
pub fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

/// The first few of `names`, for a warning.
pub fn some_of<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut shown: Vec<_> = names.into_iter().take(4).map(|name| name.to_string()).collect();
    if shown.len() == 4 {
        shown[3] = "…".to_owned();
    }
    shown.join(", ")
}

/// A whole amount with commas between its thousands.
pub fn money(amount: f64) -> String {
    let digits = format!("{:.0}", amount.abs());
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}", if amount <= -0.5 { "-" } else { "" }, groups.join(","))
}

/// A chance as a percentage. No forecast is sure enough for 0% or 100%.
pub fn chance(chance: f64) -> String {
    match 100.0 * chance {
        ..1.0 => "under 1%".to_owned(),
        percent @ ..=99.0 => format!("{percent:.0}%"),
        _ => "over 99%".to_owned(),
    }
}

/// A share of a quota as a percentage. It is not shown as taken until it is.
pub fn taken(share: f64) -> String {
    format!("{:.0}%", (100.0 * share + 1e-9).floor())
}
