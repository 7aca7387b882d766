//! Whether an output path means a standard stream, another stream or an ordinary file.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::folder_of;

/// The longest chain of symbolic links that is followed, which is Linux's own limit.
const MOST_LINKS: usize = 40;

pub enum Sink {
    Stdout,
    Stderr,
    /// A pipe, a device, or a descriptor that the shell opened.
    Stream,
    /// An ordinary file, which may not exist yet. Links have been followed, so that they are kept.
    File(PathBuf),
}

impl Sink {
    pub fn of(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::Stdout);
        }
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            let folder = folder_of(&path);
            let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
            let name = path.file_name().unwrap_or_default();
            // A descriptor may lead to an ordinary file, as after `>> log`, that is not ours to replace.
            if folder.ends_with("fd") && ["/dev", "/proc"].iter().any(|top| folder.starts_with(top))
            {
                return Ok(match name.to_str() {
                    Some("1") => Self::Stdout,
                    Some("2") => Self::Stderr,
                    _ => Self::Stream,
                });
            }
            match fs::read_link(&path) {
                Ok(target) => path = folder.join(target),
                Err(_) if fs::metadata(&path).is_ok_and(|found| !found.is_file()) => {
                    return Ok(Self::Stream);
                }
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }
}
