//! The periods that are traded, and the account that trades them.

use driftband_base::options::names::VALUES;
use driftband_base::{Error, Progress, Result};
use driftband_model::policy::{Account, Check, Cost, Interval, Lots, Policy, Traded};
use driftband_read::History;

use super::calendar;

/// Prices and wealth stay within this factor of their start, so that their ratios are finite.
const MAX_MULTIPLE: f64 = 1e150;

/// The account that every strategy of a run is given, and how each is judged.
#[derive(Clone, Debug)]
pub(super) struct RunConfig {
    /// As it is when trading starts.
    pub account: Account,
    pub lots: Lots,
    /// The closes between a check and its trades.
    pub delay: usize,
    pub risk_aversion: f64,
    /// The holder's own weights, from which every shortfall is then measured.
    pub target: Option<Vec<f64>>,
}

/// The prices, costs and calendar that every strategy of a run shares.
pub(super) struct BacktestContext<'a> {
    pub history: &'a History,
    pub config: &'a RunConfig,
    pub progress: &'a Progress,
    /// In money.
    pub cost: Cost,
    /// The same without order fees, for experts, whose holdings are only on paper.
    pub paper_cost: Cost,
    /// For each period, how many years' deposits and withdrawals fall due at its close; 0 if it is no check.
    pub checks: Vec<f64>,
    /// Each period's tax year; empty if nothing is taxed.
    pub tax_years: Vec<i32>,
    /// Price relatives, one period after another.
    rows: Vec<f64>,
}

/// Refuses a price or a wealth, given as a multiple of its first value, that is out of range.
#[inline]
pub(super) fn check_range(multiple: f64, what: impl FnOnce() -> String) -> Result<()> {
    if (1.0 / MAX_MULTIPLE..MAX_MULTIPLE).contains(&multiple) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{} rises or falls by a factor of over {MAX_MULTIPLE:e}: look for a bad price or a wrong {VALUES}, or use fewer periods",
        what()
    )))
}

impl<'a> BacktestContext<'a> {
    pub fn new(
        history: &'a History,
        config: &'a RunConfig,
        progress: &'a Progress,
    ) -> Result<Self> {
        for (name, column) in history.names.iter().zip(&history.relatives) {
            let mut price = 1.0;
            for relative in column {
                price *= relative;
                check_range(price, || format!("the price of {name}"))?;
            }
        }
        let rows = (0..history.periods())
            .flat_map(|period| history.relatives.iter().map(move |column| column[period]))
            .collect();
        let account = &config.account;
        let tax_years = (account.tax > 0.0).then(|| calendar::tax_years(history));
        let mut paper_cost = account.cost_in_money();
        paper_cost.order_fee = 0.0;
        Ok(Self {
            history,
            config,
            progress,
            cost: account.cost_in_money(),
            paper_cost,
            checks: calendar::closes(account.check_every, history),
            tax_years: tax_years.unwrap_or_default(),
            rows,
        })
    }

    /// What the account is worth at the start.
    pub fn first_value(&self) -> f64 {
        self.config.account.value.unwrap_or(1.0)
    }

    /// Whether the account can make the very trades that experts make on paper.
    pub fn copies_experts(&self) -> bool {
        let account = &self.config.account;
        account.order_fee + account.yearly_deposit + account.yearly_withdrawal == 0.0
            && account.check_every == Interval::Periods(1)
            && self.config.delay == 0
    }

    pub fn assets(&self) -> usize {
        self.history.names.len()
    }

    /// Each period's price relatives.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.rows.chunks_exact(self.assets())
    }

    pub fn equal_weights(&self) -> Vec<f64> {
        vec![1.0 / self.assets() as f64; self.assets()]
    }

    /// Everything in one asset.
    pub fn all_in(&self, asset: usize) -> Vec<f64> {
        Vec::from_iter((0..self.assets()).map(|other| f64::from(other == asset)))
    }

    /// One check of an expert's holdings.
    #[inline]
    pub fn on_paper(&self, check: &mut Check, policy: &Policy, holdings: &mut [f64]) -> Traded {
        let traded = check.run(policy, &self.paper_cost, holdings, 0.0);
        traded.unwrap_or_default()
    }

    /// What is left of 1 in this asset, once it has been moved to these weights.
    pub fn left_after_moving(&self, asset: usize, to: &[f64]) -> f64 {
        let (check, policy) = (&mut Check::default(), Policy::uniform(to, 0.0));
        self.on_paper(check, &policy, &mut self.all_in(asset))
            .kept()
    }
}
