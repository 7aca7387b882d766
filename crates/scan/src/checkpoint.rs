//! The file that a scan's results stream to, so that it can be resumed.
//!
//! It is a line of JSON that says which scan this is, then a line for each tile: a checksum, a
//! space and JSON. A line that a kill has cut short fails its checksum and is scanned again.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use driftband_base::options::Options;
use driftband_base::options::names::{OUT, RESUME, flag};
use driftband_base::{Error, Result};
use driftband_model::problem::Settings;
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::row::Tile;
use super::scanner::Scanner;

const FORMAT: &str = "driftband scan checkpoint";
/// The newest version. A scan that uses only the options of version 1 writes that, so any release resumes it.
const FORMAT_VERSION: u64 = 2;
/// No line that we write comes near this.
const LONGEST_LINE: u64 = 64 << 20;

pub(super) struct Checkpoint {
    file: File,
    path: PathBuf,
}

/// Everything that decides the results. Threads and the device do not.
pub(super) fn identity(scanner: &Scanner) -> Value {
    let settings = scanner.settings;
    let mut options = settings.scan_identity(&scanner.cases.costs[0].rates());
    options.extend(scanner.options.assumed());
    if let Some(states) = settings.max_states.filter(|_| settings.horizon.is_some()) {
        options.insert("max-states".into(), states.into());
    }
    let is_version_1 = options.len() == Settings::default().scan_identity(&[]).len();
    json!({
        "format": FORMAT,
        "format_version": if is_version_1 { 1 } else { FORMAT_VERSION },
        "input": format!("{:032x}", scanner.panel.universe.fingerprint()),
        "options": options,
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
            return refuse(format!(
                "is in use by another scan: wait for it, or choose another {OUT}"
            ));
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
                "is not a scan's checkpoint: move it away, or choose another {OUT}"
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
        let mut intact = 0;
        while next_line(&mut line)? > 0
            && let Some(tile) = parse(&line)
        {
            if !resume {
                return refuse(format!(
                    "holds an unfinished scan: add {RESUME} to finish it, or delete the file to start again"
                ));
            }
            restore(tile)?;
            intact += line.len();
        }
        // Cut off whatever follows the last intact tile. With none, start again from the header.
        let (kept, start) = match intact {
            0 => (0, header.as_bytes()),
            _ => ((header_length + intact) as u64, &[][..]),
        };
        (file.set_len(kept))
            .and_then(|()| file.seek(SeekFrom::Start(kept)))
            .and_then(|_| file.write_all(start))
            .map_err(Error::io(path))?;
        let path = path.to_owned();
        Ok(Self { file, path })
    }

    pub fn append(&mut self, tile: &Tile) -> Result<()> {
        let write = |mut file: &File| {
            let json = serde_json::to_string(tile)?;
            file.write_all(format!("{:016x} {json}\n", xxh3_64(json.as_bytes())).as_bytes())
        };
        write(&self.file).map_err(Error::io(&self.path))
    }

    pub fn remove(self) -> Result<()> {
        drop(self.file);
        std::fs::remove_file(&self.path).map_err(Error::io(&self.path))
    }
}

fn parse(line: &[u8]) -> Option<Tile> {
    let line = std::str::from_utf8(line).ok()?.strip_suffix('\n')?;
    let (checksum, json) = line.split_once(' ')?;
    (u64::from_str_radix(checksum, 16).ok()? == xxh3_64(json.as_bytes()))
        .then(|| serde_json::from_str(json).ok())?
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
