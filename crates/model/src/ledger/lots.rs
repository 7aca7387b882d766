//! Tax lots: which purchases a sale is taken from.

use std::collections::VecDeque;

use crate::policy::Lots;

/// When a lot was bought. Earlier dates compare as less, and the kinds are in this order because an
/// undated lot counts as the oldest, and a real purchase comes before any that is simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LotDate {
    Unknown,
    /// Days since 1970.
    Day(i32),
    /// The close of this period of a [`Ledger`](super::Ledger), counted from 1.
    Period(u32),
}

/// Units of one asset that were bought together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lot {
    pub units: f64,
    /// What all of them cost.
    pub basis: f64,
    pub date: LotDate,
}

/// One asset's lots, sorted so that the next to be sold is the last. Of lots that tie, the one that was
/// added first is sold first.
#[derive(Clone, Debug)]
pub struct TaxLots {
    order: Lots,
    lots: VecDeque<Lot>,
}

impl TaxLots {
    pub fn new(order: Lots) -> Self {
        let lots = VecDeque::new();
        Self { order, lots }
    }

    pub fn basis(&self) -> f64 {
        self.lots.iter().map(|lot| lot.basis).sum()
    }

    pub fn buy(&mut self, units: f64, basis: f64, date: LotDate) {
        if units <= 0.0 {
            return;
        }
        let at = match (self.order, self.lots.back_mut()) {
            (Lots::Average, Some(pool)) => {
                (pool.units, pool.basis) = (pool.units + units, pool.basis + basis);
                return;
            }
            (Lots::Oldest, _) => self.lots.partition_point(|lot| lot.date > date),
            _ => (self.lots).partition_point(|lot| lot.basis / lot.units < basis / units),
        };
        self.lots.insert(at, Lot { units, basis, date });
    }

    /// Sells `units`, or all that there are, for `proceeds`, and returns the gain that this realises.
    /// `each` is given the part of each lot that is sold, with the gain on that part.
    pub fn sell(&mut self, units: f64, proceeds: f64, mut each: impl FnMut(Lot, f64)) -> f64 {
        let (price, mut left, mut basis) = (proceeds / units, units, 0.0);
        while left > 0.0
            && let Some(lot) = self.lots.back_mut()
        {
            let mut sold = *lot;
            if left >= lot.units {
                self.lots.pop_back();
            } else {
                (sold.units, sold.basis) = (left, lot.basis * left / lot.units);
                (lot.units, lot.basis) = (lot.units - left, lot.basis - sold.basis);
            }
            (left, basis) = (left - sold.units, basis + sold.basis);
            each(sold, sold.units * price - sold.basis);
        }
        proceeds - basis
    }
}
