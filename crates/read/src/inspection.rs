//! How the input was read, for a person to check.

use serde::Serialize;

use super::options::Values;
use super::outcomes::OutcomeTable;
use super::phrase::{counted, format_date};
use super::series::Series;
use super::universe::Universe;
use crate::Result;

/// How each file and asset was read, and what is left after alignment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The chosen assets, each before alignment. Added cash is not among them.
    pub assets: Vec<AssetReading>,
    /// `prices`, `relatives`, `returns` or `percent`; `mixed` if the files differ; `outcomes`
    /// for a table of outcomes, whose assets have no dates and no returns.
    pub values: String,
    /// As given, or as inferred from the shared dates.
    pub periods_per_year: f64,
    /// The number of returns after alignment.
    pub periods: usize,
    /// The returns after alignment, in words.
    pub aligned: String,
    /// The files that hold the chosen assets.
    pub files: Vec<FileReading>,
    /// What alignment left out.
    pub notes: Vec<String>,
    /// What to check.
    pub warnings: Vec<String>,
}

/// One asset on its own dates, within the dates or the window asked for.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AssetReading {
    /// The name to use in options.
    pub name: String,
    /// The date of the first value, if there are dates.
    pub first: Option<String>,
    /// The date of the last value, if there are dates.
    pub last: Option<String>,
    /// The number of returns.
    pub periods: usize,
    /// The product of the price relatives: what 1 grew to.
    pub multiple: f64,
    /// Rows between the first and the last that have no usable value.
    pub gaps: usize,
    /// The file it came from.
    pub file: String,
    /// The column that was read, where that is not simply the asset's name.
    pub column: Option<String>,
}

/// One file, or one sheet of a workbook.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FileReading {
    /// Its path.
    pub file: String,
    /// Its format, and for text its separator and encoding.
    pub format: String,
    /// How its table is laid out.
    pub shape: String,
    /// Where its dates are and how they are written, if it has any.
    pub dates: Option<String>,
    /// What its numbers are.
    pub values: Values,
    /// What was passed over, and other choices made in reading it.
    pub remarks: Vec<String>,
}

impl Inspection {
    /// [`Self::values`] for a table of outcomes.
    pub const OUTCOMES: &str = "outcomes";
}

impl OutcomeTable {
    /// The assets and the number of outcomes.
    pub fn inspect(&self) -> Inspection {
        let asset = |name: &String| AssetReading {
            name: name.clone(),
            first: None,
            last: None,
            periods: 0,
            multiple: 1.0,
            gaps: 0,
            file: String::new(),
            column: None,
        };
        Inspection {
            assets: self.names[..self.cash.unwrap_or(self.names.len())]
                .iter()
                .map(asset)
                .collect(),
            values: Inspection::OUTCOMES.into(),
            periods_per_year: self.periods_per_year,
            periods: 0,
            aligned: counted(self.probabilities.len(), "outcome"),
            files: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

impl Universe {
    /// Fails as aligning all the assets would.
    pub fn inspect(&self) -> Result<Inspection> {
        let history = self.align(&(0..self.names.len()).collect::<Vec<_>>())?;
        let files: Vec<FileReading> = (self.sources().into_iter())
            .map(|source| FileReading {
                file: source.label.clone(),
                format: source.format.clone(),
                shape: source.shape.into(),
                dates: source.dates.clone(),
                values: source.values,
                remarks: source.remarks.clone(),
            })
            .collect();
        let alike = files.iter().all(|file| file.values == files[0].values);
        let mut warnings = self.all_warnings();
        let assets = self
            .series
            .iter()
            .map(|series| self.read_alone(series, &mut warnings))
            .collect();
        Ok(Inspection {
            assets,
            values: if alike {
                files[0].values.to_string()
            } else {
                "mixed".into()
            },
            periods_per_year: history.periods_per_year,
            periods: history.periods(),
            aligned: history.describe(),
            files,
            notes: history.notes,
            warnings,
        })
    }

    fn read_alone(&self, series: &Series, warnings: &mut Vec<String>) -> AssetReading {
        let lead = usize::from(series.is_prices());
        let rows = self.span.rows(&series.times, lead);
        if let Some(fault) = series.first_fault(rows.clone()) {
            warnings.push(format!(
                "outside the shared dates: {}",
                series.explain(fault)
            ));
        }
        let usable = || rows.clone().filter(|&row| !series.values[row].is_nan());
        let ends = usable().next().zip(usable().next_back());
        let date = |row: usize| series.is_dated().then(|| format_date(series.times[row]));
        let gaps = ends.map_or(0, |(first, last)| {
            let inside = series.times[first]..series.times[last];
            series
                .gaps
                .iter()
                .filter(|gap| inside.contains(gap))
                .count()
        });
        AssetReading {
            name: series.name.clone(),
            first: ends.and_then(|(first, _)| date(first)),
            last: ends.and_then(|(_, last)| date(last)),
            periods: usable().count().saturating_sub(lead),
            multiple: match ends {
                Some((first, last)) if series.is_prices() => {
                    series.values[last] / series.values[first]
                }
                _ => usable().map(|row| series.values[row]).product(),
            },
            gaps,
            file: series.source.label.clone(),
            column: series.column.clone(),
        }
    }
}
