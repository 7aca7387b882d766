//! The periods that are traded, and the account that trades them.

use crate::policy::{Check, Cost, Policy, Traded};
use crate::progress::Progress;
use crate::{Error, Result};
use driftband_read::History;

/// Prices and wealth stay within this factor of their start, so that their ratios are finite.
const WIDEST_RANGE: f64 = 1e150;

/// What every strategy of a run faces.
pub(super) struct Venue<'a> {
    pub history: &'a History,
    pub cost: &'a Cost,
    pub progress: &'a Progress,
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
    pub fn new(history: &'a History, cost: &'a Cost, progress: &'a Progress) -> Result<Self> {
        for (name, column) in history.names.iter().zip(&history.relatives) {
            column.iter().try_fold(1.0, |price, relative| {
                check_range(price * relative, || format!("the price of {name}"))
                    .map(|()| price * relative)
            })?;
        }
        let rows = (0..history.periods())
            .flat_map(|period| history.relatives.iter().map(move |column| column[period]))
            .collect();
        Ok(Self {
            history,
            cost,
            progress,
            rows,
        })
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
            .run(policy, self.cost, holdings, 0.0)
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
