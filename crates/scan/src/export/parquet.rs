//! A part is the pages of one row group, which do not depend on where in the file they go.
//! Nothing is compressed: scores do not shrink, and the other columns are small already.

use std::sync::Arc;

use bytes::Bytes;
use driftband_base::simd;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, KeyValue, ParquetMetaData, ParquetMetaDataWriter,
    RowGroupMetaData,
};
use parquet::file::statistics::{Statistics, ValueStatistics};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::parser::parse_message_type;
use parquet::schema::types::SchemaDescriptor;

use super::table::{Block, Content, Values};
use super::{ColumnLayout, Layout, TableWriter, dictionary};

pub(super) const MAGIC: &[u8] = b"PAR1";
/// The key of the settings in the file's metadata.
const KEY: &str = "driftband";
/// Scores in a page, which then stays in the cache while it is made.
const PAGE: usize = 8192;

type Pages = TrackedWrite<Vec<u8>>;

/// Lets a page's scores be its bytes without a copy.
struct Scores(Vec<f64>);

impl AsRef<[u8]> for Scores {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

pub(super) fn encode(
    table: &TableWriter,
    blocks: &[Block],
) -> Result<(Vec<u8>, Vec<ColumnLayout>)> {
    let rows: usize = blocks.iter().map(|block| block.rows).sum();
    let row_bytes = |&content: &Content| if content == Content::Score { 8 } else { 1 };
    let room = rows * table.contents.iter().map(row_bytes).sum::<usize>();
    let (mut out, mut layouts) = (TrackedWrite::new(Vec::with_capacity(room)), Vec::new());
    for (column, &content) in table.contents.iter().enumerate() {
        let (start, mut dictionary_bytes) = (out.bytes_written(), 0);
        let range = if content == Content::Score {
            write_scores(&mut out, blocks, column)?
        } else {
            let (distinct, places) = dictionary::encode(blocks, column);
            write_dictionary(&mut out, content, &distinct, &table.names)?;
            dictionary_bytes = (out.bytes_written() - start) as u32;
            write_data(&mut out, places.into(), rows, Encoding::RLE_DICTIONARY)?;
            match content {
                Content::Asset => {
                    let name = |asset: &f64| &table.names[*asset as usize];
                    let assets = || distinct.iter().copied();
                    let ends = assets().min_by_key(name).zip(assets().max_by_key(name));
                    ends.map(<[f64; 2]>::from)
                }
                _ => range(&distinct),
            }
        };
        layouts.push(ColumnLayout {
            bytes: (out.bytes_written() - start) as u32,
            dictionary_bytes,
            range,
        });
    }
    Ok((out.into_inner()?, layouts))
}

/// The least and the greatest, if all are finite.
fn range(values: &[f64]) -> Option<[f64; 2]> {
    let has_nan = (values.iter()).fold(false, |found, value| found | value.is_nan());
    let (least, greatest) = simd::range(values);
    // The two zeros compare equal here, and a reader may tell them apart.
    let ends = [-(0.0 - least), greatest + 0.0];
    (!has_nan && least.is_finite() && greatest.is_finite()).then_some(ends)
}

/// Returns their range.
fn write_scores(out: &mut Pages, blocks: &[Block], column: usize) -> Result<Option<[f64; 2]>> {
    let mut ends = Some([f64::INFINITY, f64::NEG_INFINITY]);
    let mut write_page = |scores: &mut Vec<f64>| {
        ends = (ends.zip(range(scores))).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
        let mut page = std::mem::replace(scores, Vec::with_capacity(PAGE));
        (page.iter_mut()).for_each(|score| *score = f64::from_bits(score.to_bits().to_le()));
        let count = page.len();
        write_data(out, Bytes::from_owner(Scores(page)), count, Encoding::PLAIN)
    };
    let mut page = Vec::with_capacity(PAGE);
    for block in blocks {
        let mut row = 0;
        while row < block.rows {
            if page.len() == PAGE {
                write_page(&mut page)?;
            }
            let rows = row..block.rows.min(row + PAGE - page.len());
            row = rows.end;
            match block.columns[column] {
                Values::Every(scores, 1) => page.extend_from_slice(&scores[rows]),
                scores => page.extend(rows.map(|row| scores.get(row))),
            }
        }
    }
    write_page(&mut page)?;
    Ok(ends)
}

fn write_dictionary(
    out: &mut Pages,
    content: Content,
    values: &[f64],
    names: &[String],
) -> Result<()> {
    let mut bytes = Vec::new();
    for &value in values {
        match content {
            Content::Asset => {
                let name = &names[value as usize];
                bytes.extend((name.len() as u32).to_le_bytes());
                bytes.extend(name.as_bytes());
            }
            Content::Whole => bytes.extend((value as i64).to_le_bytes()),
            _ => bytes.extend(value.to_le_bytes()),
        }
    }
    let page = Page::DictionaryPage {
        buf: bytes.into(),
        num_values: values.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    };
    write_page(out, page)
}

fn write_data(out: &mut Pages, buf: Bytes, rows: usize, encoding: Encoding) -> Result<()> {
    let page = Page::DataPage {
        buf,
        num_values: rows as u32,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    };
    write_page(out, page)
}

fn write_page(out: &mut Pages, page: Page) -> Result<()> {
    let size = page.buffer().len();
    let written = SerializedPageWriter::new(out).write_page(CompressedPage::new(page, size));
    written.map(drop)
}

/// What ends a file of these parts: where they are, and the `settings` that made them.
pub(super) fn footer(table: &TableWriter, parts: &[Layout], settings: String) -> Result<Vec<u8>> {
    let field = |(title, content): (&&str, &Content)| match content {
        Content::Asset => format!("required binary {title} (STRING);"),
        Content::Whole => format!("required int64 {title};"),
        _ => format!("required double {title};"),
    };
    let fields: String = (table.titles.iter().zip(&table.contents).map(field)).collect();
    let schema = parse_message_type(&format!("message scan {{ {fields} }}"))?;
    let schema = Arc::new(SchemaDescriptor::new(Arc::new(schema)));
    let (mut groups, mut offset) = (Vec::new(), MAGIC.len() as i64);
    for part in parts {
        let (start, mut columns) = (offset, Vec::new());
        for (at, (layout, &content)) in part.columns.iter().zip(&table.contents).enumerate() {
            let has_dictionary = content != Content::Score;
            let mut encodings = vec![Encoding::PLAIN, Encoding::RLE];
            encodings.extend(has_dictionary.then_some(Encoding::RLE_DICTIONARY));
            let mut column = ColumnChunkMetaData::builder(schema.column(at))
                .set_encodings(encodings)
                .set_num_values(part.rows.into())
                .set_total_compressed_size(layout.bytes.into())
                .set_total_uncompressed_size(layout.bytes.into())
                .set_dictionary_page_offset(has_dictionary.then_some(offset))
                .set_data_page_offset(offset + i64::from(layout.dictionary_bytes));
            if let Some(range) = layout.range {
                column = column.set_statistics(statistics(content, range, &table.names));
            }
            columns.push(column.build()?);
            offset += i64::from(layout.bytes);
        }
        let group = RowGroupMetaData::builder(schema.clone())
            .set_column_metadata(columns)
            .set_num_rows(part.rows.into())
            .set_total_byte_size(offset - start)
            .set_file_offset(start);
        groups.push(group.build()?);
    }
    let rows = groups.iter().map(RowGroupMetaData::num_rows).sum();
    let maker = format!("driftband version {}", env!("CARGO_PKG_VERSION"));
    let settings = vec![KeyValue::new(KEY.into(), settings)];
    let file = FileMetaData::new(1, rows, Some(maker), Some(settings), schema, None);
    let mut out = Vec::new();
    ParquetMetaDataWriter::new(&mut out, &ParquetMetaData::new(file, groups)).finish()?;
    Ok(out)
}

fn statistics(content: Content, range: [f64; 2], names: &[String]) -> Statistics {
    fn between<T>([least, greatest]: [Option<T>; 2]) -> ValueStatistics<T> {
        ValueStatistics::new(least, greatest, None, Some(0), false)
    }
    let name = |asset: f64| Some(ByteArray::from(names.get(asset as usize)?.as_str()));
    match content {
        Content::Asset => between(range.map(name)).into(),
        Content::Whole => between(range.map(|end| Some(end as i64))).into(),
        _ => between(range.map(Some)).with_nan_count(Some(0)).into(),
    }
}
