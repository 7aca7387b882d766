//! The table of every candidate of every pair, written so that it can be resumed.
//!
//! Parts go straight into the output's [`Partial`] file, and the checkpoint notes each. Where a row
//! group ends depends only on the surfaces, and not on the batches in which they were scored.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Instant;

use driftband_base::files::{Partial, Sink};
use driftband_base::{Error, Result};
use driftband_read::counted;
use serde::{Deserialize, Serialize};
use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::table::{Block, Values};
use super::{FileKind, Layout, Part, TableSpec, TableWriter, in_rounds, write_whole};
use crate::checkpoint::Checkpoint;
use crate::scanner::Scanner;
use crate::{PairSurface, Scan, Surfaces};

/// A part ends with the surface that brings it to so many rows. Its rules are encoded once, so it should
/// hold many surfaces.
const PART_ROWS: usize = 1 << 17;
/// Or it ends at so many surfaces, so that a kill loses little work on a small grid too.
const PART_SURFACES: usize = 1024;

/// A scan's surfaces, which are scored as they are read or [written](write_surfaces).
pub struct SurfaceRun<'a> {
    scanner: &'a Scanner<'a>,
    surfaces: Surfaces<'a>,
    checkpoint: Option<&'a mut Checkpoint>,
}

/// How far the scoring had come when a part ended. Checkpoints store it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Position {
    /// As [`Surfaces`] has them at the end of a batch.
    pairs: usize,
    error: Option<f64>,
    failed: Option<(usize, String)>,
    /// How many surfaces after those pairs have been written too.
    surfaces: usize,
}

/// A checkpoint's note of a part in the partial file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct WrittenPart {
    bytes: u64,
    checksum: u64,
    /// The time spent on the surface so far, in all runs.
    seconds: f64,
    #[serde(flatten)]
    position: Position,
    #[serde(flatten)]
    layout: Layout,
}

/// The state of the file being written.
struct SurfaceFile<'a> {
    path: &'a Path,
    spec: &'a TableSpec,
    writer: TableWriter,
    /// Of the parts so far.
    layouts: Vec<Layout>,
    /// Where this run takes up the scoring, and the time that earlier runs spent.
    start: Position,
    earlier_seconds: f64,
    started: Instant,
}

impl<'a> SurfaceRun<'a> {
    pub(crate) fn new(scanner: &'a Scanner<'a>, checkpoint: Option<&'a mut Checkpoint>) -> Self {
        Self {
            scanner,
            surfaces: Surfaces::new(scanner),
            checkpoint,
        }
    }
}

impl Iterator for SurfaceRun<'_> {
    type Item = Result<Vec<PairSurface>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.surfaces.next()
    }
}

impl Position {
    fn of(surfaces: &Surfaces) -> Self {
        Self {
            pairs: surfaces.pairs_done(),
            error: surfaces.error,
            failed: surfaces.failed.clone(),
            surfaces: 0,
        }
    }
}

/// Writes every candidate of every pair, and adds to the scan their number, their error and their time.
pub fn write_surfaces(path: &Path, scan: &mut Scan, run: &mut SurfaceRun) -> Result<()> {
    let (spec, mut titles) = (&scan.kept.table, vec!["asset_a", "asset_b", "cost"]);
    titles.extend(["target", "band", "growth_per_period"]);
    titles.extend(scan.horizon.map(|_| "expected_wealth"));
    titles.extend(spec.axis_titles());
    let mut file = SurfaceFile {
        path,
        spec,
        writer: TableWriter::new(FileKind::of(path)?, titles, &spec.assets),
        layouts: Vec::new(),
        start: Position::default(),
        earlier_seconds: 0.0,
        started: Instant::now(),
    };
    let (progress, surfaces) = (&run.scanner.settings.progress, &mut run.surfaces);
    match (
        Sink::of(path).map_err(Error::io(path))?,
        &mut run.checkpoint,
    ) {
        (Sink::File(output), Some(checkpoint)) => {
            let noted = checkpoint.parts().count();
            let mut partial = file.open(&output, checkpoint, run.scanner)?;
            if file.layouts.len() < noted {
                scan.warnings.push(format!(
                    "{} was missing, cut short or changed, so {} of the surface had to be scored again",
                    Partial::path_of(path).display(),
                    if file.layouts.is_empty() { "all" } else { "some" }
                ));
            }
            if !file.layouts.is_empty() {
                surfaces.skip_pairs(file.start.pairs);
                (surfaces.error, surfaces.failed) = (file.start.error, file.start.failed.clone());
                let left = run.scanner.selection.count() - surfaces.pairs_done();
                progress.begin("scoring surfaces", left as u64);
            }
            file.fill(surfaces, &mut &partial.file, |note| {
                partial.is_kept = true;
                checkpoint.append_part(&note())
            })?;
            partial.finish().map_err(Error::io(path))?;
        }
        _ => write_whole(path, |out| {
            (out.write_all(&file.writer.header())).map_err(Error::io(path))?;
            file.fill(surfaces, out, |_| Ok(()))
        })?,
    }
    scan.seconds += file.seconds();
    scan.surface_candidates = Some(file.layouts.iter().map(|part| u64::from(part.rows)).sum());
    scan.surface_error_per_period = surfaces.error;
    if let Some((pairs, fault)) = &surfaces.failed {
        let pairs = counted(*pairs, "pair");
        (scan.warnings).push(format!("the surface lacks {pairs}, such as {fault}"));
    }
    Ok(())
}

impl SurfaceFile<'_> {
    fn seconds(&self) -> f64 {
        self.earlier_seconds + self.started.elapsed().as_secs_f64()
    }

    /// The partial file, with those of the checkpoint's parts that are intact in it. The rest are forgotten.
    fn open(
        &mut self,
        output: &Path,
        checkpoint: &mut Checkpoint,
        scanner: &Scanner,
    ) -> Result<Partial> {
        let (header, progress) = (self.writer.header(), &scanner.settings.progress);
        let (mut length, mut buffer) = (header.len() as u64, Vec::new());
        let mut holds = |file: &File, bytes: u64, checksum: u64| {
            buffer.clear();
            let read = file.take(bytes).read_to_end(&mut buffer);
            read.is_ok_and(|read| read as u64 == bytes) && xxh3_64(&buffer) == checksum
        };
        let left =
            Partial::reopen(output).filter(|left| holds(&left.file, length, xxh3_64(&header)));
        if let Some(left) = &left {
            progress.begin("checking the surface", checkpoint.parts().count() as u64);
            for part in checkpoint.parts() {
                if !holds(&left.file, part.bytes, part.checksum) {
                    break;
                }
                progress.advance(1)?;
                length += part.bytes;
                self.layouts.push(part.layout.clone());
                (self.start, self.earlier_seconds) = (part.position.clone(), part.seconds);
            }
        }
        checkpoint.keep_parts(self.layouts.len())?;
        let open = || -> io::Result<Partial> {
            if let Some(mut left) = left.filter(|_| !self.layouts.is_empty()) {
                left.file.set_len(length)?;
                left.file.seek(SeekFrom::Start(length))?;
                return Ok(left);
            }
            let mut partial = Partial::create(output)?;
            partial.file.write_all(&header)?;
            Ok(partial)
        };
        open().map_err(Error::io(self.path))
    }

    /// Writes the remaining parts and the footer. After each part, `written` may ask for its note.
    fn fill(
        &mut self,
        surfaces: &mut Surfaces,
        out: &mut dyn Write,
        mut written: impl FnMut(&dyn Fn() -> WrittenPart) -> Result<()>,
    ) -> Result<()> {
        let mut cutter = Cutter::new(self.writer.kind, self.start.surfaces);
        let (mut ready, mut is_last) = (Vec::<Cut>::new(), false);
        while !is_last || !ready.is_empty() {
            // The parts of one batch are written while the next is scored.
            let (before, mut batch) = (Position::of(surfaces), None);
            rayon::in_place_scope(|scope| {
                if !is_last {
                    scope.spawn(|_| batch = surfaces.next());
                }
                let (writer, spec) = (&self.writer, self.spec);
                let encode = |cut: &&Cut| {
                    writer.encode(&Vec::from_iter(
                        cut.surfaces.iter().map(|one| block(spec, one)),
                    ))
                };
                for (part, cut) in in_rounds(ready.iter().map(Ok), encode).zip(&ready) {
                    let Part { bytes, layout } = part?;
                    out.write_all(&bytes).map_err(Error::io(self.path))?;
                    written(&|| WrittenPart {
                        bytes: bytes.len() as u64,
                        checksum: xxh3_64(&bytes),
                        seconds: self.seconds(),
                        position: cut.position.clone(),
                        layout: layout.clone(),
                    })?;
                    self.layouts.push(layout);
                }
                Ok::<(), Error>(())
            })?;
            let after = Position::of(surfaces);
            is_last = batch.is_none();
            ready = match batch {
                Some(batch) => cutter.cut(batch?, &before, &after),
                None => Vec::from_iter(cutter.end_part(after)),
            };
        }
        let mut settings = self.spec.settings();
        settings["surface_error_per_period"] = json!(surfaces.error);
        let footer = self.writer.footer(&self.layouts, settings)?;
        out.write_all(&footer).map_err(Error::io(self.path))
    }
}

/// The surfaces of one part.
struct Cut {
    surfaces: Vec<PairSurface>,
    position: Position,
}

/// Cuts batches of surfaces into parts.
struct Cutter {
    kind: FileKind,
    /// How many of the surfaces to come were written by an earlier run.
    written: usize,
    /// Those of the unfinished part, and their rows.
    waiting: Vec<PairSurface>,
    rows: usize,
}

impl Cutter {
    fn new(kind: FileKind, written: usize) -> Self {
        Self {
            kind,
            written,
            waiting: Vec::new(),
            rows: 0,
        }
    }

    /// The parts that end in this batch, given the positions before and after it.
    fn cut(&mut self, batch: Vec<PairSurface>, before: &Position, after: &Position) -> Vec<Cut> {
        let (mut parts, count) = (Vec::new(), batch.len());
        let repeated = self.written.min(count);
        self.written -= repeated;
        for (surface, surfaces) in batch.into_iter().zip(1..).skip(repeated) {
            self.rows += surface.rules.len();
            self.waiting
                .extend(Some(surface).filter(|one| !one.rules.is_empty()));
            let is_full = self.rows >= PART_ROWS || self.waiting.len() == PART_SURFACES;
            // CSV does not show where its parts end, so none of it need wait.
            if surfaces == count && (is_full || self.kind == FileKind::Csv) {
                parts.extend(self.end_part(after.clone()));
            } else if is_full {
                parts.extend(self.end_part(Position {
                    surfaces,
                    ..before.clone()
                }));
            }
        }
        parts
    }

    fn end_part(&mut self, position: Position) -> Option<Cut> {
        self.rows = 0;
        let surfaces = std::mem::take(&mut self.waiting);
        (!surfaces.is_empty()).then_some(Cut { surfaces, position })
    }
}

fn block<'a>(spec: &TableSpec, surface: &'a PairSurface) -> Block<'a> {
    let ([a, b], wealth) = (surface.pair.map(f64::from), &surface.expected_wealth);
    let mut columns = Vec::from([a, b, surface.cost].map(Values::Constant));
    columns.extend(Values::columns(surface.rules.as_flattened(), 2));
    columns.push(Values::Every(&surface.growth_per_period, 1));
    columns.extend((!wealth.is_empty()).then_some(Values::Every(wealth, 1)));
    let axes = spec.axis_values(surface.case, surface.check_every as f64);
    columns.extend(axes.map(Values::Constant));
    let rows = surface.rules.len();
    Block { rows, columns }
}
