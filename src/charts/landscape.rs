//! The score over targets and bands, on a grid that frames one policy and the best.

use driftband_base::Result;
use driftband_base::units::round_step;
use driftband_model::policy::TOUCH;
use driftband_model::problem::Settings;
use driftband_score::pair::Pair;
use driftband_score::{Goal, Rule, Scorer};
use driftband_search::Candidate;
use driftband_search::lattice::{best_band, surface_error};

const MOST_COLUMNS: f64 = 50.0;
const MOST_ROWS: f64 = 40.0;
/// Targets are shown until they would lose this many basis points a year even at no cost.
const SHOWN_LOSS: f64 = 30.0;
/// Multiply-adds to spend: a fraction of a second.
const BUDGET: f64 = 3e9;

pub(crate) struct Landscape {
    /// The first asset's weights, evenly spaced.
    pub targets: Vec<f64>,
    /// Evenly spaced from zero.
    pub bands: Vec<f64>,
    /// Yearly scores by target and band. A column ends where the band reaches a weight of 0 or 1.
    pub growth: Vec<Vec<f64>>,
    /// The largest yearly error in a sample of them.
    pub error: f64,
}

impl Landscape {
    pub fn around(pair: &Pair, target: f64, band: f64, settings: &Settings) -> Result<Self> {
        let progress = &settings.progress.nested();
        let (targets, centre) = framed_targets(pair, target);
        let best = best_band(pair, centre.clamp(0.2, 0.8), progress)?;
        let room = targets
            .iter()
            .map(|target| target.min(1.0 - target))
            .fold(0.0, f64::max);
        let widest = (2.5 * best).max(1.25 * band).max(0.02).min(room);
        let step = round_step(widest / MOST_ROWS);
        let bands: Vec<f64> = (0..=(widest / step) as u32)
            .map(|row| f64::from(row) * step)
            .collect();
        let under = |target: f64| {
            bands.partition_point(|&band| band < target.min(1.0 - target) - 2.0 * TOUCH)
        };
        let rules: Vec<Rule> = targets
            .iter()
            .flat_map(|&target| Rule::row(target, &bands[..under(target)]))
            .collect();

        // One climb serves a whole column, unless each band needs a climb or a root of its own.
        let problem = pair.problem;
        let climbs = match (problem.theta() == 0.0, pair.rebalance_to.fract() == 0.0) {
            (true, true) => 0.3,
            (true, false) => 4.0,
            (false, _) => 12.0,
        };
        let width: f64 = rules.iter().map(|rule| rule.top - rule.bottom).sum();
        let work = |resolution: f64| {
            climbs * width * pair.steps.span() / pair.steps.step_at(resolution).powi(2)
        };
        let resolution = [48.0, 32.0, 24.0, 16.0, 12.0, 8.0, 6.0, 4.0]
            .into_iter()
            .find(|&resolution| work(resolution) < BUDGET);
        let walk = pair.steps.walk(resolution.unwrap_or(3.0))?;
        let scores = Scorer::ladder(progress).score_one(pair.job(&walk, &rules), Goal::Every)?;

        let scores: Vec<f64> = scores.iter().map(|score| score.value).collect();
        let surface = Candidate::of_bands(&rules, &scores);
        let year = problem.market.periods_per_year;
        let mut yearly = scores.iter().map(|score| year * score);
        Ok(Self {
            growth: targets
                .iter()
                .map(|&target| yearly.by_ref().take(under(target)).collect())
                .collect(),
            error: year * surface_error(pair, &surface, settings)?,
            targets,
            bands,
        })
    }
}

/// Round weights that span `target` and all that are nearly best at no cost; and the very best.
fn framed_targets(pair: &Pair, target: f64) -> (Vec<f64>, f64) {
    let (market, theta) = (&pair.problem.market, pair.problem.theta());
    let score = |weight: f64| market.frictionless(&[weight, 1.0 - weight], theta);
    let centre = market.best_weights(theta)[0];
    let floor = score(centre) - SHOWN_LOSS * pair.problem.basis_point();
    let near = (0..=50)
        .map(|at| f64::from(at) / 50.0)
        .filter(|&weight| score(weight) >= floor);
    let shown: Vec<f64> = near
        .chain([centre - 0.1, centre + 0.1, target - 0.05, target + 0.05])
        .collect();
    let (low, high) = driftband_base::simd::range(&shown);
    let (low, high) = (low.max(0.0), high.min(1.0));
    let per_unit = (1.0 / round_step((high - low) / MOST_COLUMNS)).round();
    let columns = ((low * per_unit) as u32).max(1)
        ..=((high * per_unit).ceil() as u32).min(per_unit as u32 - 1);
    (columns.map(|at| f64::from(at) / per_unit).collect(), centre)
}
