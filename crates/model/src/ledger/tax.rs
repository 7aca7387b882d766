//! Tax on realised gains: lots, years, and losses carried forward.

use serde::Serialize;

use super::{LotDate, TaxLots, grow};
use crate::policy::{Account, Lots};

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

/// What each holding cost, and what has been realised since tax was last paid. The default keeps no lots.
#[derive(Clone, Debug, Default)]
pub(super) struct TaxBook {
    rate: f64,
    /// `None` for cash, whose interest is not a capital gain.
    lots: Vec<Option<TaxLots>>,
    /// The price of a unit of each asset, which is 1 at the start.
    prices: Vec<f64>,
    realised: f64,
    /// The losses of earlier years that have not yet been used.
    carried: f64,
}

impl TaxBook {
    /// Each holding starts as one undated lot, with the gain that the account gives it.
    pub fn new(account: &Account, order: Lots, holdings: &[f64]) -> Self {
        let first_lot = |(asset, &held): (usize, &f64)| {
            let mut lots = TaxLots::new(order);
            lots.buy(held, held * (1.0 - account.gain[asset]), LotDate::Unknown);
            (account.cash != Some(asset)).then_some(lots)
        };
        Self {
            rate: account.tax,
            lots: holdings.iter().enumerate().map(first_lot).collect(),
            prices: vec![1.0; holdings.len()],
            ..Self::default()
        }
    }

    #[inline]
    pub fn keeps_lots(&self) -> bool {
        !self.lots.is_empty()
    }

    #[inline]
    pub fn move_prices(&mut self, relatives: &[f64]) {
        grow(&mut self.prices, relatives);
    }

    /// Records an order, which sells if `amount` is negative, and returns the gain that it realised.
    /// Its fees add to the cost of a purchase, and come off the proceeds of a sale.
    pub fn order(&mut self, asset: usize, amount: f64, fees: f64, date: LotDate) -> f64 {
        let (units, mut gain) = (amount.abs() / self.prices[asset], 0.0);
        match &mut self.lots[asset] {
            Some(lots) if amount >= 0.0 => lots.buy(units, amount + fees, date),
            Some(lots) => gain = lots.sell(units, -amount - fees, |_, _| ()),
            None => {}
        }
        self.realised += gain;
        gain
    }

    /// Each holding's unrealised gain, in money.
    pub fn unrealised(&self, holdings: &[f64]) -> impl Iterator<Item = f64> {
        let assets = self.lots.iter().zip(holdings);
        assets.map(|(lots, held)| lots.as_ref().map_or(0.0, |lots| held - lots.basis()))
    }

    fn tax_on(&self, gain: f64) -> f64 {
        self.rate * (gain - self.carried).max(0.0)
    }

    pub fn tax_if_sold(&self, holdings: &[f64]) -> f64 {
        let unrealised: f64 = self.unrealised(holdings).sum();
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
