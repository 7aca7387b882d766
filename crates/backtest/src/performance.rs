//! One strategy's figures.

use driftband_model::ledger::TaxYear;
use serde::{Serialize, Serializer};

use super::Strategy;
use super::bootstrap::Lead;

/// How one strategy did. Every figure is after costs. Amounts of money are in the unit of the
/// account's value, which is 1 unless it was given.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// Which strategy.
    #[serde(skip)]
    pub strategy: Strategy,
    /// What 1 became. It is time-weighted, so a deposit is never growth.
    pub final_wealth: f64,
    /// Logarithmic growth.
    pub growth_per_year: f64,
    /// The same as a compound return, which is how funds quote it.
    pub compound_return_per_year: f64,
    /// The standard deviation of log returns, a year.
    pub volatility: f64,
    /// The largest fall from a peak, as a share of the peak.
    pub max_drawdown: f64,
    /// The closes at which anything was traded.
    #[serde(serialize_with = "whole_if_possible")]
    pub trades: f64,
    /// The same, a year.
    pub trades_per_year: f64,
    /// The purchases and sales that those were made of, cash apart.
    #[serde(serialize_with = "whole_if_possible")]
    pub orders: f64,
    /// The same, a year.
    pub orders_per_year: f64,
    /// The share of wealth that changed hands, one way.
    pub turnover_per_year: f64,
    /// The root mean square distance from the target, in weight; for a mixture, from equal weights.
    pub typical_drift: f64,
    /// What it gave up against its target, restored every period for free, luck apart: the sum of
    /// `cost_per_year`, `tax_per_year` and `drift_per_year`.
    pub shortfall_per_year: f64,
    /// Growth lost to fees, those for each order among them.
    pub cost_per_year: f64,
    /// The part of that which is order fees.
    pub order_fees_per_year: f64,
    /// What paying tax before the final sale cost, as a share of wealth.
    pub tax_per_year: f64,
    /// Half the risk aversion, times the variance of its return less the target's.
    pub drift_per_year: f64,
    /// What the account is worth at the end.
    pub final_value: f64,
    /// The first value and the deposits, less the withdrawals.
    pub paid_in: f64,
    /// All the fees, in money.
    pub costs_paid: f64,
    /// The tax on each year's realised gains, which was paid from outside the account.
    pub tax_paid: f64,
    /// What selling everything at the last close would add to that.
    pub tax_if_sold: f64,
    /// `final_value` less both of those.
    pub after_tax_value: f64,
    /// Each year's tax, for one run of a taxed account.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tax_by_year: Vec<TaxYear>,
    /// The band's growth less this strategy's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub growth_lead: Option<Lead>,
    /// With a target, this strategy's shortfall less the band's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall_lead: Option<Lead>,
    /// With several runs, in how many no other strategy ended higher. Hindsight does not compete.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wins: Option<usize>,
    /// With several runs, in how many the band ended higher than this strategy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub beaten_by_band: Option<usize>,
    /// With several paths, the standard error of `growth_per_year`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_per_year: Option<f64>,
    /// With several paths, the standard error of the band's growth less this strategy's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_error_per_year: Option<f64>,
    /// The wealth curve. A run that ends early keeps its last wealth in the mean.
    #[serde(skip)]
    pub wealth: Vec<f64>,
}

impl Performance {
    /// The figures that are averaged over runs.
    pub(super) fn figures(&mut self) -> impl Iterator<Item = &mut f64> {
        [
            &mut self.final_wealth,
            &mut self.growth_per_year,
            &mut self.compound_return_per_year,
            &mut self.volatility,
            &mut self.max_drawdown,
            &mut self.trades,
            &mut self.trades_per_year,
            &mut self.orders,
            &mut self.orders_per_year,
            &mut self.turnover_per_year,
            &mut self.typical_drift,
            &mut self.shortfall_per_year,
            &mut self.cost_per_year,
            &mut self.order_fees_per_year,
            &mut self.tax_per_year,
            &mut self.drift_per_year,
            &mut self.final_value,
            &mut self.paid_in,
            &mut self.costs_paid,
            &mut self.tax_paid,
            &mut self.tax_if_sold,
            &mut self.after_tax_value,
        ]
        .into_iter()
    }
}

/// A count is an integer, though a mean of counts need not be.
fn whole_if_possible<S: Serializer>(count: &f64, out: S) -> Result<S::Ok, S::Error> {
    if count.fract() == 0.0 {
        out.serialize_u64(*count as u64)
    } else {
        out.serialize_f64(*count)
    }
}
