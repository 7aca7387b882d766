//! File formats, told apart by their first bytes and never by their names.

mod archive;
#[cfg(feature = "parquet")]
mod columnar;
pub(super) mod decode;
mod delimited;
#[cfg(any(feature = "parquet", feature = "workbooks"))]
mod guard;

#[cfg(feature = "workbooks")]
mod workbook;

use super::grid::Grid;
use super::options::ReadOptions;
use crate::{Error, Result};

/// The grid of a file, or one for each sheet of a workbook.
pub(super) fn grids(
    bytes: Vec<u8>,
    label: &str,
    stem: &str,
    options: &ReadOptions,
) -> Result<Vec<Grid>> {
    let refuse = |problem: &str| Err(Error::Data(format!("{label}: {problem}")));
    let (bytes, book) = archive::open(bytes, label)?;
    match book {
        #[cfg(feature = "workbooks")]
        Some(kind) => {
            return guard::catching_panics(label, kind.name(), || {
                workbook::grids(&bytes, kind, label, stem, options)
            });
        }
        #[cfg(not(feature = "workbooks"))]
        Some(kind) => {
            return refuse(&format!(
                "{} needs a build with the `workbooks` feature; save it as CSV",
                kind.name()
            ));
        }
        None => {}
    }
    match bytes[..] {
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', ..] => Ok(vec![guard::catching_panics(label, "Parquet", || {
            columnar::grid(bytes, label, stem)
        })?]),
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', ..] => {
            refuse("Parquet needs a build with the `parquet` feature; save it as CSV")
        }
        [b'%', b'P', b'D', b'F', ..] => refuse("this is a PDF; download the prices as CSV or xlsx"),
        [0x1f, 0x8b, ..]
        | [b'P', b'K', 3, 4, ..]
        | [0x28, 0xb5, 0x2f, 0xfd, ..]
        | [0xfd, b'7', b'z', ..]
        | [b'B', b'Z', b'h', b'9', ..] => {
            refuse("this is packed in a way that is not read; unpack it first")
        }
        _ => {
            let text = decode::decode(bytes, label, options.encoding.as_deref())?;
            let start = text.text.trim_start();
            let opening = start.chars().take(9).collect::<String>().to_lowercase();
            let opens = |marks: [&str; 4]| marks.iter().any(|mark| opening.starts_with(mark));
            if opens(["<!doctype", "<html", "<?xml", "<table"]) {
                return refuse(
                    "this is a web page or XML, not a table; the download may have failed, or else save it as CSV or xlsx",
                );
            }
            if opens(["{", "[{", "[[", "[\n"]) {
                return refuse("this is JSON, not a table; download the prices as CSV");
            }
            Ok(vec![delimited::grid(text, label, stem)?])
        }
    }
}
