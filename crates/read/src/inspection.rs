//! How the input was read, for a person to check.

use driftband_base::digits::count;
use driftband_base::options::names::PAIRS;
use serde::Serialize;

use super::aligned::History;
use super::cadence::TRADING_DAYS;
use super::common_dates::CommonDates;
use super::options::Values;
use super::outcomes::OutcomeTable;
use super::phrase::{counted, format_date};
use super::series::Series;
use super::universe::Universe;
use super::warnings::{Concern, summarise};
use super::{mismatches, parallel};
use crate::{Error, Result};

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
    /// The number of returns after alignment; 0 if the assets can only be used in pairs.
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
    /// A word or two for each kind of doubt about its values, such as `split` or `stale`.
    pub doubts: Vec<String>,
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
    /// More assets than this are a universe to scan, not a portfolio.
    pub const MANY: usize = 50;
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
            doubts: Vec::new(),
        };
        let without_cash = &self.names[..self.cash.unwrap_or(self.names.len())];
        Inspection {
            assets: without_cash.iter().map(asset).collect(),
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
    /// Fails as aligning all the assets would, unless they are a universe whose pairs may yet align:
    /// there are many of them, or they merely share no dates.
    pub fn inspect(&self) -> Result<Inspection> {
        let is_many = self.series.len() > Inspection::MANY;
        let assets = parallel::map(&self.series, |one| self.read_alone(one));
        let shared = self.shared_rows();
        let (history, failure) = match self.align(&(0..self.names.len()).collect::<Vec<_>>()) {
            Ok(history) => (Some(history), None),
            Err(Error::Data(problem))
                if assets.iter().filter(|asset| asset.periods >= 2).count() >= 2
                    && (is_many || self.share_too_few_dates()) =>
            {
                (None, Some(problem))
            }
            Err(error) => return Err(error),
        };
        let rows = shared
            .filter(|_| !is_many && history.is_some())
            .unwrap_or_else(|| self.rows_of_pairs());
        let mut warnings = self.review(&rows);
        let only_in_pairs = is_many || history.is_none();
        for (series, rows) in self.series.iter().zip(&rows).filter(|_| only_in_pairs) {
            let faults = series.faults.iter().filter(|one| rows.contains(&one.at));
            warnings.extend(series.describe_flags(faults.cloned().collect()));
        }
        let mut warnings = summarise(warnings, Inspection::MANY, usize::MAX);
        let mut notes = history.as_ref().map_or(Vec::new(), |history| {
            [&history.warnings[..], &history.notes].concat()
        });
        if only_in_pairs {
            notes.insert(0, self.extent(&assets));
        }
        if let Some(problem) = failure {
            let said = format!(
                "only `scan` and `backtest {PAIRS}`, which align each pair by itself, can use them all: {problem}"
            );
            // Few dates are common to a whole market, but a few assets were probably meant to go together.
            match is_many {
                true => notes.push(said),
                false => warnings.insert(0, said),
            }
        }
        let shift = |one: &Series| mismatches::shift(&one.times).filter(|_| one.is_dated());
        if let Some(text) = shift(&self.series[0])
            && self.series.iter().all(|one| shift(one).is_some())
        {
            notes.push(format!("every asset {text}"));
        }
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
        let longest = || {
            let series = self.series.iter().max_by_key(|one| one.times.len());
            series.map_or(TRADING_DAYS, |one| self.periods_per_year_over(&one.times))
        };
        Ok(Inspection {
            assets,
            values: if alike {
                files[0].values.to_string()
            } else {
                "mixed".into()
            },
            periods_per_year: (history.as_ref())
                .map_or_else(longest, |history| history.periods_per_year),
            periods: history.as_ref().map_or(0, History::periods),
            aligned: history.map_or("no usable history".into(), |history| history.describe()),
            files,
            notes,
            warnings,
        })
    }

    /// Whether the assets could be joined, but share too few dates.
    fn share_too_few_dates(&self) -> bool {
        let series: Vec<&Series> = self.series.iter().collect();
        let common = CommonDates::new(&series, &mut Vec::new());
        common.is_ok_and(|common| {
            self.span.rows(&common.times, 1).len() + usize::from(common.as_given(&series)) < 3
        })
    }

    /// The dates that the assets cover between them, and the lengths of their histories.
    fn extent(&self, assets: &[AssetReading]) -> String {
        let mut lengths: Vec<usize> = assets.iter().map(|asset| asset.periods).collect();
        lengths.sort_unstable();
        let [shortest, middle, longest] =
            [0, lengths.len() / 2, lengths.len() - 1].map(|at| count(lengths[at]));
        let range = self.date_range();
        let dates = range.map_or(String::new(), |range| format!(" within {range}"));
        let mut text =
            format!("each has {shortest} to {longest} returns{dates}, with a median of {middle}");
        let short = lengths.partition_point(|&length| length < 2);
        if short > 0 {
            text += &format!("; too short to use: {}", counted(short, "asset"));
        }
        text
    }

    fn read_alone(&self, series: &Series) -> AssetReading {
        let lead = usize::from(series.is_prices());
        let rows = self.span.rows(&series.times, lead);
        let mut concerns =
            Vec::from_iter(series.first_fault(rows.clone()).map(|_| Concern::Unusable));
        concerns.extend(series.warnings(rows.clone()).iter().map(|one| one.concern));
        let usable = || rows.clone().filter(|&row| !series.values[row].is_nan());
        let ends = usable().next().zip(usable().next_back());
        let date = |row: usize| series.is_dated().then(|| format_date(series.times[row]));
        let gaps = ends.map_or(0, |(first, last)| {
            let inside = series.times[first]..series.times[last];
            series.gaps.iter().filter(|at| inside.contains(at)).count()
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
            doubts: (concerns.iter().filter_map(|one| one.mark()).map(Into::into)).collect(),
        }
    }
}
