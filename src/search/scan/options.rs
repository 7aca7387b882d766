//! The options of `scan`.

use std::path::PathBuf;

use crate::problem::setters;

/// What a scan keeps, and where.
#[derive(Clone, Debug)]
#[must_use]
pub struct ScanOptions {
    pub(crate) top: usize,
    pub(crate) checkpoint: Option<PathBuf>,
    pub(crate) resume: bool,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            top: 20,
            checkpoint: None,
            resume: false,
        }
    }
}

impl ScanOptions {
    setters! {
        /// How many pairs [`Scan::pairs`](crate::Scan::pairs) holds. The default is 20.
        top: usize;
        /// A file that results stream to while the scan runs. It is removed when the scan is done.
        checkpoint: PathBuf;
        /// Whether to continue from the checkpoint. It is refused if made from other input or settings.
        resume: bool;
    }
}
