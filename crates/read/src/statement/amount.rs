//! What one row is worth: its value, its shares and their price, checked against one another.

use super::columns::Columns;
use super::figure::{Currency, Figure, figure, is_same_currency};
use super::labels::is_option;
use super::tables::Cautions;
use crate::Result;
use crate::grid::Grid;
use crate::options::DecimalMark;
use crate::phrase::excerpt;

/// How far a value may be from its shares times their price, which may be an older quote.
const STALE: f64 = 0.02;

/// The figures of a row, in whole units of their currencies.
#[derive(Clone, Copy)]
pub(super) struct Figures<'a> {
    grid: &'a Grid,
    columns: &'a Columns<'a>,
    row: usize,
    mark: Option<DecimalMark>,
    /// What the row says that the asset trades in.
    listed: Option<Currency<'a>>,
    pub value: Option<Figure<'a>>,
    pub shares: Option<f64>,
    pub price: Option<Figure<'a>>,
}

/// A row's worth, all in one currency.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Amount<'a> {
    pub value: f64,
    /// The value as the file gives it, which is what its totals add up.
    pub stated: f64,
    pub price: Option<f64>,
    pub basis: Option<f64>,
    pub currency: Option<&'a str>,
    /// What the file says turns this into the base currency.
    pub to_base: Option<f64>,
    /// An exchange rate that may apply either way round, or may have been applied.
    pub open_rate: Option<f64>,
}

fn agree(worth: f64, value: f64) -> bool {
    (worth - value).abs() <= STALE * value.abs() + 1.0
}

impl<'a> Figures<'a> {
    pub fn read(
        grid: &'a Grid,
        columns: &'a Columns<'a>,
        row: usize,
        mark: Option<DecimalMark>,
    ) -> Result<Self> {
        let read =
            |column: Option<usize>| column.map_or(Ok(None), |at| figure(grid, row, at, mark));
        let unit = |column: Option<usize>| Currency::of(grid.cell(row, column?));
        Ok(Self {
            grid,
            columns,
            row,
            mark,
            listed: unit(columns.currency).or_else(|| unit(columns.local)),
            value: read(columns.value)?,
            shares: read(columns.shares)?.map(|shares| shares.value),
            price: read(columns.price)?.filter(|price| price.value != 0.0),
        })
    }

    /// A figure that no amount depends on, so that words such as `Incomplete` count as none.
    pub fn optional(&self, column: Option<usize>) -> Option<Figure<'a>> {
        figure(self.grid, self.row, column?, self.mark).ok()?
    }

    /// The currency that a figure or its heading shows.
    fn own_unit(&self, figure: Figure<'a>, column: Option<usize>) -> Option<Currency<'a>> {
        let heading = &self.columns.headings[column?];
        let shown = [figure.currency, heading.currency].into_iter().flatten();
        let definite = shown.clone().find(|unit| unit.is_definite());
        (definite.or(heading.is_base.then_some(Currency::BASE)))
            .or_else(|| shown.clone().next().filter(|_| self.listed.is_none()))
    }

    /// Whether a share, if there are any, is worth 1.
    pub fn is_at_par(&self) -> bool {
        match (self.price, self.shares, self.value) {
            (Some(price), ..) => price.value == 1.0,
            (None, Some(shares), Some(value)) => shares == 0.0 || agree(shares, value.value),
            _ => true,
        }
    }

    /// `None` if the row gives no amount. Cash and totals need no price, and are not checked against one.
    pub fn amount(
        &self,
        name: &str,
        is_money: bool,
        cautions: &mut Cautions,
    ) -> Result<Option<Amount<'a>>> {
        let (grid, row, columns) = (self.grid, self.row, self.columns);
        let refuse =
            |problem: &str| Err(grid.error_at(row, format!("{} {problem}", excerpt(name))));
        let unit_of = |figure: Option<_>, column| self.own_unit(figure?, column);
        let price_unit = unit_of(self.price, columns.price).or(self.listed);
        let multiplier = self.optional(columns.multiplier).map_or(1.0, |at| at.value);
        let price = (self.price).map(|price| price.value * Currency::size(price_unit) * multiplier);
        if !is_money && price.is_some_and(|price| price <= 0.0) {
            return refuse("has a price below zero; correct it, or leave it blank");
        }
        let worth = self.shares.zip(price).map(|(shares, price)| shares * price);
        let own_unit = unit_of(self.value, columns.value);
        let mut unit = own_unit.or(self.value.map_or(price_unit, |_| self.listed));
        let mut size = Currency::size(own_unit);
        if let (Some(value), None) = (self.value, own_unit)
            && Currency::size(self.listed) < 1.0
        {
            // Beside a price in pence, a value is as often in pounds.
            let Some(worth) = worth else {
                return refuse(
                    "is listed in hundredths, as pence are (GBp, GBX), and its value could be in either unit; put the currency in the heading, as in Value (GBP)",
                );
            };
            let is_in_pence = value.value.abs() > 10.0 * worth.abs();
            size = if is_in_pence { 0.01 } else { 1.0 };
        }
        if size < 1.0 || (price.is_some() && Currency::size(price_unit) < 1.0) {
            cautions.add("pence", grid, row, || {
                let (name, code) = (excerpt(name), price_unit.or(unit).map_or("", |at| at.code));
                format!("{name} is quoted in hundredths of {code}, as pence are (GBp, GBX), and was divided by 100")
            });
        }
        let value = self.value.map(|value| value.value * size);
        let number = |column| self.optional(column).map(|figure| figure.value);
        let rate = number(columns.rate).filter(|&rate| rate > 0.0);
        let local = number(columns.local);
        let is_converted = (columns.value).is_some_and(|at| columns.headings[at].is_converted());
        let differs = |a: Currency, b: Currency| !is_same_currency(a.code, b.code);
        let is_foreign = own_unit.zip(price_unit).is_some_and(|(a, b)| differs(a, b))
            || local.zip(value).is_some_and(|(a, b)| a != b);
        let by_shares = |value: f64| Some(value / self.shares.filter(|&n| n > 0.0 && value > 0.0)?);
        let mut in_one_currency = !is_foreign;
        let (stated, value, price) = match (value, worth) {
            (Some(value), _) if is_money => (value, value, None),
            (Some(value), Some(worth)) if !is_foreign && agree(worth, value) => {
                (value, worth, price)
            }
            (Some(value), Some(worth)) => {
                let by_rate = |rate: f64| agree(worth * rate, value) || agree(worth / rate, value);
                in_one_currency = agree(worth, value) || !(is_foreign || rate.is_some_and(by_rate));
                if !is_foreign && !in_one_currency {
                    unit = Some(Currency::BASE);
                } else if !is_foreign && agree(0.01 * worth, value) {
                    cautions.add("percent", grid, row, || format!(
                        "{} is worth a hundredth of its shares times their price, which was taken to be in pence (GBp) or in percent of a bond's face value",
                        excerpt(name)
                    ));
                } else if !(is_foreign
                    || agree(100.0 * worth, value) && grid.cells(row).any(is_option))
                {
                    return refuse(&format!(
                        "has {} shares at {}, but a value of {value}; if the price is in another currency or is what was paid, keep only today's value",
                        self.shares.unwrap_or(0.0),
                        price.unwrap_or(0.0)
                    ));
                }
                (value, value, by_shares(value))
            }
            (Some(value), None) => {
                let price = price.filter(|_| !is_foreign).or(by_shares(value));
                (value, value, price)
            }
            (None, Some(_)) if is_converted && columns.local.is_some() => return Ok(None),
            (None, Some(worth)) => {
                if price_unit.is_none() && name.ends_with(".L") {
                    cautions.add("london", grid, row, || format!(
                        "{} is listed in London, where prices are often in pence, and its price was taken as it stands; add a currency column with GBp or GBP",
                        excerpt(name)
                    ));
                }
                (worth, worth, price)
            }
            (None, None) => match self.shares {
                Some(shares) if is_money || shares == 0.0 => (shares, shares, None),
                Some(_) if columns.value.is_none() => {
                    return refuse("has shares but no price; give one in a column headed price");
                }
                _ => return Ok(None),
            },
        };
        let is_applied = is_converted || unit.is_some_and(|at| at.code == Currency::BASE.code);
        let is_to_base = columns.rate.is_some_and(|at| columns.headings[at].is_base);
        if rate == Some(1.0) && !is_converted && !is_to_base {
            unit = Some(Currency::BASE);
        }
        let (to_base, open_rate) = (rate.filter(|_| is_to_base), rate.filter(|_| !is_to_base));
        Ok(Some(Amount {
            value,
            stated,
            price,
            basis: self.basis(value, unit, size, in_one_currency),
            currency: unit.map(|unit| unit.code),
            to_base: if is_applied { Some(1.0) } else { to_base },
            open_rate: open_rate.map(|rate| if is_applied { 1.0 } else { rate }),
        }))
    }

    /// What was paid, in the value's currency; unknown unless it is surely in that currency.
    fn basis(&self, value: f64, unit: Option<Currency>, size: f64, in_one: bool) -> Option<f64> {
        let columns = self.columns;
        let money = |column: Option<usize>| {
            let figure = self.optional(column)?;
            match self.own_unit(figure, column) {
                Some(own) if unit.is_none_or(|unit| is_same_currency(unit.code, own.code)) => {
                    Some(figure.value * Currency::size(Some(own)))
                }
                None if in_one && (self.value.is_some() || Currency::size(self.listed) == 1.0) => {
                    Some(figure.value * size)
                }
                _ => None,
            }
        };
        // A cost for each share is quoted as its price is, whatever that is in.
        let by_share = || {
            let paid = self.optional(columns.unit_cost)?;
            let Some(price) = self.price else {
                return Some(money(columns.unit_cost)? * self.shares?);
            };
            let size_of =
                |figure, column| Currency::size(self.own_unit(figure, column).or(self.listed));
            let sizes = size_of(paid, columns.unit_cost) / size_of(price, columns.price);
            Some(value * sizes * paid.value / price.value)
        };
        (money(columns.basis).or_else(by_share))
            .or_else(|| Some(value - money(columns.gain)?))
            .filter(|basis| basis.is_finite() && *basis >= 0.0)
    }
}
