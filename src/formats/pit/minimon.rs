//! PTAGIS's MiniMon interrogation files, in use from 2000 to 2023.
//!
//! The file's title begins with its site. A read is a bar, the controller, a time, the tag, a checksum, and each
//! antenna that read it: `| 01 04/16/19 19:08:15 3DD.00000A0001 XX 91 92`.

use super::log::Log;

pub const FORMAT: &str = "ptagis-minimon";

fn heading<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    line.split_once(':').filter(|(own, _)| own.trim() == name).map(|(_, value)| value.trim())
}

pub fn is_sign(line: &str) -> bool {
    heading(line, "FILE TYPE") == Some("INTERROGATION")
}

pub fn read(log: &mut Log, number: u32, text: &str) {
    heading(text, "FILE TITLE").and_then(|title| title.get(..3)).into_iter().for_each(|site| log.name_site(site));
    let Some(record) = text.trim_start().strip_prefix('|') else { return };
    match Vec::from_iter(record.split_whitespace())[..] {
        [controller, date, clock, tag, _checksum, ref antennas @ ..] => {
            for antenna in antennas.iter().chain(antennas.is_empty().then_some(&controller)) {
                log.detect((number, text), &format!("{date} {clock}"), tag, Some(antenna));
            }
        }
        _ => log.reject((number, text), None, "is a read that was cut off; get the file again"),
    }
}
