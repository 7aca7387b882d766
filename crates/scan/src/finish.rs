//! Putting a scan's result together.

use std::sync::Arc;

use driftband_base::options::names::{
    HOLDOUT, MIN_PERIODS, ORDER_FEE, SWEEP_CHECK_EVERY, TIMESCALE, VALUE,
};
use driftband_base::{Device, Error, Result};
use driftband_model::policy::Account;
use driftband_model::problem::{Assumptions, BASIS_POINT, cautions};
use driftband_read::counted;

use super::counts::PairCounts;
use super::export::TableSpec;
use super::ranking::Ranking;
use super::result::{KeptRows, Scan};
use super::row::Row;
use super::scanner::Scanner;
use super::shortlist::Shortlist;

/// How many of the listed pairs are followed through all the cases of a sweep.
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
        let (settings, options, panel, cases) =
            (self.settings, self.options, &self.panel, &self.cases);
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
            sweep_cost: options.swept(),
            sweep_risk_aversion: options
                .sweep_risk_aversion
                .as_ref()
                .map(|_| cases.risk_aversions.clone()),
            sweep_rebalance_to: options
                .sweep_rebalance_to
                .as_ref()
                .map(|_| cases.stops.clone()),
            sweep_check_every: options
                .sweep_check_every
                .as_ref()
                .map(|_| cases.intervals.clone()),
            horizon: settings.horizon,
            rebalance_to: cases.stops[0],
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
            account: self.account(),
            warnings: self.warnings(counts),
            kept: Arc::new(KeptRows {
                swept: self.swept(&listed)?,
                listed,
                ranking,
                each_once: self.options.each_once,
                fit_end: panel.fit_end,
                cases: cases.clone(),
                periods_per_year: self.selection.periods_per_year,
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
        let first = listed.iter().filter(|row| row.case == 0 && is_sweep);
        let in_every_case = |row: &Row| Ok(self.one_by_one(&[row.pair], None)?.rows);
        first.take(SWEPT_PAIRS).map(in_every_case).collect()
    }

    fn assumptions(&self, fewest: u32, most: u32) -> Assumptions {
        let (settings, returns) = (self.settings, counted(most as usize, "return"));
        let up_to = if fewest == most { "" } else { "up to " };
        let assets = counted(self.selection.kept().count(), "asset");
        let data = format!("{assets}, with {up_to}{returns} for each pair");
        let first = self.cases.get(0);
        let mut assumptions = Assumptions::new(data, settings, first.cost, true);
        assumptions.risk_aversion = first.risk_aversion;
        assumptions
    }

    /// The first case's account, if any option describes one.
    fn account(&self) -> Option<Account> {
        let (settings, first) = (self.settings, self.cases.get(0));
        let mut account = Account::plain(first.cost, self.panel.columns.len());
        (account.value, account.check_every) = (settings.value, first.check_every);
        account.order_fee = settings.order_fee.unwrap_or(0.0);
        let is_given =
            settings.account_option().is_some() || self.options.sweep_check_every.is_some();
        is_given.then_some(account)
    }

    fn warnings(&self, counts: &PairCounts) -> Vec<String> {
        let (settings, mut warnings) = (self.settings, counts.warnings(&self.panel));
        if settings.band.is_some() && settings.target.is_none() {
            warnings.push(cautions::targets_left_out());
        }
        if settings.max_states.is_some() && settings.horizon.is_none() {
            warnings.push(cautions::idle_max_states());
        }
        if settings.value.is_some() && settings.order_fee.is_none() {
            warnings.push(format!(
                "{VALUE} had no effect: a scan uses it only with {ORDER_FEE}"
            ));
        }
        let (year, scanned) = (self.selection.periods_per_year, &self.cases.intervals);
        for given in self.options.sweep_check_every.iter().flatten() {
            let periods = given.periods(year);
            let twin = scanned
                .iter()
                .find(|kept| *kept != given && kept.periods(year) == periods);
            let warning = twin.map(|kept| {
                let periods = counted(periods, "period");
                format!("{given} and {kept} in {SWEEP_CHECK_EVERY} both come to {periods}, so only {kept} was scanned")
            });
            warnings.extend(warning.filter(|warning| !warnings.contains(warning)));
        }
        if counts.error > BASIS_POINT {
            let error = counts.error / BASIS_POINT;
            let warning = format!("some pairs' growth is known only to {error:.1} bp a year");
            warnings.push(warning);
        }
        warnings
    }
}
