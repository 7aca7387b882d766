//! Self-contained HTML pages.
//!
//! Each command's file builds a [`Report`] of plain text, tables and charts. Only the templates
//! write markup, and they escape everything, so a name can never be taken for anything but text.

mod answer;
mod axis;
mod backtest;
mod chart;
mod pair;
mod rule;
mod scan;
mod shortfall;

use std::path::Path;

use driftband_base::files;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, context};
use serde::Serialize;

use super::table::Table;
use crate::{Error, Result};
use chart::Chart;

/// A result as one HTML page that works offline: the recommendation, the evidence, the assumptions.
///
/// ```
/// use driftband::{Data, ReadOptions, Report, Settings};
///
/// let (data, settings) = (Data::binomial(0.03, &ReadOptions::default())?, Settings::default());
/// let answer = driftband::optimize(&data, &settings)?;
/// assert!(Report::of_answer(&answer, &data, &settings)?.html()?.contains("<svg"));
/// # Ok::<(), driftband::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Report(Page);

#[derive(Debug, Default, Serialize)]
struct Page {
    /// What kind of page this is.
    kind: &'static str,
    headline: String,
    /// The rest of the recommendation.
    lead: String,
    /// A few labelled figures.
    figures: Vec<(&'static str, String)>,
    holdings: Vec<answer::Holding>,
    /// The result's own warnings, then those in `omitted`.
    warnings: Vec<String>,
    omitted: Vec<String>,
    sections: Vec<Section>,
    assumptions: Vec<String>,
    command: Option<String>,
}

#[derive(Debug, Default, Serialize)]
struct Section {
    title: String,
    text: String,
    table: Option<Table>,
    sortable: bool,
    /// Whether the table is long enough to need a search box and a scroll bar.
    long: bool,
    chart: Option<Chart>,
    /// Whether it shares its row with another, where there is room.
    half: bool,
}

impl Section {
    fn table(title: &str, text: impl Into<String>, table: Table) -> Self {
        Self {
            title: title.into(),
            text: text.into(),
            table: Some(table),
            ..Self::default()
        }
    }

    fn chart(title: &str, text: impl Into<String>, chart: Chart) -> Self {
        Self {
            title: title.into(),
            text: text.into(),
            chart: Some(chart),
            ..Self::default()
        }
    }

    fn half(self) -> Self {
        Self { half: true, ..self }
    }
}

impl Report {
    /// Shows this as the command that made the page.
    pub fn command(mut self, command: impl Into<String>) -> Self {
        self.0.command = Some(command.into());
        self
    }

    /// Why a chart was left out, if any was. The page says so too.
    pub fn omissions(&self) -> &[String] {
        &self.0.omitted
    }

    /// The page.
    pub fn html(&self) -> Result<String> {
        let render = || {
            let mut templates = Environment::new();
            templates.set_undefined_behavior(UndefinedBehavior::Strict);
            // The ending `.html` turns escaping on.
            templates.add_template("page.html", include_str!("page.html"))?;
            templates.add_template("chart.html", include_str!("chart.html"))?;
            templates.get_template("page.html")?.render(context! {
                page => Serde(&self.0),
                style => include_str!("page.css"),
                script => include_str!("page.js"),
                version => env!("CARGO_PKG_VERSION"),
            })
        };
        render().map_err(|cause| Error::Check(format!("cannot lay out the report: {cause}")))
    }

    /// Writes the page, whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let html = self.html()?;
        files::write_whole(path.as_ref(), |out| out.write_all(html.as_bytes()))
    }
}
