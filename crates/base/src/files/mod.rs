//! Writing output files whole or not at all.

pub mod csv;
mod partial;
mod sink;

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use self::partial::Partial;
pub use self::sink::Sink;
use crate::{Error, Result};

/// Writes a [`Partial`] and renames it when `write` has succeeded, so that a failure or a kill leaves
/// whatever was there before. A pipe, a device or an open descriptor is written through instead.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let written = Sink::of(path).and_then(|sink| match sink {
        Sink::Stdout => stream(io::stdout(), write),
        Sink::Stderr => stream(io::stderr(), write),
        Sink::Stream => stream(OpenOptions::new().append(true).open(path)?, write),
        Sink::File(path) => replace(&path, write),
    });
    written.map_err(Error::io(path))
}

/// Whether `path` is written through and never replaced.
pub fn is_stream(path: &Path) -> bool {
    Sink::of(path).is_ok_and(|sink| !matches!(sink, Sink::File(_)))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// A closed pipe is not an error: the reader has all that it wants.
fn stream(out: impl Write, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(Pipe { out, closed: false });
    let written = write(&mut out).and_then(|()| out.flush());
    let closed = out.get_ref().closed;
    if closed { Ok(()) } else { written }
}

/// Records a broken pipe itself, because the CSV and Parquet writers wrap that error in their own.
struct Pipe<W> {
    out: W,
    closed: bool,
}

impl<W: Write> Pipe<W> {
    fn watch<T>(&mut self, act: impl FnOnce(&mut W) -> io::Result<T>) -> io::Result<T> {
        act(&mut self.out)
            .inspect_err(|cause| self.closed |= cause.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl<W: Write> Write for Pipe<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch(|out| out.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(W::flush)
    }
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let partial = Partial::create(path)?;
    let mut out = BufWriter::new(&partial.file);
    write(&mut out)?;
    out.into_inner()?;
    partial.finish()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_temporary() {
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
