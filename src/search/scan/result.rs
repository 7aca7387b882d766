//! What `scan` returns, and gathering it tile by tile.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::ranking::Ranking;
use super::tile::Tile;
use crate::gpu::{Adapter, Device};
use crate::policy::Cost;
use crate::problem::{BASIS_POINT, Method, Settings};
use crate::search::Assumptions;
use crate::{Error, Result};
use driftband_read::counted;

/// The most skipped pairs that are listed one by one, and the most faults that get a warning.
const MOST_LISTED: usize = 1000;
const MOST_WARNINGS: usize = 10;

/// The pairs of a universe, ranked by what rebalancing gains.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Scan {
    /// The best pairs, as many as [`ScanOptions::top`](crate::ScanOptions::top). See [`Scan::ranked`] for all.
    pub pairs: Vec<ScannedPair>,
    /// The universe.
    pub assets: Vec<String>,
    /// How many pairs were ranked.
    pub scanned: usize,
    /// How many were faulty.
    pub skipped_count: usize,
    /// The first thousand of those.
    pub skipped: Vec<SkippedPair>,
    /// How many pairs came from a checkpoint.
    pub resumed: usize,
    /// Where a trade stops, from 0 (the target) to 1 (the edge).
    pub rebalance_to: f64,
    /// The largest numerical error of any pair's growth.
    pub error_per_year: f64,
    /// The method that scored the candidates.
    pub method: Method,
    /// Where the scoring was finished.
    pub device: Device,
    /// The GPU, if one was used.
    pub adapter: Option<Adapter>,
    /// How many policies were scored.
    pub candidates: u64,
    /// The time spent on the pairs.
    pub seconds: f64,
    /// What the figures rest on.
    pub assumptions: Assumptions,
    /// What the user should know before trusting them.
    pub warnings: Vec<String>,
    #[serde(skip)]
    ranking: Arc<Ranking>,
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
    /// How many returns the two assets share.
    pub periods: usize,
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
    pub fn ranked(&self) -> impl Iterator<Item = Result<ScannedPair>> + '_ {
        self.ranking.rows().map(|row| {
            let row = row?;
            let [asset_a, asset_b] = row.pair.map(|asset| self.assets[asset as usize].clone());
            Ok(ScannedPair {
                asset_a,
                asset_b,
                target: row.target,
                band: row.band,
                growth_per_year: row.growth,
                gain_per_year: row.gain,
                trades_per_year: row.trades,
                periods: row.periods as usize,
                error_per_year: row.error,
            })
        })
    }
}

/// Tiles so far, in any order.
pub(crate) struct Gathering {
    ranking: Ranking,
    skipped: BTreeMap<[u32; 2], String>,
    skipped_count: usize,
    candidates: u64,
    seconds: f64,
    error: f64,
    periods: (u32, u32),
}

impl Gathering {
    /// A large ranking spills to a temporary file in `folder`.
    pub fn new(folder: PathBuf) -> Self {
        let ranking = Ranking::new(folder);
        Self {
            ranking,
            skipped: BTreeMap::new(),
            skipped_count: 0,
            candidates: 0,
            seconds: 0.0,
            error: 0.0,
            periods: (u32::MAX, 0),
        }
    }

    pub fn len(&self) -> usize {
        self.ranking.len() + self.skipped_count
    }

    pub fn add(&mut self, tile: Tile) -> Result<()> {
        self.seconds += tile.seconds;
        self.skipped_count += tile.skipped.len();
        self.skipped.extend(tile.skipped);
        while self.skipped.len() > MOST_LISTED {
            self.skipped.pop_last();
        }
        for row in tile.rows {
            self.candidates += u64::from(row.candidates);
            self.error = self.error.max(row.error);
            self.periods = (
                self.periods.0.min(row.periods),
                self.periods.1.max(row.periods),
            );
            self.ranking.push(row)?;
        }
        Ok(())
    }

    /// The result, as if computed on the CPU with nothing resumed.
    pub fn finish(
        self,
        assets: &[String],
        settings: &Settings,
        cost: &Cost,
        top: usize,
    ) -> Result<Scan> {
        let name = |asset: u32| assets[asset as usize].clone();
        let skipped: Vec<SkippedPair> = (self.skipped.into_iter())
            .map(|([a, b], reason)| SkippedPair {
                asset_a: name(a),
                asset_b: name(b),
                reason,
            })
            .collect();
        if let Some(first) = skipped.first().filter(|_| self.ranking.len() == 0) {
            return Err(Error::Data(format!(
                "no pair could be scanned; {} and {}: {}",
                first.asset_a, first.asset_b, first.reason
            )));
        }
        let mut warnings = skip_warnings(&skipped, self.skipped_count);
        if settings.band.is_some() && settings.target.is_none() {
            warnings.push(crate::search::grid::TARGETS_LEFT_OUT.into());
        }
        warnings.extend(
            settings
                .max_states
                .map(|_| crate::search::IDLE_MAX_STATES.into()),
        );
        if self.error > BASIS_POINT {
            warnings.push(format!(
                "some pairs' growth is known only to {:.1} bp a year",
                self.error / BASIS_POINT
            ));
        }
        let returns = counted(self.periods.1 as usize, "return");
        let shared = if self.periods.0 == self.periods.1 {
            returns
        } else {
            format!("up to {returns}")
        };
        let mut scan = Scan {
            pairs: Vec::new(),
            assets: assets.to_vec(),
            scanned: self.ranking.len(),
            skipped_count: self.skipped_count,
            skipped,
            resumed: 0,
            rebalance_to: settings.chosen_rebalance_to(),
            error_per_year: self.error,
            method: settings.chosen_pair_method(),
            device: Device::Cpu,
            adapter: None,
            candidates: self.candidates,
            seconds: self.seconds,
            assumptions: Assumptions {
                data: format!("{} assets, with {shared} for each pair", assets.len()),
                cost: cost.rates().to_vec(),
                cost_model: cost.model(),
                risk_aversion: settings.chosen_risk_aversion(),
                means: Some(settings.chosen_means()),
                independent: settings.chosen_independent(),
            },
            warnings,
            ranking: Arc::new(self.ranking),
        };
        scan.pairs = scan.ranked().take(top).collect::<Result<_>>()?;
        Ok(scan)
    }
}

/// One warning for each fault, since a faulty asset spoils all of its pairs alike.
fn skip_warnings(skipped: &[SkippedPair], total: usize) -> Vec<String> {
    let mut faults: Vec<(&SkippedPair, usize)> = Vec::new();
    for pair in skipped {
        match faults
            .iter()
            .position(|(first, _)| first.reason == pair.reason)
        {
            Some(known) => faults[known].1 += 1,
            None if faults.len() < MOST_WARNINGS => faults.push((pair, 1)),
            None => {}
        }
    }
    let describe = |&(first, count): &(&SkippedPair, usize)| {
        let others = if count > 1 {
            format!(" and {} more", count - 1)
        } else {
            String::new()
        };
        format!(
            "skipped {}/{}{others}: {}",
            first.asset_a, first.asset_b, first.reason
        )
    };
    let unsaid = total - faults.iter().map(|fault| fault.1).sum::<usize>();
    faults
        .iter()
        .map(describe)
        .chain(
            (unsaid > 0)
                .then(|| format!("skipped {unsaid} more; --json lists the first {MOST_LISTED}")),
        )
        .collect()
}
