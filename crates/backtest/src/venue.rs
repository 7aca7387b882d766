//! The periods that are traded, and the account that trades them.

use driftband_base::{Error, Progress, Result};
use driftband_model::policy::{Account, Check, Cost, Interval, Lots, Policy, Traded};
use driftband_read::History;

use super::calendar;

/// Prices and wealth stay within this factor of their start, so that their ratios are finite.
const WIDEST_RANGE: f64 = 1e150;

/// The account that every strategy of a run is given, and how each is judged.
#[derive(Clone, Debug)]
pub(super) struct Terms {
    /// As it is when trading starts.
    pub account: Account,
    pub lots: Lots,
    /// The closes between a check and its trades.
    pub delay: usize,
    pub risk_aversion: f64,
    /// The holder's own weights, from which every shortfall is then measured.
    pub target: Option<Vec<f64>>,
}

/// What every strategy of a run faces.
pub(super) struct Venue<'a> {
    pub history: &'a History,
    pub terms: &'a Terms,
    pub progress: &'a Progress,
    /// In money.
    pub cost: Cost,
    /// The same without order fees, for experts, whose holdings are only on paper.
    pub paper_cost: Cost,
    /// For each period, the years of flow that its close brings; 0 if it is no check.
    pub checks: Vec<f64>,
    /// Each period's tax year; empty if nothing is taxed.
    pub tax_years: Vec<i32>,
    /// Price relatives, one period after another.
    rows: Vec<f64>,
}

/// Refuses a multiple of the start that is too far from it.
#[inline]
pub(super) fn check_range(multiple: f64, what: impl FnOnce() -> String) -> Result<()> {
    if (1.0 / WIDEST_RANGE..WIDEST_RANGE).contains(&multiple) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{} rises or falls by a factor of over {WIDEST_RANGE:e}: look for a bad price or a wrong --values, or use fewer periods",
        what()
    )))
}

impl<'a> Venue<'a> {
    pub fn new(history: &'a History, terms: &'a Terms, progress: &'a Progress) -> Result<Self> {
        for (name, column) in history.names.iter().zip(&history.relatives) {
            column.iter().try_fold(1.0, |price, relative| {
                check_range(price * relative, || format!("the price of {name}"))
                    .map(|()| price * relative)
            })?;
        }
        let rows = (0..history.periods())
            .flat_map(|period| history.relatives.iter().map(move |column| column[period]))
            .collect();
        let account = &terms.account;
        let mut paper_cost = account.cost_in_money();
        paper_cost.order_fee = 0.0;
        Ok(Self {
            history,
            terms,
            progress,
            cost: account.cost_in_money(),
            paper_cost,
            checks: calendar::closes(account.check_every, history),
            tax_years: if account.tax > 0.0 {
                calendar::tax_years(history)
            } else {
                Vec::new()
            },
            rows,
        })
    }

    /// What the account is worth at the start.
    pub fn first_value(&self) -> f64 {
        self.terms.account.value.unwrap_or(1.0)
    }

    /// Whether the account can make the very trades that experts make on paper.
    pub fn is_like_paper(&self) -> bool {
        let account = &self.terms.account;
        account.order_fee + account.yearly_deposit + account.yearly_withdrawal == 0.0
            && account.check_every == Interval::Periods(1)
            && self.terms.delay == 0
    }

    /// The years from a point of a curve until gains would be taxed anyway; `None` for never.
    pub fn years_to_sale(&self, point: usize) -> Option<f64> {
        let passed = point as f64 / self.history.periods_per_year;
        Some((self.terms.account.years_to_sale? - passed).max(0.0))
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
    pub fn only(&self, asset: usize) -> Vec<f64> {
        (0..self.assets())
            .map(|other| f64::from(other == asset))
            .collect()
    }

    /// One check of an expert's holdings.
    #[inline]
    pub fn on_paper(&self, check: &mut Check, policy: &Policy, holdings: &mut [f64]) -> Traded {
        check
            .run(policy, &self.paper_cost, holdings, 0.0)
            .unwrap_or_default()
    }

    /// What is left of 1 in this asset, once it has been moved to these weights.
    pub fn left_after_moving(&self, asset: usize, to: &[f64]) -> f64 {
        let (check, policy) = (&mut Check::default(), Policy::uniform(to, 0.0));
        self.on_paper(check, &policy, &mut self.only(asset)).kept()
    }
}

/// Lets prices move.
#[inline(always)]
pub(super) fn drift(holdings: &mut [f64], relatives: &[f64]) {
    for (held, relative) in holdings.iter_mut().zip(relatives) {
        *held *= relative;
    }
}
