//! Tax lots: which purchases a sale is taken from.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// Which lots are sold first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Lots {
    /// Those that cost most, which realises the least gain
    #[default]
    Dearest,
    /// Those bought first
    Oldest,
    /// A share of every lot, so at the average cost
    Average,
}

impl Lots {
    /// How a report says that they are sold.
    #[doc(hidden)]
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Dearest => "the dearest lots first",
            Self::Oldest => "the oldest lots first",
            Self::Average => "at the average cost",
        }
    }
}

/// Units of one asset that were bought together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lot {
    pub units: f64,
    /// What all of them cost.
    pub basis: f64,
    /// The caller's own mark, which is larger for a later purchase.
    pub bought: i64,
}

/// One asset's lots, kept so that the next to be sold is the last.
#[derive(Clone, Debug)]
pub struct TaxLots {
    order: Lots,
    lots: VecDeque<Lot>,
}

impl TaxLots {
    pub fn new(order: Lots) -> Self {
        Self {
            order,
            lots: VecDeque::new(),
        }
    }

    pub fn basis(&self) -> f64 {
        self.lots.iter().map(|lot| lot.basis).sum()
    }

    pub fn buy(&mut self, lot: Lot) {
        if lot.units <= 0.0 {
            return;
        }
        let at = match (self.order, self.lots.back_mut()) {
            (Lots::Average, Some(pool)) => {
                (pool.units, pool.basis) = (pool.units + lot.units, pool.basis + lot.basis);
                return;
            }
            (Lots::Oldest, _) => self.lots.partition_point(|held| held.bought > lot.bought),
            _ => {
                (self.lots).partition_point(|held| held.basis / held.units < lot.basis / lot.units)
            }
        };
        self.lots.insert(at, lot);
    }

    /// Takes these units away, or all that there are, and returns the part of each lot that went.
    pub fn sell(&mut self, mut units: f64) -> Vec<Lot> {
        let mut sold = Vec::new();
        while units > 0.0
            && let Some(lot) = self.lots.back_mut()
        {
            if units >= lot.units {
                units -= lot.units;
                sold.extend(self.lots.pop_back());
            } else {
                let basis = lot.basis * units / lot.units;
                sold.push(Lot {
                    units,
                    basis,
                    ..*lot
                });
                (lot.units, lot.basis, units) = (lot.units - units, lot.basis - basis, 0.0);
            }
        }
        sold
    }
}
