//! Writing output files whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Writes beside `path` and renames when `write` has succeeded, so that a failure or a kill leaves
/// whatever was there before.
pub(crate) fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, write).map_err(Error::io(path))
}

/// The files that a command reads, and those that it has said it will write.
pub(crate) struct Claims(Vec<PathBuf>);

impl Claims {
    pub fn new(inputs: &[PathBuf]) -> Self {
        Self(inputs.iter().map(|path| real(path)).collect())
    }

    /// Refuses an output that cannot be written, or that would replace an input or another output.
    pub fn claim(&mut self, path: &Path) -> Result<()> {
        check_writable(path)?;
        if !is_stream(path) && self.0.contains(&real(path)) {
            return Err(Error::Usage(format!(
                "{} is already an input or another output: choose another name",
                path.display()
            )));
        }
        self.0.push(real(path));
        Ok(())
    }
}

fn real(path: &Path) -> PathBuf {
    (path.canonicalize().or_else(|_| std::path::absolute(path))).unwrap_or_else(|_| path.to_owned())
}

/// Fails now if `path` could not be written later, before long work is spent on it.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::Usage(format!(
            "{} is a folder: name a file to write",
            path.display()
        )));
    }
    if is_stream(path) {
        return Ok(());
    }
    tempfile::tempfile_in(folder_of(path))
        .map(drop)
        .map_err(|cause| {
            Error::Data(format!(
                "cannot write {}: {cause}; choose a folder that exists and is writable",
                path.display()
            ))
        })
}

/// A pipe or a device, which must be written through and never replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file())
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        write(&mut out)?;
        out.flush()
    };
    if is_stream(path) {
        return fill(&File::create(path)?);
    }
    // Following a link keeps the link and replaces what it points to.
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = tempfile::Builder::new()
        .prefix(".driftband-")
        .make_in(folder_of(path), |name| File::create_new(name))?;
    if let Ok(old) = fs::metadata(path) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    fill(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        write_whole(&path, |out| out.write_all(b"old")).unwrap();
        let failed = write_whole(&path, |out| {
            out.write_all(b"half")?;
            Err(io::Error::other("disk full"))
        });
        assert!(failed.unwrap_err().to_string().contains("out.csv"));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
