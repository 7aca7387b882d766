//! Merging portfolios of any number of assets.
//!
//! In many dimensions even neighbours are far apart, and merging them into their mean would pull
//! every portfolio toward the target. So a group of neighbours is merged into one of its members,
//! drawn by mass, which has no bias.

use driftband_model::policy::Policy;
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Neighbours are found among 2 to this power cells.
const CELL_BITS: usize = 12;

/// Portfolios, one after another, with their shares of `E[S^θ]`.
#[derive(Clone, Default)]
pub(super) struct Portfolios {
    pub weights: Vec<f64>,
    pub masses: Vec<f64>,
}

impl Portfolios {
    /// Each one's weights and mass.
    #[inline]
    pub fn each(&self, assets: usize) -> impl Iterator<Item = (&[f64], &f64)> {
        self.weights.chunks(assets).zip(&self.masses)
    }
}

/// Morton's curve through the box of the bands, along which near portfolios are mostly near.
pub(super) struct MortonCurve {
    /// An asset, the bottom of its band, and its cells to a unit of weight.
    axes: Vec<(usize, f64, f64)>,
    /// Each cell of an axis, with its bits spaced out to leave room for the other axes.
    spaced: Vec<u16>,
}

impl MortonCurve {
    pub fn new(policy: &Policy) -> Self {
        let (target, below, above) = (&policy.target, &policy.below, &policy.above);
        // The first weight follows from the others.
        let held = (0..target.len()).filter(|&asset| target[asset] > 0.0);
        let assets: Vec<usize> = held.skip(1).take(CELL_BITS).collect();
        let bits = CELL_BITS / assets.len().max(1);
        let axis = |&asset: &usize| {
            let bottom = (target[asset] - below[asset]).max(0.0);
            let width = (target[asset] + above[asset]).min(1.0) - bottom;
            (asset, bottom, f64::from(1 << bits) / width.max(1e-9))
        };
        let space = |cell: u16| {
            let spaced = (0..bits).map(|bit| (cell >> bit & 1) << (bit * assets.len()));
            spaced.fold(0, |a, b| a | b)
        };
        Self {
            axes: assets.iter().map(axis).collect(),
            spaced: (0..1 << bits).map(space).collect(),
        }
    }

    /// Cuts the states, in an order that keeps neighbours together, into groups of equal mass.
    pub fn merged(
        &self,
        portfolios: &Portfolios,
        groups: usize,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Portfolios {
        let assets = portfolios.weights.len() / portfolios.masses.len();
        let order = self.order(portfolios.weights.chunks(assets));
        let share = portfolios.masses.iter().sum::<f64>() / groups as f64;
        let mut weights = Vec::with_capacity(groups * assets);
        let (mut at, mut passed) = (0, portfolios.masses[order[0] as usize]);
        for group in 0..groups {
            let drawn = (group as f64 + rng.random::<f64>()) * share;
            while passed <= drawn && at + 1 < order.len() {
                at += 1;
                passed += portfolios.masses[order[at] as usize];
            }
            weights.extend_from_slice(&portfolios.weights[order[at] as usize * assets..][..assets]);
        }
        let masses = vec![1.0 / groups as f64; groups];
        Portfolios { weights, masses }
    }

    fn place(&self, weights: &[f64]) -> usize {
        let part = |(axis, &(asset, bottom, scale)): (usize, &(usize, f64, f64))| {
            let cell = ((weights[asset] - bottom) * scale) as u32 as usize;
            usize::from(self.spaced[cell.min(self.spaced.len() - 1)]) << axis
        };
        self.axes.iter().enumerate().map(part).sum()
    }

    /// The portfolios' indices in the order of the curve, by a counting sort.
    fn order<'a>(&self, portfolios: impl Iterator<Item = &'a [f64]>) -> Vec<u32> {
        let places: Vec<usize> = portfolios.map(|weights| self.place(weights)).collect();
        let mut starts = vec![0_u32; (1 << CELL_BITS) + 1];
        places.iter().for_each(|place| starts[place + 1] += 1);
        for place in 1..starts.len() {
            starts[place] += starts[place - 1];
        }
        let mut order = vec![0; places.len()];
        for (index, place) in (0..).zip(places) {
            order[starts[place] as usize] = index;
            starts[place] += 1;
        }
        order
    }
}
