//! Python keywords, resolved into library values.

use std::path::PathBuf;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{ReadOptions, Report, Settings, files, units};

/// The keywords not yet taken.
pub(super) struct Keywords(Map<String, Value>);

impl Keywords {
    pub fn new(json: &str) -> PyResult<Self> {
        serde_json::from_str(json)
            .map(Self)
            .map_err(|cause| PyValueError::new_err(cause.to_string()))
    }

    /// Refuses whatever was not taken.
    pub fn finish(self) -> PyResult<()> {
        self.0.keys().next().map_or(Ok(()), |name| {
            Err(PyTypeError::new_err(format!(
                "unexpected keyword argument '{name}'"
            )))
        })
    }

    fn remove(&mut self, name: &str) -> Option<Value> {
        self.0.remove(name).filter(|value| !value.is_null())
    }

    /// A count, a number, a flag or a path.
    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> PyResult<Option<T>> {
        let value = self.remove(name).map(serde_json::from_value).transpose();
        value.map_err(|cause| PyValueError::new_err(format!("{name}: {cause}")))
    }

    /// A value that is read as its option is, from text, a number or a list of either.
    pub fn parsed<T, E: std::fmt::Display>(
        &mut self,
        name: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> PyResult<Option<T>> {
        fn spelled(value: &Value) -> String {
            match value {
                Value::String(text) => text.clone(),
                Value::Array(items) => items.iter().map(spelled).collect::<Vec<_>>().join(","),
                other => other.to_string(),
            }
        }
        let value = self
            .remove(name)
            .map(|value| parse(&spelled(&value)))
            .transpose();
        value.map_err(|cause| PyValueError::new_err(format!("{name}: {cause}")))
    }

    fn choice<T: clap::ValueEnum>(&mut self, name: &str) -> PyResult<Option<T>> {
        self.parsed(name, choice)
    }

    /// A list of names, or names separated by commas.
    fn names(&mut self, name: &str) -> Vec<String> {
        let text = |item: Value| {
            item.as_str()
                .map_or_else(|| item.to_string(), str::to_owned)
        };
        match self.remove(name) {
            None => Vec::new(),
            Some(Value::Array(items)) => items.into_iter().map(text).collect(),
            Some(one) => text(one).split(',').map(str::to_owned).collect(),
        }
    }

    pub fn reading(&mut self) -> PyResult<ReadOptions> {
        let mut options = self.text_reading()?;
        options.assets = self.names("assets");
        options.exclude = self.names("exclude");
        options.from = self.parsed("from_", str::parse)?;
        options.to = self.parsed("to", str::parse)?;
        options.window = self.take("window")?;
        options.values = self.parsed("values", str::parse)?;
        options.periods_per_year = self.take("periods_per_year")?;
        options.column = self.parsed("column", str::parse)?;
        options.cash = self.parsed("cash", units::fraction)?;
        options.date_order = self.parsed("date_order", str::parse)?;
        Ok(options)
    }

    /// The options that apply to any file of text or any workbook.
    pub fn text_reading(&mut self) -> PyResult<ReadOptions> {
        let mut options = ReadOptions::default();
        options.decimal = self.parsed("decimal", str::parse)?;
        options.encoding = self.take("encoding")?;
        options.sheet = self.parsed("sheet", str::parse)?;
        Ok(options)
    }

    pub fn policy(&mut self) -> PyResult<Settings> {
        Ok(Settings {
            target: self.parsed("target", units::weights)?,
            band: self.parsed("band", units::fractions)?,
            relative_band: self.parsed("relative_band", units::fraction)?,
            rebalance_to: self.parsed("rebalance_to", units::destination)?,
            cost: self.parsed("cost", units::fractions)?,
            cost_model: self.choice("cost_model")?,
            ..Settings::default()
        })
    }

    /// The policy, the model and the method.
    pub fn model(&mut self) -> PyResult<Settings> {
        Ok(Settings {
            risk_aversion: self.take("risk_aversion")?,
            means: self.choice("means")?,
            independent: self.take("independent")?.unwrap_or_default(),
            paper: self.take("paper")?.unwrap_or_default(),
            grid: self.parsed("grid", |text| units::grid(&text.replace(',', "x")))?,
            resolution: self.take("resolution")?,
            method: self.choice("method")?.unwrap_or_default(),
            device: self.choice("device")?.unwrap_or_default(),
            max_states: self.take("max_states")?,
            threads: self.take("threads")?,
            seed: self.take("seed")?.unwrap_or_default(),
            standard_error: self.parsed("standard_error", units::fraction)?,
            ..self.policy()?
        })
    }
}

/// The `report` keyword: where a page is wanted, if anywhere.
pub(super) struct Page(Option<PathBuf>);

impl Page {
    pub fn new(keywords: &mut Keywords) -> PyResult<Self> {
        let path: Option<PathBuf> = keywords.take("report")?;
        path.as_deref().map(files::check_writable).transpose()?;
        Ok(Self(path))
    }

    pub fn write(&self, build: impl FnOnce() -> crate::Result<Report>) -> crate::Result<()> {
        self.0.as_ref().map_or(Ok(()), |path| build()?.write(path))
    }
}

/// One of an option's named values.
pub(super) fn choice<T: clap::ValueEnum>(text: &str) -> Result<T, String> {
    T::from_str(text.trim(), true).map_err(|_| {
        let names: Vec<String> = T::value_variants()
            .iter()
            .map(crate::problem::name_of)
            .collect();
        format!("'{text}' is not one of {}", names.join(", "))
    })
}
