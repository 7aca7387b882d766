//! Tax on realised gains: lots, years, and losses carried forward.

use driftband_model::policy::{Lot, TaxLots};
use serde::Serialize;

use super::venue::{Terms, drift};

/// One year's tax, in money.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TaxYear {
    /// The calendar year; without dates, a count from 1.
    pub year: i32,
    /// The year's gains less its losses.
    pub realised_gain: f64,
    /// The tax on that, after the losses of earlier years.
    pub tax: f64,
    /// The losses that are left for later years.
    pub loss_carried: f64,
}

/// What each holding cost, and what has been realised since tax was last paid.
pub(super) struct TaxBook {
    rate: f64,
    /// `None` for cash, whose interest is no gain.
    lots: Vec<Option<TaxLots>>,
    /// As multiples of those at the start.
    prices: Vec<f64>,
    realised: f64,
    carried: f64,
}

impl TaxBook {
    /// Each holding starts as one lot, with the gain that the account gives it.
    pub fn new(terms: &Terms, holdings: &[f64]) -> Self {
        let first_lot = |(asset, &held): (usize, &f64)| {
            let mut lots = TaxLots::new(terms.lots);
            lots.buy(Lot {
                units: held,
                basis: held * (1.0 - terms.account.gain[asset]),
                bought: 0,
            });
            (terms.account.cash != Some(asset)).then_some(lots)
        };
        Self {
            rate: terms.account.tax,
            lots: holdings.iter().enumerate().map(first_lot).collect(),
            prices: vec![1.0; holdings.len()],
            realised: 0.0,
            carried: 0.0,
        }
    }

    pub fn move_prices(&mut self, relatives: &[f64]) {
        drift(&mut self.prices, relatives);
    }

    /// Records an order, which sells if `amount` is negative, and returns the gain that it realised.
    /// Its fees add to the cost of a purchase, and come off the proceeds of a sale.
    pub fn order(&mut self, asset: usize, amount: f64, fees: f64, point: usize) -> f64 {
        let (Some(lots), units) = (&mut self.lots[asset], amount.abs() / self.prices[asset]) else {
            return 0.0;
        };
        if amount >= 0.0 {
            let (basis, bought) = (amount + fees, point as i64);
            lots.buy(Lot {
                units,
                basis,
                bought,
            });
            return 0.0;
        }
        let gain = -amount - fees - lots.sell(units).iter().map(|lot| lot.basis).sum::<f64>();
        self.realised += gain;
        gain
    }

    /// Each holding's unrealised gain, in money.
    pub fn unrealised(&self, holdings: &[f64]) -> Vec<f64> {
        let gain = |(lots, held): (&Option<TaxLots>, &f64)| {
            lots.as_ref().map_or(0.0, |lots| held - lots.basis())
        };
        self.lots.iter().zip(holdings).map(gain).collect()
    }

    fn tax_on(&self, gain: f64) -> f64 {
        self.rate * (gain - self.carried).max(0.0)
    }

    /// What selling everything now would add to this year's tax. Losses can make it negative.
    pub fn tax_if_sold(&self, holdings: &[f64]) -> f64 {
        let unrealised: f64 = self.unrealised(holdings).iter().sum();
        self.tax_on(self.realised + unrealised) - self.tax_on(self.realised)
    }

    pub fn end_year(&mut self, year: i32) -> TaxYear {
        let realised_gain = std::mem::take(&mut self.realised);
        let tax = self.tax_on(realised_gain);
        self.carried = (self.carried - realised_gain).max(0.0);
        TaxYear {
            year,
            realised_gain,
            tax,
            loss_carried: self.carried,
        }
    }
}
