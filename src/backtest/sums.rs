//! Means and wins over the runs of a backtest.

use super::race::Finish;
use super::{Performance, Run, Strategy};

/// Growth this close, a year, is a tie: two strategies that did the same may round differently.
const TIE: f64 = 1e-10;

/// Sums over runs. They are added in order, so the result is the same on any number of threads.
pub(super) struct Sums {
    /// The first run, with the others' performances added to its own.
    pub total: Finish,
    pub runs: Vec<Run>,
    /// Whether every run traded on the same dates.
    pub same_dates: bool,
}

impl Performance {
    fn figures(&mut self) -> [&mut f64; 9] {
        [
            &mut self.final_wealth,
            &mut self.growth_per_year,
            &mut self.volatility,
            &mut self.max_drawdown,
            &mut self.trades,
            &mut self.trades_per_year,
            &mut self.turnover_per_year,
            &mut self.cost_per_year,
            &mut self.typical_drift,
        ]
    }

    fn add(&mut self, mut other: Self) {
        let points = self.wealth.len().max(other.wealth.len());
        self.wealth.resize(points, self.final_wealth);
        other.wealth.resize(points, other.final_wealth);
        self.wealth
            .iter_mut()
            .zip(&other.wealth)
            .for_each(|(sum, wealth)| *sum += wealth);
        self.figures()
            .into_iter()
            .zip(other.figures())
            .for_each(|(sum, figure)| *sum += *figure);
    }
}

fn summary(finish: &Finish) -> Run {
    Run {
        assets: finish.history.names.clone(),
        periods: finish.history.periods(),
        growth_per_year: finish
            .performances
            .iter()
            .map(|row| (row.strategy, row.growth_per_year))
            .collect(),
    }
}

/// The standard error of the mean of two or more independent values.
fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0)
        / count)
        .sqrt()
}

impl Sums {
    pub fn new(first: Finish) -> Self {
        Self {
            runs: vec![summary(&first)],
            total: first,
            same_dates: true,
        }
    }

    pub fn add(&mut self, finish: Finish) {
        self.runs.push(summary(&finish));
        self.same_dates &= (&finish.history.dates, finish.history.periods())
            == (&self.total.history.dates, self.total.history.periods());
        self.total
            .performances
            .iter_mut()
            .zip(finish.performances)
            .for_each(|(sum, other)| sum.add(other));
    }

    /// Turns the sums into means, and counts wins. Only `independent` runs have standard errors:
    /// pairs share their assets and their years.
    pub fn average(&mut self, independent: bool) {
        let (runs, rows) = (&self.runs, &mut self.total.performances);
        if runs.len() == 1 {
            return;
        }
        let column = |at: usize| {
            runs.iter()
                .map(|run| run.growth_per_year[at].1)
                .collect::<Vec<f64>>()
        };
        let best_of = |run: &Run| {
            let honest = run
                .growth_per_year
                .iter()
                .filter(|(strategy, _)| !strategy.is_hindsight());
            honest.fold(f64::NEG_INFINITY, |best, &(_, growth)| best.max(growth))
        };
        let best: Vec<f64> = runs.iter().map(best_of).collect();
        let band = rows
            .iter()
            .position(|row| row.strategy == Strategy::Band)
            .map(column);
        for (at, row) in rows.iter_mut().enumerate() {
            row.wealth
                .iter_mut()
                .for_each(|sum| *sum /= runs.len() as f64);
            row.figures()
                .into_iter()
                .for_each(|sum| *sum /= runs.len() as f64);
            let own = column(at);
            let gaps_to = |other: &[f64]| {
                other
                    .iter()
                    .zip(&own)
                    .map(|(other, own)| other - own)
                    .collect::<Vec<f64>>()
            };
            row.wins = (!row.strategy.is_hindsight())
                .then(|| gaps_to(&best).iter().filter(|&&gap| gap <= TIE).count());
            row.error_per_year = independent.then(|| standard_error(&own));
            if let Some(gaps) = band
                .as_deref()
                .filter(|_| row.strategy != Strategy::Band)
                .map(gaps_to)
            {
                row.beaten_by_band = Some(gaps.iter().filter(|&&gap| gap > TIE).count());
                row.gap_error_per_year = independent.then(|| standard_error(&gaps));
            }
        }
    }
}
