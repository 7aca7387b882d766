//! `scan`.

use std::path::PathBuf;

use driftband_base::files;
use driftband_base::options::{Command, OUTPUT, Options};
use driftband_scan::export::{FileKind, SurfaceRun, write_surfaces};
use driftband_scan::scan_and_save;

use super::{Call, Spec};
use crate::{Error, Report, Result, Scan, ScanOptions, report};

pub(crate) const SPEC: Spec = Spec {
    command: Command::Scan,
    summary: "Rank every pair in a universe by what rebalancing gains",
    examples: "\
Examples:
  driftband scan universe.csv --top 10 --report pairs.html
  driftband scan prices/ --max-volatility 35% --each-once --holdout 1260
  driftband scan prices/ --cost 25bp --out pairs.csv --resume",
    own: || [ScanOptions::infos(), ScanFiles::infos()].concat(),
    run: |call| {
        let scan = scan(call)?;
        call.show(&scan, report::scan::text)
    },
};

driftband_base::options! {
    pub(crate) struct ScanFiles {
        /// Write every pair, ranked, as CSV or Parquet.
        pub out: Option<PathBuf> => OUTPUT.output().everyday();
        /// Write every candidate of `--grid` for every pair, as CSV or Parquet.
        pub surface: Option<PathBuf> => OUTPUT.output();
    }
}

/// The most pairs that are all scored only so that the page can map them.
const MOST_MAPPED: usize = 500_000;

/// Whether Python is to get every pair, as it does unless it says how many.
pub(crate) fn returns_all(call: &Call) -> bool {
    call.request.command_line.is_none() && !call.request.written.contains_key("top")
}

/// The files to write, and options that keep every pair if the reply or the page needs them.
pub(crate) fn options(call: &Call) -> Result<(ScanFiles, ScanOptions)> {
    let (files, mut options): (ScanFiles, ScanOptions) = (call.options()?, call.options()?);
    for path in files.out.iter().chain(&files.surface) {
        FileKind::of(path)?;
    }
    if returns_all(call) && options.each_once {
        options.top = usize::MAX;
    }
    options.top_only = !returns_all(call);
    if call.request.written.contains_key("report") {
        options.keep_up_to = MOST_MAPPED;
    }
    Ok((files, options))
}

/// Scans, and writes the files that were asked for.
pub(crate) fn scan(call: &mut Call) -> Result<Scan> {
    let (ScanFiles { out, surface }, mut options) = options(call)?;
    options.top_only &= out.is_none() && surface.is_none();
    let settings = call.settings()?;
    settings.validate()?;
    // A script that is run again after a failure must not trip over a checkpoint it never asked for.
    if options.checkpoint.is_none()
        && call.request.command_line.is_some()
        && let Some(file) = (out.iter().chain(&surface)).find(|path| !files::is_stream(path))
    {
        let mut name = file.clone().into_os_string();
        name.push(".checkpoint");
        call.claims.claim(options.checkpoint.insert(name.into()))?;
    }
    let data = call.data()?;
    let call = &*call;
    call.front.catch_interrupt(&settings.progress);
    let save = |scan: &mut Scan, surfaces: &mut SurfaceRun| {
        out.iter().try_for_each(|path| scan.write_csv(path))?;
        (surface.iter()).try_for_each(|path| write_surfaces(path, scan, surfaces))?;
        call.write_page(|| Report::of_scan(scan, &data))
    };
    let result = call.watch(|| scan_and_save(&data, &settings, &options, save));
    if let (Err(Error::Interrupted), Some(path)) = (&result, &options.checkpoint) {
        call.front.note(&format!(
            "The finished pairs are in {}. Run again with --resume to continue.",
            path.display()
        ));
    }
    result.inspect(|scan| call.front.warn(&scan.warnings))
}
