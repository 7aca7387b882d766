//! The extension behind the `driftband` Python package, which is in the folder of that name.
//!
//! Keywords come in as JSON and results go out as JSON, so the names are those of the command line.

mod commands;
mod keywords;
mod orders;
mod scan;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::{Error, Progress, Result};

/// How often a waiting call looks for Ctrl-C.
const SIGNAL_EVERY: Duration = Duration::from_millis(50);

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::commands::{PyData, answer, backtest, command_line};
    #[pymodule_export]
    use super::orders::{PyHoldings, orders};
    #[pymodule_export]
    use super::scan::{Cluster, PyScan, scan, scan_tile};

    #[pymodule_export]
    const SCAN_COLUMNS: [&str; 8] = crate::report::scan::COLUMNS;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs `work` without the GIL, and cancels it through `progress` if a signal handler raises.
///
/// Each call has threads of its own. A global pool would not survive a fork by `multiprocessing`.
fn interruptible<T: Send>(
    py: Python,
    progress: &Progress,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let pool = rayon::ThreadPoolBuilder::new()
                .build()
                .map_err(|cause| Error::Check(format!("cannot start threads: {cause}")));
            // The caller waits until this is sent.
            let _ = sender.send(pool.and_then(|pool| pool.install(work)));
        });
        let mut raised = None;
        loop {
            let receiver = &mut receiver;
            match (
                py.detach(move || receiver.recv_timeout(SIGNAL_EVERY)),
                raised,
            ) {
                (Err(RecvTimeoutError::Timeout), earlier) => {
                    raised = earlier.or_else(|| py.check_signals().err())
                }
                (_, Some(raised)) => return Err(raised),
                (Ok(result), None) => return Ok(result?),
                (Err(RecvTimeoutError::Disconnected), None) => {
                    return Err(PyRuntimeError::new_err("the computation died"));
                }
            }
            if raised.is_some() {
                progress.cancel();
            }
        }
    })
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value)
        .map_err(|cause| Error::Check(format!("cannot write JSON: {cause}")))
}
