//! The one settings struct.

use driftband_base::options::Command::{Bench, Orders, Scan};
use driftband_base::options::names::{THREADS, VALUES, YEARLY_DEPOSIT, YEARLY_WITHDRAWAL};
use driftband_base::options::{
    ACCOUNT, Group, HORIZON, METHOD, MODEL, OptionBuilder, Options, POLICY, choice,
};
use driftband_base::{Device, Error, Progress, Result, units};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::SavedPolicy;
use super::values::{ByAsset, OrWord, amount, share_or_amount};
use crate::market::Means;
use crate::policy::{CostModel, Interval, Scope};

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

driftband_base::options! {
    /// The policy, the costs, the model and the method. Start from `Settings::default()`; each method
    /// matches the command-line option of its name. Fractions are plain numbers: 10 bp is `0.001`.
    ///
    /// Values are checked by the call that uses them.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct Settings {
        /// The weights: `60/40`, `SPY=60,AGG=40`, or the first of two. Default: optimised.
        pub target(|target: Vec<f64>| Some(target.into())): Option<ByAsset> =>
            ByAsset::option(POLICY, "WEIGHTS", units::weights).everyday();
        /// How far a weight may stray, in weight points. Default: optimised.
        pub band(|band: Vec<f64>| Some(band.into())): Option<ByAsset> => edges().everyday();
        /// How far a weight may fall; of two assets, one value is the first's. Default: `--band`.
        pub band_below(|edges: Vec<f64>| Some(edges.into())): Option<ByAsset> => edges().except(Scan);
        /// How far a weight may rise; of two assets, one value is the first's. Default: `--band`.
        pub band_above(|edges: Vec<f64>| Some(edges.into())): Option<ByAsset> => edges().except(Scan);
        /// A band as a share of each target; with `--band` too, the narrower applies.
        pub relative_band(f64): Option<f64> =>
            POLICY.fraction().range(0.0..=10.0, ", such as 0.25 for a quarter of each target");
        /// Where a trade stops: `target` (0), `edge` (1), a fraction between, or `best`, which searches
        /// it, both edges and the scope. Default: `target`, or `best` when optimising a real account.
        pub rebalance_to(|share: f64| Some(OrWord(Some(share)))): Option<OrWord> => POLICY
            .parsed("WHERE", |text| OrWord::parse(text, "best", units::destination))
            .range(0.0..=1.0, ", or target, edge or best");
        /// Which assets a rebalance trades. Default: `all`, or searched with the stop.
        pub scope(Scope): Option<Scope> => choice::<Scope, _>(POLICY).except(Scan);
        /// The fee on each amount bought or sold. Default: `10bp`.
        pub cost(|cost: Vec<f64>| Some(cost.into())): Option<ByAsset> => fees(POLICY).everyday();
        /// The fee on each amount bought. Default: `--cost`.
        pub buy_cost(|cost: Vec<f64>| Some(cost.into())): Option<ByAsset> => fees(ACCOUNT).also(Scan).also(Orders);
        /// The fee on each amount sold. Default: `--cost`.
        pub sell_cost(|cost: Vec<f64>| Some(cost.into())): Option<ByAsset> => fees(ACCOUNT).also(Scan).also(Orders);
        /// The rate of tax on realised gains. Default: none.
        pub tax(f64): Option<f64> =>
            ACCOUNT.fraction().range(0.0..=0.9, ", such as 20%").also(Orders).everyday();
        /// Each holding's unrealised gain, as a share of its value. Default: 0.
        pub gain(|gain: Vec<f64>| Some(gain.into())): Option<ByAsset> =>
            ByAsset::option(ACCOUNT, "FRACTIONS", units::fractions).also(Orders).everyday()
            .range(-100.0..=1.0, ": it is a share of today's value, so a holding that has doubled has a gain of 50%");
        /// When the gains would be taxed anyway, or `never`. Default: 20.
        ///
        /// Infinity stands for never.
        pub years_to_sale(|years: f64| Some(OrWord((years != f64::INFINITY).then_some(years)))): Option<OrWord> =>
            ACCOUNT.parsed("YEARS", |text| OrWord::parse(text, "never", units::number)).range(0.0..=100.0, ", or never");
        /// What tax that is put off earns, a year. Default: `4%`.
        pub discount_rate(f64): Option<f64> => ACCOUNT.fraction().range(0.0..=0.5, ", such as 4%");
        /// What the account is worth, in money.
        pub value(f64): Option<f64> =>
            ACCOUNT.parsed("AMOUNT", value).range(1.0..=1e15, "").also(Scan).everyday();
        /// What each order pays, in money, whatever its size. Default: 0.
        pub order_fee(f64): Option<f64> =>
            ACCOUNT.parsed("AMOUNT", amount).range(0.0..=1e9, "").also(Scan).also(Orders).everyday();
        /// What is paid in a year, in equal parts at each check: an amount, or a share such as `6%`.
        pub yearly_deposit(f64): Option<f64> => flows().everyday();
        /// What is taken out a year, in equal parts at each check: an amount, or a share such as `4%`.
        pub yearly_withdrawal(f64): Option<f64> => flows();
        /// How often you look: `weekly`, `monthly`, `quarterly`, `yearly` or a number of periods. Default: 1.
        pub check_every(Interval): Option<Interval> =>
            ACCOUNT.parsed("INTERVAL", str::parse::<Interval>).python("int | str").also(Scan).everyday();
        /// How a trade is charged. Default: `exact`.
        pub cost_model(CostModel): Option<CostModel> => choice::<CostModel, _>(POLICY);
        /// 0 ignores risk, 1 maximises growth, more is more cautious. Default: 1.
        pub risk_aversion(f64): Option<f64> =>
            MODEL.number("GAMMA").range(0.0..=1000.0, "").everyday();
        /// Where a history's mean returns come from. Default: `implied` with a target, else `shrunk`.
        pub means(Means): Option<Means> => choice::<Means, _>(MODEL);
        /// Your own mean log return for each asset, a year, instead of `--means`.
        pub expected_returns(|returns: Vec<f64>| Some(returns.into())): Option<ByAsset> =>
            ByAsset::option(MODEL, "FRACTIONS", units::fractions).range(-1.0..=1.0, " a year, such as 7%").except(Scan);
        /// Match the variance of N-period returns, and not that of single ones. Default: 1.
        pub timescale(usize): Option<usize> => MODEL.count().range(1.0..=1e5, " periods, such as 21");
        /// Drop the correlation between assets.
        pub independent(bool): bool => MODEL.flag();
        /// Take the paper's defaults: risk aversion 0, sample means, independent assets, linear cost.
        pub paper(bool): bool => MODEL.flag();
        /// Score the first N periods instead of the long run, and give expected wealth.
        pub horizon(usize): Option<usize> => HORIZON.count().range(1.0..=1e7, " periods").also(Scan);
        /// List the portfolios that the policy can reach, and how often each is held.
        pub states(bool): bool => HORIZON.flag().incidental();
        /// Score every one of B targets by E bands. Default: a search as good as `99x200`.
        pub grid(|targets: u32, bands: u32| Some((targets, bands))): Option<(u32, u32)> =>
            METHOD.parsed("BxE", units::grid).python("str | tuple[int, int]");
        /// Lattice steps per standard deviation. Default: chosen to meet 1 bp a year.
        pub resolution(f64): Option<f64> =>
            METHOD.number("N").range(0.25..=4096.0, " steps per standard deviation");
        /// How scores are computed. Default: `auto`.
        pub method(Method): Method => choice::<Method, _>(METHOD);
        /// Where scores are computed. Default: `auto`.
        pub device(Device): Device => choice::<Device, _>(METHOD).incidental();
        /// Which GPU: its number in `driftband devices`, or part of its name. Default: the best.
        pub adapter(|name: impl Into<String>| Some(name.into())): Option<String> =>
            METHOD.text("NAME|N").python("str | int").also(Bench).incidental();
        /// The most portfolios that a chain or the recursion keeps.
        pub max_states(usize): Option<usize> => METHOD.count().range(1.0..=1e7, "");
        /// How many threads to use, which changes no result. Default: one for each core.
        pub threads(usize): Option<usize> =>
            METHOD.count().range(1.0..=1024.0, "").also(Bench).incidental();
        /// The seed of any random draws. Default: 0.
        pub seed(u64): u64 => METHOD.parsed("N", units::whole::<u64>).python("int");
        /// The standard error of yearly growth that a simulation runs to. Default: `0.1bp`.
        pub standard_error(f64): Option<f64> =>
            METHOD.fraction().range(1e-7..=0.1, " a year, such as 0.05bp");
        /// A saved policy, matched to the assets by name. Whatever else is given overrides it.
        pub policy(SavedPolicy): Option<SavedPolicy>;
        /// Whether the answer holds the score of every candidate.
        pub surface(bool): bool;
        /// A handle through which another thread can watch or cancel the work.
        pub progress(Progress): Progress;
    }
}

fn edges() -> OptionBuilder<Option<ByAsset>> {
    ByAsset::option(POLICY, "FRACTIONS", units::fractions)
        .range(0.0..=1.0, ", such as 0.05 for 5 points")
}

fn fees(group: Group) -> OptionBuilder<Option<ByAsset>> {
    ByAsset::option(group, "FRACTIONS", units::fractions)
        .range(0.0..=0.5, ", such as 0.001 for 10 bp")
}

fn flows() -> OptionBuilder<Option<f64>> {
    let hint = format!("; {YEARLY_DEPOSIT} puts money in and {YEARLY_WITHDRAWAL} takes it out");
    ACCOUNT
        .parsed("AMOUNT", share_or_amount)
        .range(0.0..=1e15, &hint)
}

fn value(text: &str) -> std::result::Result<f64, String> {
    amount(text).map_err(|cause| match text.parse::<driftband_read::Values>() {
        Ok(_) => format!("this is what the account is worth; did you mean {VALUES} {text}?"),
        Err(_) => cause,
    })
}

impl Settings {
    /// Searches where a trade stops, both edges and the scope, where they are not given.
    pub fn rebalance_to_best(mut self) -> Self {
        self.rebalance_to = Some(OrWord(None));
        self
    }

    /// Everything here that decides a scan's results, given each asset's fee. The first release's
    /// options are always present, with their defaults worked out; later ones only if they are used.
    #[doc(hidden)]
    pub fn scan_identity(&self, fees: &[f64]) -> Map<String, Value> {
        let mut identity = self.assumed();
        // A scan draws nothing and lists no states, and the paper's defaults are spelled out below.
        identity.retain(|name, _| {
            !["paper", "seed", "standard-error", "max-states"].contains(&&**name)
        });
        let always = [
            ("target", json!(self.target)),
            ("band", json!(self.band)),
            ("relative-band", json!(self.relative_band)),
            ("rebalance-to", json!(self.chosen_rebalance_to())),
            ("cost", json!(fees)),
            ("cost-model", json!(self.chosen_cost_model())),
            ("risk-aversion", json!(self.chosen_risk_aversion())),
            ("means", json!(self.chosen_means())),
            ("independent", json!(self.chosen_independent())),
            ("grid", json!(self.grid)),
            ("resolution", json!(self.resolution)),
            ("method", json!(self.chosen_pair_method())),
        ];
        identity.extend(always.map(|(name, value)| (name.to_owned(), value)));
        identity
    }

    #[doc(hidden)]
    pub fn chosen_rebalance_to(&self) -> f64 {
        self.rebalance_to.and_then(|stop| stop.0).unwrap_or(0.0)
    }

    #[doc(hidden)]
    pub fn chosen_risk_aversion(&self) -> f64 {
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

    #[doc(hidden)]
    pub fn chosen_independent(&self) -> bool {
        self.independent || self.paper
    }

    /// The method for two assets in the long run.
    pub(crate) fn chosen_pair_method(&self) -> Method {
        match self.method {
            Method::Auto => Method::Ladder,
            chosen => chosen,
        }
    }

    #[doc(hidden)]
    pub fn chosen_means(&self) -> Means {
        self.means.unwrap_or(match (self.paper, &self.target) {
            _ if self.expected_returns.is_some() => Means::Given,
            (true, _) => Means::Sample,
            (false, Some(_)) => Means::Implied,
            (false, None) => Means::Shrunk,
        })
    }

    /// Checks the settings, then runs `work` on the chosen number of threads.
    #[doc(hidden)]
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.validate()?;
        let Some(threads) = self.threads else {
            return work();
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let refusal = |cause| format!("cannot start {threads} threads ({cause}); lower {THREADS}");
        pool.map_err(|cause| Error::Usage(refusal(cause)))?
            .install(work)
    }
}
