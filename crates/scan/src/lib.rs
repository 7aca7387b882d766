//! The best target and band for every pair in a universe, ranked.
//!
//! A [`panel`] holds each asset's log returns, and an [`overlap`] those of one pair. The
//! [`scanner`] scores pairs: the usual ones by [`quick`], the others by the [`general`] search. A
//! scan is either [`whole`], or [`pruned`] to its list by the bounds of the [`sieve`].

mod bound;
mod calendars;
mod census;
mod checkpoint;
pub mod cluster;
mod device;
pub mod export;
mod finish;
mod general;
mod moments;
mod offload;
mod options;
mod overlap;
mod panel;
mod pruned;
mod quick;
mod ranking;
mod replay;
mod resident;
mod result;
mod roster;
mod row;
mod scanner;
mod shortlist;
mod sieve;
mod surface;
#[cfg(test)]
mod tests;
mod whole;

use driftband_base::options::{Command, Options};
use driftband_base::{Error, Result};
use driftband_model::problem::{Data, Settings, check_asset_count};
use driftband_read::Universe;

use self::bound::Bound;
use self::checkpoint::Checkpoint;
pub use self::options::{Rank, ScanOptions};
pub use self::replay::{DoubtfulAsset, PairHistory};
pub use self::result::{GpuWork, Scan, ScannedPair, SkippedPair};
pub use self::row::Row;
use self::scanner::Scanner;
pub use self::surface::{Surface, Surfaces};

/// Finds the best target and band for every pair of assets, each on the dates that both have.
/// A faulty pair is reported and skipped.
pub fn scan(data: &Data, settings: &Settings, options: &ScanOptions) -> Result<Scan> {
    scan_and_save(data, settings, options, |_, _| Ok(()))
}

/// As [`scan`], keeping the checkpoint until `save` has succeeded. The surfaces are scored only if it reads them.
pub fn scan_and_save(
    data: &Data,
    settings: &Settings,
    options: &ScanOptions,
    save: impl FnOnce(&Scan, &mut Surfaces) -> Result<()> + Send,
) -> Result<Scan> {
    settings.run(|| {
        let (universe, settings) = prepare(data, settings, options)?;
        if options.resume && options.checkpoint.is_none() {
            return Err(Error::Usage(
                "--resume needs the --out or --checkpoint of the scan to be resumed".into(),
            ));
        }
        let scanner = Scanner::new(universe, &settings, options)?;
        let (scan, checkpoint) = scanner.confirmed(
            || rank(&scanner),
            |(scan, _)| scan.as_ref().map_or(&[], |scan| &scan.kept.listed),
        )?;
        let remove = || checkpoint.map_or(Ok(()), Checkpoint::remove);
        let mut scan = match scan {
            // Nothing was worth keeping.
            Err(Error::Data(cause)) => return remove().and(Err(Error::Data(cause))),
            other => other?,
        };
        let is_used = |asset: usize| scanner.roster.roles[asset] != roster::Role::Screened;
        scan.warnings.splice(0..0, data.warnings_of(is_used));
        if options.resume && scan.resumed == 0 {
            (scan.warnings)
                .push("there was nothing to resume, so the scan ran from its start".into());
        }
        scanner.record_device(&mut scan);
        let mut surfaces = Surfaces::new(&scanner);
        save(&scan, &mut surfaces)
            .map_err(|cause| whole::resumable(cause, options.checkpoint.as_deref()))?;
        scanner.record_device(&mut scan);
        scan.surface_error_per_period = surfaces.error;
        scan.warnings.extend(surfaces.failed.map(|(pairs, fault)| {
            format!(
                "the surface lacks {}, such as {fault}",
                driftband_read::counted(pairs, "pair")
            )
        }));
        remove().map(|()| scan)
    })
}

/// The result, or why there is none; and the checkpoint, which outlives it.
fn rank(scanner: &Scanner) -> Result<(Result<Scan>, Option<Checkpoint>)> {
    let options = scanner.options;
    let bound = Bound::new(scanner.settings, options.rank);
    if let Some(bound) = bound.filter(|_| !scanner.keeps_all()) {
        let mut list = scanner.shortlist();
        let census = scanner.prune(bound, &mut list, None)?;
        return Ok((scanner.finish(&census, list.listed, None), None));
    }
    let whole = scanner.whole()?;
    let (listed, resumed) = (scanner.listed(&whole.ranking)?, whole.resumed);
    let ranking = Some(whole.ranking).filter(|_| scanner.keeps_all());
    let scan = scanner.finish(&whole.census, listed, ranking);
    Ok((scan.map(|scan| Scan { resumed, ..scan }), whole.checkpoint))
}

/// Checks the question. Returns the data's histories, and the settings with their lists in its order.
fn prepare<'a>(
    data: &'a Data,
    settings: &Settings,
    options: &ScanOptions,
) -> Result<(&'a Universe, Settings)> {
    options.check_ranges()?;
    let account = settings
        .account_option()
        .or(settings.policy.as_ref().map(|_| "--policy"));
    if let Some(option) = account {
        return Err(Error::Usage(format!(
            "{option} does not apply to scan, which ranks pairs by one band at a proportional cost: leave it out, \
             and give it to optimize for the pairs that you choose"
        )));
    }
    settings.refuse_foreign(Command::Scan)?;
    let universe = data.universe("scan")?;
    check_asset_count(&universe.names()[..universe.names().len().min(2)])?;
    Ok((universe, settings.for_assets(universe.names())?))
}
