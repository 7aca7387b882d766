//! Tables as CSV or Parquet. Parts are encoded apart, on any thread or machine, and joined in order.

mod csv;
#[cfg(feature = "parquet")]
mod dictionary;
mod pairs;
#[cfg(feature = "parquet")]
mod parquet;
mod spec;
mod surfaces;
mod table;
#[cfg(all(test, feature = "parquet"))]
mod tests;

use std::io::{self, Write};
use std::path::Path;

use driftband_base::{Error, Result, files};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::spec::{TableSpec, keywords};
pub(crate) use self::surfaces::WrittenPart;
pub use self::surfaces::{SurfaceRun, write_surfaces};
use self::table::{Block, Content, Values};

/// The most parts that are encoded at once, which bounds the memory.
const MOST_AT_ONCE: usize = 8;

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

    /// Rows in a part. Lines of text go out in small parts, whose memory is used again. A row group is
    /// larger, since each adds to the footer.
    fn part_rows(self) -> usize {
        if self == Self::Csv { 1 << 12 } else { 1 << 16 }
    }
}

/// Some encoded rows.
#[derive(Serialize, Deserialize)]
pub struct Part {
    bytes: Vec<u8>,
    layout: Layout,
}

/// What the end of a file says about a part. Checkpoints store it, so its fields are part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Layout {
    rows: u32,
    /// Empty for CSV.
    columns: Vec<ColumnLayout>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ColumnLayout {
    bytes: u32,
    /// How many of those are the dictionary, which comes first.
    dictionary_bytes: u32,
    /// The least value and the greatest; of assets, by name.
    range: Option<[f64; 2]>,
}

/// Encodes and writes one table.
pub struct TableWriter {
    kind: FileKind,
    titles: Vec<&'static str>,
    contents: Vec<Content>,
    /// Each asset's name as it is written.
    names: Vec<String>,
}

impl TableWriter {
    pub fn new(kind: FileKind, titles: Vec<&'static str>, assets: &[String]) -> Self {
        Self {
            kind,
            contents: titles.iter().map(|title| Content::of(title)).collect(),
            titles,
            names: match kind == FileKind::Csv {
                true => assets.iter().map(|name| csv::quoted(name)).collect(),
                false => assets.to_vec(),
            },
        }
    }

    fn encode(&self, blocks: &[Block]) -> Result<Part> {
        let rows = blocks.iter().map(|block| block.rows as u32).sum();
        let (bytes, columns) = match self.kind {
            #[cfg(feature = "parquet")]
            FileKind::Parquet if rows > 0 => parquet::encode(self, blocks).map_err(unencodable)?,
            _ => (csv::encode(&self.contents, &self.names, blocks), Vec::new()),
        };
        let layout = Layout { rows, columns };
        Ok(Part { bytes, layout })
    }

    /// What comes before the parts.
    fn header(&self) -> Vec<u8> {
        match self.kind {
            FileKind::Csv => (self.titles.join(",") + "\n").into_bytes(),
            #[cfg(feature = "parquet")]
            FileKind::Parquet => parquet::MAGIC.to_vec(),
        }
    }

    /// What comes after them. Only Parquet has a place for the `settings`, a JSON object.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables))]
    fn footer(&self, parts: &[Layout], mut settings: Value) -> Result<Vec<u8>> {
        settings["version"] = json!(env!("CARGO_PKG_VERSION"));
        match self.kind {
            FileKind::Csv => Ok(Vec::new()),
            #[cfg(feature = "parquet")]
            FileKind::Parquet => {
                parquet::footer(self, parts, settings.to_string()).map_err(unencodable)
            }
        }
    }

    /// Writes the file whole, or not at all.
    pub fn write(
        &self,
        path: &Path,
        settings: Value,
        parts: impl Iterator<Item = Result<Part>>,
    ) -> Result<()> {
        write_whole(path, |out| {
            let mut write = |bytes: &[u8]| out.write_all(bytes).map_err(Error::io(path));
            write(&self.header())?;
            let mut layouts = Vec::new();
            for part in parts {
                let Part { bytes, layout } = part?;
                write(&bytes)?;
                layouts.extend(Some(layout).filter(|layout| layout.rows > 0));
            }
            write(&self.footer(&layouts, settings)?)
        })
    }

    /// Writes a table of numbers alone, where `numbers` adds those of a row.
    pub fn write_numbers<T: Sync>(
        &self,
        path: &Path,
        settings: Value,
        rows: &[T],
        numbers: impl Fn(&T, &mut Vec<f64>) + Sync,
    ) -> Result<()> {
        let encode = |rows: &&[T]| {
            let mut all = Vec::with_capacity(rows.len() * self.titles.len());
            rows.iter().for_each(|row| numbers(row, &mut all));
            let (rows, columns) = (
                rows.len(),
                Values::columns(&all, self.titles.len()).collect(),
            );
            self.encode(&[Block { rows, columns }])
        };
        let parts = rows.chunks(self.kind.part_rows()).map(Ok);
        self.write(path, settings, in_rounds(parts, encode))
    }
}

/// Encodes a few parts at a time, in parallel.
fn in_rounds<T: Sync>(
    mut parts: impl Iterator<Item = Result<T>>,
    encode: impl Fn(&T) -> Result<Part> + Sync,
) -> impl Iterator<Item = Result<Part>> {
    let at_once = rayon::current_num_threads().min(MOST_AT_ONCE);
    let round = move || match parts.by_ref().take(at_once).collect::<Result<Vec<T>>>() {
        Ok(round) if round.is_empty() => None,
        Ok(round) => Some(round.par_iter().map(&encode).collect()),
        Err(cause) => Some(vec![Err(cause)]),
    };
    std::iter::from_fn(round).flatten()
}

/// As [`files::write_whole`], but an error in making a part is returned as it is, and not as the file's.
fn write_whole(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut fault = None;
    let written = files::write_whole(path, |out| {
        write(out).map_err(|cause| {
            fault = Some(cause);
            io::Error::other("a part is missing")
        })
    });
    written.map_err(|cause| fault.unwrap_or(cause))
}

#[cfg(feature = "parquet")]
fn unencodable(cause: ::parquet::errors::ParquetError) -> Error {
    Error::Check(format!("cannot encode the table: {cause}"))
}
