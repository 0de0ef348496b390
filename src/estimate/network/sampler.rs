//! Gibbs sampling with flat priors. Where a tag stopped unseen depends only on its origin and where it was last
//! seen, so tags are drawn in groups, and a sweep costs the same for any number of them.

use rand::SeedableRng;
use rand_distr::{Distribution, Gamma, StandardNormal};

use super::Part;
use super::counts::{Counts, Support};
use crate::estimate::bootstrap::{Rng, binomial};

const SEED: u64 = 2020;
const SWEEPS_PER_DRAW: usize = 10;

/// Each innermost list has a value for every draw.
#[derive(Debug)]
pub struct Draws {
    pub len: usize,
    /// By origin and site.
    pub movement: Vec<Vec<Vec<f64>>>,
    past: Vec<Vec<Vec<f64>>>,
    staying: Vec<Vec<Vec<f64>>>,
    /// By site and array.
    pub detection: Vec<Vec<Vec<f64>>>,
    /// By origin: its share of the fish at the root, and a standard normal error for its total.
    pub origin_shares: Vec<Vec<f64>>,
    pub noise: Vec<Vec<f64>>,
    tag_shares: Vec<f64>,
}

impl Draws {
    /// Of an origin's fish at the root.
    pub fn shares(&self, origin: usize, site: usize, part: Part) -> &[f64] {
        &(if part == Part::Past { &self.past } else { &self.staying })[origin][site]
    }

    pub fn share_of_tags(&self, site: usize) -> Vec<f64> {
        let of_draw =
            |draw: usize| self.past.iter().zip(&self.tag_shares).map(|(own, part)| part * own[site][draw]).sum();
        (0..self.len).map(of_draw).collect()
    }
}

/// What stays the same at a site through every sweep.
struct Site {
    parent: usize,
    /// Those that any tag was seen at or beyond. No fish goes to the others.
    children: Vec<usize>,
    /// The tags read by each array, or by the one that they make together. Empty if it is taken to read every tag.
    read: Vec<f64>,
    reads_all: bool,
}

/// One origin's chances, and its tags as last drawn.
#[derive(Clone)]
struct Origin {
    known_past: Vec<u64>,
    movement: Vec<f64>,
    stay: Vec<f64>,
    tags_past: Vec<u64>,
}

fn gamma(rng: &mut Rng, shape: f64) -> f64 {
    Gamma::new(shape, 1.0).map_or(0.0, |gamma| gamma.sample(rng))
}

/// The chance of a read, given that `read` of `passed` were.
fn beta(rng: &mut Rng, read: f64, passed: f64) -> f64 {
    let (hits, misses) = (gamma(rng, read + 1.0), gamma(rng, passed - read + 1.0));
    hits / (hits + misses)
}

/// The arrays of each of the `pooled` sites count as one.
pub fn draw(counts: &Counts, pooled: &[usize], sweeps: usize) -> Draws {
    let (places, mut rng) = (counts.sites(), Rng::seed_from_u64(SEED));
    let site = |site: usize| {
        let reads_all = counts.support(site) == Support::Minimum;
        let arrays = match pooled.contains(&site) {
            true => vec![u64::MAX],
            false => (0..counts.arrays(site)).map(|array| 1 << array).collect(),
        };
        let read = arrays.into_iter().map(|arrays| counts.read_by(site, arrays) as f64);
        Site {
            parent: counts.parent(site),
            children: counts.children(site).filter(|child| counts.support(*child) != Support::NoTags).collect(),
            read: read.filter(|read| *read > 0.0 && !reads_all).collect(),
            reads_all,
        }
    };
    let sites = Vec::from_iter((0..places).map(site));
    let origin = |origin: usize| {
        let known_past = counts.known_past(origin);
        Origin { tags_past: known_past.clone(), known_past, movement: vec![0.0; places], stay: vec![1.0; places] }
    };
    let mut origins = Vec::from_iter((0..counts.origins()).map(origin));
    let mut draws = Draws::of(counts);
    let (mut missed, mut unseen_beyond) = (vec![1.0; places], vec![1.0; places]);
    for sweep in 0..sweeps + sweeps / 10 {
        for (place, site) in sites.iter().enumerate() {
            let passed = origins.iter().map(|origin| origin.tags_past[place]).sum::<u64>() as f64;
            let misses = site.read.iter().map(|read| 1.0 - beta(&mut rng, *read, passed)).product();
            missed[place] = if site.reads_all { 0.0 } else { misses };
        }
        for (number, origin) in origins.iter_mut().enumerate() {
            origin.draw_chances(&sites, &mut rng);
            origin.draw_tags(&sites, &missed, &mut unseen_beyond, |place| counts.last_seen(number, place), &mut rng);
        }
        if sweep >= sweeps / 10 && sweep % SWEEPS_PER_DRAW == 0 {
            draws.keep(counts, &sites, &origins, &mut rng);
        }
    }
    draws
}

impl Origin {
    fn draw_chances(&mut self, sites: &[Site], rng: &mut Rng) {
        for (place, site) in sites.iter().enumerate().filter(|(_, site)| !site.children.is_empty()) {
            let onward: u64 = site.children.iter().map(|child| self.tags_past[*child]).sum();
            let stay = gamma(rng, (self.tags_past[place] - onward) as f64 + 1.0);
            site.children
                .iter()
                .for_each(|child| self.movement[*child] = gamma(rng, self.tags_past[*child] as f64 + 1.0));
            let sum = stay + site.children.iter().map(|child| self.movement[*child]).sum::<f64>();
            site.children.iter().for_each(|child| self.movement[*child] /= sum);
            self.stay[place] = stay / sum;
        }
    }

    /// Sends the tags that were not seen beyond each site on into its branches, by their chances of going unseen there.
    fn draw_tags(
        &mut self,
        sites: &[Site],
        missed: &[f64],
        unseen_beyond: &mut [f64],
        last_seen: impl Fn(usize) -> u64,
        rng: &mut Rng,
    ) {
        let unseen_in =
            |child: usize, unseen_beyond: &[f64]| self.movement[child] * missed[child] * unseen_beyond[child];
        for (place, site) in sites.iter().enumerate().rev() {
            let onward: f64 = site.children.iter().map(|child| unseen_in(*child, unseen_beyond)).sum();
            unseen_beyond[place] = self.stay[place] + onward;
        }
        for (place, site) in sites.iter().enumerate() {
            let mut tags = last_seen(place) + self.tags_past[place] - self.known_past[place];
            let mut chance_left = unseen_beyond[place];
            for child in &site.children {
                let chance = unseen_in(*child, unseen_beyond);
                let entering = if tags == 0 { 0 } else { binomial(rng, tags, chance / chance_left) };
                self.tags_past[*child] = self.known_past[*child] + entering;
                (tags, chance_left) = (tags - entering, chance_left - chance);
            }
        }
    }
}

impl Draws {
    fn of(counts: &Counts) -> Self {
        let by_site = vec![vec![Vec::new(); counts.sites()]; counts.origins()];
        let tags = (0..counts.origins()).map(|origin| counts.tags(origin) as f64);
        let all_tags = tags.clone().sum::<f64>().max(1.0);
        Self {
            len: 0,
            movement: by_site.clone(),
            past: by_site.clone(),
            staying: by_site,
            detection: (0..counts.sites()).map(|site| vec![Vec::new(); counts.arrays(site)]).collect(),
            origin_shares: vec![Vec::new(); counts.origins()],
            noise: vec![Vec::new(); counts.origins()],
            tag_shares: tags.map(|tags| tags / all_tags).collect(),
        }
    }

    fn keep(&mut self, counts: &Counts, sites: &[Site], origins: &[Origin], rng: &mut Rng) {
        let weights = Vec::from_iter((0..origins.len()).map(|origin| gamma(rng, counts.tags(origin) as f64)));
        for (number, origin) in origins.iter().enumerate() {
            for (place, site) in sites.iter().enumerate() {
                let movement = if place == 0 { 1.0 } else { origin.movement[place] };
                let past = if place == 0 { 1.0 } else { movement * self.past[number][site.parent][self.len] };
                self.movement[number][place].push(movement);
                self.past[number][place].push(past);
                self.staying[number][place].push(past * origin.stay[place]);
            }
            self.origin_shares[number].push(weights[number] / weights.iter().sum::<f64>());
            self.noise[number].push(StandardNormal.sample(rng));
        }
        for (place, arrays) in self.detection.iter_mut().enumerate().skip(1) {
            let passed = origins.iter().map(|origin| origin.tags_past[place]).sum::<u64>() as f64;
            for (array, draws) in arrays.iter_mut().enumerate() {
                draws.push(match counts.read_by(place, 1 << array) {
                    0 => 0.0,
                    _ if sites[place].reads_all => 1.0,
                    read => beta(rng, read as f64, passed),
                });
            }
        }
        self.len += 1;
    }
}
