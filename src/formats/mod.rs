//! People's files into records, and tables into text.
//!
//! [`reader`] recognises a file by its content. [`table`] reads every tabular format, and [`sheets`],
//! [`pit`] and a user's [`Map`] only say which columns mean what.

mod archive;
mod blank_workbook;
mod cell;
pub mod daily_counts;
pub mod date;
mod fields;
mod file;
mod fit;
pub mod fix_sheet;
mod given;
mod grid;
mod guide;
mod hints;
pub mod histories;
mod identify;
mod layout;
pub mod long_lists;
mod map;
pub mod matching;
pub mod matrix;
pub mod network_files;
pub mod output;
mod pit;
pub mod planning;
mod reader;
mod reading;
pub mod trap_table;

pub mod rmis_export;
mod rmis_file;
mod sheet_text;
mod sheets;
mod subtotals;
mod summary;
mod table;
pub mod terminal;
#[cfg(test)]
mod tests;
mod text;
mod workbook;
pub mod xlsx;
pub mod zipped;

pub use blank_workbook::{FieldWork, WORKBOOK_NAME, blank_workbook};
pub use date::{Order, UnsettledDates};
pub use file::{LastLine, MOST_FILE_BYTES};
pub use fit::Unknown;
pub use given::Given;
pub use guide::sheet_guides;
pub use map::Map;
pub use reader::{Options, Reader};
pub use reading::Reading;
pub use sheet_text::{Cells, Mend, SheetText, sheet_texts};
pub use sheets::blank_sheets;
pub use summary::Summary;
pub use text::{decode as decode_text, decode_typed};
