//! What is held today.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;
use std::str::FromStr;

use crate::{Error, Result};
use driftband_read::{CASH, ReadOptions, Statement};

/// Beyond this an `f64` no longer counts single shares.
pub(super) const LARGEST: f64 = 1e15;

/// What is held today, all in one currency. An asset named `cash` pays no fee.
///
/// Build it up from `Holdings::default()`, [read](Self::read) a file, or parse a list such as
/// `SPY=68000,TLT=350@91.20`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Holdings {
    pub(super) items: Vec<Holding>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Holding {
    pub asset: String,
    pub value: f64,
    pub price: Option<f64>,
}

impl Holding {
    /// A stock may have the ticker CASH, but not a price of 1.
    pub fn is_cash(&self) -> bool {
        key(&self.asset) == CASH && self.price.is_none_or(|price| price == 1.0)
    }
}

/// Names are the same in any letter case.
pub(super) fn key(name: &str) -> String {
    name.trim().to_lowercase()
}

impl Holdings {
    /// The assets' names, in order.
    pub fn assets(&self) -> impl Iterator<Item = &str> {
        self.items.iter().map(|holding| holding.asset.as_str())
    }

    /// Adds an asset by its value.
    pub fn amount(self, asset: impl Into<String>, value: f64) -> Self {
        self.with(asset.into(), value, None)
    }

    /// Adds an asset by its number of shares and the price of one.
    pub fn shares(self, asset: impl Into<String>, shares: f64, price: f64) -> Self {
        self.with(asset.into(), shares * price, Some(price))
    }

    fn with(mut self, asset: String, value: f64, price: Option<f64>) -> Self {
        self.items.push(Holding {
            asset,
            value,
            price,
        });
        self
    }

    /// Reads a table with the columns `asset,value` or `asset,shares,price`, adding up the rows of
    /// each asset. Of the options, the decimal mark, the encoding and the sheet apply.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let Statement {
            accounts, warnings, ..
        } = Statement::read(path.as_ref(), options)?;
        if let Some(fault) = accounts.iter().find_map(|account| account.fault.clone()) {
            return Err(Error::Data(fault));
        }
        let rows = accounts.into_iter().flat_map(|account| account.positions);
        let rows = rows.map(|at| {
            (
                if at.is_cash { CASH.into() } else { at.asset },
                at.value,
                at.price,
            )
        });
        let mut holdings = Self {
            items: Vec::new(),
            warnings,
        };
        let mut places = HashMap::new();
        for (asset, value, price) in rows {
            match places.entry(key(&asset)) {
                Entry::Vacant(place) => {
                    place.insert(holdings.items.len());
                    holdings.items.push(Holding {
                        asset,
                        value,
                        price,
                    });
                }
                Entry::Occupied(place) => {
                    let earlier = &mut holdings.items[*place.get()];
                    if earlier
                        .price
                        .zip(price)
                        .is_some_and(|(a, b)| (a - b).abs() > 1e-3 * a)
                    {
                        return Err(Error::Data(format!(
                            "{}: {asset} is listed at two prices; give today's price on each of its rows",
                            path.as_ref().display()
                        )));
                    }
                    earlier.value += value;
                    earlier.price = earlier.price.or(price);
                    holdings.warnings.push(format!(
                        "{asset} is on more than one row, and they were added up"
                    ));
                }
            }
        }
        holdings.warnings.dedup();
        Ok(holdings)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        for Holding {
            asset,
            value,
            price,
        } in &self.items
        {
            let problem = match price {
                _ if asset.trim().is_empty() => "an asset has no name".into(),
                _ if !seen.insert(key(asset)) => {
                    format!("{asset} is listed twice; add its amounts up")
                }
                Some(price) if !(*price > 0.0 && *price <= LARGEST) => {
                    format!("{asset} has a price of {price}; give one above 0")
                }
                _ if !(0.0..=LARGEST).contains(value) => {
                    format!(
                        "{asset} is worth {value}; give 0 to {LARGEST:e}, with no loans or short positions"
                    )
                }
                _ => continue,
            };
            return Err(Error::Data(format!("--holdings: {problem}")));
        }
        if self.items.is_empty() {
            return Err(Error::Data("--holdings lists no assets".into()));
        }
        Ok(())
    }
}

impl FromStr for Holdings {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let add = |holdings: Self, item: &str| {
            // A ticker may hold an equals sign itself, as GC=F does.
            let (asset, size) = item.rsplit_once('=')?;
            Some(match size.split_once('@') {
                Some((shares, price)) => {
                    holdings.shares(asset.trim(), number(shares)?, number(price)?)
                }
                None => holdings.amount(asset.trim(), number(size)?),
            })
        };
        let mut items = list.split(',').filter(|item| !item.trim().is_empty());
        items.try_fold(Self::default(), |holdings, item| {
            add(holdings, item).ok_or_else(|| {
                Error::Usage(format!(
                    "--holdings: '{item}' is not NAME=AMOUNT or NAME=SHARES@PRICE; write plain numbers, \
                     as in SPY=68000,TLT=350@91.20"
                ))
            })
        })
    }
}
