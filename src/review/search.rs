//! Finding rows by the words that people know them by.

use crate::event::name_key;

pub struct Search(Vec<String>);

fn folded(text: &str) -> String {
    name_key(&text.replace('_', " "))
}

impl Search {
    pub fn new(text: &str) -> Self {
        Self(text.split_whitespace().map(folded).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether each word is somewhere in `texts`.
    pub fn finds<'a>(&self, texts: impl Iterator<Item = &'a str>) -> bool {
        self.is_empty() || {
            let all = Vec::from_iter(texts.map(folded));
            self.0.iter().all(|word| all.iter().any(|text| text.contains(word)))
        }
    }
}
