//! Parquet files with flat columns.

use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result as Parsed};
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::archive::damaged;
use super::periods::{self, Frequency};

use crate::grid::Grid;
use crate::phrase::excerpt;
use crate::{DAY, Error, Result, limits};

/// Cells decoded at a time, over all the columns.
const BATCH: usize = 1 << 18;

enum Value {
    Missing,
    Number(f64),
    /// Seconds since 1970.
    Moment(i64),
    Text(String),
}

pub(super) fn grid(bytes: Vec<u8>, label: &str, stem: &str) -> Result<Grid> {
    let broken = |error| broken(label, error);
    let packed = bytes.len() as u64;
    let file = SerializedFileReader::new(Bytes::from(bytes)).map_err(broken)?;
    let metadata = file.metadata();
    let schema = metadata.file_metadata().schema_descr();
    let flat: Vec<usize> = (0..schema.num_columns())
        .filter(|&column| schema.column(column).max_rep_level() == 0)
        .collect();

    check_claims(metadata, flat.len(), label, packed)?;

    let mut grid = Grid::new(label, stem, "Parquet");
    grid.declared_header = true;
    let notes = metadata.file_metadata().key_value_metadata();
    let pandas = (notes.into_iter().flatten())
        .find(|note| note.key == "pandas")
        .and_then(|note| note.value.as_deref())
        .filter(|text| text.contains("\"period["));
    let mut frequencies = Vec::new();
    for (place, &column) in flat.iter().enumerate() {
        let name = schema.column(column).name().to_owned();
        let code = pandas.and_then(|text| periods::code(text, &name));
        let frequency = code.and_then(Frequency::of);
        if let (Some(code), None) = (code, frequency) {
            return Err(grid.error(format!(
                "{} holds pandas periods of {}, which cannot be read; save it after to_timestamp()",
                excerpt(&name),
                excerpt(code)
            )));
        }
        frequencies.push(frequency);
        // pandas stores an unnamed index under a name of its own.
        let is_index = name.starts_with("__index_level_");
        grid.index_columns.extend(is_index.then_some(place));
        grid.push_text(if is_index { "" } else { &name });
    }
    grid.end_row(0)?;

    let (mut line, mut text, mut unpacked) = (0, 0, 0);
    for group in 0..file.num_row_groups() {
        let group = file.get_row_group(group).map_err(broken)?;
        unpacked = check_pages(&*group, &flat, label, packed, unpacked)?;
        let readers = flat.iter().map(|&column| group.get_column_reader(column));
        let mut readers = readers.collect::<Parsed<Vec<_>>>().map_err(broken)?;
        let mut left = group.metadata().num_rows().unsigned_abs() as usize;
        while left > 0 {
            let size = left.min((BATCH / flat.len().max(1)).max(64));
            let batch = readers.iter_mut().zip(flat.iter().zip(&frequencies)).map(
                |(reader, (&column, &frequency))| {
                    decode(reader, &schema.column(column), frequency, size)
                },
            );
            let batch = batch.collect::<Parsed<Vec<_>>>().map_err(broken)?;
            for row in 0..size {
                for column in &batch {
                    match &column[row] {
                        Value::Missing => grid.push_text(""),
                        Value::Number(number) => grid.push_number(*number),
                        Value::Moment(seconds) => grid.push_date(*seconds),
                        Value::Text(cell) => {
                            text += cell.len() as u64;
                            grid.push_text(cell);
                        }
                    }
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

fn broken(label: &str, cause: impl ToString) -> Error {
    damaged(label, "Parquet", excerpt(&cause.to_string()))
}

/// Refuses a file of `packed` bytes that says it holds too much.
fn check_claims(
    metadata: &ParquetMetaData,
    columns: usize,
    label: &str,
    packed: u64,
) -> Result<()> {
    let add = |total: u64, size: i64| total.saturating_add(size.unsigned_abs());
    let groups = metadata.row_groups().iter();
    let rows = groups.clone().map(|group| group.num_rows()).fold(0, add);
    let chunks = groups.flat_map(|group| group.columns());
    let bytes = chunks.map(|chunk| chunk.uncompressed_size()).fold(0, add);
    let cells = rows.saturating_mul(columns.max(1) as u64);
    limits::check(label, columns as u64, limits::COLUMNS, "columns")?;
    limits::check_sparse(label, cells, packed / 8)?;
    limits::check_unpacked(label, packed, bytes)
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

/// The next `size` values of a column.
fn decode(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    frequency: Option<Frequency>,
    size: usize,
) -> Parsed<Vec<Value>> {
    let ticks_per_second = match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) => Some(match stamp.unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        }),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(1_000),
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(1_000_000),
        _ => None,
    };
    let is_decimal = column.converted_type() == ConvertedType::DECIMAL;
    let divisor = if is_decimal {
        10_f64.powi(column.type_scale())
    } else {
        1.0
    };
    let integer = |number: i64| match (ticks_per_second, frequency) {
        (Some(ticks), _) => Value::Moment(number.div_euclid(ticks)),
        (_, Some(frequency)) => frequency
            .moment(number)
            .map_or(Value::Missing, Value::Moment),
        _ if column.converted_type() == ConvertedType::DATE => {
            Value::Moment(number.saturating_mul(DAY))
        }
        _ => Value::Number(number as f64 / divisor),
    };
    let binary = |bytes: &[u8]| match bytes {
        [first, rest @ ..] if is_decimal && rest.len() < 16 => {
            let whole = rest.iter().fold(i128::from(*first as i8), |whole, &byte| {
                whole << 8 | i128::from(byte)
            });
            Value::Number(whole as f64 / divisor)
        }
        _ => Value::Text(String::from_utf8_lossy(&bytes[..bytes.len().min(200)]).into_owned()),
    };
    let present = column.max_def_level();
    match reader {
        ColumnReader::BoolColumnReader(reader) => batch(reader, size, present, |truth| {
            Value::Text(truth.to_string())
        }),
        ColumnReader::Int32ColumnReader(reader) => {
            batch(reader, size, present, |&number| integer(number.into()))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            batch(reader, size, present, |&number| integer(number))
        }
        ColumnReader::Int96ColumnReader(reader) => batch(reader, size, present, |stamp| {
            Value::Moment(stamp.to_seconds())
        }),
        ColumnReader::FloatColumnReader(reader) => batch(reader, size, present, |&number| {
            Value::Number(number.into())
        }),
        ColumnReader::DoubleColumnReader(reader) => {
            batch(reader, size, present, |&number| Value::Number(number))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            batch(reader, size, present, |bytes| binary(bytes.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            batch(reader, size, present, |bytes| binary(bytes.data()))
        }
    }
}

/// Nulls are not stored: a row has a value only if its definition level is `present`.
fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    size: usize,
    present: i16,
    convert: impl Fn(&T::T) -> Value,
) -> Parsed<Vec<Value>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(size, Some(&mut levels), None, &mut values)?;
    if rows != size {
        return Err(ParquetError::EOF("a column ends early".into()));
    }
    let mut values = values.iter().map(convert);
    let value = |row: usize| match levels.get(row) {
        Some(&level) if level != present => Value::Missing,
        _ => values.next().unwrap_or(Value::Missing),
    };
    Ok((0..size).map(value).collect())
}
