//! `init`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use anyhow::Context;

use super::tell;
use crate::formats::blank_sheets;
use crate::settings;

#[derive(clap::Args)]
pub struct Init {
    /// The season's folder. Files already there are left as they are
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Init {
    pub fn run(self) -> anyhow::Result<()> {
        for (name, content) in
            std::iter::once((settings::FILE_NAME.to_owned(), settings::TEMPLATE.to_owned())).chain(blank_sheets())
        {
            let path = self.folder.join(name);
            match fs::create_dir_all(path.parent().unwrap_or(&self.folder))
                .and_then(|()| File::create_new(&path))
                .and_then(|mut file| file.write_all(content.as_bytes()))
            {
                Ok(()) => tell(format!("wrote {}", path.display())),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => tell(format!("kept {}", path.display())),
                Err(error) => return Err(error).with_context(|| format!("cannot write {}", path.display())),
            }
        }
        tell(
            "In a spreadsheet, format the tag_code, head_tag and disc_tag columns as text, so that leading zeros stay.",
        );
        Ok(())
    }
}
