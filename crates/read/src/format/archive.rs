//! gzip and zip, unpacked only as far as the limits allow.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::limits;
use crate::phrase::some_of;
use crate::{Error, Result};

/// What a zip file holds.
pub(super) enum Zip {
    /// An xlsx workbook whose parts are within the limits.
    Workbook,
    File(Vec<u8>),
}

pub(super) fn damaged(label: &str, format: &str, cause: impl std::fmt::Display) -> Error {
    Error::Data(format!(
        "{label}: this {format} file is damaged ({cause}); save or download it again"
    ))
}

pub(super) fn gunzip(bytes: &[u8], label: &str) -> Result<Vec<u8>> {
    let packed = bytes.len() as u64;
    let mut unpacked = Vec::new();
    let mut bounded = MultiGzDecoder::new(bytes).take(limits::unpacked(packed) + 1);
    bounded
        .read_to_end(&mut unpacked)
        .map_err(|error| damaged(label, "gzip", error))?;
    limits::check_unpacked(label, packed, unpacked.len() as u64)?;
    Ok(unpacked)
}

pub(super) fn unzip(bytes: &[u8], label: &str) -> Result<Zip> {
    let broken = |error: &dyn std::fmt::Display| damaged(label, "xlsx or zip", error);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let mut parts = Vec::new();
    for index in 0..archive.len() {
        let part = archive
            .by_index_raw(index)
            .map_err(|error| broken(&error))?;
        parts.push((
            index,
            String::from_utf8_lossy(part.name_raw()).to_lowercase(),
            part.size(),
        ));
    }
    let declared = parts
        .iter()
        .fold(0_u64, |total, part| total.saturating_add(part.2));
    limits::check_unpacked(label, bytes.len() as u64, declared)?;

    // The sizes above are only what the file claims, so each part is held to its claim.
    let mut unpack = |index: usize, size: u64, into: &mut dyn io::Write| {
        let part = archive.by_index(index).map_err(|error| broken(&error))?;
        match io::copy(&mut part.take(size + 1), into).map_err(|error| broken(&error))? {
            copied if copied > size => Err(broken(&"a part is larger than it claims")),
            _ => Ok(()),
        }
    };
    let has = |ending: &str| parts.iter().any(|part| part.1.ends_with(ending));
    if has("workbook.xml") {
        for &(index, _, size) in &parts {
            unpack(index, size, &mut io::sink())?;
        }
        return Ok(Zip::Workbook);
    }
    if has("workbook.bin") || has("content.xml") || has(".iwa") {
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
