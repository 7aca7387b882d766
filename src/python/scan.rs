//! `scan`, in one process or as tiles that a cluster's workers take.

use std::path::PathBuf;
use std::sync::LazyLock;

use driftband_base::options::{Command, Options};
use driftband_scan::Row;
use driftband_scan::cluster::{self, Coordinator, RankKey, RankOrder, TileRequest};
use driftband_scan::export::{FileKind, Part, TableSpec};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::reply::Reply;
use super::request::{PyRequest, written};
use super::{interruptible, with_call};
use crate::commands::scan::{SPEC, options, returns_all};
use crate::commands::{Call, Front, Request};
use crate::{Data, Device, Error, Progress, Report, Result, Scan, ScanOptions, Settings};

/// A finished scan, whose ranking may be on disk.
#[pyclass(frozen, name = "Scan", module = "driftband._native")]
pub(super) struct PyScan {
    scan: Scan,
    /// Whether the table is every pair, and not just the list.
    all: bool,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl PyScan {
    fn summary(&self) -> PyResult<String> {
        serde_json::to_string(&self.scan).map_err(runtime_error)
    }

    /// The titles of the columns of numbers, and as bytes, row by row, the assets' indices and those columns.
    fn table(&self) -> PyResult<(Vec<&'static str>, Vec<u8>, Vec<u8>)> {
        let kept = &self.scan.kept;
        let rows = match self.all && !kept.each_once {
            true => self.scan.rows().collect::<Result<Vec<_>>>()?,
            false => kept.listed.clone(),
        };
        let pairs: Vec<[u32; 2]> = rows.iter().map(|row| row.pair).collect();
        let numbers = kept.table.numbers(&rows);
        Ok((kept.table.titles(), bytes(&pairs), bytes(&numbers)))
    }
}

#[pyfunction]
pub(super) fn scan(py: Python, request: PyRequest) -> PyResult<PyScan> {
    let work = |call: &mut Call| Ok((crate::commands::scan::scan(call)?, returns_all(call)));
    let ((scan, all), said) = with_call(py, &SPEC, request, work)?;
    let warnings = said.warnings;
    Ok(PyScan {
        scan,
        all,
        warnings,
    })
}

fn runtime_error(cause: impl ToString) -> PyErr {
    PyRuntimeError::new_err(cause.to_string())
}

fn finished() -> PyErr {
    runtime_error("the scan is over")
}

fn bytes<T: bytemuck::Pod>(values: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(values).to_vec()
}

/// Messages between processes carry the version, since their layout is not a stored format.
fn pack(message: &impl Serialize) -> PyResult<Vec<u8>> {
    postcard::to_stdvec(&(env!("CARGO_PKG_VERSION"), message)).map_err(runtime_error)
}

fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    let message = match postcard::take_from_bytes::<&str>(bytes) {
        Ok((env!("CARGO_PKG_VERSION"), rest)) => postcard::from_bytes(rest).ok(),
        _ => None,
    };
    let fault =
        "the client and a worker have different versions of driftband: install the same on all";
    message.ok_or_else(|| runtime_error(fault))
}

/// The adapter for the worker that comes `turn`-th on its machine, if that has several GPUs.
fn adapter_for(turn: usize) -> Option<String> {
    static NUMBERS: LazyLock<Vec<usize>> = LazyLock::new(|| {
        let adapters = crate::devices();
        // One GPU is listed once for each interface to it.
        let is_hardware =
            |at: &usize| !adapters[*at].software && adapters[*at].backend == adapters[0].backend;
        (0..adapters.len()).filter(is_hardware).collect()
    });
    (NUMBERS.len() > 1).then(|| NUMBERS[turn % NUMBERS.len()].to_string())
}

/// A worker's result for a tile, and its ranked rows. It takes one thread unless told otherwise, since
/// the worker runs several tiles on threads of its own.
#[pyfunction]
pub(super) fn scan_tile(
    py: Python,
    request: &[u8],
    block: &[u8],
    later: Option<&[u8]>,
    turn: usize,
) -> PyResult<(Vec<u8>, Vec<u8>)> {
    let (keywords, request): (String, TileRequest) = unpack(request)?;
    let written = written(&SPEC, &keywords)?;
    let mut settings = Settings::from_written(Command::Scan, |name| written.get(name))?;
    let options = ScanOptions::from_written(Command::Scan, |name| written.get(name))?;
    settings.threads.get_or_insert(1);
    if settings.device != Device::Cpu && settings.adapter.is_none() {
        settings.adapter = py.detach(|| adapter_for(turn));
    }
    let blocks = (unpack(block)?, later.map(unpack).transpose()?);
    let (result, ranked) = interruptible(py, &settings.progress, || {
        settings.run(|| cluster::work(&request, blocks, &settings, &options))
    })?;
    Ok((pack(&result)?, bytes(&ranked)))
}

/// How the workers are to cut the ranking into parts, and to write each.
#[derive(Serialize, Deserialize)]
struct Shuffle {
    order: RankOrder,
    borders: Vec<RankKey>,
    kind: FileKind,
    table: TableSpec,
}

fn rows_of(tiles: &[PyBackedBytes]) -> Vec<Vec<Row>> {
    let rows = |bytes: &PyBackedBytes| bytemuck::pod_collect_to_vec(bytes);
    tiles.iter().map(rows).collect()
}

/// Some tiles' ranked rows, as one piece for each part of the ranking.
#[pyfunction]
pub(super) fn partition_rows(
    py: Python,
    shuffle: &[u8],
    tiles: Vec<PyBackedBytes>,
) -> PyResult<Vec<Vec<u8>>> {
    let Shuffle { order, borders, .. } = unpack(shuffle)?;
    let pieces = py.detach(|| cluster::partition(order, &rows_of(&tiles), &borders));
    Ok(pieces.iter().map(|rows| bytes(rows)).collect())
}

/// One part of the file, from its pieces.
#[pyfunction]
pub(super) fn write_part(
    py: Python,
    shuffle: &[u8],
    pieces: Vec<PyBackedBytes>,
) -> PyResult<Vec<u8>> {
    let Shuffle {
        order, kind, table, ..
    } = unpack(shuffle)?;
    let rows = || order.sorted(&rows_of(&pieces).concat());
    pack(&py.detach(|| table.encode(&table.writer(kind), &rows()))?)
}

/// The client's side of a scan on a cluster.
#[pyclass(module = "driftband._native")]
pub(super) struct Cluster {
    data: Data,
    keywords: String,
    out: Option<PathBuf>,
    all: bool,
    /// `None` once the scan has finished.
    coordinator: Option<Coordinator>,
}

impl Cluster {
    fn coordinator(&mut self) -> PyResult<&mut Coordinator> {
        self.coordinator.as_mut().ok_or_else(finished)
    }
}

#[pymethods]
impl Cluster {
    #[new]
    fn new(py: Python, request: PyRequest) -> PyResult<Self> {
        let keywords = request.keywords.clone();
        let prepare = |call: &mut Call| {
            let (settings, (files, options)) = (call.settings()?, options(call)?);
            if files.surface.is_some() {
                return Err(Error::Usage(
                    "--surface does not apply with a client: leave out one of them".into(),
                ));
            }
            settings.validate()?;
            let data = call.data()?;
            let coordinator = Coordinator::new(&data, &settings, options, files.out.is_some())?;
            Ok(Self {
                coordinator: Some(coordinator),
                all: returns_all(call),
                out: files.out,
                data,
                keywords,
            })
        };
        Ok(with_call(py, &SPEC, request, prepare)?.0)
    }

    /// How many assets take part.
    #[getter]
    fn assets(&mut self) -> PyResult<usize> {
        Ok(self.coordinator()?.assets())
    }

    /// Whether every pair is scored in this round.
    #[getter]
    fn scores_all(&mut self) -> PyResult<bool> {
        Ok(self.coordinator()?.scores_all)
    }

    /// Whether the client needs every row itself.
    #[getter]
    fn keeps_all(&mut self) -> PyResult<bool> {
        Ok(self.coordinator()?.keeps_all())
    }

    /// How many rows the workers hold.
    #[getter]
    fn rows(&mut self) -> PyResult<usize> {
        Ok(self.coordinator()?.rows())
    }

    fn block(&self, start: usize, end: usize) -> PyResult<Vec<u8>> {
        let coordinator = self.coordinator.as_ref().ok_or_else(finished)?;
        pack(&coordinator.block(&self.data, start..end)?)
    }

    fn tile_request(&mut self) -> PyResult<Vec<u8>> {
        let request = self.coordinator()?.tile_request();
        pack(&(&self.keywords, request))
    }

    fn add(&mut self, result: &[u8], ranked: &[u8]) -> PyResult<()> {
        let ranked: Vec<Row> = bytemuck::pod_collect_to_vec(ranked);
        Ok(self.coordinator()?.add(unpack(result)?, &ranked)?)
    }

    fn end_round(&mut self) -> PyResult<bool> {
        Ok(self.coordinator()?.end_round()?)
    }

    /// The plan for about this many parts, and how many it has.
    fn shuffle(&mut self, parts: usize) -> PyResult<(Vec<u8>, usize)> {
        let shuffle = Shuffle {
            order: self.coordinator()?.order,
            borders: self.coordinator()?.borders(parts),
            kind: FileKind::of(self.out.as_deref().unwrap_or("".as_ref()))?,
            table: self.coordinator()?.table.clone(),
        };
        Ok((pack(&shuffle)?, shuffle.borders.len() + 1))
    }

    /// Joins the workers' parts into `out`.
    fn write(&self, shuffle: &[u8], parts: &Bound<PyAny>) -> PyResult<()> {
        let (Shuffle { kind, table, .. }, mut raised) = (unpack(shuffle)?, None);
        let mut parts = parts.try_iter()?.map(|part| {
            let part = part.and_then(|part| unpack::<Part>(&part.extract::<PyBackedBytes>()?));
            part.map_err(|cause| {
                raised = Some(cause);
                Error::Interrupted
            })
        });
        let write = |path: &PathBuf| table.writer(kind).write(path, table.settings(), &mut parts);
        let written = self.out.iter().try_for_each(write);
        drop(parts);
        raised.map_or_else(|| Ok(written?), Err)
    }

    fn finish(&mut self, py: Python) -> PyResult<PyScan> {
        let coordinator = self.coordinator.take().ok_or_else(finished)?;
        let request = Request {
            written: written(&SPEC, &self.keywords)?,
            ..Request::default()
        };
        let (reply, data) = (Reply::default(), &self.data);
        let out = self.out.as_ref().filter(|_| coordinator.keeps_all());
        let scan = interruptible(py, &Progress::default(), || {
            let scan = coordinator.finish(data)?;
            reply.warn(&scan.warnings);
            out.map_or(Ok(()), |path| scan.write_csv(path))?;
            Call::new(&SPEC, request, &reply)?.write_page(|| Report::of_scan(&scan, data))?;
            Ok(scan)
        })?;
        Ok(PyScan {
            scan,
            all: self.all,
            warnings: reply.take().warnings,
        })
    }
}
