//! What a following upload has already queued, so that reading a file again sends only what is new.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

/// A digest of something's name, and one of its content. The file holds them in pairs, the latest last.
pub type Digests = [[u8; 8]; 2];

pub fn digests(name: &[u8], content: &[u8]) -> Digests {
    [name, content].map(|bytes| blake3::hash(bytes).as_bytes().first_chunk().copied().unwrap_or_default())
}

/// Losing it only means sending records again, which a server counts once.
pub struct Sent {
    file: File,
    contents: HashMap<[u8; 8], [u8; 8]>,
}

impl Sent {
    pub fn open(outbox: &Path) -> io::Result<Self> {
        let (mut file, mut bytes) = (
            File::options().read(true).write(true).create(true).truncate(false).open(outbox.join("sent"))?,
            Vec::new(),
        );
        file.read_to_end(&mut bytes)?;
        let (pairs, _) = bytes.as_chunks::<8>().0.as_chunks::<2>();
        // A crash can leave part of a pair.
        io::Seek::seek(&mut file, io::SeekFrom::Start(16 * pairs.len() as u64))?;
        Ok(Self { file, contents: pairs.iter().map(|[name, content]| (*name, *content)).collect() })
    }

    pub fn has(&self, [name, content]: &Digests) -> bool {
        self.contents.get(name) == Some(content)
    }

    pub fn forget(&mut self) -> io::Result<()> {
        self.contents.clear();
        self.file.set_len(0)?;
        io::Seek::rewind(&mut self.file)
    }

    /// Call it only once they are safe in the outbox.
    pub fn add(&mut self, queued: &[Digests]) -> io::Result<()> {
        self.contents.extend(queued.iter().map(|[name, content]| (*name, *content)));
        self.file.write_all(queued.as_flattened().as_flattened())
    }
}
