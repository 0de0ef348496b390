//! Bytes into text with plain line endings, whatever program saved them.

use anyhow::{bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub fn decode(bytes: &[u8]) -> anyhow::Result<String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        bail!("it is a workbook or an archive; save the sheet as CSV");
    }
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let (text, has_errors) = encoding.decode_without_bom_handling(&bytes[mark_length..]);
    ensure!(
        !has_errors && !text.contains('\0'),
        "it is not {} text, or it is damaged; save it again as CSV",
        encoding.name()
    );
    // The last is the end-of-file mark of DOS programs.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    ensure!(!text.trim().is_empty(), "it is empty");
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() })
}

/// Whether `bytes` are decoded by a code page that nothing in them names.
pub fn is_guessed(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_none() && unmarked_encoding(bytes) == WINDOWS_1252
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}
