//! Putting a scan's result together.

use std::sync::Arc;

use driftband_base::options::names::{HOLDOUT, MIN_PERIODS, TIMESCALE};
use driftband_base::{Device, Error, Result};
use driftband_model::problem::{Assumptions, BASIS_POINT, cautions};
use driftband_read::counted;

use super::counts::PairCounts;
use super::export::TableSpec;
use super::ranking::Ranking;
use super::result::{KeptRows, Scan};
use super::row::Row;
use super::scanner::Scanner;
use super::shortlist::Shortlist;

/// How many of the listed pairs are followed through all the costs of a sweep.
const SWEPT_PAIRS: usize = 5;

impl Scanner<'_> {
    /// An empty list.
    pub(super) fn shortlist(&self) -> Shortlist {
        let (top, each_once) = (self.options.top, self.options.each_once);
        let assets = self.panel.columns.len();
        Shortlist::new(self.order, top, each_once, assets, self.cases.count())
    }

    /// The list, from a ranking of every pair.
    pub(super) fn listed(&self, ranking: &Ranking) -> Result<Vec<Row>> {
        let (mut list, mut rows) = (self.shortlist(), ranking.rows());
        while !list.is_full()
            && let Some(row) = rows.next()
        {
            list.push(row?);
        }
        Ok(list.listed)
    }

    /// The result, with nothing resumed. `ranking` has every pair, if they were kept.
    pub(super) fn finish(
        &self,
        counts: &PairCounts,
        listed: Vec<Row>,
        ranking: Option<Ranking>,
    ) -> Result<Scan> {
        let (settings, panel) = (self.settings, &self.panel);
        let skipped = counts.skipped(panel);
        let Some((fewest, most)) = counts.periods.filter(|_| counts.scanned > 0) else {
            let first = skipped.first().filter(|_| counts.left_out == 0);
            return Err(Error::Data(match first {
                Some(first) => format!(
                    "no pair could be scanned; {} and {}: {}",
                    first.asset_a, first.asset_b, first.reason
                ),
                None => format!(
                    "no pair could be scanned, since none shares enough returns: lower {MIN_PERIODS}, {HOLDOUT} or {TIMESCALE}"
                ),
            }));
        };
        let names = panel.universe.names();
        let screened = (0..names.len()).filter(|&asset| !self.selection.is_kept(asset));
        let mut scan = Scan {
            pairs: Vec::new(),
            history: Vec::new(),
            assets: names.to_vec(),
            screened: screened.map(|asset| names[asset].clone()).collect(),
            scanned: counts.scanned,
            pruned: counts.scanned.saturating_sub(counts.scored),
            left_out: counts.left_out,
            skipped_count: counts.skipped_count(),
            skipped,
            resumed: 0,
            rank: self.order.rank,
            short_below: self.order.short_below,
            holdout: self.options.holdout,
            sweep_cost: self.options.swept(),
            horizon: settings.horizon,
            rebalance_to: settings.chosen_rebalance_to(),
            error_per_year: counts.error,
            surface_error_per_period: None,
            surface_candidates: None,
            method: self.scoring.choice.method(false),
            device: Device::Cpu,
            adapter: None,
            gpu: None,
            candidates: counts.candidates,
            seconds: counts.seconds,
            assumptions: self.assumptions(fewest, most),
            warnings: self.warnings(counts),
            kept: Arc::new(KeptRows {
                swept: self.swept(&listed)?,
                listed,
                ranking,
                each_once: self.options.each_once,
                fit_end: panel.fit_end,
                cases: self.cases.clone(),
                table: TableSpec::new(self),
            }),
        };
        scan.pairs = scan.kept.listed.iter().map(|row| scan.pair(row)).collect();
        scan.history = scan.histories(panel, &scan.kept.listed)?;
        Ok(scan)
    }

    /// Says where the work was done.
    pub(super) fn record_device(&self, scan: &mut Scan) {
        (scan.device, scan.adapter) = (self.processor.device(), self.processor.adapter());
        scan.gpu = self.gpu_work();
        let warning = self.processor.warning();
        let warning = warning.filter(|warning| !scan.warnings.contains(warning));
        scan.warnings.extend(warning);
    }

    fn swept(&self, listed: &[Row]) -> Result<Vec<Vec<Row>>> {
        let is_sweep = self.cases.count() > 1;
        let cheapest = listed.iter().filter(|row| row.case == 0 && is_sweep);
        let at_every_cost = |row: &Row| Ok(self.one_by_one(&[row.pair], None)?.rows);
        cheapest.take(SWEPT_PAIRS).map(at_every_cost).collect()
    }

    fn assumptions(&self, fewest: u32, most: u32) -> Assumptions {
        let (settings, returns) = (self.settings, counted(most as usize, "return"));
        let up_to = if fewest == most { "" } else { "up to " };
        let assets = counted(self.selection.kept().count(), "asset");
        let data = format!("{assets}, with {up_to}{returns} for each pair");
        Assumptions::new(data, settings, &self.cases.costs[0], true)
    }

    fn warnings(&self, counts: &PairCounts) -> Vec<String> {
        let (settings, mut warnings) = (self.settings, counts.warnings(&self.panel));
        if settings.band.is_some() && settings.target.is_none() {
            warnings.push(cautions::targets_left_out());
        }
        if settings.max_states.is_some() && settings.horizon.is_none() {
            warnings.push(cautions::idle_max_states());
        }
        if counts.error > BASIS_POINT {
            let error = counts.error / BASIS_POINT;
            let warning = format!("some pairs' growth is known only to {error:.1} bp a year");
            warnings.push(warning);
        }
        warnings
    }
}
