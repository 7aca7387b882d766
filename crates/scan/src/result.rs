//! What `scan` returns.

use std::sync::Arc;

use driftband_base::{Device, Error, Result};
use driftband_gpu::{Adapter, Traffic};
use driftband_model::policy::{Account, Interval};
use driftband_model::problem::{Assumptions, Data, Method};
use rayon::prelude::*;
use serde::Serialize;

use super::Rank;
use super::cases::Cases;
use super::export::TableSpec;
use super::panel::{Holdout, Panel};
use super::ranking::Ranking;
use super::replay::PairHistory;
use super::row::Row;

/// The pairs of a universe, ranked by what rebalancing gains in the model.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Scan {
    /// The best pairs, as many as [`ScanOptions::top`](crate::ScanOptions::top) in each case of a sweep.
    /// See [`Scan::ranked`] for all.
    pub pairs: Vec<ScannedPair>,
    /// For each of those, what really happened.
    pub history: Vec<PairHistory>,
    /// The universe.
    pub assets: Vec<String>,
    /// Those of them that a screen left out.
    pub screened: Vec<String>,
    /// How many pairs were ranked.
    pub scanned: usize,
    /// How many of those a bound ruled out, so that they needed no score.
    pub pruned: usize,
    /// How many more had too few returns for `min_periods` or the timescale, or none in the holdout.
    pub left_out: usize,
    /// How many were faulty.
    pub skipped_count: usize,
    /// The first thousand of those.
    pub skipped: Vec<SkippedPair>,
    /// How many pairs came from a checkpoint.
    pub resumed: usize,
    /// What the order follows.
    pub rank: Rank,
    /// Pairs with fewer returns than this come last.
    pub short_below: usize,
    /// How many periods were held out of the fit.
    pub holdout: Option<usize>,
    /// The costs of a sweep, ascending.
    pub sweep_cost: Option<Vec<f64>>,
    /// Its risk aversions, ascending.
    pub sweep_risk_aversion: Option<Vec<f64>>,
    /// Its stops, ascending.
    pub sweep_rebalance_to: Option<Vec<f64>>,
    /// Its intervals, the shortest first.
    pub sweep_check_every: Option<Vec<Interval>>,
    /// The periods that are scored, if not the long run.
    pub horizon: Option<usize>,
    /// Where a trade stops, from 0 (the target) to 1 (the edge). In a sweep, the first stop.
    pub rebalance_to: f64,
    /// The largest numerical error of any growth that was scored.
    pub error_per_year: f64,
    /// The largest error in a sample of the surfaces, if they were written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_error_per_period: Option<f64>,
    /// How many candidates the surfaces hold, if they were written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface_candidates: Option<u64>,
    /// The method that scored the candidates.
    pub method: Method,
    /// Where the scoring was finished.
    pub device: Device,
    /// The GPU, if one was used.
    pub adapter: Option<Adapter>,
    /// What was asked of it.
    pub gpu: Option<GpuWork>,
    /// How many policies were scored.
    pub candidates: u64,
    /// The time spent on the pairs, and on their surfaces if they were written.
    pub seconds: f64,
    /// What the figures rest on. Of whatever is swept, this has the first value.
    pub assumptions: Assumptions,
    /// The same for costs by side, the order fee and the interval, if any of them or a value was given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// What the user should know before trusting them.
    pub warnings: Vec<String>,
    #[serde(skip)]
    #[doc(hidden)]
    pub kept: Arc<KeptRows>,
}

/// What a scan asked of a GPU.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct GpuWork {
    /// Bytes, dispatches and times.
    #[serde(flatten)]
    pub traffic: Traffic,
    /// How many pairs did not fit its kernels, and were scored on the CPU.
    pub pairs_on_cpu: usize,
}

/// What a scan keeps for its files and its page.
#[derive(Debug)]
pub struct KeptRows {
    pub listed: Vec<Row>,
    /// Every row, unless only the listed ones were wanted.
    pub ranking: Option<Ranking>,
    /// In a sweep, the first few listed pairs of the first case, in every case.
    pub swept: Vec<Vec<Row>>,
    pub each_once: bool,
    /// The last time that was fitted on.
    pub fit_end: Option<i64>,
    pub cases: Cases,
    /// Of the longest history.
    pub periods_per_year: f64,
    pub table: TableSpec,
}

/// One pair's best policy.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ScannedPair {
    /// The first asset.
    pub asset_a: String,
    /// The second asset.
    pub asset_b: String,
    /// The first asset's weight: 0 or 1 where one asset alone is best.
    pub target: f64,
    /// The band's half-width.
    pub band: f64,
    /// The score.
    pub growth_per_year: f64,
    /// The score less that of the better asset held alone.
    pub gain_per_year: f64,
    /// How often the policy trades.
    pub trades_per_year: f64,
    /// How many returns of the two assets were fitted on.
    pub periods: usize,
    /// In a sweep, the cost that this row is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
    /// The log growth of the policy over the holdout, after costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub later_growth_per_year: Option<f64>,
    /// The same for its target, bought and held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub later_hold_per_year: Option<f64>,
    /// In a sweep of risk aversions, the one that this row is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risk_aversion: Option<f64>,
    /// In a sweep of stops, this row's: from 0 (the target) to 1 (the edge).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rebalance_to: Option<f64>,
    /// In a sweep of intervals, this row's, in the pair's own periods.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check_every: Option<usize>,
    /// How far the growth and the gain may be off.
    #[serde(skip)]
    pub error_per_year: f64,
}

/// A pair that could not be scored.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SkippedPair {
    /// The first asset.
    pub asset_a: String,
    /// The second asset.
    pub asset_b: String,
    /// What is wrong, and what to do.
    pub reason: String,
}

impl Scan {
    /// Every pair, the best first. Most are read back from a temporary file, which can fail.
    ///
    /// With [`ScanOptions::top_only`](crate::ScanOptions::top_only) these are just the listed pairs.
    pub fn ranked(&self) -> impl Iterator<Item = Result<ScannedPair>> + '_ {
        self.rows().map(|row| Ok(self.pair(&row?)))
    }

    #[doc(hidden)]
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> + Send + '_ {
        let ranking = &self.kept.ranking;
        let listed = self.kept.listed.iter().filter(|_| ranking.is_none());
        (ranking.iter().flat_map(Ranking::rows)).chain(listed.copied().map(Ok))
    }

    #[doc(hidden)]
    pub fn pair(&self, row: &Row) -> ScannedPair {
        let [asset_a, asset_b] = row.pair.map(|asset| self.assets[asset as usize].clone());
        let [later_growth_per_year, later_hold_per_year] =
            row.later.map(|growth| self.holdout.map(|_| growth));
        let case = self.kept.cases.get(row.case as usize);
        ScannedPair {
            asset_a,
            asset_b,
            target: row.target,
            band: row.band,
            growth_per_year: row.growth,
            gain_per_year: row.gain,
            trades_per_year: row.trades,
            periods: row.periods as usize,
            cost: (self.sweep_cost.as_ref()).map(|costs| costs[row.case as usize % costs.len()]),
            later_growth_per_year,
            later_hold_per_year,
            risk_aversion: self
                .sweep_risk_aversion
                .as_ref()
                .map(|_| case.risk_aversion),
            rebalance_to: self.sweep_rebalance_to.as_ref().map(|_| case.rebalance_to),
            check_every: self
                .sweep_check_every
                .as_ref()
                .map(|_| row.check_every as usize),
            error_per_year: row.error,
        }
    }

    /// What really happened to these rows, given the data that was scanned.
    #[doc(hidden)]
    pub fn histories_in(&self, data: &Data, rows: &[Row]) -> Result<Vec<PairHistory>> {
        let panel = Panel::new(
            data.universe("scan")?,
            self.kept.fit_end.map(Holdout::After),
        )?;
        self.histories(&panel, rows)
    }

    pub(super) fn histories(&self, panel: &Panel, rows: &[Row]) -> Result<Vec<PairHistory>> {
        let history = |row: &Row| {
            let short = (row.periods as usize) < self.short_below;
            panel.history(row, &self.kept.cases, short)
        };
        let all =
            (panel.universe.names() == self.assets).then(|| rows.par_iter().map(history).collect());
        all.flatten()
            .ok_or_else(|| Error::Usage("this is not the data that was scanned".into()))
    }
}
