//! Which files the paths stand for, and their bytes.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{limits, sort};
use crate::{Error, Result};

/// The endings of the files in a folder that are read.
const EXTENSIONS: [&str; 12] = [
    "csv", "tsv", "txt", "tab", "xlsx", "xlsm", "xls", "ods", "parquet", "pq", "gz", "zip",
];

/// Each file to read, and whether it was found in a folder.
pub(super) fn expand(paths: &[PathBuf]) -> Result<Vec<(PathBuf, bool)>> {
    if paths.is_empty() {
        return Err(Error::Usage(
            "no input: name a file of prices, a folder of them, or - for standard input".into(),
        ));
    }
    if paths.iter().filter(|path| *path == Path::new("-")).count() > 1 {
        return Err(Error::Usage(
            "standard input (-) can be read only once".into(),
        ));
    }
    let mut files = Vec::new();
    for path in paths {
        if path == Path::new("-") || !path.is_dir() {
            files.push((path.clone(), false));
            continue;
        }
        let entries = path
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut found: Vec<PathBuf> = entries.map_err(Error::io(path))?;
        found.retain(|file| is_read_from_folder(file) && file.is_file());
        if found.is_empty() {
            return Err(Error::Data(format!(
                "{}: the folder has no CSV, TSV, workbook or Parquet files",
                path.display()
            )));
        }
        sort::by(&mut found, Ord::cmp);
        files.extend(found.into_iter().map(|file| (file, true)));
    }
    limits::check("the input", files.len() as u64, limits::ASSETS, "files")?;
    Ok(files)
}

/// Whether a file of this name is read when its folder is named.
pub fn is_read_from_folder(path: &Path) -> bool {
    // Hidden files, and the lock files that Excel leaves beside an open workbook, are not.
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    !name.starts_with(['.', '~']) && has_known_extension(path)
}

fn has_known_extension(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    (EXTENSIONS.iter()).any(|known| ending.eq_ignore_ascii_case(known))
}

/// A `.txt` file in a folder is as likely to be notes as prices.
pub(super) fn is_notes(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("txt"))
}

/// `BRK.B` for `BRK.B.csv.gz`.
pub(super) fn stem(path: &Path) -> String {
    let mut name = Path::new(path.file_name().unwrap_or_default());
    while has_known_extension(name) {
        name = Path::new(name.file_stem().unwrap_or_default());
    }
    if path == Path::new("-") {
        "stdin".into()
    } else {
        name.to_string_lossy().into_owned()
    }
}

/// How messages name a file.
pub(super) fn label(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// A file's label and its text, in whatever encoding a shell or an editor saved it.
pub fn read_text(path: &Path) -> Result<(String, String)> {
    let label = label(path);
    let decoded = super::format::decode::decode(bytes(path, &label)?, &label, None)?;
    Ok((label, decoded.text))
}

pub(super) fn bytes(path: &Path, label: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        let file = File::open(path).map_err(Error::io(path))?;
        let size = file.metadata().map_err(Error::io(path))?.len();
        limits::check(label, size, limits::BYTES, "bytes")?;
        bytes.reserve_exact(size.min(limits::LINE) as usize);
        Box::new(file)
    };
    // In pieces, so that an endless stream with no line ends is refused early.
    loop {
        let start = bytes.len();
        let mut piece = input.by_ref().take(limits::LINE);
        let size = piece.read_to_end(&mut bytes).map_err(Error::io(path))?;
        limits::check(label, bytes.len() as u64, limits::BYTES, "bytes")?;
        if (size as u64) < limits::LINE {
            return Ok(bytes);
        }
        if memchr::memchr2(b'\n', b'\r', &bytes[start..]).is_none() {
            limits::check(label, size as u64 + 1, limits::LINE, "bytes in a line")?;
        }
    }
}
