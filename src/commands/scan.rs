//! `scan`.

use std::path::PathBuf;

use driftband_base::options::{Command, OUTPUT, Options};

use super::{Call, Spec};
use crate::search::scan_and_save;
use crate::{Data, Error, Report, Result, Scan, ScanOptions, files, report};

pub(crate) const SPEC: Spec = Spec {
    command: Command::Scan,
    summary: "Rank every pair in a universe by what rebalancing gains",
    examples: "\
Examples:
  driftband scan universe.csv --top 10 --report pairs.html
  driftband scan prices/ --cost 25bp --out pairs.csv
  driftband scan prices/ --cost 25bp --out pairs.csv --resume",
    own: || [ScanOptions::abouts(), ScanFiles::abouts()].concat(),
    run: |call| {
        let scan = scan(call)?;
        call.show(&scan, report::scan::text)
    },
};

driftband_base::options! {
    struct ScanFiles {
        /// Write every pair, ranked, as CSV.
        out: Option<PathBuf> => OUTPUT.output().everyday();
    }
}

/// Scans, and writes the files that were asked for.
pub(crate) fn scan(call: &mut Call) -> Result<Scan> {
    let (ScanFiles { out }, mut options): (_, ScanOptions) = (call.options()?, call.options()?);
    let settings = call.settings()?;
    settings.validate()?;
    // A script that is run again after a failure must not trip over a checkpoint it never asked for.
    if options.checkpoint.is_none()
        && call.request.command_line.is_some()
        && let Some(out) = out.filter(|out| !files::is_stream(out))
    {
        let mut name = out.into_os_string();
        name.push(".checkpoint");
        call.claims.claim(options.checkpoint.insert(name.into()))?;
    }
    let data = call.data()?;
    let call = &*call;
    call.front.catch_interrupt(&settings.progress);
    let result =
        call.watch(|| scan_and_save(&data, &settings, &options, |scan| save(call, scan, &data)));
    if let (Err(Error::Interrupted), Some(path)) = (&result, &options.checkpoint) {
        call.front.note(&format!(
            "The finished pairs are in {}. Run again with --resume to continue.",
            path.display()
        ));
    }
    result.inspect(|scan| call.front.warn(&scan.warnings))
}

/// Writes the files that were asked for.
pub(crate) fn save(call: &Call, scan: &Scan, data: &Data) -> Result<()> {
    if let Some(path) = &call.options::<ScanFiles>()?.out {
        report::scan::csv(path, scan)?;
    }
    call.write_page(|| Report::of_scan(scan, data))
}
