//! A call from Python, as the request that a command takes.

use std::collections::BTreeMap;
use std::path::PathBuf;

use driftband_base::options::{Written, in_keywords, keyword};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde_json::{Map, Value};

use crate::Holdings;
use crate::commands::{Prices, Request, Spec};

/// What `_request.py` builds.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct PyRequest {
    /// As JSON.
    pub keywords: String,
    prices: PyPrices,
    /// Each asset with its value, or with its shares and their price.
    holdings: Option<Vec<(String, f64, Option<f64>)>>,
    policy: Option<String>,
    tables: Vec<String>,
}

#[derive(FromPyObject)]
enum PyPrices {
    Csv(String),
    Files(Vec<PathBuf>),
    /// Names, dates, and for each column the bytes of an array of doubles.
    Columns(Vec<String>, Option<Vec<i64>>, Vec<Vec<u8>>),
}

impl PyRequest {
    pub fn to(self, spec: &Spec) -> PyResult<Request> {
        let hold = |holdings: Holdings, (asset, size, price): (String, _, _)| match price {
            Some(price) => holdings.shares(asset, size, price),
            None => holdings.amount(asset, size),
        };
        Ok(Request {
            written: written(spec, &self.keywords)?,
            prices: match self.prices {
                PyPrices::Csv(text) => Prices::Csv(text),
                PyPrices::Files(paths) => Prices::Files(paths),
                PyPrices::Columns(names, dates, columns) => {
                    let doubles = |bytes: Vec<u8>| bytemuck::pod_collect_to_vec(&bytes);
                    Prices::Columns(names, dates, columns.into_iter().map(doubles).collect())
                }
            },
            holdings: (self.holdings)
                .map(|items| items.into_iter().fold(Holdings::default(), hold)),
            policy: self.policy,
            tables: self.tables,
            ..Request::default()
        })
    }
}

/// The keywords, by their flags' names. One that the command does not take is refused.
pub(super) fn written(spec: &Spec, keywords: &str) -> PyResult<BTreeMap<String, Written>> {
    let keywords: Map<String, Value> =
        serde_json::from_str(keywords).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    let mut written = BTreeMap::new();
    for (given, value) in &keywords {
        let flag = given.trim_end_matches('_').replace('_', "-");
        let Some(option) = spec.option(&flag) else {
            return Err(PyTypeError::new_err(format!(
                "unexpected keyword argument '{given}': {}",
                in_keywords(&spec.hint(&flag))
            )));
        };
        if let Some(value) = Written::from_json(value)
            && written.insert(option.name.clone(), value).is_some()
        {
            return Err(PyTypeError::new_err(format!(
                "{} is given twice, under two of its names",
                keyword(&option.name)
            )));
        }
    }
    Ok(written)
}
