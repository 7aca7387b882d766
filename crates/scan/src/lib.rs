//! The best target and band for every pair in a universe, ranked.
//!
//! A [`panel`] holds each asset's log returns, and an [`overlap`] those of one pair. The [`scanner`]
//! scores pairs in the way that [`scoring`] chose: by the [`general`] search, or by one of its two
//! accelerators, [`quick`] on the CPU and [`resident`] on a GPU. A [`full`] scan scores every pair, and a
//! [`pruned`] one only those whose upper [`bound`] could reach the list.

mod bound;
mod bound_pass;
mod calendars;
mod cases;
mod checkpoint;
pub mod cluster;
mod counts;
mod device;
pub mod export;
mod finish;
mod full;
mod general;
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
mod row;
mod scanner;
mod scoring;
mod selection;
mod shortlist;
mod surface;
#[cfg(test)]
mod tests;
mod validate;
mod variances;

use driftband_base::options::names::{CHECKPOINT, OUT, RESUME};
use driftband_base::{Error, Result};
use driftband_model::problem::{Data, Settings};

use self::bound_pass::BoundPass;
pub use self::cases::{Case, Cases};
use self::checkpoint::Checkpoint;
use self::export::SurfaceRun;
pub use self::options::{Rank, ScanOptions};
pub use self::replay::{DoubtfulAsset, PairHistory};
pub use self::result::{GpuWork, Scan, ScannedPair, SkippedPair};
pub use self::row::Row;
use self::scanner::Scanner;
pub use self::surface::{PairSurface, Surfaces};
use self::validate::prepare;

/// Finds the best target and band for every pair of assets, each on the dates that both have.
/// A faulty pair is reported and skipped.
pub fn scan(data: &Data, settings: &Settings, options: &ScanOptions) -> Result<Scan> {
    scan_and_save(data, settings, options, |_, _| Ok(()))
}

/// As [`scan`], but keeps the checkpoint until `save` has succeeded. Surfaces are scored only if `save`
/// reads them.
pub fn scan_and_save(
    data: &Data,
    settings: &Settings,
    options: &ScanOptions,
    save: impl FnOnce(&mut Scan, &mut SurfaceRun) -> Result<()> + Send,
) -> Result<Scan> {
    settings.run(|| {
        let (universe, settings) = prepare(data, settings, options)?;
        if options.resume && options.checkpoint.is_none() {
            return Err(Error::Usage(format!(
                "{RESUME} needs the {OUT} or {CHECKPOINT} of the scan to be resumed"
            )));
        }
        let scanner = Scanner::new(universe, &settings, options)?;
        let (scan, mut checkpoint) = scanner.verified(
            || rank(&scanner),
            |(scan, _)| scan.as_ref().map_or(&[], |scan| &scan.kept.listed),
        )?;
        let remove = |checkpoint: Option<Checkpoint>| checkpoint.map_or(Ok(()), Checkpoint::remove);
        let mut scan = match scan {
            // No pair could be scanned, so the checkpoint holds nothing worth keeping.
            Err(Error::Data(cause)) => return remove(checkpoint).and(Err(Error::Data(cause))),
            other => other?,
        };
        let is_used = |asset| scanner.selection.is_kept(asset);
        scan.warnings.splice(0..0, data.warnings_of(is_used));
        if options.resume && scan.resumed == 0 {
            let warning = "there was nothing to resume, so the scan ran from its start";
            scan.warnings.push(warning.into());
        }
        scanner.record_device(&mut scan);
        save(
            &mut scan,
            &mut SurfaceRun::new(&scanner, checkpoint.as_mut()),
        )
        .map_err(|cause| full::with_resume_hint(cause, options.checkpoint.as_deref()))?;
        scanner.record_device(&mut scan);
        remove(checkpoint).map(|()| scan)
    })
}

/// The result, or why there is none, and the checkpoint, which the caller removes in either case.
fn rank(scanner: &Scanner) -> Result<(Result<Scan>, Option<Checkpoint>)> {
    if let Some(pass) = BoundPass::new(scanner, None).filter(|_| !scanner.keeps_all()) {
        let mut list = scanner.shortlist();
        let counts = pass.prune(&mut list)?;
        return Ok((scanner.finish(&counts, list.listed, None), None));
    }
    let full = scanner.full()?;
    let (listed, resumed) = (scanner.listed(&full.ranking)?, full.resumed);
    let ranking = Some(full.ranking).filter(|_| scanner.keeps_all());
    let scan = scanner.finish(&full.counts, listed, ranking);
    Ok((scan.map(|scan| Scan { resumed, ..scan }), full.checkpoint))
}
