//! One account through time: its holdings, flows, fees, lots and yearly tax.
//!
//! The caller owns the calendar. Each period it calls [`Ledger::grow`], then [`Ledger::run_check`] if a
//! check is due, then [`Ledger::end_tax_year`] if a year ends, and it records whatever it needs of what
//! they return. A ledger keeps no history, and after its first check it allocates only to hold more lots.

mod lots;
mod tax;
#[cfg(test)]
mod tests;

use crate::policy::{Account, Check, Cost, Lots, Policy, Traded};
pub use lots::{Lot, LotDate, TaxLots};
use tax::TaxBook;
pub use tax::TaxYear;

/// Multiplies each amount by its asset's price relative for one period.
#[inline(always)]
pub fn grow(amounts: &mut [f64], relatives: &[f64]) {
    for (amount, relative) in amounts.iter_mut().zip(relatives) {
        *amount *= relative;
    }
}

/// What a check did to a ledger. It is all zero if nothing was traded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    pub traded: Traded,
    /// What was deposited; negative if it was withdrawn.
    pub flow: f64,
}

/// An account, in money.
#[derive(Clone, Debug)]
pub struct Ledger<'a> {
    account: &'a Account,
    cost: &'a Cost,
    /// How many periods have passed.
    pub periods: usize,
    pub holdings: Vec<f64>,
    /// The holdings just before the last trade.
    pub before: Vec<f64>,
    /// The gain that the last trade realised in each asset, if lots are kept.
    pub gains: Vec<f64>,
    /// The last check, with the weights that it traded to.
    pub check: Check,
    /// The first value and the deposits, less the withdrawals.
    pub paid_in: f64,
    pub fees_paid: f64,
    /// The account's shares, as a fund would count them. Flows buy and sell them, so that their
    /// price is the time-weighted wealth.
    shares: f64,
    /// Deposits that could not pay their own fees, which wait for the next trade.
    unplaced: f64,
    book: TaxBook,
}

impl<'a> Ledger<'a> {
    /// Starts at these weights, free of charge. `cost` is [`Account::cost_in_money`], borrowed so that
    /// many ledgers share it. Without `lots` none are kept, which is faster, and nothing is taxed.
    pub fn new(account: &'a Account, cost: &'a Cost, weights: &[f64], lots: Option<Lots>) -> Self {
        let value = account.value.unwrap_or(1.0);
        let holdings: Vec<f64> = weights.iter().map(|weight| weight * value).collect();
        let book = lots.map(|order| TaxBook::new(account, order, &holdings));
        Self {
            account,
            cost,
            periods: 0,
            before: holdings.clone(),
            gains: vec![0.0; holdings.len()],
            holdings,
            check: Check::default(),
            paid_in: value,
            fees_paid: 0.0,
            shares: value,
            unplaced: 0.0,
            book: book.unwrap_or_default(),
        }
    }

    #[inline]
    pub fn value(&self) -> f64 {
        self.holdings.iter().sum()
    }

    /// Time-weighted wealth: what 1 has become, flows apart.
    #[inline]
    pub fn wealth(&self) -> f64 {
        self.value() / self.shares
    }

    /// Lets one period pass, with these price relatives.
    #[inline]
    pub fn grow(&mut self, relatives: &[f64]) {
        self.periods += 1;
        grow(&mut self.holdings, relatives);
        self.book.move_prices(relatives);
    }

    /// Whether a check would find nothing to do. Most do, and this tells so more cheaply than a full one.
    #[inline(always)]
    pub fn is_idle(&self, policy: &Policy, flow: f64) -> bool {
        let value = self.value();
        let is_out = |(asset, held): (usize, &f64)| policy.is_out(asset, held / value);
        flow == 0.0 && !self.holdings.iter().enumerate().any(is_out)
    }

    /// Places `flow` and applies the rule. `None` if the account cannot pay a withdrawal.
    #[inline]
    pub fn run_check(&mut self, policy: &Policy, flow: f64) -> Option<Entry> {
        if self.is_idle(policy, flow) {
            return Some(Entry::default());
        }
        let cost = self.cost;
        self.trade(flow, |check, held, flow| {
            check.run(policy, cost, held, flow)
        })
    }

    /// As [`Self::run_check`], with `run` in place of [`Check::run`].
    pub fn trade(
        &mut self,
        flow: f64,
        run: impl FnOnce(&mut Check, &mut [f64], f64) -> Option<Traded>,
    ) -> Option<Entry> {
        let (value, flow) = (self.value(), flow + std::mem::take(&mut self.unplaced));
        self.before.copy_from_slice(&self.holdings);
        match run(&mut self.check, &mut self.holdings, flow) {
            None if flow >= 0.0 => self.unplaced = flow,
            None => return None,
            Some(traded) if traded.turnover > 0.0 => {
                self.shares *= (value + flow) / value;
                self.paid_in += flow;
                return Some(self.record(traded, flow));
            }
            Some(_) => {}
        }
        Some(Entry::default())
    }

    /// Moves to `holdings` by a trade that the caller has worked out and charged for.
    #[inline]
    pub fn set_holdings(&mut self, holdings: impl Iterator<Item = f64>, traded: Traded) -> Entry {
        std::mem::swap(&mut self.before, &mut self.holdings);
        self.holdings.clear();
        self.holdings.extend(holdings);
        if traded.turnover > 0.0 {
            return self.record(traded, 0.0);
        }
        Entry::default()
    }

    /// Books the fees and lots of the orders that led from `before` to `holdings`.
    #[inline]
    fn record(&mut self, traded: Traded, flow: f64) -> Entry {
        self.fees_paid += traded.paid;
        if self.book.keeps_lots() {
            let amount = |asset: usize| self.holdings[asset] - self.before[asset];
            let fees = |asset: usize| self.cost.of_order(asset, amount(asset));
            // The orders' fees add up to what was paid, unless the orders are the net of trades that
            // partly cancel. Scaling them shares out the whole in either case.
            let (listed, paid) = ((0..self.gains.len()).map(fees).sum::<f64>(), traded.paid);
            let scale = if listed > 0.0 { paid / listed } else { 0.0 };
            let (book, date) = (&mut self.book, LotDate::Period(self.periods as u32));
            for (asset, gain) in self.gains.iter_mut().enumerate() {
                *gain = book.order(asset, amount(asset), scale * fees(asset), date);
            }
        }
        Entry { traded, flow }
    }

    /// What selling everything now would add to this year's tax. Losses can make it negative.
    pub fn tax_if_sold(&self) -> f64 {
        self.book.tax_if_sold(&self.holdings)
    }

    /// Closes a tax year, whose tax is paid from outside the account. Also returns what it costs to
    /// pay that now instead of at the final sale, as a share of wealth.
    pub fn end_tax_year(&mut self, year: i32, periods_per_year: f64) -> (TaxYear, f64) {
        let (year, years) = (
            self.book.end_year(year),
            self.years_to_sale(periods_per_year),
        );
        let early = self.account.cost_of_paying_early(years);
        (year, year.tax * early / self.value())
    }

    /// The years from now until gains would be taxed anyway; `None` for never.
    fn years_to_sale(&self, periods_per_year: f64) -> Option<f64> {
        Some((self.account.years_to_sale? - self.periods as f64 / periods_per_year).max(0.0))
    }

    /// The account as it is now: its value, its unrealised gains, and the years to the final sale.
    pub fn current_account(&self, periods_per_year: f64) -> Account {
        let mut account = self.account.clone();
        account.value = account.value.map(|_| self.value());
        if account.tax > 0.0 && self.book.keeps_lots() {
            let gains = self.book.unrealised(&self.holdings).zip(&self.holdings);
            let share = |(gain, &held): (f64, &f64)| if held > 0.0 { gain / held } else { 0.0 };
            account.gain = gains.map(share).collect();
            account.years_to_sale = self.years_to_sale(periods_per_year);
        }
        account
    }
}
