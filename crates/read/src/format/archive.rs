//! gzip and zip, unpacked only as far as the limits allow.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::phrase::some_of;
use crate::{Error, Result, limits};

/// A kind of workbook.
#[derive(Clone, Copy)]
pub(super) enum BookFormat {
    Xlsx,
    Xls,
    Ods,
}

impl BookFormat {
    pub fn name(self) -> &'static str {
        match self {
            Self::Xlsx => "xlsx",
            Self::Xls => "xls",
            Self::Ods => "ods",
        }
    }
}

/// What a zip file holds.
enum Zip {
    /// A workbook whose parts are within the limits.
    Workbook(BookFormat),
    File(Vec<u8>),
}

/// The bytes without one layer of packing, and the kind of workbook if they are one.
pub(super) fn open(bytes: Vec<u8>, label: &str) -> Result<(Vec<u8>, Option<BookFormat>)> {
    let packed = bytes.len() as u64;
    let is_zip = |bytes: &[u8]| matches!(bytes, [b'P', b'K', 3 | 5, 4 | 6, ..]);
    let inner = match bytes[..] {
        [0x1f, 0x8b, ..] => gunzip(&bytes, label)?,
        _ if is_zip(&bytes) => match unzip(&bytes, label, packed)? {
            Zip::Workbook(book) => return Ok((bytes, Some(book))),
            Zip::File(inner) => inner,
        },
        _ => bytes,
    };
    let book = match inner[..] {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some(BookFormat::Xls),
        _ if is_zip(&inner) => match unzip(&inner, label, packed)? {
            Zip::Workbook(book) => Some(book),
            Zip::File(_) => None,
        },
        _ => None,
    };
    Ok((inner, book))
}

pub(super) fn damaged(label: &str, format: &str, cause: impl std::fmt::Display) -> Error {
    Error::Data(format!(
        "{label}: this {format} file is damaged ({cause}); save or download it again"
    ))
}

fn gunzip(bytes: &[u8], label: &str) -> Result<Vec<u8>> {
    let packed = bytes.len() as u64;
    let mut unpacked = Vec::new();
    let mut bounded = MultiGzDecoder::new(bytes).take(limits::unpacked(packed) + 1);
    let read = bounded.read_to_end(&mut unpacked);
    read.map_err(|error| damaged(label, "gzip", error))?;
    limits::check_unpacked(label, packed, unpacked.len() as u64)?;
    Ok(unpacked)
}

/// `packed` is the size of the file itself, which may be an archive round these bytes.
fn unzip(bytes: &[u8], label: &str, packed: u64) -> Result<Zip> {
    let broken = |error: &dyn std::fmt::Display| damaged(label, "xlsx or zip", error);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let mut parts = Vec::new();
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(|e| broken(&e))?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        parts.push((index, name, part.size()));
    }
    let declared = parts.iter().map(|part| part.2).fold(0, u64::saturating_add);
    limits::check_unpacked(label, packed, declared)?;

    // The sizes above are only what the file claims, so each part is held to its claim.
    let mut unpack = |index: usize, size: u64, into: &mut dyn io::Write| {
        let part = archive.by_index(index).map_err(|error| broken(&error))?;
        match io::copy(&mut part.take(size + 1), into).map_err(|error| broken(&error))? {
            copied if copied > size => Err(broken(&"a part is larger than it claims")),
            _ => Ok(()),
        }
    };
    let has = |ending: &str| parts.iter().any(|part| part.1.ends_with(ending));
    let book = [
        ("workbook.xml", BookFormat::Xlsx),
        ("content.xml", BookFormat::Ods),
    ];
    if let Some((_, book)) = book.into_iter().find(|(part, _)| has(part)) {
        for &(index, _, size) in &parts {
            unpack(index, size, &mut io::sink())?;
        }
        return Ok(Zip::Workbook(book));
    }
    if has("workbook.bin") || has(".iwa") {
        return Err(Error::Data(format!(
            "{label}: this kind of workbook is not read; save it as xlsx or CSV"
        )));
    }
    parts.retain(|(_, name, _)| !name.ends_with('/') && !name.starts_with("__macosx"));
    let [(index, _, size)] = parts[..] else {
        return Err(Error::Data(format!(
            "{label}: a zip file must hold one file, but this holds {} ({}); unpack it and name the folder",
            parts.len(),
            some_of(parts.iter().map(|part| &part.1))
        )));
    };
    let mut inner = Vec::new();
    unpack(index, size, &mut inner)?;
    Ok(Zip::File(inner))
}
