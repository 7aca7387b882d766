//! The options of `scan`.

use std::path::PathBuf;

use driftband_base::options::SCAN;

driftband_base::options! {
    /// What a scan keeps, and where.
    #[derive(Clone, Debug)]
    #[must_use]
    pub struct ScanOptions {
        /// How many pairs to list. Default: 20.
        ///
        /// They are in [`Scan::pairs`](crate::Scan::pairs).
        pub(crate) top(usize): usize = 20 => SCAN.count().everyday().incidental();
        /// Where results are kept until the scan is done.
        /// Default: on the command line, `--out` with `.checkpoint` added.
        pub(crate) checkpoint(PathBuf): Option<PathBuf> => SCAN.output();
        /// Finish an interrupted scan, with the same input and options.
        pub(crate) resume(bool): bool => SCAN.flag().everyday().incidental();
    }
}
