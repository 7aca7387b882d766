//! Parquet files.

mod arrow;
mod column;
mod pandas;
mod periods;

use bytes::Bytes;
use parquet::errors::Result as Parsed;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;
use rustc_hash::FxHashSet;

use self::column::{Decoded, Decoder};
use self::pandas::PandasNotes;
use super::archive::damaged;
use crate::cell::words;
use crate::grid::Grid;
use crate::phrase::{excerpt, some_of};
use crate::{Error, Result, limits};

/// Cells decoded at a time, over all the columns.
const BATCH: usize = 1 << 18;

pub(super) fn grid(bytes: Vec<u8>, label: &str, stem: &str) -> Result<Grid> {
    let broken = |error| broken(label, error);
    let packed = bytes.len() as u64;
    let file = SerializedFileReader::new(Bytes::from(bytes)).map_err(broken)?;
    let metadata = file.metadata();
    let all = metadata.file_metadata().schema_descr().columns();
    let (flat, lists): (Vec<usize>, Vec<usize>) =
        (0..all.len()).partition(|&column| all[column].max_rep_level() == 0);
    let rows = check_claims(metadata, flat.len(), label, packed)?;

    let note = |key: &str| {
        let mut notes = metadata.file_metadata().key_value_metadata()?.iter();
        notes.find(|note| note.key == key)?.value.as_deref()
    };
    let pandas = PandasNotes::parse(note("pandas").unwrap_or(""));
    let zones = arrow::time_zones(note("ARROW:schema").unwrap_or(""));
    let mut grid = Grid::new(label, stem, "Parquet");
    let columns: Vec<ColumnDescPtr> = flat.iter().map(|&column| all[column].clone()).collect();
    let decoder = |column: &ColumnDescPtr| {
        let path = column.path().string();
        let stored = zones.get(&path).map(String::as_str);
        let zone = stored.or(pandas.time_zone(&path));
        Decoder::new(column.clone(), zone, pandas.period(&path))
            .map_err(|problem| grid.error(format!("{} {problem}", excerpt(&path))))
    };
    let decoders = columns.iter().map(decoder).collect::<Result<Vec<_>>>()?;
    let index = pandas.range_index(rows);
    push_headings(&mut grid, &columns, index.as_ref().map(|index| index.name))?;
    let lists = some_of(lists.iter().map(|&column| &all[column].path().parts()[0]));
    grid.omission = (!lists.is_empty()).then(|| {
        format!("columns of lists were not read ({lists}); give each value a row of its own")
    });

    let (mut line, mut text, mut unpacked) = (0, 0, 0);
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(broken)?;
        unpacked = check_pages(&*group, &flat, label, packed, unpacked)?;
        let readers = flat.iter().map(|&column| group.get_column_reader(column));
        let mut readers = readers.collect::<Parsed<Vec<_>>>().map_err(broken)?;
        let mut left = group.metadata().num_rows().unsigned_abs() as usize;
        while left > 0 {
            let size = left.min((BATCH / flat.len().max(1)).max(64));
            let batch = (readers.iter_mut().zip(&decoders))
                .map(|(reader, decoder)| decoder.next(reader, size));
            let batch = batch.collect::<Parsed<Vec<_>>>().map_err(broken)?;
            for row in 0..size {
                for column in &batch {
                    match &column[row] {
                        Decoded::Missing => grid.push_text(""),
                        Decoded::Number(number) => grid.push_number(*number),
                        Decoded::Moment(seconds) => grid.push_date(*seconds),
                        Decoded::Text(cell) => {
                            text += cell.len() as u64;
                            grid.push_text(cell);
                        }
                    }
                }
                if let Some(index) = &index {
                    grid.push_number(index.start + index.step * f64::from(line));
                }
                line += 1;
                grid.end_row(line)?;
            }
            limits::check_unpacked(label, packed, text)?;
            left -= size;
        }
    }
    Ok(grid)
}

/// `index` is the name of a column that follows the stored ones.
fn push_headings(grid: &mut Grid, columns: &[ColumnDescPtr], index: Option<&str>) -> Result<()> {
    let paths = columns.iter().map(|column| column.path().parts());
    let parents = paths.filter_map(|path| Some(path.split_last()?.1));
    let structs: FxHashSet<_> = parents.filter(|parents| !parents.is_empty()).collect();
    grid.declared_header = true;
    for (place, column) in columns.iter().enumerate() {
        let field = words::field(&words::fold(column.name()));
        if column.name().starts_with("__index_level_") {
            // pandas stores an unnamed index under a name of its own.
            grid.index_columns.push(place);
            grid.push_text("");
        } else if structs.len() > 1 && field.is_none_or(|(field, _)| field.is_figure()) {
            // `SPY.close` and `close.SPY` are both known as headings.
            grid.push_text(&column.path().string());
        } else {
            grid.push_text(column.name());
        }
    }
    if let Some(name) = index {
        grid.index_columns.push(columns.len());
        grid.push_text(name);
    }
    grid.end_row(0)
}

fn broken(label: &str, cause: impl ToString) -> Error {
    damaged(label, "Parquet", excerpt(&cause.to_string()))
}

/// The number of rows, unless a file of `packed` bytes says that it holds too much.
fn check_claims(
    metadata: &ParquetMetaData,
    columns: usize,
    label: &str,
    packed: u64,
) -> Result<u64> {
    let add = |total: u64, size: i64| total.saturating_add(size.unsigned_abs());
    let groups = metadata.row_groups().iter();
    let rows = groups.clone().map(|group| group.num_rows()).fold(0, add);
    let chunks = groups.flat_map(|group| group.columns());
    let bytes = chunks.map(|chunk| chunk.uncompressed_size()).fold(0, add);
    let cells = rows.saturating_mul(columns.max(1) as u64);
    limits::check(label, columns as u64, limits::COLUMNS, "columns")?;
    limits::check_sparse(label, cells, packed / 8)?;
    limits::check_unpacked(label, packed, bytes).map(|()| rows)
}

/// Adds the true size of a group's pages to `unpacked`, within the limits.
fn check_pages(
    group: &dyn RowGroupReader,
    columns: &[usize],
    label: &str,
    packed: u64,
    mut unpacked: u64,
) -> Result<u64> {
    for &column in columns {
        let pages = group.get_column_page_reader(column);
        for page in pages.map_err(|error| broken(label, error))? {
            let page = page.map_err(|error| broken(label, error))?;
            unpacked += page.buffer().len() as u64;
            limits::check_unpacked(label, packed, unpacked)?;
            // The decoder sets memory aside for as many entries as a dictionary claims to have.
            if page.is_dictionary_page() && page.num_values() as usize > page.buffer().len() {
                return Err(broken(label, "a dictionary is smaller than it claims"));
            }
        }
    }
    Ok(unpacked)
}
