//! The split of money among releases and strata: Clark and Bernard (1987), eqs. 38-46, with no rate above 1.
//!
//! Eq. 38's part that money can change is Σ r / (λ φ θ) over strata and releases. With a price μ on money, each
//! rate's best value given the others is a square root, or 1 if that is more. The sum is convex in the rates'
//! logarithms, so taking turns reaches its least value. Where no rate is held, that is the 50/50 rule and eqs. 42 and 44.

use crate::estimate::uncertainty::Groups;

const TURNS: usize = 60;

/// A release to tag or a stratum to sample.
#[derive(Debug, Clone, Copy)]
pub struct Effort {
    pub fish: f64,
    pub cost_per_fish: f64,
    /// A rate that is already settled.
    pub fixed_rate: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Catch {
    pub sampling: Effort,
    /// λ: the share of the tags sampled that are read.
    pub tags_read: f64,
    pub cv: f64,
    /// The fish of each release in it.
    pub contributions: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Programme {
    pub releases: Vec<Effort>,
    pub catches: Vec<Catch>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rates {
    pub tagging: Vec<f64>,
    pub sampling: Vec<f64>,
}

impl Effort {
    /// The rate that makes `weight` / rate + `price` × cost least.
    fn best_rate(&self, weight: f64, price: f64) -> f64 {
        let free =
            || if weight > 0.0 { (weight / (price * self.cost_per_fish * self.fish)).sqrt().min(1.0) } else { 0.0 };
        self.fixed_rate.unwrap_or_else(free)
    }
}

impl Programme {
    /// `price` is the variance that one unit of money is worth.
    pub fn rates_at(&self, price: f64) -> Rates {
        let mut rates = Rates { tagging: vec![1.0; self.releases.len()], sampling: vec![1.0; self.catches.len()] };
        let over = |fish: f64, rate: f64| if fish > 0.0 { fish / rate } else { 0.0 };
        for _ in 0..TURNS {
            for (catch, rate) in self.catches.iter().zip(&mut rates.sampling) {
                let weight: f64 =
                    catch.contributions.iter().zip(&rates.tagging).map(|(fish, tagged)| over(*fish, *tagged)).sum();
                *rate = catch.sampling.best_rate(weight / catch.tags_read, price);
            }
            for (index, (release, rate)) in self.releases.iter().zip(&mut rates.tagging).enumerate() {
                let weight = self
                    .catches
                    .iter()
                    .zip(&rates.sampling)
                    .map(|(catch, sampled)| over(catch.contributions[index], catch.tags_read * sampled));
                *rate = release.best_rate(weight.sum(), price);
            }
        }
        rates
    }

    /// The rates at the lowest price that `is_dear_enough`, which must then hold for every higher one.
    pub fn search(&self, is_dear_enough: impl Fn(&Rates) -> bool) -> [Rates; 2] {
        let (mut low, mut high) = (-80.0, 80.0);
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            if is_dear_enough(&self.rates_at(f64::exp(middle))) { high = middle } else { low = middle }
        }
        [low, high].map(|price| self.rates_at(f64::exp(price)))
    }

    pub fn for_budget(&self, budget: f64) -> Rates {
        let [_, within] = self.search(|rates| self.cost(rates) <= budget);
        within
    }

    pub fn for_cv(&self, target: f64) -> Rates {
        let [meeting, _] = self.search(|rates| self.cv(rates) > target);
        meeting
    }

    /// Of tagging, and of sampling.
    pub fn costs(&self, rates: &Rates) -> [f64; 2] {
        let cost = |(effort, rate): (&Effort, &f64)| effort.cost_per_fish * effort.fish * rate;
        [
            self.releases.iter().zip(&rates.tagging).map(cost).sum(),
            self.catches.iter().map(|catch| &catch.sampling).zip(&rates.sampling).map(cost).sum(),
        ]
    }

    pub fn cost(&self, rates: &Rates) -> f64 {
        self.costs(rates).iter().sum()
    }

    /// Of the releases' fish in all the catches.
    pub fn cv(&self, rates: &Rates) -> f64 {
        self.cv_of(rates, |_| true)
    }

    pub fn cv_of(&self, rates: &Rates, is_counted: impl Fn(usize) -> bool) -> f64 {
        let (mut fish, mut variance) = (0.0, 0.0);
        for (catch, sampled) in self.catches.iter().zip(&rates.sampling) {
            let (mut groups, total) = (Groups::default(), catch.sampling.fish);
            let present =
                catch.contributions.iter().enumerate().filter(|(index, fish)| **fish > 0.0 && is_counted(*index));
            present.for_each(|(index, fish)| groups.add(*fish, rates.tagging[index]));
            if groups.fish > 0.0 {
                // Goodman's (1960) variance of a product.
                let given_total = groups.variance(total, total * sampled * catch.tags_read);
                variance += given_total + catch.cv.powi(2) * (given_total + groups.fish.powi(2));
                fish += groups.fish;
            }
        }
        variance.sqrt() / fish
    }
}
