//! Reading data, `optimize`, `evaluate` and `backtest`.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;

use super::keywords::{Keywords, Page, choice};
use super::{interruptible, to_json};
use crate::{BacktestOptions, Data, Progress, ReadOptions, Report, Result, Settings};

#[pyclass(frozen, name = "Data", module = "driftband._native")]
pub(super) struct PyData(pub Data);

#[pymethods]
impl PyData {
    #[staticmethod]
    fn read(py: Python, paths: Vec<PathBuf>, keywords: &str) -> PyResult<Self> {
        Self::with(py, keywords, |options| Data::read(&paths, options))
    }

    /// Each column is the bytes of an array of doubles.
    #[staticmethod]
    fn from_columns(
        py: Python,
        names: Vec<String>,
        dates: Option<Vec<i64>>,
        columns: Vec<Vec<u8>>,
        keywords: &str,
    ) -> PyResult<Self> {
        let columns = columns
            .into_iter()
            .map(|bytes| bytemuck::pod_collect_to_vec(&bytes))
            .collect();
        Self::with(py, keywords, |options| {
            Data::from_columns(names, dates, columns, options)
        })
    }

    #[staticmethod]
    fn from_csv(py: Python, text: String, keywords: &str) -> PyResult<Self> {
        Self::with(py, keywords, |options| {
            Ok(Data {
                input: driftband_read::from_csv(text, options)?,
            })
        })
    }

    #[staticmethod]
    fn binomial(py: Python, step: f64, keywords: &str) -> PyResult<Self> {
        Self::with(py, keywords, |options| Data::binomial(step, options))
    }

    #[getter]
    fn assets(&self) -> Vec<String> {
        self.0.assets().to_vec()
    }
}

impl PyData {
    fn with(
        py: Python,
        keywords: &str,
        read: impl FnOnce(&ReadOptions) -> Result<Data> + Send,
    ) -> PyResult<Self> {
        let mut keywords = Keywords::new(keywords)?;
        let options = keywords.reading()?;
        keywords.finish()?;
        interruptible(py, &Progress::default(), || read(&options).map(Self))
    }
}

/// `evaluate` or `optimize`: the answer, and the tables that its JSON leaves out.
#[pyfunction]
pub(super) fn answer(
    py: Python,
    data: &PyData,
    keywords: &str,
    evaluating: bool,
) -> PyResult<String> {
    let mut keywords = Keywords::new(keywords)?;
    let settings = Settings {
        horizon: keywords.take("horizon")?,
        states: keywords.take("states")?.unwrap_or_default(),
        surface: keywords.take("surface")?.unwrap_or_default(),
        ..keywords.model()?
    };
    let by_period: bool = keywords.take("by_period")?.unwrap_or_default();
    let page = Page::new(&mut keywords)?;
    keywords.finish()?;
    if by_period && settings.horizon.is_none() {
        return Err(crate::Error::Usage("by_period needs a horizon".into()).into());
    }
    interruptible(py, &settings.progress, || {
        let answer = if evaluating {
            crate::evaluate(&data.0, &settings)
        } else {
            crate::optimize(&data.0, &settings)
        }?;
        page.write(|| Report::of_answer(&answer, &data.0, &settings))?;
        let periods = by_period
            .then(|| answer.periods().collect::<Result<Vec<_>>>())
            .transpose()?;
        to_json(&json!({
            "result": answer,
            "text": plain(&crate::report::answer::text(&answer)),
            "surface": settings.surface.then_some(&answer.surface),
            "transitions": answer.achievable.as_ref().map(|achievable| &achievable.transitions),
            "by_period": periods,
        }))
    })
}

#[pyfunction]
pub(super) fn backtest(py: Python, data: &PyData, keywords: &str) -> PyResult<String> {
    let mut keywords = Keywords::new(keywords)?;
    let settings = keywords.model()?;
    let options = BacktestOptions {
        train: keywords.take("train")?,
        refit: keywords.take("refit")?,
        window: keywords.take("window")?,
        strategies: keywords.parsed("strategies", |text| text.split(',').map(choice).collect())?,
        pairs: keywords.parsed("pairs", str::parse)?,
        periods: keywords.take("periods")?,
        paths: keywords.take("paths")?,
    };
    let page = Page::new(&mut keywords)?;
    keywords.finish()?;
    interruptible(py, &settings.progress, || {
        let result = crate::backtest(&data.0, &settings, &options)?;
        page.write(|| Ok(Report::of_backtest(&result, &data.0)))?;
        to_json(&json!({
            "result": result,
            "text": plain(&crate::report::backtest::text(&result)),
            "wealth": result.strategies.iter().map(|row| &row.wealth).collect::<Vec<_>>(),
            "dates": result.dates,
            "trades": options.lists_trades(&data.0).then_some(&result.trades),
        }))
    })
}

/// The `driftband` command, for the script that a wheel installs.
#[pyfunction]
pub(super) fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::run(arguments))
}

/// Text without a terminal's colours.
pub(super) fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}
