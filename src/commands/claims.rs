//! The guard that keeps a command's outputs off its inputs and off each other.

use std::fs;
use std::path::{Path, PathBuf};

use driftband_base::files::{Partial, Sink, folder_of};
use driftband_read::is_read_from_folder;

use crate::{Error, Result};

/// The files that a command reads, and those that it has said it will write.
pub(crate) struct Claims {
    files: Vec<Identity>,
    folders: Vec<Identity>,
}

/// The same for every name of one file.
#[derive(PartialEq)]
enum Identity {
    /// Its device and its number there.
    #[cfg(unix)]
    Node(u64, u64),
    Path(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Self {
        #[cfg(unix)]
        if let Ok(found) = fs::metadata(path) {
            use std::os::unix::fs::MetadataExt;
            return Self::Node(found.dev(), found.ino());
        }
        Self::Path(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
    }
}

impl Claims {
    /// An input may be a folder, or `-` for standard input.
    pub fn new(inputs: &[PathBuf]) -> Self {
        let (mut files, mut folders) = (Vec::new(), Vec::new());
        for input in inputs {
            if input == Path::new("-") {
                files.push(Identity::of(Path::new("/dev/stdin")));
            } else if let Ok(entries) = input.read_dir() {
                let paths = entries.flatten().map(|entry| entry.path());
                let read = paths.filter(|path| is_read_from_folder(path));
                files.extend(read.map(|path| Identity::of(&path)));
                folders.push(Identity::of(input));
            } else {
                files.push(Identity::of(input));
            }
        }
        Self { files, folders }
    }

    /// Refuses, before long work is spent on it, an output that cannot be written or that would
    /// change an input or another output.
    pub fn claim(&mut self, path: &Path) -> Result<()> {
        let name = path.display();
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::Usage(format!(
                "{name} is a folder: name a file to write"
            )));
        }
        let taken = || {
            Error::Usage(format!(
                "{name} is already an input or another output: choose another name"
            ))
        };
        let Sink::File(file) = Sink::of(path).map_err(Error::io(path))? else {
            // Outputs may follow each other down one stream, unless the shell led it into an input.
            let stdout = Path::new("/dev/stdout");
            let path = if path == Path::new("-") { stdout } else { path };
            let is_input = path.is_file() && self.files.contains(&Identity::of(path));
            return if is_input { Err(taken()) } else { Ok(()) };
        };
        if self.files.contains(&Identity::of(&file)) {
            return Err(taken());
        }
        let partial = Partial::path_of(&file);
        if self.files.contains(&Identity::of(&partial)) {
            return Err(Error::Usage(format!(
                "{name} is written first as {}, which is already an input or another output: choose another name",
                partial.display()
            )));
        }
        if fs::metadata(&file).is_ok_and(|found| found.permissions().readonly()) {
            return Err(Error::Data(format!(
                "{name} is read-only: choose another name, or make it writable"
            )));
        }
        tempfile::tempfile_in(folder_of(&file)).map_err(|cause| {
            Error::Data(format!(
                "cannot write {name}: {cause}; choose a folder that exists and is writable"
            ))
        })?;
        self.files
            .extend([Identity::of(&file), Identity::of(&partial)]);
        Ok(())
    }

    /// Whether the next run on the same folder would take this output for an input.
    pub fn would_be_read(&self, path: &Path) -> bool {
        is_read_from_folder(path) && self.folders.contains(&Identity::of(folder_of(path)))
    }
}
