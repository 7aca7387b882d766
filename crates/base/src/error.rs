//! The one error type.

use std::path::{Path, PathBuf};

/// Why a call gave no answer. Each message names the file, line or option at fault and what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options make no sense, whatever the data.
    #[error("{0}")]
    Usage(String),
    /// The data is unreadable, doubtful or unfit for the question.
    #[error("{0}")]
    Data(String),
    /// A computation did not converge, or two methods disagreed.
    #[error("{0}")]
    Check(String),
    /// The GPU is missing, was lost or ran out of memory.
    #[error("{0}")]
    Device(String),
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// The caller asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For `map_err`: attaches the file's name to an I/O error.
    #[doc(hidden)]
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self + '_ {
        move |source| Self::Io {
            path: path.to_owned(),
            source,
        }
    }
}

#[cfg(feature = "python")]
impl From<Error> for pyo3::PyErr {
    fn from(error: Error) -> Self {
        use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};

        let message = crate::options::in_keywords(&error.to_string());
        match error {
            Error::Usage(_) | Error::Data(_) => PyValueError::new_err(message),
            Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
            Error::Interrupted => PyKeyboardInterrupt::new_err(message),
            Error::Check(_) | Error::Device(_) => PyRuntimeError::new_err(message),
        }
    }
}
