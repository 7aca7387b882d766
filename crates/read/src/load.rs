//! The ways in: files, folders, standard input and columns in memory.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};

use driftband_base::options::names::SHEET;

use super::cell::words::Field;
use super::grid::Grid;
use super::options::ReadOptions;
use super::outcomes::OutcomeTable;
use super::paths::{bytes, expand, is_notes, stem};
use super::phrase::{civil, some_of};
use super::series::Series;
use super::span::Span;
use super::table::Table;
use super::universe::{Calendars, Universe};
use super::warnings::{Concern, Warning, summarise};
use super::{format, limits, parallel};
use crate::{Error, Result};

/// What the input turned out to be.
#[derive(Clone, Debug)]
pub enum Input {
    /// Prices or returns over time.
    Histories(Universe),
    /// A market given outright.
    Outcomes(OutcomeTable),
}

/// What one file held.
enum Contents {
    Histories {
        series: Vec<Series>,
        warnings: Vec<Warning>,
    },
    Outcomes {
        label: String,
        table: OutcomeTable,
    },
}

/// Reads files and folders; `-` is standard input.
pub fn read(paths: &[PathBuf], options: &ReadOptions) -> Result<Input> {
    options.validate()?;
    let span = Span::new(options)?;
    let files = expand(paths)?;
    let values = AtomicU64::new(0);
    let calendars = Calendars::default();
    let read_one = |(path, in_folder): &(PathBuf, bool)| {
        let label = super::paths::label(path);
        let within_limit = || {
            let so_far = values.load(Ordering::Relaxed);
            limits::check(&label, so_far, limits::CELLS, "values in all files")
        };
        within_limit()?;
        let grids = format::grids(bytes(path, &label)?, &label, &stem(path), options);
        // A folder of a whole market has files for listings with no prices yet.
        let is_blank = matches!(&grids, Ok(grids) if !grids.iter().any(has_numbers));
        let mut contents = match grids.and_then(|grids| from_grids(grids, options)) {
            Err(Error::Data(problem)) if *in_folder && (is_blank || is_notes(path)) => {
                let warning =
                    Warning::new(Concern::Omitted, &label, format!("passed over {problem}"));
                Contents::Histories {
                    series: Vec::new(),
                    warnings: vec![warning],
                }
            }
            other => other?,
        };
        if let Contents::Histories { series, .. } = &mut contents {
            let count = series.iter().map(|one| one.values.len() as u64).sum();
            values.fetch_add(count, Ordering::Relaxed);
            // At once, since the dates of a whole market would take as much memory as its prices.
            calendars.share(series);
        }
        within_limit().map(|()| contents)
    };
    // Collected first so that the error reported is the first file's, not the fastest thread's.
    let contents = parallel::map(&files, read_one);
    combine(contents.into_iter().collect::<Result<_>>()?, span, options)
}

fn has_numbers(grid: &Grid) -> bool {
    (0..grid.height()).any(|row| grid.has_number(row))
}

/// Reads CSV that is in memory as a file would be read.
pub fn from_csv(text: String, options: &ReadOptions) -> Result<Input> {
    from_files([("the table", "asset", text.into_bytes())], options)
}

/// Reads files that are in memory. Each has a label for messages, and a name for an asset that has
/// no other.
pub fn from_files<'a>(
    files: impl IntoIterator<Item = (&'a str, &'a str, Vec<u8>)>,
    options: &ReadOptions,
) -> Result<Input> {
    options.validate()?;
    let read =
        |(label, stem, bytes)| from_grids(format::grids(bytes, label, stem, options)?, options);
    let contents = files.into_iter().map(read).collect::<Result<_>>()?;
    combine(contents, Span::new(options)?, options)
}

/// Reads a table in memory as a file would be read. NaN is a gap; `dates` are epoch seconds.
pub fn from_columns(
    names: Vec<String>,
    dates: Option<Vec<i64>>,
    columns: Vec<Vec<f64>>,
    options: &ReadOptions,
) -> Result<Input> {
    options.validate()?;
    let span = Span::new(options)?;
    let height = columns.first().map_or(0, Vec::len);
    if names.len() != columns.len() {
        let problem = format!(
            "there are {} names for {} columns",
            names.len(),
            columns.len()
        );
        return Err(Error::Usage(problem));
    }
    let mut lengths = (columns.iter().map(Vec::len)).chain(dates.as_ref().map(Vec::len));
    if lengths.any(|length| length != height) {
        return Err(Error::Usage(
            "the columns and the dates must all have the same length".into(),
        ));
    }
    let mut grid = Grid::new("the table", "asset", "columns in memory");
    grid.declared_header = true;
    dates.iter().for_each(|_| grid.push_text("date"));
    names.iter().for_each(|name| grid.push_text(name));
    grid.end_row(0)?;
    for row in 0..height {
        if let Some(date) = dates.as_ref().map(|dates| dates[row]) {
            civil(date).ok_or_else(|| grid.error(format!("row {} has no valid date", row + 1)))?;
            grid.push_date(date);
        }
        for column in &columns {
            grid.push_number(column[row]);
        }
        grid.end_row(row as u32 + 1)?;
    }
    drop(columns);
    combine(vec![from_grids(vec![grid], options)?], span, options)
}

fn combine(contents: Vec<Contents>, span: Span, options: &ReadOptions) -> Result<Input> {
    let alone = contents.len() == 1;
    let (mut files, mut all_warnings) = (Vec::new(), Vec::new());
    for one in contents {
        match one {
            Contents::Outcomes { table, .. } if alone => return Ok(Input::Outcomes(table)),
            Contents::Outcomes { label, .. } => {
                return Err(Error::Usage(format!(
                    "{label} is a table of outcomes, which cannot be joined with other files; give it alone"
                )));
            }
            Contents::Histories { series, warnings } => {
                files.push(series);
                all_warnings.extend(warnings);
            }
        }
    }
    let assets = files.iter().map(Vec::len).sum::<usize>();
    if assets == 0 {
        let causes = summarise(all_warnings, 5, 1).join("; ");
        return Err(Error::Data(format!("found no prices: {causes}")));
    }
    limits::check("the input", assets as u64, limits::ASSETS, "assets")?;
    Universe::new(files, all_warnings, span, options).map(Input::Histories)
}

/// An error also tells of what the file holds but its grids lack, which may be the cause.
fn from_grids(grids: Vec<Grid>, options: &ReadOptions) -> Result<Contents> {
    let omission = grids.iter().find_map(|grid| grid.omission.clone());
    from_sheets(grids, options).map_err(|error| match (error, omission) {
        (Error::Data(problem), Some(omission)) => {
            Error::Data(format!("{problem}. Also, {omission}"))
        }
        (error, _) => error,
    })
}

/// Of several sheets, reads all that hold one dated asset each, or else the first with a table.
fn from_sheets(grids: Vec<Grid>, options: &ReadOptions) -> Result<Contents> {
    let mut tables = Vec::new();
    let mut failures = Vec::new();
    for grid in grids {
        let (label, size) = (grid.label.clone(), grid.height());
        match Table::find(grid) {
            Ok(table) => tables.push(table),
            Err(error) => failures.push((label, size, error)),
        }
    }
    // A cover sheet may hold a number or two. Nothing so small outranks a real table.
    let heights = tables.iter().map(|table| table.frame.rows.len());
    let largest = heights.max().unwrap_or(0);
    tables.retain(|table| {
        table.frame.rows.len() >= largest.min(3) || table.column_of(Field::Probability).is_some()
    });
    let worst = (0..failures.len()).rev().max_by_key(|&k| failures[k].1);
    if let Some(worst) = worst.filter(|&k| tables.is_empty() || failures[k].1 > largest.max(30)) {
        return Err(failures.swap_remove(worst).2);
    }
    let Some((first, others)) = tables.split_first() else {
        return Err(Error::Data("the input has no tables".into()));
    };
    if let Some(chances) = first.column_of(Field::Probability) {
        let table = OutcomeTable::read(first, chances, options)?;
        let label = first.grid.label.clone();
        return Ok(Contents::Outcomes { label, table });
    }

    let mut series = first.series(options)?;
    let is_one_asset = |series: &[Series]| matches!(series, [only] if only.is_dated());
    let sheet_per_asset = is_one_asset(&series);
    let mut unread = Vec::new();
    for table in others {
        match sheet_per_asset.then(|| table.series(options)) {
            Some(Ok(more))
                if is_one_asset(&more) && more[0].source.values == series[0].source.values =>
            {
                series.extend(more)
            }
            _ => unread.push(table.grid.stem.as_str()),
        }
    }
    let (label, names) = (&first.grid.label, some_of(&unread));
    let text = format!("{label}: other sheets were not read ({names}); {SHEET} chooses one");
    let warning = Warning::new(Concern::Omitted, label, text);
    Ok(Contents::Histories {
        series,
        warnings: Vec::from_iter((!unread.is_empty()).then_some(warning)),
    })
}
