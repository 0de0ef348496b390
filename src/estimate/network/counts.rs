//! All that the model needs of the capture histories.

use std::collections::BTreeMap;

/// How far a site's fish can be told from those that it missed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Support {
    Estimated,
    /// No tag was seen at it or beyond.
    NoTags,
    /// One array read tags, and none was seen beyond. It is taken to read them all.
    Minimum,
    /// No tag that it read was read a second time, so its detection rests on the prior.
    Unchecked,
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Site {
    parent: usize,
    arrays: usize,
    /// By the arrays that read them, a bit for each: the tags last seen here, and those seen beyond.
    patterns: BTreeMap<u64, [u64; 2]>,
    /// By origin.
    last_seen: Vec<u64>,
}

/// The root is site 0, and each site comes after the one below it.
#[derive(Debug, Clone, PartialEq)]
pub struct Counts {
    sites: Vec<Site>,
    tags: Vec<u64>,
}

impl Counts {
    /// Each site with the one below it and its number of arrays, which is at most 64.
    pub fn new(sites: impl IntoIterator<Item = (usize, usize)>, origins: usize) -> Self {
        let site = |(parent, arrays)| Site { parent, arrays, last_seen: vec![0; origins], ..Site::default() };
        Self { sites: sites.into_iter().map(site).collect(), tags: vec![0; origins] }
    }

    /// Adds a tag, with each site and array that saw it. They lie on one path from the root.
    pub fn add(&mut self, origin: usize, seen: &[(usize, usize)]) {
        let last = seen.iter().map(|(site, _)| *site).max().unwrap_or(0);
        self.tags[origin] += 1;
        self.sites[last].last_seen[origin] += 1;
        let mut site = last;
        while site > 0 {
            let pattern = seen.iter().filter(|(own, _)| *own == site).fold(0, |bits, (_, array)| bits | 1 << array);
            self.sites[site].patterns.entry(pattern).or_default()[usize::from(site != last)] += 1;
            site = self.sites[site].parent;
        }
    }

    pub fn sites(&self) -> usize {
        self.sites.len()
    }

    pub fn origins(&self) -> usize {
        self.tags.len()
    }

    pub fn tags(&self, origin: usize) -> u64 {
        self.tags[origin]
    }

    pub fn parent(&self, site: usize) -> usize {
        self.sites[site].parent
    }

    pub fn arrays(&self, site: usize) -> usize {
        self.sites[site].arrays
    }

    pub fn children(&self, site: usize) -> impl Iterator<Item = usize> {
        (site + 1..self.sites()).filter(move |child| self.parent(*child) == site)
    }

    pub fn last_seen(&self, origin: usize, site: usize) -> u64 {
        self.sites[site].last_seen[origin]
    }

    /// The tags of `origin` seen at each site or beyond it.
    pub fn known_past(&self, origin: usize) -> Vec<u64> {
        let mut tags = Vec::from_iter(self.sites.iter().map(|site| site.last_seen[origin]));
        (1..self.sites()).rev().for_each(|site| tags[self.parent(site)] += tags[site]);
        tags
    }

    /// The tags that any of `arrays` read, which has a bit for each.
    pub fn read_by(&self, site: usize, arrays: u64) -> u64 {
        let patterns = self.sites[site].patterns.iter().filter(|(pattern, _)| *pattern & arrays != 0);
        patterns.map(|(_, [here, beyond])| here + beyond).sum()
    }

    pub fn support(&self, site: usize) -> Support {
        let patterns = || self.sites[site].patterns.iter();
        let is_seen_twice =
            |(pattern, [_, beyond]): (&u64, &[u64; 2])| pattern.count_ones() + u32::from(*beyond > 0) > 1;
        match self.working(site).count_ones() {
            _ if site == 0 || patterns().any(is_seen_twice) => Support::Estimated,
            _ if patterns().next().is_none() => Support::NoTags,
            1 if patterns().all(|(_, [_, beyond])| *beyond == 0) => Support::Minimum,
            _ => Support::Unchecked,
        }
    }

    /// A bit for each array that read a tag.
    pub fn working(&self, site: usize) -> u64 {
        self.sites[site].patterns.keys().fold(0, |all, pattern| all | pattern)
    }

    /// How far the tags seen beyond a site were read by its first array and by its others together, as a normal score
    /// (Pearson's, for a 2 x 2 table). `None` unless it has two working arrays and tags were seen beyond.
    pub fn dependence(&self, site: usize) -> Option<f64> {
        let working = self.working(site);
        let (first, mut table) = (working & working.wrapping_neg(), [[0.0; 2]; 2]);
        for (pattern, [_, beyond]) in &self.sites[site].patterns {
            table[usize::from(pattern & first != 0)][usize::from(pattern & !first != 0)] += *beyond as f64;
        }
        let [[neither, others], [only_first, both]] = table;
        let tags = neither + others + only_first + both;
        let margins = (neither + others) * (only_first + both) * (neither + only_first) * (others + both);
        let score = (neither * both - others * only_first) * (tags / margins.max(1.0)).sqrt();
        (working.count_ones() > 1 && tags > 0.0).then_some(score)
    }
}
