//! Holdings, and `orders`.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;

use super::commands::plain;
use super::keywords::Keywords;
use super::{interruptible, to_json};
use crate::{Holdings, OrderOptions, Progress, SavedPolicy};

#[pyclass(frozen, name = "Holdings", module = "driftband._native")]
pub(super) struct PyHoldings(Holdings);

#[pymethods]
impl PyHoldings {
    /// Each asset with its value, or with its shares and their price.
    #[new]
    fn new(items: Vec<(String, f64, Option<f64>)>) -> Self {
        Self(
            items.into_iter().fold(
                Holdings::default(),
                |holdings, (asset, size, price)| match price {
                    Some(price) => holdings.shares(asset, size, price),
                    None => holdings.amount(asset, size),
                },
            ),
        )
    }

    /// The command line's list.
    #[staticmethod]
    fn parse(list: &str) -> PyResult<Self> {
        Ok(Self(list.parse()?))
    }

    #[staticmethod]
    fn read(py: Python, path: PathBuf, keywords: &str) -> PyResult<Self> {
        let options = Keywords::new(keywords)?.text_reading()?;
        interruptible(py, &Progress::default(), || {
            Holdings::read(path, &options).map(Self)
        })
    }

    #[getter]
    fn assets(&self) -> Vec<&str> {
        self.0.assets().collect()
    }
}

#[pyfunction]
pub(super) fn orders(
    py: Python,
    holdings: &PyHoldings,
    policy_json: Option<&str>,
    keywords: &str,
) -> PyResult<String> {
    let mut keywords = Keywords::new(keywords)?;
    let settings = keywords.policy()?;
    let policy_file: Option<PathBuf> = keywords.take("policy")?;
    let mut options = OrderOptions {
        policy: None,
        deposit: keywords.take("deposit")?.unwrap_or_default(),
        withdraw: keywords.take("withdraw")?.unwrap_or_default(),
        whole_shares: keywords.take("whole_shares")?.unwrap_or_default(),
    };
    keywords.finish()?;
    interruptible(py, &settings.progress, || {
        let given = policy_json.map(|json| SavedPolicy::parse(json, "policy"));
        options.policy = given.or(policy_file.map(SavedPolicy::read)).transpose()?;
        let today = crate::orders(&holdings.0, &settings, &options)?;
        to_json(&json!({ "result": today, "text": plain(&crate::report::orders::text(&today)) }))
    })
}
