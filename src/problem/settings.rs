//! The one settings struct.

use serde::{Deserialize, Serialize};

use crate::gpu::Device;
use crate::market::Means;
use crate::policy::CostModel;
use crate::progress::Progress;
use crate::{Error, Result};

/// How scores are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The fastest method that fits the question
    #[default]
    Auto,
    /// Two assets: every band of a target in one climb
    Ladder,
    /// Power iteration on a finite chain
    Power,
    /// Dense matrices on a finite chain: slow, and the judge of the others
    Dense,
    /// Period by period, for a finite horizon
    Recursion,
    /// Monte Carlo, for any number of assets
    Simulate,
}

/// The name of a choice, as it is written in an option.
pub(crate) fn name_of(choice: &impl clap::ValueEnum) -> String {
    choice
        .to_possible_value()
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}

/// The policy, the costs, the model and the method. Start from `Settings::default()`; each method
/// matches the command-line option of its name. Fractions are plain numbers: 10 bp is `0.001`.
///
/// Values are checked by the call that uses them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Settings {
    pub(crate) target: Option<Vec<f64>>,
    pub(crate) band: Option<Vec<f64>>,
    pub(crate) relative_band: Option<f64>,
    pub(crate) rebalance_to: Option<f64>,
    pub(crate) cost: Option<Vec<f64>>,
    pub(crate) cost_model: Option<CostModel>,
    pub(crate) risk_aversion: Option<f64>,
    pub(crate) means: Option<Means>,
    pub(crate) independent: bool,
    pub(crate) paper: bool,
    pub(crate) grid: Option<(u32, u32)>,
    pub(crate) resolution: Option<f64>,
    pub(crate) horizon: Option<usize>,
    pub(crate) max_states: Option<usize>,
    pub(crate) states: bool,
    pub(crate) surface: bool,
    pub(crate) method: Method,
    pub(crate) device: Device,
    pub(crate) threads: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) standard_error: Option<f64>,
    pub(crate) progress: Progress,
}

/// Builder methods that each set the field of their name.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident: $type:ty;)+) => {$(
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name.into();
            self
        }
    )+};
}
pub(crate) use setters;

impl Settings {
    setters! {
        /// A weight for each asset, or for two assets the first one's. Optimised if not given.
        target: Vec<f64>;
        /// Half-widths in weight: one for each asset, or one for all. Optimised if not given.
        band: Vec<f64>;
        /// A band for each asset as a share of its target. With `band` too, the narrower applies.
        relative_band: f64;
        /// Where a trade stops, from 0 (the target, the default) to 1 (the edge of the band).
        rebalance_to: f64;
        /// A fee for each asset, or one for all. The default is 10 bp.
        cost: Vec<f64>;
        /// How a trade is charged.
        cost_model: CostModel;
        /// Relative risk aversion, from 0 up. The default, 1, maximises growth.
        risk_aversion: f64;
        /// Where mean returns come from. The default is implied with a target, else shrunk.
        means: Means;
        /// Whether to drop the correlation between assets.
        independent: bool;
        /// Whether the defaults are the paper's: risk-neutral, sample means, independent, linear cost.
        paper: bool;
        /// Lattice steps per standard deviation. The default is chosen to meet 1 bp a year.
        resolution: f64;
        /// A number of periods to score over, instead of the long run.
        horizon: usize;
        /// The most portfolios that a chain or the recursion keeps.
        max_states: usize;
        /// Whether the answer lists the achievable portfolios.
        states: bool;
        /// Whether the answer holds the score of every candidate.
        surface: bool;
        /// How scores are computed.
        method: Method;
        /// Where scores are computed.
        device: Device;
        /// How many threads to use. The default is one for each core.
        threads: usize;
        /// The seed of any random draws.
        seed: u64;
        /// The standard error of yearly growth that a simulation runs to. The default is 0.1 bp.
        standard_error: f64;
        /// A handle through which another thread can watch or cancel the work.
        progress: Progress;
    }

    /// Scores every point of a grid of targets and bands, instead of searching.
    pub fn grid(mut self, targets: u32, bands: u32) -> Self {
        self.grid = Some((targets, bands));
        self
    }

    pub(crate) fn chosen_rebalance_to(&self) -> f64 {
        self.rebalance_to.unwrap_or(0.0)
    }

    pub(crate) fn chosen_risk_aversion(&self) -> f64 {
        self.risk_aversion
            .unwrap_or(if self.paper { 0.0 } else { 1.0 })
    }

    pub(crate) fn chosen_cost_model(&self) -> CostModel {
        self.cost_model.unwrap_or(if self.paper {
            CostModel::Linear
        } else {
            CostModel::Exact
        })
    }

    pub(crate) fn chosen_independent(&self) -> bool {
        self.independent || self.paper
    }

    /// The method for two assets in the long run.
    pub(crate) fn chosen_pair_method(&self) -> Method {
        match self.method {
            Method::Auto => Method::Ladder,
            chosen => chosen,
        }
    }

    pub(crate) fn chosen_means(&self) -> Means {
        self.means.unwrap_or(match (self.paper, &self.target) {
            (true, _) => Means::Sample,
            (false, Some(_)) => Means::Implied,
            (false, None) => Means::Shrunk,
        })
    }

    /// Checks the settings, then runs `work` on the chosen number of threads.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.validate()?;
        let Some(threads) = self.threads else {
            return work();
        };
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|cause| {
                Error::Usage(format!(
                    "cannot start {threads} threads ({cause}); lower --threads"
                ))
            })?
            .install(work)
    }
}
