//! `scan`, in one process or as tiles that a cluster's workers take.

use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::reply::Reply;
use super::request::{PyRequest, written};
use super::{interruptible, with_call};
use crate::commands::scan::{SPEC, save};
use crate::commands::{Call, Front, Request};
use crate::policy::Cost;
use crate::search::scan::{Gathering, Scanner, Tile, scannable};
use crate::{Data, Device, Error, Progress, Scan, ScanOptions, Settings};
use driftband_base::options::{Command, Options};
use driftband_read::parcel::Parcel;

/// Rows handed to Python at a time.
const CHUNK: usize = 1 << 16;

/// A finished scan, whose ranking may be on disk.
#[pyclass(frozen, name = "Scan", module = "driftband._native")]
pub(super) struct PyScan {
    scan: Scan,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl PyScan {
    fn summary(&self) -> PyResult<String> {
        serde_json::to_string(&self.scan)
            .map_err(|cause| PyRuntimeError::new_err(cause.to_string()))
    }

    /// Calls `receive` with the best `top` pairs, a list of rows at a time.
    fn rows(&self, top: Option<usize>, receive: &Bound<PyAny>) -> PyResult<()> {
        let mut ranked = self
            .scan
            .ranked()
            .take(top.unwrap_or(usize::MAX))
            .peekable();
        while ranked.peek().is_some() {
            let row = |pair: crate::ScannedPair| {
                let figures = (
                    pair.growth_per_year,
                    pair.gain_per_year,
                    pair.trades_per_year,
                );
                (
                    pair.asset_a,
                    pair.asset_b,
                    pair.target,
                    pair.band,
                    figures.0,
                    figures.1,
                    figures.2,
                    pair.periods,
                )
            };
            receive.call1((ranked
                .by_ref()
                .take(CHUNK)
                .map(|pair| pair.map(row))
                .collect::<crate::Result<Vec<_>>>()?,))?;
        }
        Ok(())
    }
}

#[pyfunction]
pub(super) fn scan(py: Python, request: PyRequest) -> PyResult<PyScan> {
    let (scan, said) = with_call(py, &SPEC, request, crate::commands::scan::scan)?;
    let warnings = said.warnings;
    Ok(PyScan { scan, warnings })
}

/// What a worker is sent: only the assets of its own pairs.
#[derive(Serialize, Deserialize)]
struct Task {
    keywords: String,
    parcel: Parcel,
    /// The parcel's assets in the whole universe, and their fees.
    assets: Vec<u32>,
    rates: Vec<f64>,
    /// Indices into the parcel.
    pairs: Vec<[u32; 2]>,
}

#[derive(Serialize, Deserialize)]
struct Done {
    tile: Tile,
    on_gpu: bool,
    warning: Option<String>,
}

/// Messages between processes carry the version, since their layout is not a stored format.
fn pack(message: &impl Serialize) -> PyResult<Vec<u8>> {
    postcard::to_stdvec(&(env!("CARGO_PKG_VERSION"), message))
        .map_err(|cause| PyRuntimeError::new_err(cause.to_string()))
}

fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    let message = postcard::take_from_bytes::<&str>(bytes)
        .ok()
        .filter(|(version, _)| *version == env!("CARGO_PKG_VERSION"));
    message
        .and_then(|(_, rest)| postcard::from_bytes(rest).ok())
        .ok_or_else(|| PyRuntimeError::new_err("the client and a worker have different versions of driftband: install the same on all"))
}

/// A worker's part. It takes one thread unless told otherwise, since the worker has its own.
#[pyfunction]
pub(super) fn scan_tile(py: Python, task: &[u8]) -> PyResult<Vec<u8>> {
    let Task {
        keywords,
        parcel,
        assets,
        rates,
        pairs,
    } = unpack(task)?;
    let written = written(&SPEC, &keywords)?;
    let mut settings = Settings::from_written(Command::Scan, |name| written.get(name))?.cost(rates);
    settings.threads.get_or_insert(1);
    let work = || {
        let universe = parcel.unpack();
        // However small the tile, it is part of a job that is worth a GPU.
        let scanner = Scanner::new(&universe, &settings, usize::MAX)?;
        let mut tile = scanner.tile(&pairs)?;
        let pairs = tile
            .rows
            .iter_mut()
            .map(|row| &mut row.pair)
            .chain(tile.skipped.iter_mut().map(|(pair, _)| pair));
        pairs
            .flatten()
            .for_each(|asset| *asset = assets[*asset as usize]);
        Ok(Done {
            tile,
            on_gpu: scanner.processor.device() == Device::Gpu,
            warning: scanner.processor.warning(),
        })
    };
    pack(&interruptible(py, &settings.progress, || {
        settings.run(work)
    })?)
}

/// The client's part: it cuts tasks and gathers what comes back.
#[pyclass(module = "driftband._native")]
pub(super) struct Cluster {
    data: Data,
    keywords: String,
    settings: Settings,
    cost: Cost,
    gathering: Gathering,
    all_on_gpu: bool,
    warnings: Vec<String>,
}

#[pymethods]
impl Cluster {
    #[new]
    fn new(py: Python, request: PyRequest) -> PyResult<Self> {
        let keywords = request.keywords.clone();
        let prepare = |call: &mut Call| {
            let (settings, options) = (call.settings()?, call.options::<ScanOptions>()?);
            if options.checkpoint.is_some() || options.resume {
                return Err(Error::Usage(
                    "--checkpoint and --resume do not apply with a client, which reruns lost tiles itself".into(),
                ));
            }
            settings.validate()?;
            let data = call.data()?;
            // The client needs no GPU of its own.
            let on_cpu = settings.clone().device(Device::Cpu);
            let cost = Scanner::new(scannable(&data)?, &on_cpu, 0)?.cost;
            Ok(Self {
                warnings: data.warnings(),
                data,
                keywords,
                settings,
                cost,
                gathering: Gathering::new(std::env::temp_dir()),
                all_on_gpu: true,
            })
        };
        Ok(with_call(py, &SPEC, request, prepare)?.0)
    }

    #[getter]
    fn assets(&self) -> usize {
        self.data.assets().len()
    }

    /// The pairs of an asset in `rows` with a later one in `columns`, each given as start and end.
    fn task(&self, rows: (usize, usize), columns: (usize, usize)) -> PyResult<Vec<u8>> {
        let universe = scannable(&self.data)?;
        let (rows, columns) = (rows.0..rows.1, columns.0..columns.1);
        let assets: Vec<usize> = (0..universe.names().len())
            .filter(|asset| rows.contains(asset) || columns.contains(asset))
            .collect();
        let all = (0..assets.len()).flat_map(|a| (a + 1..assets.len()).map(move |b| [a, b]));
        pack(&Task {
            keywords: self.keywords.clone(),
            parcel: Parcel::new(universe, &assets),
            assets: assets.iter().map(|&asset| asset as u32).collect(),
            rates: self.cost.among(&assets).rates().to_vec(),
            pairs: all
                .filter(|&[a, b]| rows.contains(&assets[a]) && columns.contains(&assets[b]))
                .map(|pair| pair.map(|at| at as u32))
                .collect(),
        })
    }

    fn add(&mut self, done: &[u8]) -> PyResult<()> {
        let Done {
            tile,
            on_gpu,
            warning,
        } = unpack(done)?;
        self.all_on_gpu &= on_gpu;
        self.warnings
            .extend(warning.filter(|warning| !self.warnings.contains(warning)));
        Ok(self.gathering.add(tile)?)
    }

    fn finish(&mut self, py: Python) -> PyResult<PyScan> {
        let gathering = std::mem::replace(&mut self.gathering, Gathering::new(PathBuf::new()));
        let assets = self.data.assets();
        if gathering.len() != assets.len() * (assets.len() - 1) / 2 {
            return Err(PyRuntimeError::new_err(
                "the cluster did not return every pair exactly once",
            ));
        }
        let mut scan = gathering.finish(
            assets,
            &self.settings,
            &self.cost,
            ScanOptions::default().top,
        )?;
        scan.warnings.splice(0..0, self.warnings.drain(..));
        scan.device = if self.all_on_gpu {
            Device::Gpu
        } else {
            Device::Cpu
        };
        let request = Request {
            written: written(&SPEC, &self.keywords)?,
            ..Request::default()
        };
        let reply = Reply::default();
        reply.warn(&scan.warnings);
        interruptible(py, &Progress::default(), || {
            save(&Call::new(&SPEC, request, &reply)?, &scan, &self.data)
        })?;
        let warnings = reply.take().warnings;
        Ok(PyScan { scan, warnings })
    }
}
