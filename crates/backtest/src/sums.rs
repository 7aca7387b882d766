//! Means, wins and leads over the runs of a backtest.

use driftband_base::simd;
use driftband_read::History;

use super::bootstrap::TIE;
use super::record::Record;
use super::runner::{RunResult, ran_out_message};
use super::timeline::Timeline;
use super::{Omission, Performance, Run, Strategy};

/// Sums over runs. They are added in order, so the result is the same on any number of threads.
pub(super) struct Sums {
    /// The first run, without its records.
    pub first: RunResult,
    pub rows: Vec<Performance>,
    pub runs: Vec<Run>,
    /// The strategies whose account ran out in some run.
    pub ran_out: Vec<Omission>,
    /// Whether every run traded on the same dates.
    pub same_dates: bool,
    /// Whether the runs are independent, as pairs are not: they share their assets and their years.
    independent: bool,
    growth: Timeline,
    /// Only shortfalls from one and the same target can be compared.
    shortfall: Option<Timeline>,
}

impl Performance {
    fn add(&mut self, mut other: Self) {
        let points = self.wealth.len().max(other.wealth.len());
        self.wealth.resize(points, self.final_wealth);
        other.wealth.resize(points, other.final_wealth);
        (self.wealth.iter_mut().zip(&other.wealth)).for_each(|(sum, wealth)| *sum += wealth);
        (self.figures().zip(other.figures())).for_each(|(sum, figure)| *sum += *figure);
        self.tax_by_year.clear();
    }
}

/// The standard error of the mean of two or more independent values.
fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / (count - 1.0) / count).sqrt()
}

impl Sums {
    pub fn new(mut first: RunResult, independent: bool, has_target: bool) -> Self {
        let (history, records) = (first.history.clone(), std::mem::take(&mut first.records));
        let timeline = || Timeline::new(records.len(), independent);
        let mut sums = Self {
            first,
            rows: Vec::new(),
            runs: Vec::new(),
            ran_out: Vec::new(),
            same_dates: true,
            independent,
            growth: timeline(),
            shortfall: has_target.then(timeline),
        };
        sums.add(history, records);
        sums
    }

    /// Adds a run: its traded periods, and each strategy's record.
    pub fn add(&mut self, history: History, records: Vec<Record>) {
        let first = &self.first.history;
        self.same_dates &= (&history.dates, history.periods()) == (&first.dates, first.periods());
        let growth = records.iter().map(|record| &record.growth[..]);
        self.growth.add(&history, growth);
        if let Some(shortfall) = &mut self.shortfall {
            shortfall.add(&history, records.iter().map(|record| &record.shortfall[..]));
        }
        let mut growth_per_year = Vec::new();
        for (at, record) in records.into_iter().enumerate() {
            let strategy = record.performance.strategy;
            if let Some(point) = record.ran_out.filter(|_| lasted(&self.ran_out, strategy)) {
                let reason = ran_out_message(&history, point);
                self.ran_out.push(Omission { strategy, reason });
            }
            growth_per_year.push((strategy, record.performance.growth_per_year));
            match self.rows.get_mut(at) {
                Some(sum) => sum.add(record.performance),
                None => self.rows.push(record.performance),
            }
        }
        self.runs.push(Run {
            periods: history.periods(),
            assets: history.names,
            growth_per_year,
        });
    }

    fn band_row(&self) -> Option<usize> {
        (self.rows.iter()).position(|row| row.strategy == Strategy::Band)
    }

    /// Finds the band's leads, drops the strategies that ran out, and turns the sums into means.
    pub fn finish(&mut self, seed: u64) {
        if let Some(band) = self.band_row() {
            for at in (0..self.rows.len()).filter(|&at| at != band) {
                let (row, shortfall) = (&mut self.rows[at], self.shortfall.as_ref());
                row.growth_lead = Some(self.growth.lead([band, at], seed));
                row.shortfall_lead = shortfall.map(|parts| parts.lead([at, band], seed));
            }
        }
        let is_kept = |strategy| lasted(&self.ran_out, strategy);
        self.rows.retain(|row| is_kept(row.strategy));
        for run in &mut self.runs {
            run.growth_per_year.retain(|growth| is_kept(growth.0));
        }
        if self.runs.len() > 1 {
            self.average();
        }
    }

    /// Turns the sums into means, and counts wins.
    fn average(&mut self) {
        let (runs, count, independent) = (&self.runs, self.runs.len() as f64, self.independent);
        let column = |at: usize| Vec::from_iter(runs.iter().map(|run| run.growth_per_year[at].1));
        let best_of = |run: &Run| {
            let competing = run.growth_per_year.iter().filter(|at| !at.0.is_hindsight());
            competing.fold(f64::NEG_INFINITY, |best, &(_, growth)| best.max(growth))
        };
        let best: Vec<f64> = runs.iter().map(best_of).collect();
        let band = self.band_row().map(column);
        for (at, row) in self.rows.iter_mut().enumerate() {
            row.wealth.iter_mut().for_each(|sum| *sum /= count);
            row.figures().for_each(|sum| *sum /= count);
            let own = column(at);
            let gaps_to = |other| simd::zip_map(other, &own, |other, own| other - own);
            row.wins = (!row.strategy.is_hindsight())
                .then(|| gaps_to(&best).iter().filter(|&&gap| gap <= TIE).count());
            row.error_per_year = independent.then(|| standard_error(&own));
            if let Some(band) = band.as_deref().filter(|_| row.strategy != Strategy::Band) {
                let gaps = gaps_to(band);
                row.beaten_by_band = Some(gaps.iter().filter(|&&gap| gap > TIE).count());
                row.gap_error_per_year = independent.then(|| standard_error(&gaps));
            }
        }
    }
}

fn lasted(ran_out: &[Omission], strategy: Strategy) -> bool {
    ran_out.iter().all(|out| out.strategy != strategy)
}
