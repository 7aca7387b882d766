//! The options that several commands share: the market, the policy, the model and the method.

use super::input::InputArgs;
use crate::{CostModel, Data, Device, Error, Means, Method, Result, Settings, units};
use driftband_read::ReadOptions;

/// One option's list of values. An alias, so that clap takes it for a single value.
pub(super) type List = Vec<f64>;

#[derive(clap::Args)]
pub(super) struct MarketArgs {
    #[command(flatten)]
    pub input: InputArgs,
    /// Instead of files: asset A is constant, and B moves by e^±K each period
    #[arg(long, value_name = "K", value_parser = units::fraction, conflicts_with = "files", allow_hyphen_values = true, help_heading = "Input")]
    pub binomial: Option<f64>,
}

impl MarketArgs {
    pub fn load(&self) -> Result<Data> {
        self.load_with(&self.input.options()?)
    }

    /// Reads the market, and says in one line how.
    pub fn load_with(&self, options: &ReadOptions) -> Result<Data> {
        match self.binomial {
            Some(step) => Data::binomial(step, options),
            None if self.input.files.is_empty() => Err(Error::Usage(
                "give a FILE of prices, or --binomial K".into(),
            )),
            None => self.input.load_with(options),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Policy and costs")]
pub(super) struct PolicyArgs {
    /// The weights: 60/40, a list, or for two assets the first one's
    #[arg(long, value_name = "WEIGHTS", value_parser = units::weights, allow_hyphen_values = true)]
    target: Option<List>,
    /// How far a weight may stray, in weight points: one value, or one for each asset
    #[arg(long, value_name = "FRACTIONS", value_parser = units::fractions, allow_hyphen_values = true)]
    band: Option<List>,
    /// A band in proportion to each target; with --band too, the narrower applies
    #[arg(long, value_name = "FRACTION", value_parser = units::fraction, allow_hyphen_values = true)]
    relative_band: Option<f64>,
    /// Where a trade stops: target, edge, or a fraction of the way from one to the other [default: target]
    #[arg(long, value_name = "WHERE", value_parser = units::destination, allow_hyphen_values = true)]
    rebalance_to: Option<f64>,
    /// The fee on each amount bought or sold: one value, or one for each asset [default: 10bp]
    #[arg(long, value_name = "FRACTIONS", value_parser = units::fractions, allow_hyphen_values = true)]
    cost: Option<List>,
    /// How a trade is charged [default: exact]
    #[arg(long, value_name = "MODEL", ignore_case = true)]
    cost_model: Option<CostModel>,
}

impl PolicyArgs {
    pub fn settings(&self) -> Settings {
        Settings {
            target: self.target.clone(),
            band: self.band.clone(),
            relative_band: self.relative_band,
            rebalance_to: self.rebalance_to,
            cost: self.cost.clone(),
            cost_model: self.cost_model,
            ..Settings::default()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Model and method")]
pub(super) struct ModelArgs {
    /// 0 is indifferent to risk, 1 maximises growth, and more is more cautious [default: 1]
    #[arg(long, value_name = "GAMMA", allow_negative_numbers = true)]
    risk_aversion: Option<f64>,
    /// Where mean returns come from [default: implied with --target, else shrunk]
    #[arg(long, ignore_case = true)]
    means: Option<Means>,
    /// Drop the correlation between assets
    #[arg(long)]
    independent: bool,
    /// The paper's defaults: risk aversion 0, sample means, independent assets, linear cost
    #[arg(long)]
    paper: bool,
    /// Score every one of B targets by E bands, instead of searching
    #[arg(long, value_name = "BxE", value_parser = units::grid)]
    grid: Option<(u32, u32)>,
    /// Lattice steps per standard deviation [default: chosen to meet 1 bp a year]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    resolution: Option<f64>,
    /// How scores are computed
    #[arg(long, default_value = "auto", ignore_case = true)]
    method: Method,
    /// Where scores are computed
    #[arg(long, default_value = "auto", ignore_case = true)]
    device: Device,
    /// The most portfolios that a chain or the recursion keeps
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The seed of any random draws
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The standard error of yearly growth that a simulation runs to [default: 0.1bp]
    #[arg(long, value_name = "FRACTION", value_parser = units::fraction, allow_hyphen_values = true)]
    standard_error: Option<f64>,
}

impl ModelArgs {
    pub fn settings(&self, policy: &PolicyArgs) -> Settings {
        Settings {
            risk_aversion: self.risk_aversion,
            means: self.means,
            independent: self.independent,
            paper: self.paper,
            grid: self.grid,
            resolution: self.resolution,
            method: self.method,
            device: self.device,
            max_states: self.max_states,
            threads: self.threads,
            seed: self.seed,
            standard_error: self.standard_error,
            ..policy.settings()
        }
    }
}
