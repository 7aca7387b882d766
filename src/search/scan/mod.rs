//! The best target and band for every pair in a universe, ranked by gain.

mod checkpoint;
mod options;
mod ranking;
mod result;
mod tile;

use std::path::Path;

use self::checkpoint::Checkpoint;
pub use self::options::ScanOptions;
pub(crate) use self::result::Gathering;
pub use self::result::{Scan, ScannedPair, SkippedPair};
pub(crate) use self::tile::{Scanner, Tile};
use crate::problem::{Data, Settings, check_asset_count};
use crate::{Error, Result, files};
use driftband_read::Universe;

/// Tiles grow until one takes this long, which is about all that a kill can lose.
const TILE_SECONDS: f64 = 0.2;
const FIRST_TILE: usize = 64;
const LARGEST_TILE: usize = 16_384;

/// Finds the best target and band for every pair of assets, each on the dates that both have.
/// A faulty pair is reported and skipped.
pub fn scan(data: &Data, settings: &Settings, options: &ScanOptions) -> Result<Scan> {
    scan_and_save(data, settings, options, |_| Ok(()))
}

/// As [`scan`], keeping the checkpoint until `save` has succeeded.
pub(crate) fn scan_and_save(
    data: &Data,
    settings: &Settings,
    options: &ScanOptions,
    save: impl FnOnce(&Scan) -> Result<()> + Send,
) -> Result<Scan> {
    settings.run(|| {
        let universe = scannable(data)?;
        let assets = universe.names().len();
        let total = assets * (assets - 1) / 2;
        let scanner = Scanner::new(universe, settings, total)?;
        if options.resume && options.checkpoint.is_none() {
            return Err(Error::Usage(
                "--resume needs the --out or --checkpoint of the scan to be resumed".into(),
            ));
        }
        let folder = options
            .checkpoint
            .as_deref()
            .map_or_else(std::env::temp_dir, |path| files::folder_of(path).to_owned());
        let mut gathering = Gathering::new(folder);
        let identity = || checkpoint::identity(universe, settings, &scanner.cost);
        let open = |path: &Path| {
            Checkpoint::open(path, &identity(), options.resume, |tile| {
                gathering.add(tile)
            })
        };
        let mut checkpoint = options.checkpoint.as_deref().map(open).transpose()?;
        let resumed = gathering.len();

        settings
            .progress
            .begin("scanning pairs", total.saturating_sub(resumed) as u64);
        let mut pairs = (0..assets as u32)
            .flat_map(|a| (a + 1..assets as u32).map(move |b| [a, b]))
            .skip(resumed);
        let (mut size, mut finished) = (FIRST_TILE.max(rayon::current_num_threads()), None);
        while finished.is_some() || gathering.len() < total {
            let next: Vec<[u32; 2]> = pairs.by_ref().take(size).collect();
            // One tile is stored while the next is scanned.
            let store = |tile: Tile| {
                checkpoint
                    .as_mut()
                    .map_or(Ok(()), |file| file.append(&tile))
                    .and_then(|()| gathering.add(tile))
            };
            let (stored, tile) = rayon::join(
                || finished.take().map_or(Ok(()), store),
                || scanner.tile(&next),
            );
            let tile = stored
                .and(tile)
                .map_err(|cause| resumable(cause, checkpoint.as_ref()))?;
            if tile.seconds < TILE_SECONDS {
                size = LARGEST_TILE.min(2 * size);
            }
            finished = Some(tile).filter(|tile| tile.len() > 0);
        }

        let result = gathering.finish(universe.names(), settings, &scanner.cost, options.top);
        let mut scan = match result {
            // Nothing was worth keeping.
            Err(Error::Data(cause)) => {
                return checkpoint
                    .map_or(Ok(()), Checkpoint::remove)
                    .and(Err(Error::Data(cause)));
            }
            other => other?,
        };
        (scan.resumed, scan.device, scan.adapter) = (
            resumed,
            scanner.processor.device(),
            scanner.processor.adapter(),
        );
        scan.warnings.splice(
            0..0,
            data.warnings()
                .into_iter()
                .chain(scanner.processor.warning()),
        );
        if options.resume && resumed == 0 {
            scan.warnings
                .push("there was nothing to resume, so the scan ran from its start".into());
        }
        save(&scan)?;
        checkpoint.map_or(Ok(()), Checkpoint::remove)?;
        Ok(scan)
    })
}

/// The data's histories, if they hold a pair.
pub(crate) fn scannable(data: &Data) -> Result<&Universe> {
    let universe = data.universe("scan")?;
    check_asset_count(&universe.names()[..universe.names().len().min(2)])?;
    Ok(universe)
}

fn resumable(cause: Error, checkpoint: Option<&Checkpoint>) -> Error {
    match (cause, checkpoint) {
        (Error::Device(cause), Some(file)) => Error::Device(format!(
            "{cause}, and add --resume to keep the pairs already in {}",
            file.path.display()
        )),
        (cause, _) => cause,
    }
}
