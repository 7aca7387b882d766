//! Records each period of a strategy's run, and works out its figures at the end.

use driftband_base::simd;
use driftband_model::ledger::{Ledger, TaxYear};
use driftband_model::policy::Traded;
use driftband_score::TradingStats;

use super::context::BacktestContext;
use super::{Performance, Strategy};

/// How one strategy did in one run.
pub(super) struct Record {
    pub performance: Performance,
    /// Each period's log return.
    pub growth: Vec<f64>,
    /// Each period's part of the shortfall.
    pub shortfall: Vec<f64>,
    /// The close at which the account could not pay a withdrawal. No figure means anything then.
    pub ran_out: Option<usize>,
}

/// A record that is still being written.
#[derive(Default)]
pub(super) struct Recorder {
    /// Time-weighted: at the start, and after each close.
    pub wealth: Vec<f64>,

    pub tax_by_year: Vec<TaxYear>,
    pub tax_if_sold: f64,
    pub ran_out: Option<usize>,

    total: TradingStats,
    /// Each period's active return: its return before costs, less the target's.
    active: Vec<f64>,
    /// What each period lost to costs and to paying tax early.
    lost: Vec<f64>,
}

impl Recorder {
    pub fn new(periods: usize) -> Self {
        let mut wealth = Vec::with_capacity(periods + 1);
        wealth.push(1.0);
        Self {
            wealth,

            active: Vec::with_capacity(periods),
            lost: Vec::with_capacity(periods),
            ..Self::default()
        }
    }

    /// Records the weights held through a period: their distance from `centre`, and their return less
    /// that of `target`.
    #[inline]
    pub fn hold(&mut self, holdings: &[f64], centre: &[f64], target: &[f64], relatives: &[f64]) {
        let (scale, mut distance, mut active) = (holdings.iter().sum::<f64>().recip(), 0.0, 0.0);
        let assets = holdings.iter().zip(centre).zip(target).zip(relatives);
        for (((held, centre), target), relative) in assets {
            distance += (held * scale - centre).abs();
            active += (held * scale - target) * (relative - 1.0);
        }
        self.total.squared_drift += 0.25 * distance * distance;
        self.active.push(active);
    }

    /// Records a period's end. `tax` is what paying tax at this close cost, as a share of wealth.
    #[inline]
    pub fn close(&mut self, wealth: f64, traded: &Traded, tax: f64) {
        let mut lost = tax;
        if traded.turnover > 0.0 {
            let stats = TradingStats::of_check(traded);
            self.total.add(1.0, stats);

            lost += stats.cost;
        }
        self.total.tax += tax;
        self.wealth.push(wealth);
        self.lost.push(lost);
    }

    pub fn finish(self, context: &BacktestContext, strategy: Strategy, ledger: &Ledger) -> Record {
        let (periods, year) = (self.lost.len(), context.history.periods_per_year);
        let (years, final_wealth, total) =
            (periods as f64 / year, self.wealth[periods], self.total);
        let growth = simd::zip_map(
            &self.wealth[1..],
            &self.wealth[..periods],
            #[inline(always)]
            |after, before| simd::ln(after / before),
        );
        let mean = final_wealth.ln() / periods as f64;
        let spread = simd::sum(&growth, &growth, |log, _| (log - mean) * (log - mean));

        let (active, aversion) = (&self.active, context.config.risk_aversion);
        let average = simd::sum(active, active, |x, _| x) / periods as f64;
        let penalty = |x: f64| 0.5 * aversion * (x - average) * (x - average);
        let drift = simd::sum(active, active, |x, _| penalty(x));

        let (mut peak, mut lowest) = (1.0_f64, 1.0_f64);
        for &wealth in &self.wealth {
            peak = peak.max(wealth);
            lowest = lowest.min(wealth / peak);
        }
        let tax_paid = (self.tax_by_year.iter()).fold(0.0, |sum, year| sum + year.tax);
        let performance = Performance {
            strategy,
            final_wealth,
            growth_per_year: mean * year,
            compound_return_per_year: (mean * year).exp_m1().min(f64::MAX),
            volatility: (spread / (periods - 1) as f64 * year).sqrt(),
            max_drawdown: 1.0 - lowest,
            trades: total.trades,
            trades_per_year: total.trades / years,
            orders: total.orders,
            orders_per_year: total.orders / years,
            turnover_per_year: total.turnover / years,
            typical_drift: (total.squared_drift / periods as f64).sqrt(),
            shortfall_per_year: (total.lost() + drift) / years,
            cost_per_year: total.cost / years,
            order_fees_per_year: total.order_fees / years,
            tax_per_year: total.tax / years,
            drift_per_year: drift / years,
            final_value: ledger.value(),
            paid_in: ledger.paid_in,
            costs_paid: ledger.fees_paid,
            tax_paid,
            tax_if_sold: self.tax_if_sold,
            after_tax_value: ledger.value() - tax_paid - self.tax_if_sold,
            tax_by_year: self.tax_by_year,
            growth_lead: None,
            shortfall_lead: None,
            wins: None,
            beaten_by_band: None,
            error_per_year: None,
            gap_error_per_year: None,
            wealth: self.wealth,
        };
        Record {
            performance,
            growth,
            shortfall: simd::zip_map(&self.lost, active, |lost, x| lost + penalty(x)),
            ran_out: self.ran_out,
        }
    }
}
