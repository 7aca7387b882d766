//! Means, wins and leads over the runs of a backtest.

use super::bootstrap::TIE;
use super::race::{Finish, running_out};
use super::timeline::Timeline;
use super::{Omission, Performance, Run, Strategy};

/// Sums over runs. They are added in order, so the result is the same on any number of threads.
pub(super) struct Sums {
    /// The first run, without its records.
    pub first: Finish,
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
    (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0)
        / count)
        .sqrt()
}

impl Sums {
    pub fn new(mut first: Finish, independent: bool, has_target: bool) -> Self {
        let timeline = || Timeline::new(first.records.len(), independent);
        let (growth, shortfall) = (timeline(), has_target.then(timeline));
        let run = Finish {
            history: first.history.clone(),
            records: std::mem::take(&mut first.records),
            diary: Default::default(),
            best_weights: None,
        };
        let mut sums = Self {
            first,
            rows: Vec::new(),
            runs: Vec::new(),
            ran_out: Vec::new(),
            same_dates: true,
            independent,
            growth,
            shortfall,
        };
        sums.add(run);
        sums
    }

    pub fn add(
        &mut self,
        Finish {
            history, records, ..
        }: Finish,
    ) {
        let first = &self.first.history;
        self.same_dates &= (&history.dates, history.periods()) == (&first.dates, first.periods());
        self.growth
            .add(&history, records.iter().map(|record| &record.growth[..]));
        if let Some(shortfall) = &mut self.shortfall {
            shortfall.add(&history, records.iter().map(|record| &record.shortfall[..]));
        }
        let mut growth_per_year = Vec::new();
        for (at, record) in records.into_iter().enumerate() {
            let strategy = record.performance.strategy;
            if let Some(point) = record
                .ran_out
                .filter(|_| self.ran_out.iter().all(|out| out.strategy != strategy))
            {
                self.ran_out.push(Omission {
                    strategy,
                    reason: running_out(&history, point),
                });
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

    /// Finds the band's leads, drops the strategies that ran out, and turns the sums into means.
    pub fn finish(&mut self, seed: u64) {
        if let Some(band) = self
            .rows
            .iter()
            .position(|row| row.strategy == Strategy::Band)
        {
            for (at, row) in self
                .rows
                .iter_mut()
                .enumerate()
                .filter(|(at, _)| *at != band)
            {
                row.growth_lead = Some(self.growth.lead([band, at], seed));
                row.shortfall_lead = self
                    .shortfall
                    .as_ref()
                    .map(|parts| parts.lead([at, band], seed));
            }
        }
        let lasted = |strategy: Strategy| self.ran_out.iter().all(|out| out.strategy != strategy);
        self.rows.retain(|row| lasted(row.strategy));
        for run in &mut self.runs {
            run.growth_per_year.retain(|growth| lasted(growth.0));
        }
        if self.runs.len() > 1 {
            self.average();
        }
    }

    /// Turns the sums into means, and counts wins.
    fn average(&mut self) {
        let (runs, rows, independent) = (&self.runs, &mut self.rows, self.independent);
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
            row.figures().for_each(|sum| *sum /= runs.len() as f64);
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
