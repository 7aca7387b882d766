//! The one ledger: prices move, a strategy acts, and money, lots and tax are kept count of.

use driftband_base::Result;
use driftband_model::policy::{Account, Check, Policy, Traded};

use super::Strategy;
use super::delay::{self, Waiting};
use super::record::{Record, Running};
use super::tax::TaxBook;
use super::venue::{Venue, check_range, drift};

/// What happened at one close.
#[derive(Default)]
pub(super) struct Close {
    pub traded: Traded,
    /// What was deposited; negative if it was withdrawn.
    pub flow: f64,
    /// The holdings just before the trade, if there was one.
    pub before: Vec<f64>,
    /// The gain that the trade realised in each asset, if lots are kept.
    pub gains: Vec<f64>,
}

/// One strategy's account, in money.
pub(super) struct Ledger<'a> {
    venue: &'a Venue<'a>,
    strategy: Strategy,
    pub holdings: Vec<f64>,
    /// The weights that drift is measured from.
    pub centre: Vec<f64>,
    /// The working of the last check.
    pub check: Check,
    pub close: Close,
    pub running: Running,
    /// The account's shares, as a fund would count them. Flows buy and sell them, so that their
    /// price is the time-weighted wealth.
    shares: f64,
    /// Deposits that could not pay their own fees, which wait for the next trade.
    unplaced: f64,
    waiting: Waiting,
    book: Option<TaxBook>,
}

impl<'a> Ledger<'a> {
    /// Starts at these weights, free of charge. Lots are kept if there is tax, or if `lists_gains`.
    pub fn new(
        venue: &'a Venue<'a>,
        strategy: Strategy,
        weights: &[f64],
        lists_gains: bool,
    ) -> Self {
        let value = venue.first_value();
        let holdings: Vec<f64> = weights.iter().map(|weight| weight * value).collect();
        let keeps_lots = lists_gains || !venue.tax_years.is_empty();
        Self {
            venue,
            strategy,
            centre: weights.to_vec(),
            check: Check::default(),
            close: Close {
                before: holdings.clone(),
                gains: vec![0.0; holdings.len()],
                ..Close::default()
            },
            running: Running::new(venue.history.periods(), value),
            shares: value,
            unplaced: 0.0,
            waiting: Waiting::default(),
            book: keeps_lots.then(|| TaxBook::new(venue.terms, &holdings)),
            holdings,
        }
    }

    /// The close that is being traded, as a point of a curve.
    pub fn point(&self) -> usize {
        self.running.wealth.len()
    }

    pub fn value(&self) -> f64 {
        self.holdings.iter().sum()
    }

    /// What 1 has become, flows apart.
    pub fn wealth(&self) -> f64 {
        self.value() / self.shares
    }

    /// The account as it is at this close: its size, its gains, and the years that are left.
    pub fn account(&self) -> Account {
        let mut account = self.venue.terms.account.clone();
        account.value = account.value.map(|_| self.value());
        if let Some(book) = self.book.as_ref().filter(|_| account.tax > 0.0) {
            let gains = book
                .unrealised(&self.holdings)
                .into_iter()
                .zip(&self.holdings);
            let share = |(gain, &held): (f64, &f64)| if held > 0.0 { gain / held } else { 0.0 };
            account.gain = gains.map(share).collect();
            account.years_to_sale = self.venue.years_to_sale(self.point());
        }
        account
    }

    /// Runs every period. `act` is called at each close, and sees only the prices that led to it.
    #[inline]
    pub fn follow(
        mut self,
        mut act: impl FnMut(&mut Self, &[f64]) -> Result<()>,
    ) -> Result<Record> {
        let venue = self.venue;
        for relatives in venue.rows() {
            venue.progress.check()?;
            let aim = venue.terms.target.as_ref().unwrap_or(&self.centre);
            self.running
                .hold(&self.holdings, &self.centre, aim, relatives);
            drift(&mut self.holdings, relatives);
            if let Some(book) = &mut self.book {
                book.move_prices(relatives);
            }
            (self.close.traded, self.close.flow) = (Traded::default(), 0.0);
            if self.running.ran_out.is_none() {
                act(&mut self, relatives)?;
            }
            let (wealth, tax) = (self.wealth(), self.pay_tax());
            check_range(wealth, || format!("the wealth of {}", self.strategy))?;
            self.running.close(wealth, &self.close.traded, tax);
        }
        let value = self.value();
        Ok(self.running.finish(venue, self.strategy, value))
    }

    /// Checks the account against a policy, if this close is a check or is `on_its_calendar`, and
    /// makes whatever trades are due.
    #[inline]
    pub fn apply(&mut self, policy: &Policy, on_its_calendar: bool) {
        let (venue, point, value) = (self.venue, self.point(), self.value());
        let (years, delay) = (venue.checks[point - 1], venue.terms.delay);
        let (looks, flow) = (
            on_its_calendar || years > 0.0,
            years * venue.terms.account.yearly_flow(value),
        );
        if delay == 0 {
            // Most checks find nothing to do, and can tell so sooner.
            let is_out = |(asset, held): (usize, &f64)| policy.is_out(asset, held / value);
            if looks && (flow != 0.0 || self.holdings.iter().enumerate().any(is_out)) {
                self.trade(flow, |check, holdings, flow| {
                    check.run(policy, &venue.cost, holdings, flow)
                });
            }
            return;
        }
        if looks {
            let to = (on_its_calendar || !self.waiting.is_busy(point)).then(|| {
                delay::destination(&mut self.check, policy, &venue.cost, &self.holdings, flow)
            });
            self.waiting.push(point + delay, flow, to.flatten());
        }
        if let Some(signal) = self.waiting.take(point) {
            self.trade(signal.flow, |check, holdings, flow| {
                signal.act(check, policy, &venue.cost, holdings, flow)
            });
        }
    }

    /// Takes on holdings that were traded to on paper.
    #[inline]
    pub fn mirror(&mut self, holdings: impl Iterator<Item = f64>, traded: Traded) {
        for ((held, before), after) in self
            .holdings
            .iter_mut()
            .zip(&mut self.close.before)
            .zip(holdings)
        {
            *before = std::mem::replace(held, after);
        }
        if traded.turnover > 0.0 {
            self.record(traded);
        }
    }

    fn trade(
        &mut self,
        flow: f64,
        run: impl FnOnce(&mut Check, &mut [f64], f64) -> Option<Traded>,
    ) {
        let (value, flow) = (self.value(), flow + std::mem::take(&mut self.unplaced));
        self.close.before.copy_from_slice(&self.holdings);
        match run(&mut self.check, &mut self.holdings, flow) {
            None if flow >= 0.0 => self.unplaced = flow,
            None => self.running.ran_out = Some(self.point()),
            Some(traded) if traded.turnover > 0.0 => {
                self.shares *= (value + flow) / value;
                self.running.paid_in += flow;
                self.close.flow = flow;
                self.record(traded);
            }
            Some(_) => {}
        }
    }

    /// Enters the orders that led from the holdings before to those now.
    #[inline]
    fn record(&mut self, traded: Traded) {
        self.close.traded = traded;
        let point = self.point();
        let Some(book) = &mut self.book else { return };
        let amount = |asset: usize| self.holdings[asset] - self.close.before[asset];
        let fees = |asset: usize| self.venue.cost.of_order(asset, amount(asset));
        // The orders' own fees add up to all that was paid, except where experts' trades cancel.
        let listed: f64 = (0..self.holdings.len()).map(fees).sum();
        let scale = if listed > 0.0 {
            traded.paid / listed
        } else {
            0.0
        };
        for (asset, gain) in self.close.gains.iter_mut().enumerate() {
            *gain = book.order(asset, amount(asset), scale * fees(asset), point);
        }
    }

    /// If this close ends a tax year, pays its tax from outside the account. Returns what paying
    /// it now, and not at the final sale, costs as a share of wealth.
    #[inline]
    fn pay_tax(&mut self) -> f64 {
        let (venue, point) = (self.venue, self.point());
        let (Some(&year), next) = (venue.tax_years.get(point - 1), venue.tax_years.get(point))
        else {
            return 0.0;
        };
        let Some(book) = self.book.as_mut().filter(|_| next != Some(&year)) else {
            return 0.0;
        };
        if next.is_none() {
            self.running.tax_if_sold = book.tax_if_sold(&self.holdings);
        }
        let year = book.end_year(year);
        self.running.tax_by_year.push(year);
        let early = venue
            .terms
            .account
            .cost_of_paying_early(venue.years_to_sale(point));
        year.tax * early / self.value()
    }
}
