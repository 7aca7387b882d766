//! The file that a scan's results stream to, so that it can be resumed.
//!
//! It is a line of JSON that says which scan this is, then a [`line`] for each tile, then one for each part
//! of a surface that has been written. A line that a kill has cut short fails its checksum, and its work is done again.

mod line;

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use driftband_base::options::Options;
use driftband_base::options::names::{CHECKPOINT, RESUME, flag};
use driftband_base::{Error, Result};
use serde_json::{Map, Value, json};

use self::line::Line;
use super::export::WrittenPart;
use super::row::Tile;
use super::scanner::Scanner;

const FORMAT: &str = "driftband scan checkpoint";
const FORMAT_VERSION: u64 = 3;
/// No line that we write comes near this.
const LONGEST_LINE: u64 = 64 << 20;

pub(super) struct Checkpoint {
    file: File,
    path: PathBuf,
    /// The parts of a surface that an earlier run noted, each with where its line starts.
    parts: Vec<(u64, WrittenPart)>,
    /// The line being written, whose memory is used again.
    line: Vec<u8>,
}

/// The options that decide the results. Threads and the device do not.
pub(super) fn options(scanner: &Scanner) -> Map<String, Value> {
    let settings = scanner.settings;
    let mut options = settings.scan_identity(&scanner.cases.costs[0].rates());
    options.extend(scanner.options.assumed());
    if let Some(states) = settings.max_states.filter(|_| settings.horizon.is_some()) {
        options.insert("max-states".into(), states.into());
    }
    options
}

/// Everything that decides the results.
pub(super) fn identity(scanner: &Scanner) -> Value {
    json!({
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "input": format!("{:032x}", scanner.panel.universe.fingerprint()),
        "options": options(scanner),
    })
}

impl Checkpoint {
    /// Opens or creates the file. With `resume`, each tile already in it goes to `restore`.
    pub fn open(
        path: &Path,
        identity: &Value,
        resume: bool,
        mut restore: impl FnMut(Tile) -> Result<()>,
    ) -> Result<Self> {
        let refuse = |why: String| Err(Error::Data(format!("{} {why}", path.display())));
        let mut file = OpenOptions::new()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(Error::io(path))?;
        // Some network file systems have no locks, which is no reason not to scan.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return refuse(
                "is in use by another scan: wait for it, or choose another output".into(),
            );
        }
        let header = format!("{identity}\n");
        let (mut reader, mut line) = (BufReader::new(&file), Vec::new());
        let mut next_line = |line: &mut Vec<u8>| {
            line.clear();
            let mut limited = reader.by_ref().take(LONGEST_LINE);
            limited.read_until(b'\n', line).map_err(Error::io(path))
        };
        let header_length = next_line(&mut line)?;
        let stored: Value = serde_json::from_slice(&line).unwrap_or_default();
        if stored["format"] != FORMAT && !header.as_bytes().starts_with(&line) {
            return refuse(format!(
                "is not a scan's checkpoint: move it away, or choose another {CHECKPOINT}"
            ));
        }
        if resume
            && !stored.is_null()
            && let Some(difference) = difference(&stored, identity)
        {
            return refuse(format!(
                "cannot be resumed: {difference}; repeat the first command, or delete the file to start again"
            ));
        }
        let (mut end, mut parts) = (header_length, Vec::new());
        while next_line(&mut line)? > 0
            && let Some(parsed) = line::parse(&line)
        {
            if !resume {
                return refuse(format!(
                    "holds an unfinished scan: add {RESUME} to finish it, or delete the file to start again"
                ));
            }
            match parsed {
                Line::Tile(tile) if parts.is_empty() => restore(tile)?,
                Line::Tile(_) => break,
                Line::Part(part) => parts.push((end as u64, part)),
            }
            end += line.len();
        }
        // With no intact line, start again. An older version's header differs only in that digit.
        if end == header_length || header.len() == header_length {
            (file
                .rewind()
                .and_then(|()| file.write_all(header.as_bytes())))
            .map_err(Error::io(path))?;
            end = end - header_length + header.len();
        }
        let mut checkpoint = Self {
            file,
            path: path.to_owned(),
            parts,
            line,
        };
        checkpoint.cut_at(end as u64).map(|()| checkpoint)
    }

    fn cut_at(&mut self, length: u64) -> Result<()> {
        let cut = self.file.set_len(length);
        (cut.and_then(|()| self.file.seek(SeekFrom::Start(length)).map(drop)))
            .map_err(Error::io(&self.path))
    }

    pub fn append(&mut self, tile: &Tile) -> Result<()> {
        self.keep_parts(0)?;
        self.append_line(|line| line::of_tile(line, tile))
    }

    pub fn append_part(&mut self, part: &WrittenPart) -> Result<()> {
        self.append_line(|line| line::of_part(line, part))
    }

    fn append_line(
        &mut self,
        make: impl FnOnce(&mut Vec<u8>) -> serde_json::Result<()>,
    ) -> Result<()> {
        let made = make(&mut self.line).map_err(Into::into);
        (made.and_then(|()| self.file.write_all(&self.line))).map_err(Error::io(&self.path))
    }

    /// The parts of a surface that an earlier run noted, in order.
    pub fn parts(&self) -> impl Iterator<Item = &WrittenPart> {
        self.parts.iter().map(|(_, part)| part)
    }

    /// Forgets all but the first `count` of those.
    pub fn keep_parts(&mut self, count: usize) -> Result<()> {
        let first_lost = self.parts.get(count).map(|&(start, _)| start);
        self.parts.truncate(count);
        first_lost.map_or(Ok(()), |start| self.cut_at(start))
    }

    pub fn remove(self) -> Result<()> {
        drop(self.file);
        std::fs::remove_file(&self.path).map_err(Error::io(&self.path))
    }
}

fn difference(stored: &Value, wanted: &Value) -> Option<String> {
    let version = &stored["format_version"];
    let is_known = matches!(version.as_u64(), Some(1..=FORMAT_VERSION));
    let Some(options) = stored["options"].as_object().filter(|_| is_known) else {
        return Some(format!(
            "it has format version {version} in a form that needs a newer driftband"
        ));
    };
    if stored["input"] != wanted["input"] {
        return Some("it was made from other input (prices, assets or dates)".into());
    }
    let mut names = wanted["options"].as_object()?.keys().chain(options.keys());
    names
        .find(|&name| stored["options"][name] != wanted["options"][name])
        .map(|name| format!("it was made with another {}", flag(name)))
}
