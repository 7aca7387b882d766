//! How a scan scores its pairs. This is decided once, and the rest of the scan only reads it.

use driftband_base::options::names::METHOD;
use driftband_base::{Error, Result};
use driftband_model::problem::{Method, Settings};
use driftband_score::engine::{Choice, Question};
use driftband_search::lattice::Grid;

use super::quick::Quick;

/// When the general search takes many pairs at once.
#[derive(Clone, Copy)]
pub enum Batching {
    Never,
    OnGpu,
    /// For an engine that chooses its own device, by a race on a batch.
    Always,
}

pub struct Scoring {
    /// The engine of the general search.
    pub choice: Choice,
    pub grid: Grid,
    pub batching: Batching,
    /// The quick scan, if it applies.
    pub(super) quick: Option<Quick>,
    /// Whether the resident scan stands in for this engine on a GPU, as far as its kernels take the work.
    pub tries_resident: bool,
    /// Whether the general search for a pair costs little more than the tighter bound on it.
    pub is_cheap: bool,
    /// About how long one core takes for a candidate. `None` if the scan is not to race the devices.
    pub seconds_per_candidate: Option<f64>,
}

impl Scoring {
    /// Refuses settings that a scan cannot follow.
    pub fn choose(settings: &Settings) -> Result<Self> {
        let weights = settings.target_for(2)?;
        let target = weights.as_ref().map(|weights| weights[0]);
        settings.band_for(&weights.unwrap_or(vec![0.5; 2]))?;
        let question = match (settings.horizon, settings.method) {
            (Some(_), _) => Question::PairHorizon,
            (None, Method::Simulate) => {
                let why = format!("scan scores pairs exactly: use {METHOD} ladder, power or dense");
                return Err(Error::Usage(why));
            }
            (None, _) => Question::Pair,
        };
        let choice = Choice::for_question(question, settings)?;
        let method = choice.method(false);
        let grid = Grid::for_target(target, settings)?;
        let is_ladder = method == Method::Ladder;
        let is_cheap = is_ladder && settings.grid.is_none();
        let is_quick = is_cheap
            && settings.resolution.is_none()
            && target.is_none_or(|target| 0.0 < target && target < 1.0)
            && !settings.chosen_independent();
        let quick = is_quick.then(|| Quick::new(settings, target, &grid));
        let quick = quick.flatten();
        let (batching, seconds_per_candidate) = match method {
            Method::Recursion => (Batching::Always, None),
            Method::Ladder if quick.is_some() => (Batching::OnGpu, Some(2e-8)),
            Method::Ladder => (Batching::OnGpu, Some(5e-8)),
            Method::Power => (Batching::OnGpu, Some(1e-4)),
            _ => (Batching::Never, None),
        };
        Ok(Self {
            choice,
            grid,
            batching,
            quick,
            tries_resident: is_ladder,
            is_cheap,
            seconds_per_candidate,
        })
    }
}
