//! The accounting that every strategy shares: prices move, trades pay, and the figures add up.

use super::{Performance, Strategy};
use crate::policy::{Cost, TOUCH, turnover};
use crate::progress::Progress;
use crate::{Error, Result, simd};
use driftband_read::History;

/// Prices and wealth stay within this factor of their start, so that their ratios are finite.
const WIDEST_RANGE: f64 = 1e150;

/// The periods that are traded, and the cost of trading in them.
pub(super) struct Venue<'a> {
    pub history: &'a History,
    pub cost: &'a Cost,
    pub progress: &'a Progress,
    /// Price relatives, one period after another.
    rows: Vec<f64>,
}

fn check_range(values: impl IntoIterator<Item = f64>, what: impl std::fmt::Display) -> Result<()> {
    if values
        .into_iter()
        .all(|value| (1.0 / WIDEST_RANGE..WIDEST_RANGE).contains(&value))
    {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{what} rises or falls by a factor of over {WIDEST_RANGE:e}: look for a bad price or a wrong --values, or use fewer periods"
    )))
}

impl<'a> Venue<'a> {
    pub fn new(history: &'a History, cost: &'a Cost, progress: &'a Progress) -> Result<Self> {
        for (name, column) in history.names.iter().zip(&history.relatives) {
            let prices = column.iter().scan(1.0, |price, relative| {
                *price *= relative;
                Some(*price)
            });
            check_range(prices, format_args!("the price of {name}"))?;
        }
        let rows = (0..history.periods())
            .flat_map(|period| history.relatives.iter().map(move |column| column[period]))
            .collect();
        Ok(Self {
            history,
            cost,
            progress,
            rows,
        })
    }

    pub fn assets(&self) -> usize {
        self.history.names.len()
    }

    /// Each period's price relatives.
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.rows.chunks_exact(self.assets())
    }

    pub fn equal_weights(&self) -> Vec<f64> {
        vec![1.0 / self.assets() as f64; self.assets()]
    }

    /// Everything in one asset.
    pub fn only(&self, asset: usize) -> Vec<f64> {
        (0..self.assets())
            .map(|other| f64::from(other == asset))
            .collect()
    }
}

/// What was traded at one close, in money.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traded {
    /// One way.
    pub amount: f64,
    pub fees: f64,
}

/// Money held at some weights.
#[derive(Clone, Debug)]
pub(super) struct Account {
    pub wealth: f64,
    pub weights: Vec<f64>,
}

impl Account {
    pub fn new(wealth: f64, weights: &[f64]) -> Self {
        Self {
            wealth,
            weights: weights.to_vec(),
        }
    }

    /// Lets prices move.
    #[inline(always)]
    pub fn drift(&mut self, relatives: &[f64]) {
        let weights = &mut self.weights[..relatives.len()];
        let factor: f64 = weights
            .iter()
            .zip(relatives)
            .map(|(weight, x)| weight * x)
            .sum();
        for (weight, x) in weights.iter_mut().zip(relatives) {
            *weight = *weight * x / factor;
        }
        self.wealth *= factor;
    }

    /// Moves to these weights, paying out of the account. A trade of size zero is no trade.
    #[inline(always)]
    pub fn trade(&mut self, to: &[f64], cost: &Cost) -> Traded {
        let from = &mut self.weights[..to.len()];
        let moved = turnover(from, to);
        if moved <= TOUCH {
            return Traded::default();
        }
        let (before, kept) = (self.wealth, cost.kept(from, to));
        from.copy_from_slice(to);
        self.wealth *= kept;
        Traded {
            amount: before * moved,
            fees: before * (1.0 - kept),
        }
    }
}

/// One strategy's record.
pub(super) struct Ledger {
    /// At the start, and after each close.
    wealth: Vec<f64>,
    trades: usize,
    turnover: f64,
    cost: f64,
    squared_drift: f64,
}

impl Ledger {
    pub fn new(venue: &Venue) -> Self {
        let mut wealth = Vec::with_capacity(venue.history.periods() + 1);
        wealth.push(1.0);
        Self {
            wealth,
            trades: 0,
            turnover: 0.0,
            cost: 0.0,
            squared_drift: 0.0,
        }
    }

    /// Records what is held through the coming period. The holdings may be in any unit.
    pub fn open(&mut self, holdings: &[f64], target: &[f64]) {
        let total: f64 = holdings.iter().sum();
        let apart: f64 = holdings
            .iter()
            .zip(target)
            .map(|(held, share)| (held - share * total).abs())
            .sum();
        self.squared_drift += (0.5 * apart / total).powi(2);
    }

    /// Records a period's end: what was traded, and the wealth that was left.
    pub fn close(&mut self, wealth: f64, traded: Traded) {
        self.wealth.push(wealth);
        if traded.amount > 0.0 {
            self.trades += 1;
            self.turnover += traded.amount / (wealth + traded.fees);
            self.cost += (traded.fees / wealth).ln_1p();
        }
    }

    pub fn performance(self, strategy: Strategy, periods_per_year: f64) -> Result<Performance> {
        check_range(
            self.wealth.iter().copied(),
            format_args!("the wealth of {strategy}"),
        )?;
        let periods = self.wealth.len() - 1;
        let (years, final_wealth) = (periods as f64 / periods_per_year, self.wealth[periods]);
        let mean = final_wealth.ln() / periods as f64;
        let surprises = simd::zip_map(
            &self.wealth[1..],
            &self.wealth[..periods],
            #[inline(always)]
            |after, before| simd::ln(after / before) - mean,
        );
        let (mut peak, mut lowest) = (1.0_f64, 1.0_f64);
        for &wealth in &self.wealth {
            peak = peak.max(wealth);
            lowest = lowest.min(wealth / peak);
        }
        Ok(Performance {
            strategy,
            final_wealth,
            growth_per_year: mean * periods_per_year,
            volatility: (simd::dot(&surprises, &surprises) / (periods - 1) as f64
                * periods_per_year)
                .sqrt(),
            max_drawdown: 1.0 - lowest,
            trades: self.trades as f64,
            trades_per_year: self.trades as f64 / years,
            turnover_per_year: self.turnover / years,
            cost_per_year: self.cost / years,
            typical_drift: (self.squared_drift / periods as f64).sqrt(),
            wins: None,
            beaten_by_band: None,
            error_per_year: None,
            gap_error_per_year: None,
            wealth: self.wealth,
        })
    }
}
