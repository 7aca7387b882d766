//! A scan's files, as CSV or Parquet. Parts are encoded apart, on any thread or machine, and joined in order.

mod cells;
#[cfg(feature = "parquet")]
mod parquet;

use std::io::{self, Write};
use std::path::Path;

use driftband_base::{Error, Result, files};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::cells::{Cells, PERIODS};
use crate::{PairSurface, Row, Scan, Surfaces};

/// Rows in a part.
const PART: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileKind {
    Csv,
    #[cfg(feature = "parquet")]
    Parquet,
}

impl FileKind {
    /// By the file's name.
    pub fn of(path: &Path) -> Result<Self> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        match ending.to_str() {
            #[cfg(feature = "parquet")]
            Some("parquet" | "pq") => Ok(Self::Parquet),
            #[cfg(not(feature = "parquet"))]
            Some("parquet" | "pq") => Err(Error::Usage(format!(
                "this build cannot write Parquet: name a CSV file instead of {}",
                path.display()
            ))),
            _ => Ok(Self::Csv),
        }
    }
}

/// The columns of the table of pairs, which are also the keys of a pair in JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PairColumns {
    pub swept: Option<Vec<f64>>,
    pub later: bool,
}

impl PairColumns {
    pub fn of(scan: &Scan) -> Self {
        Self {
            swept: scan.sweep_cost.clone(),
            later: scan.holdout.is_some(),
        }
    }

    /// After the two names.
    pub fn titles(&self) -> Vec<&'static str> {
        let mut titles = vec![
            "target",
            "band",
            "growth_per_year",
            "gain_per_year",
            "trades_per_year",
            PERIODS,
        ];
        titles.extend(self.swept.as_ref().map(|_| "cost"));
        if self.later {
            titles.extend(["later_growth_per_year", "later_hold_per_year"]);
        }
        titles
    }

    pub fn cells(&self, rows: &[Row]) -> Cells {
        let mut numbers = Vec::with_capacity(rows.len() * self.titles().len());
        for row in rows {
            numbers.extend([row.target, row.band, row.growth, row.gain, row.trades]);
            numbers.push(row.periods.into());
            numbers.extend(self.swept.as_ref().map(|costs| costs[row.case as usize]));
            numbers.extend(row.later.iter().filter(|_| self.later));
        }
        let pairs = rows.iter().map(|row| row.pair).collect();
        Cells { pairs, numbers }
    }
}

/// Encodes and writes one table.
pub struct TableWriter {
    kind: FileKind,
    /// Of the columns after the two names.
    titles: Vec<&'static str>,
    /// Each asset's name as it is written.
    names: Vec<Vec<u8>>,
}

impl TableWriter {
    pub fn new(kind: FileKind, titles: Vec<&'static str>, assets: &[String]) -> Self {
        let name = |name: &String| {
            let text = files::csv::text(name);
            match (kind == FileKind::Csv, text.contains(['"', ',', '\n', '\r'])) {
                (false, _) => name.clone(),
                (true, true) => format!("\"{}\"", text.replace('"', "\"\"")),
                (true, false) => text.into_owned(),
            }
        };
        let names = assets.iter().map(name).map(String::into_bytes).collect();
        Self {
            kind,
            titles,
            names,
        }
    }

    pub fn encode(&self, cells: &Cells) -> Result<Vec<u8>> {
        let part = match self.kind {
            FileKind::Csv => self.lines(cells),
            #[cfg(feature = "parquet")]
            FileKind::Parquet => parquet::encode(&self.titles, &self.names, cells),
        };
        part.map_err(|cause| Error::Check(format!("cannot encode the table: {cause}")))
    }

    fn lines(&self, cells: &Cells) -> io::Result<Vec<u8>> {
        let mut out = Vec::with_capacity(16 * (cells.pairs.len() + cells.numbers.len()));
        let numbers = cells.numbers.chunks(self.titles.len());
        for ([a, b], numbers) in cells.pairs.iter().zip(numbers) {
            out.extend(&self.names[*a as usize]);
            out.push(b',');
            out.extend(&self.names[*b as usize]);
            for &number in numbers {
                out.push(b',');
                write_number(&mut out, number)?;
            }
            out.push(b'\n');
        }
        Ok(out)
    }

    /// Writes the file whole, or not at all.
    pub fn write(&self, path: &Path, parts: impl Iterator<Item = Result<Vec<u8>>>) -> Result<()> {
        // An error in making a part is not an error of the file, so it is returned as it is.
        let mut fault = None;
        let mut parts = parts.map(|part| {
            part.map_err(|cause| {
                fault = Some(cause);
                io::Error::other("a part is missing")
            })
        });
        let written = files::write_whole(path, |out| match self.kind {
            FileKind::Csv => {
                writeln!(out, "asset_a,asset_b,{}", self.titles.join(","))?;
                parts.try_for_each(|part| out.write_all(&part?))
            }
            #[cfg(feature = "parquet")]
            FileKind::Parquet => parquet::join(&self.titles, &mut parts, out),
        });
        drop(parts);
        fault.map_or(written, Err)
    }

    /// Writes the file a round at a time, and encodes each round's parts in parallel.
    fn write_rounds<T: Sync>(
        &self,
        path: &Path,
        rounds: impl Iterator<Item = Result<Vec<T>>>,
        cells: impl Fn(&T) -> Cells + Sync,
    ) -> Result<()> {
        let encode_part = |part: &T| self.encode(&cells(part));
        let encode = |round: Result<Vec<T>>| match round {
            Ok(parts) => parts.par_iter().map(encode_part).collect(),
            Err(cause) => vec![Err(cause)],
        };
        self.write(path, rounds.flat_map(encode))
    }
}

/// Writes a number as `Display` does. JSON's formatter gives the same digits several times faster.
fn write_number(out: &mut Vec<u8>, number: f64) -> io::Result<()> {
    let start = out.len();
    if (1e-5..1e15).contains(&number.abs()) {
        serde_json::to_writer(&mut *out, &number)?;
        if !out[start..].contains(&b'e') {
            out.truncate(out.len() - if out.ends_with(b".0") { 2 } else { 0 });
            return Ok(());
        }
    }
    out.truncate(start);
    write!(out, "{number}")
}

impl Scan {
    /// Writes the pairs of [`Self::ranked`], as Parquet if the file is so named and else as CSV. The
    /// file is written whole or not at all, and the path `-` is standard output.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, columns, mut rows) = (path.as_ref(), PairColumns::of(self), self.rows());
        let writer = TableWriter::new(FileKind::of(path)?, columns.titles(), &self.assets);
        let round = || {
            let part = |_| rows.by_ref().take(PART).collect::<Result<Vec<Row>>>();
            let parts = (0..rayon::current_num_threads().min(8)).map(part);
            let parts = parts.filter(|part| !part.as_ref().is_ok_and(Vec::is_empty));
            let parts: Result<Vec<_>> = parts.collect();
            Some(parts).filter(|parts| !parts.as_ref().is_ok_and(Vec::is_empty))
        };
        writer.write_rounds(path, std::iter::from_fn(round), |rows| columns.cells(rows))
    }
}

/// Every candidate of every pair.
pub fn write_surfaces(path: &Path, scan: &Scan, surfaces: &mut Surfaces) -> Result<()> {
    let mut titles = vec!["cost", "target", "band", "growth_per_period"];
    titles.extend(scan.horizon.map(|_| "expected_wealth"));
    let into_parts = |surfaces: Vec<PairSurface>| {
        let (mut parts, mut room) = (Vec::<Vec<PairSurface>>::new(), 0);
        for surface in surfaces {
            if room == 0 {
                parts.push(Vec::new());
                room = PART;
            }
            room = room.saturating_sub(surface.rules.len());
            let last = parts.len() - 1;
            parts[last].push(surface);
        }
        parts
    };
    let cells = |part: &Vec<PairSurface>| {
        let mut cells = Cells::default();
        for surface in part {
            for (at, &[target, band]) in surface.rules.iter().enumerate() {
                cells.pairs.push(surface.pair);
                cells.numbers.extend([surface.cost, target, band]);
                cells.numbers.push(surface.growth_per_period[at]);
                cells.numbers.extend(surface.expected_wealth.get(at));
            }
        }
        cells
    };
    let writer = TableWriter::new(FileKind::of(path)?, titles, &scan.assets);
    writer.write_rounds(path, surfaces.map(|batch| batch.map(into_parts)), cells)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_display_writes_them() {
        let spread = (-400..400).map(|at| (f64::from(at) * 0.123).exp() * f64::from(at % 3 - 1));
        for number in spread.chain([0.0, 1.0, 0.5, 2520.0, 1e-5, 1e15, f64::INFINITY]) {
            let mut out = b"e,".to_vec();
            write_number(&mut out, number).unwrap();
            assert_eq!(String::from_utf8(out).unwrap(), format!("e,{number}"));
        }
    }
}
