//! `scan`.

use std::path::PathBuf;

use super::input::InputArgs;
use super::model::{ModelArgs, PolicyArgs};
use super::page::PageArgs;
use super::terminal;
use crate::search::scan_and_save;
use crate::{Error, Report, Result, Scan, ScanOptions, files, report};

pub(super) const EXAMPLES: &str = "\
Examples:
  driftband scan universe.csv --top 10 --report pairs.html
  driftband scan prices/ --cost 25bp --out pairs.csv
  driftband scan prices/ --cost 25bp --out pairs.csv --resume";

#[derive(clap::Args)]
pub(super) struct ScanArgs {
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    model: ModelArgs,
    /// How many pairs to print
    #[arg(long, value_name = "N", default_value_t = ScanOptions::default().top, help_heading = "Output")]
    top: usize,
    /// Print JSON instead of text
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write every pair, ranked, as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    #[command(flatten)]
    page: PageArgs,
    /// Where results are kept while the scan runs [default: --out with .checkpoint added]
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    checkpoint: Option<PathBuf>,
    /// Finish a scan that was interrupted; the input and the options must be the same
    #[arg(long, help_heading = "Output")]
    resume: bool,
}

pub(super) fn run(arguments: &ScanArgs, command_line: &str) -> Result<()> {
    let settings = arguments.model.settings(&arguments.policy);
    settings.validate()?;
    let beside_out = arguments
        .out
        .as_ref()
        .filter(|out| !files::is_stream(out))
        .map(|out| {
            let mut name = out.clone().into_os_string();
            name.push(".checkpoint");
            PathBuf::from(name)
        });
    let options = ScanOptions {
        top: arguments.top,
        checkpoint: arguments.checkpoint.clone().or(beside_out),
        resume: arguments.resume,
    };
    terminal::check_outputs(
        &arguments.input.files,
        &[&arguments.out, &arguments.page.report, &options.checkpoint],
    )?;
    let data = arguments.input.load_with(&arguments.input.options()?)?;

    let progress = settings.progress.clone();
    // Without a handler an interrupt is a kill, which the checkpoint survives too.
    let _ = ctrlc::set_handler(move || progress.cancel());
    let save = |scan: &Scan| {
        arguments
            .out
            .as_ref()
            .map_or(Ok(()), |path| report::scan::csv(path, scan))?;
        arguments
            .page
            .write(command_line, || Report::of_scan(scan, &data))
    };
    let result = terminal::watch(&settings.progress, || {
        scan_and_save(&data, &settings, &options, save)
    });
    if let (Err(Error::Interrupted), Some(path)) = (&result, &options.checkpoint) {
        terminal::note(&format!(
            "The finished pairs are in {}. Run again with --resume to continue.",
            path.display()
        ));
    }
    let scan = result?;
    terminal::warn_all(&scan.warnings);
    terminal::show(arguments.json, &scan, report::scan::text)
}
