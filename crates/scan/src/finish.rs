//! Putting a scan's result together.

use std::sync::Arc;

use driftband_base::{Device, Error, Result};
use driftband_model::problem::{Assumptions, BASIS_POINT};
use driftband_read::counted;

use super::census::Census;
use super::ranking::Ranking;
use super::result::{KeptRows, Scan};
use super::roster::Role;
use super::row::Row;
use super::scanner::Scanner;
use super::shortlist::Shortlist;

/// How many of the listed pairs are followed through all the costs of a sweep.
const SWEPT_PAIRS: usize = 5;

impl Scanner<'_> {
    /// An empty list.
    pub(super) fn shortlist(&self) -> Shortlist {
        let (options, assets) = (self.options, self.panel.columns.len());
        Shortlist::new(
            self.merit,
            options.top,
            options.each_once,
            assets,
            self.costs.len(),
        )
    }

    /// The list, from a ranking of every pair.
    pub(super) fn listed(&self, ranking: &Ranking) -> Result<Vec<Row>> {
        let (mut list, mut rows) = (self.shortlist(), ranking.rows());
        while !list.is_full()
            && let Some(row) = rows.next()
        {
            list.list(row?);
        }
        Ok(list.listed)
    }

    /// The result, with nothing resumed. `ranking` has every pair, if they were kept.
    pub(super) fn finish(
        &self,
        census: &Census,
        listed: Vec<Row>,
        ranking: Option<Ranking>,
    ) -> Result<Scan> {
        let (settings, panel) = (self.settings, &self.panel);
        let skipped = census.skipped(panel);
        let Some((fewest, most)) = census.periods.filter(|_| census.scanned > 0) else {
            return Err(Error::Data(match skipped.first().filter(|_| census.left_out == 0) {
                Some(first) => format!(
                    "no pair could be scanned; {} and {}: {}",
                    first.asset_a, first.asset_b, first.reason
                ),
                None => "no pair could be scanned, since none shares enough returns: lower --min-periods, --holdout or --timescale".into(),
            }));
        };
        let names = panel.universe.names();
        let screened =
            (names.iter().zip(&self.roster.roles)).filter(|(_, role)| **role == Role::Screened);
        let mut scan = Scan {
            pairs: Vec::new(),
            history: Vec::new(),
            assets: names.to_vec(),
            screened: screened.map(|(name, _)| name.clone()).collect(),
            scanned: census.scanned,
            pruned: census.scanned.saturating_sub(census.scored),
            left_out: census.left_out,
            skipped_count: census.skipped_count(),
            skipped,
            resumed: 0,
            rank: self.merit.rank,
            short_below: self.merit.short_below,
            holdout: self.options.holdout,
            sweep_cost: self.options.swept(),
            horizon: settings.horizon,
            rebalance_to: settings.chosen_rebalance_to(),
            error_per_year: census.error,
            surface_error_per_period: None,
            method: self.method,
            device: Device::Cpu,
            adapter: None,
            gpu: None,
            candidates: census.candidates,
            seconds: census.seconds,
            assumptions: self.assumptions(fewest, most),
            warnings: self.warnings(census),
            kept: Arc::new(KeptRows {
                swept: self.swept(&listed)?,
                listed,
                ranking,
                each_once: self.options.each_once,
                cut: panel.cut,
                costs: self.costs.clone(),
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
        scan.warnings
            .extend(warning.filter(|warning| !scan.warnings.contains(warning)));
    }

    fn swept(&self, listed: &[Row]) -> Result<Vec<Vec<Row>>> {
        let cheapest = listed
            .iter()
            .filter(|row| row.cost == 0 && self.costs.len() > 1);
        let at_every_cost = |row: &Row| Ok(self.one_by_one(&[row.pair], None)?.rows);
        cheapest.take(SWEPT_PAIRS).map(at_every_cost).collect()
    }

    fn assumptions(&self, fewest: u32, most: u32) -> Assumptions {
        let (settings, returns) = (self.settings, counted(most as usize, "return"));
        let up_to = if fewest == most { "" } else { "up to " };
        let assets = counted(self.roster.kept().count(), "asset");
        let data = format!("{assets}, with {up_to}{returns} for each pair");
        Assumptions::new(data, settings, &self.costs[0], true)
    }

    fn warnings(&self, census: &Census) -> Vec<String> {
        let (settings, mut warnings) = (self.settings, census.warnings(&self.panel));
        if settings.band.is_some() && settings.target.is_none() {
            warnings.push(driftband_search::grid::TARGETS_LEFT_OUT.into());
        }
        if settings.max_states.is_some() && settings.horizon.is_none() {
            warnings.push(driftband_search::IDLE_MAX_STATES.into());
        }
        if census.error > BASIS_POINT {
            let error = census.error / BASIS_POINT;
            warnings.push(format!(
                "some pairs' growth is known only to {error:.1} bp a year"
            ));
        }
        warnings
    }
}
