//! The extension behind the `driftband` Python package, which is in the folder of that name.
//!
//! Keywords come in as JSON and results go out as JSON, so the names are those of the command line.

mod reply;
mod request;
mod scan;

use std::ffi::OsString;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use self::reply::{Parts, Reply};
use self::request::PyRequest;
use crate::commands::{Call, Spec};
use crate::{Error, Progress, Result};

/// How often a waiting call looks for Ctrl-C.
const SIGNAL_EVERY: Duration = Duration::from_millis(50);

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::scan::{Cluster, PyScan, partition_rows, scan, scan_tile, write_part};
    #[pymodule_export]
    use super::{command_line, run};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs any command.
#[pyfunction]
fn run(py: Python, command: &str, request: PyRequest) -> PyResult<Parts> {
    let spec = Spec::named(command)
        .ok_or_else(|| Error::Usage(format!("there is no command {command}")))?;
    with_call(py, spec, request, spec.run).map(|((), parts)| parts)
}

/// The `driftband` command, for the script that a wheel installs.
#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::run(arguments))
}

/// What `work` makes of a request, and what it said meanwhile.
fn with_call<T: Send>(
    py: Python,
    spec: &'static Spec,
    request: PyRequest,
    work: impl FnOnce(&mut Call) -> Result<T> + Send,
) -> PyResult<(T, Parts)> {
    let (request, reply) = (request.to(spec)?, Reply::default());
    let made = interruptible(py, &request.progress.clone(), || {
        work(&mut Call::new(spec, request, &reply)?)
    })?;
    Ok((made, reply.take()))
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
            let received = py.detach(move || receiver.recv_timeout(SIGNAL_EVERY));
            match (received, raised) {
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
