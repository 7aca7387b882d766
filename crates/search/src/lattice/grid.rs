//! The candidates for two assets.

use std::ops::Range;

use driftband_base::options::names::TARGET;
use driftband_base::{Error, Result};
use driftband_model::policy::TOUCH;
use driftband_model::problem::{Problem, Settings};
use driftband_score::Rule;

/// The grid that a default search is as good as.
pub const DEFAULT_GRID: (u32, u32) = (99, 200);

/// Targets, each with the bands that are under both of its weights.
#[derive(Clone, Debug)]
pub struct Grid {
    /// The first asset's weight, in order.
    pub targets: Vec<f64>,
    bands: Bands,
}

#[derive(Clone, Debug)]
enum Bands {
    /// Multiples of 1 over this number, from zero.
    Every(f64),
    /// One for each target, fixed by the user.
    Given(Vec<f64>),
}

/// The part of a grid that is scored.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub targets: Range<usize>,
    pub widest: f64,
}

impl Grid {
    /// The grid that the settings ask for.
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        Self::for_target(problem.target.as_ref().map(|target| target[0]), settings)
    }

    /// The grid of a surface, which has every band even beside a rule that is given.
    pub(crate) fn of_surface(problem: &Problem, settings: &Settings) -> Result<Self> {
        let mut settings = settings.clone();
        if problem.given_policy().is_some() {
            (settings.band, settings.relative_band) = (None, None);
        }
        Self::new(problem, &settings)
    }

    /// As `new`, from the first asset's weight if that is given.
    pub fn for_target(target: Option<f64>, settings: &Settings) -> Result<Self> {
        let (targets, bands) = settings.grid.unwrap_or(DEFAULT_GRID);
        let mut grid = match (target, settings.grid) {
            (Some(target), None) => Self::around(target),
            (Some(target), Some(_)) => Self {
                targets: vec![target],
                ..Self::even(1, bands)
            },
            (None, _) => Self::even(targets, bands),
        };
        let mut given = Vec::new();
        for &target in &grid.targets {
            given.extend(
                settings
                    .band_for(&[target, 1.0 - target])?
                    .map(|band| band[0].min(band[1])),
            );
        }
        if !given.is_empty() {
            grid.bands = Bands::Given(given);
            if target.is_none() && grid.rules(&grid.whole()).is_empty() {
                return Err(Error::Usage(format!(
                    "this band reaches a weight of 0 or 1 at every target, so there is none to search: narrow it, or give a {TARGET}"
                )));
            }
        }
        Ok(grid)
    }

    pub fn even(targets: u32, bands: u32) -> Self {
        let targets = (1..=targets)
            .map(|i| f64::from(i) / f64::from(targets + 1))
            .collect();
        Self {
            targets,
            bands: Bands::Every(2.0 * f64::from(bands)),
        }
    }

    /// One target, with bands in steps of a twentieth of a point, or finer if a weight is small.
    pub fn around(target: f64) -> Self {
        let room = target.min(1.0 - target).max(1e-9);
        Self {
            targets: vec![target],
            bands: Bands::Every(2000.0 * 10_f64.powf((0.02 / room).log10().ceil().max(0.0))),
        }
    }

    pub fn whole(&self) -> Window {
        Window {
            targets: 0..self.targets.len(),
            widest: 0.5,
        }
    }

    /// The step from one band to the next, unless the user has fixed the band.
    pub fn spacing(&self) -> Option<f64> {
        match self.bands {
            Bands::Every(per_unit) => Some(1.0 / per_unit),
            Bands::Given(_) => None,
        }
    }

    /// The band that the user has fixed for a target, which may reach 0 or 1.
    pub fn given_band(&self, target: usize) -> Option<f64> {
        match &self.bands {
            Bands::Every(_) => None,
            Bands::Given(given) => Some(given[target]),
        }
    }

    /// One of a target's bands, counting from the narrowest, if it is under both weights.
    #[inline]
    pub fn band(&self, target: usize, column: usize) -> Option<f64> {
        let weight = self.targets[target];
        match &self.bands {
            Bands::Every(per_unit) => Some(column as f64 / per_unit),
            Bands::Given(given) => (column == 0).then(|| given[target]),
        }
        .filter(|&band| band < weight.min(1.0 - weight) - 2.0 * TOUCH)
    }

    /// The candidates in a window: target by target, narrowest band first.
    pub fn rules(&self, window: &Window) -> Vec<Rule> {
        let most = |target: &f64| {
            self.spacing().map_or(0.0, |step| {
                target.min(1.0 - target).min(window.widest) / step
            }) as usize
                + 1
        };
        let mut rules =
            Vec::with_capacity(self.targets[window.targets.clone()].iter().map(most).sum());
        let mut bands = Vec::new();
        for at in window.targets.clone() {
            let all = (0..).map_while(|column| self.band(at, column));
            bands.clear();
            bands.extend(all.take_while(|&band| band <= window.widest));
            rules.extend(Rule::row(self.targets[at], &bands));
        }
        rules
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grid_keeps_to_its_rule_in_integers() {
        for (targets, bands) in [(99, 200), (19, 50), (7, 3), (1, 1), (100, 333)] {
            let grid = Grid::even(targets, bands);
            let expected: usize = (1..=targets)
                .map(|i| {
                    (0..bands)
                        .filter(|j| j * (targets + 1) < 2 * bands * i.min(targets + 1 - i))
                        .count()
                })
                .sum();
            assert_eq!(
                grid.rules(&grid.whole()).len(),
                expected,
                "{targets}x{bands}"
            );
        }
    }
}
