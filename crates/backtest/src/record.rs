//! From what a ledger notes at each close to a strategy's figures.

use driftband_base::simd;
use driftband_model::policy::Traded;
use driftband_score::TradingStats;

use super::tax::TaxYear;
use super::venue::Venue;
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
pub(super) struct Running {
    /// Time-weighted: at the start, and after each close.
    pub wealth: Vec<f64>,
    /// The first value and the deposits, less the withdrawals.
    pub paid_in: f64,
    pub tax_by_year: Vec<TaxYear>,
    pub tax_if_sold: f64,
    pub ran_out: Option<usize>,
    costs_paid: f64,
    total: TradingStats,
    /// Each period's return before costs, less the target's.
    astray: Vec<f64>,
    /// What each period lost to costs and to paying tax early.
    lost: Vec<f64>,
}

impl Running {
    pub fn new(periods: usize, value: f64) -> Self {
        let mut wealth = Vec::with_capacity(periods + 1);
        wealth.push(1.0);
        Self {
            wealth,
            paid_in: value,
            astray: Vec::with_capacity(periods),
            lost: Vec::with_capacity(periods),
            ..Self::default()
        }
    }

    /// Notes what is held through a period: how far it is from `centre`, and how far its return is from that of `aim`.
    #[inline]
    pub fn hold(&mut self, holdings: &[f64], centre: &[f64], aim: &[f64], relatives: &[f64]) {
        let (scale, mut apart, mut astray) = (holdings.iter().sum::<f64>().recip(), 0.0, 0.0);
        for (((held, centre), aim), relative) in holdings.iter().zip(centre).zip(aim).zip(relatives)
        {
            apart += (held * scale - centre).abs();
            astray += (held * scale - aim) * (relative - 1.0);
        }
        self.total.squared_drift += 0.25 * apart * apart;
        self.astray.push(astray);
    }

    /// Notes a period's end. `tax` is what paying tax at this close cost, as a share of wealth.
    #[inline]
    pub fn close(&mut self, wealth: f64, traded: &Traded, tax: f64) {
        let mut lost = tax;
        if traded.turnover > 0.0 {
            let stats = TradingStats::of_check(traded);
            self.total.add(1.0, stats);
            self.costs_paid += traded.paid;
            lost += stats.cost;
        }
        self.total.tax += tax;
        self.wealth.push(wealth);
        self.lost.push(lost);
    }

    pub fn finish(self, venue: &Venue, strategy: Strategy, final_value: f64) -> Record {
        let (periods, year) = (self.lost.len(), venue.history.periods_per_year);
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

        let usual = simd::sum(&self.astray, &self.astray, |astray, _| astray) / periods as f64;
        let penalty =
            |astray: f64| 0.5 * venue.terms.risk_aversion * (astray - usual) * (astray - usual);
        let drift = simd::sum(&self.astray, &self.astray, |astray, _| penalty(astray));

        let (mut peak, mut lowest) = (1.0_f64, 1.0_f64);
        for &wealth in &self.wealth {
            peak = peak.max(wealth);
            lowest = lowest.min(wealth / peak);
        }
        let tax_paid = self
            .tax_by_year
            .iter()
            .fold(0.0, |sum, year| sum + year.tax);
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
            final_value,
            paid_in: self.paid_in,
            costs_paid: self.costs_paid,
            tax_paid,
            tax_if_sold: self.tax_if_sold,
            after_tax_value: final_value - tax_paid - self.tax_if_sold,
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
            shortfall: simd::zip_map(&self.lost, &self.astray, |lost, astray| {
                lost + penalty(astray)
            }),
            ran_out: self.ran_out,
        }
    }
}
