//! The visible file that an output is written to until it is whole.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::folder_of;

/// The program's name is in it so that no file of the user's is taken for one of these.
const ENDING: &str = ".driftband-partial";
/// The most bytes of the output's name that are used, since a whole name may have only 255.
const LONGEST_STEM: usize = 220;
/// The most runs that can write one output at once. Each has its own partial file, and the last to end wins.
const MOST_WRITERS: usize = 1000;

/// It is locked while it is open, so one without a lock was left by a run that was killed.
/// Dropping it removes it, unless it [is kept](Self::is_kept).
pub struct Partial {
    pub file: File,
    /// Whether it stays behind when dropped, for a later run to go on with.
    pub is_kept: bool,
    path: PathBuf,
    output: PathBuf,
}

impl Partial {
    /// Where `output` is written first, unless another run is writing there.
    pub fn path_of(output: &Path) -> PathBuf {
        numbered(output, 1)
    }

    /// An empty one, in place of any that was left behind.
    pub fn create(output: &Path) -> io::Result<Self> {
        for path in (1..=MOST_WRITERS).map(|number| numbered(output, number)) {
            // Emptying the old file instead would also empty any other name that it has.
            if let Some(_lock) = abandoned(&path, OpenOptions::new().read(true)) {
                _ = fs::remove_file(&path);
            }
            let file = match File::create_new(&path) {
                Ok(file) if takes_lock(&file, &path) => file,
                Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => return Err(cause),
                _ => continue,
            };
            let partial = Self::new(file, path, output, false);
            if let Ok(old) = fs::metadata(output) {
                partial.file.set_permissions(old.permissions())?;
            }
            return Ok(partial);
        }
        Err(io::Error::other("too many runs are writing it at once"))
    }

    /// The one that an earlier run left behind, if there is one. It is kept.
    pub fn reopen(output: &Path) -> Option<Self> {
        let path = Self::path_of(output);
        let file = abandoned(&path, OpenOptions::new().read(true).write(true))?;
        Some(Self::new(file, path, output, true))
    }

    fn new(file: File, path: PathBuf, output: &Path, is_kept: bool) -> Self {
        Self {
            file,
            is_kept,
            path,
            output: output.to_owned(),
        }
    }

    /// Puts it in the output's place.
    pub fn finish(mut self) -> io::Result<()> {
        self.file.sync_all()?;
        fs::rename(&self.path, &self.output)?;
        // The name is free now, and may already be another run's.
        self.is_kept = true;
        Ok(())
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if !self.is_kept {
            _ = fs::remove_file(&self.path);
        }
    }
}

fn numbered(output: &Path, number: usize) -> PathBuf {
    let name = output.file_name().unwrap_or_default().to_string_lossy();
    let fits = |&(at, _): &(usize, char)| at < LONGEST_STEM;
    let stem: String = (name.char_indices().take_while(fits).map(|(_, c)| c)).collect();
    folder_of(output).join(match number {
        1 => format!("{stem}{ENDING}"),
        _ => format!("{stem}{ENDING}-{number}"),
    })
}

/// The ordinary file at `path`, locked, unless a run is using it. A link is never followed.
fn abandoned(path: &Path, options: &OpenOptions) -> Option<File> {
    fs::symlink_metadata(path).ok()?.is_file().then_some(())?;
    (options.open(path).ok()).filter(|file| takes_lock(file, path))
}

/// Locks the file, and checks that no other run has moved or replaced it since it was opened.
fn takes_lock(file: &File, path: &Path) -> bool {
    // Some network file systems have no locks, which is no reason not to write.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return false;
    }
    match (file.metadata(), fs::symlink_metadata(path)) {
        #[cfg(unix)]
        (Ok(own), Ok(named)) => {
            use std::os::unix::fs::MetadataExt;
            own.ino() == named.ino()
        }
        (own, named) => own.is_ok() && named.is_ok(),
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::files::write_whole;

    #[test]
    fn the_next_write_clears_one_that_was_left_but_not_one_in_use() {
        let folder = tempfile::tempdir().unwrap();
        let files = || fs::read_dir(folder.path()).unwrap().count();
        for name in ["out.csv".to_owned(), "é".repeat(127)] {
            let output = folder.path().join(name);
            fs::write(Partial::path_of(&output), "left by a kill").unwrap();
            let mut slow = Partial::create(&output).unwrap();
            slow.file.write_all(b"slow").unwrap();
            assert!(Partial::reopen(&output).is_none());
            write_whole(&output, |out| out.write_all(b"quick")).unwrap();
            assert_eq!((fs::read(&output).unwrap(), files()), (b"quick".into(), 2));
            slow.finish().unwrap();
            assert_eq!((fs::read(&output).unwrap(), files()), (b"slow".into(), 1));
            fs::remove_file(output).unwrap();
        }
    }

    #[cfg(unix)]
    #[test]
    fn nothing_is_written_through_a_link_of_its_name() {
        let folder = tempfile::tempdir().unwrap();
        let [own, soft, hard] = ["own", "soft", "hard"].map(|name| folder.path().join(name));
        fs::write(&own, "mine").unwrap();
        std::os::unix::fs::symlink(&own, Partial::path_of(&soft)).unwrap();
        fs::hard_link(&own, Partial::path_of(&hard)).unwrap();
        for output in [soft, hard] {
            write_whole(&output, |out| out.write_all(b"new")).unwrap();
            assert_eq!(fs::read(output).unwrap(), b"new");
            assert_eq!(fs::read(&own).unwrap(), b"mine");
        }
    }
}
