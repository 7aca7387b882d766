//! Drives one strategy's ledger through a history: its checks, delayed trades and tax years.

use driftband_base::Result;
use driftband_model::ledger::{Entry, Ledger};
use driftband_model::policy::Policy;

use super::Strategy;
use super::context::{BacktestContext, check_range};
use super::delay::{self, PendingSignals};
use super::record::{Record, Recorder};

pub(super) struct Replay<'a> {
    context: &'a BacktestContext<'a>,
    pub ledger: Ledger<'a>,
    /// The weights that drift is measured from.
    pub centre: Vec<f64>,
    /// What was traded at this close.
    pub entry: Entry,
    recorder: Recorder,
    pending: PendingSignals,
}

impl<'a> Replay<'a> {
    /// Starts at these weights, free of charge. Lots are kept if there is tax, or if `lists_gains`.
    pub fn new(context: &'a BacktestContext<'a>, weights: &[f64], lists_gains: bool) -> Self {
        let account = &context.config.account;
        let lots = (lists_gains || account.tax > 0.0).then_some(context.config.lots);
        Self {
            context,
            ledger: Ledger::new(account, &context.cost, weights, lots),
            centre: weights.to_vec(),
            entry: Entry::default(),
            recorder: Recorder::new(context.history.periods()),
            pending: PendingSignals::default(),
        }
    }

    /// Runs every period. `act` is called at each close, and sees only the prices that led to it.
    #[inline]
    pub fn run(
        mut self,
        strategy: Strategy,
        mut act: impl FnMut(&mut Self, &[f64]) -> Result<()>,
    ) -> Result<Record> {
        let context = self.context;
        for relatives in context.rows() {
            context.progress.check()?;
            let (holdings, centre) = (&self.ledger.holdings, &self.centre);
            let target = context.config.target.as_ref().unwrap_or(centre);
            self.recorder.hold(holdings, centre, target, relatives);
            self.ledger.grow(relatives);
            self.entry = Entry::default();
            if self.recorder.ran_out.is_none() {
                act(&mut self, relatives)?;
            }
            let (wealth, tax) = (self.ledger.wealth(), self.pay_tax());
            check_range(wealth, || format!("the wealth of {strategy}"))?;
            self.recorder.close(wealth, &self.entry.traded, tax);
        }
        Ok(self.recorder.finish(context, strategy, &self.ledger))
    }

    /// Applies `policy` if this close is one of the account's checks, or if the strategy's own calendar
    /// says that it `is_due`. Also makes any delayed trade whose time has come.
    #[inline]
    pub fn apply(&mut self, policy: &Policy, is_due: bool) {
        let (config, point) = (self.context.config, self.recorder.wealth.len());
        let years = self.context.checks[point - 1];
        let looks = is_due || years > 0.0;
        let flow = years * config.account.yearly_flow(self.ledger.value());
        if config.delay > 0 {
            self.apply_delayed(policy, looks.then_some(flow), is_due);
        } else if looks && !self.ledger.is_idle(policy, flow) {
            let entry = self.ledger.run_check(policy, flow);
            self.enter(entry);
        }
    }

    /// Signals a trade if this close is a check with that `flow`, and makes one that was signalled earlier.
    fn apply_delayed(&mut self, policy: &Policy, flow: Option<f64>, is_due: bool) {
        let (cost, point) = (&self.context.cost, self.recorder.wealth.len());
        if let Some(flow) = flow {
            let (check, held) = (&mut self.ledger.check, &self.ledger.holdings);
            let decides = is_due || !self.pending.is_busy(point);
            let to = decides.then(|| delay::destination(check, policy, cost, held, flow));
            let due = point + self.context.config.delay;
            self.pending.push(due, flow, to.flatten());
        }
        if let Some(signal) = self.pending.take(point) {
            let entry = self.ledger.trade(signal.flow, |check, held, flow| {
                signal.act(check, policy, cost, held, flow)
            });
            self.enter(entry);
        }
    }

    /// Records a trade, or that the account could not pay a withdrawal.
    fn enter(&mut self, entry: Option<Entry>) {
        match entry {
            Some(entry) => self.entry = entry,
            None => self.recorder.ran_out = Some(self.recorder.wealth.len()),
        }
    }

    /// Pays the year's tax if this close ends a tax year. Returns what it costs to pay now instead of
    /// at the final sale, as a share of wealth.
    #[inline]
    fn pay_tax(&mut self) -> f64 {
        let (years, point) = (&self.context.tax_years, self.ledger.periods);
        let next = years.get(point);
        let Some(&year) = years.get(point - 1).filter(|&year| Some(year) != next) else {
            return 0.0;
        };
        if next.is_none() {
            self.recorder.tax_if_sold = self.ledger.tax_if_sold();
        }
        let periods_per_year = self.context.history.periods_per_year;
        let (year, cost) = self.ledger.end_tax_year(year, periods_per_year);
        self.recorder.tax_by_year.push(year);
        cost
    }
}
