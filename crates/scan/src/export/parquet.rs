//! A part is a Parquet file of one row group. Joining copies the groups without decoding them.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::metadata::ParquetMetaDataReader;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::cells::{Cells, PERIODS};

fn writer(titles: &[&str]) -> io::Result<SerializedFileWriter<Vec<u8>>> {
    let mut properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
    let mut fields =
        "required binary asset_a (STRING); required binary asset_b (STRING);".to_owned();
    for &title in titles {
        let kind = if title == PERIODS { "int64" } else { "double" };
        fields += &format!(" required {kind} {title};");
        // Scores, whose titles all hold a `_`, never repeat, so a dictionary would not help them.
        properties = properties.set_column_dictionary_enabled(title.into(), !title.contains('_'));
    }
    let schema = parse_message_type(&format!("message scan {{ {fields} }}"))?;
    let (schema, properties) = (Arc::new(schema), Arc::new(properties.build()));
    Ok(SerializedFileWriter::new(Vec::new(), schema, properties)?)
}

pub(super) fn encode(titles: &[&str], names: &[Vec<u8>], cells: &Cells) -> io::Result<Vec<u8>> {
    let names: Vec<ByteArray> = names.iter().cloned().map(ByteArray::from).collect();
    let mut file = writer(titles)?;
    let (mut group, mut at) = (file.next_row_group()?, 0_usize);
    while let Some(mut column) = group.next_column()? {
        let numbers = |at: usize| cells.numbers.iter().skip(at).step_by(titles.len()).copied();
        match at.checked_sub(2) {
            None => {
                let name = |pair: &[u32; 2]| names[pair[at] as usize].clone();
                let values: Vec<_> = cells.pairs.iter().map(name).collect();
                (column.typed::<ByteArrayType>()).write_batch(&values, None, None)
            }
            Some(at) if titles[at] == PERIODS => {
                let values: Vec<_> = numbers(at).map(|periods| periods as i64).collect();
                column.typed::<Int64Type>().write_batch(&values, None, None)
            }
            Some(at) => {
                let values: Vec<_> = numbers(at).collect();
                (column.typed::<DoubleType>()).write_batch(&values, None, None)
            }
        }?;
        column.close()?;
        at += 1;
    }
    group.close()?;
    Ok(file.into_inner()?)
}

pub(super) fn join(
    titles: &[&str],
    parts: impl Iterator<Item = io::Result<Vec<u8>>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut file = writer(titles)?;
    for part in parts {
        let part = bytes::Bytes::from(part?);
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&part)?;
        let groups = metadata.row_groups().iter();
        for rows in groups.filter(|rows| rows.num_rows() > 0) {
            let mut group = file.next_row_group()?;
            for column in rows.columns() {
                let written = ColumnCloseResult {
                    bytes_written: column.compressed_size() as u64,
                    rows_written: rows.num_rows() as u64,
                    metadata: column.clone(),
                    bloom_filter: None,
                    column_index: None,
                    offset_index: None,
                };
                group.append_column(&part, written)?;
            }
            group.close()?;
        }
        // The writer counts its own offsets, so its buffer can be emptied into the file.
        out.write_all(&std::mem::take(file.inner_mut()))?;
    }
    out.write_all(&file.into_inner()?)
}
