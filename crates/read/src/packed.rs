//! Some assets of a universe, packed for another process, which aligns them exactly as we would.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::cadence::Cadence;
use super::options::Values;
use super::series::{Flag, Lines, Series, SourceFile};
use super::span::Span;
use super::universe::Universe;

/// The form of a [`Universe`] that can be serialised.
#[derive(Serialize, Deserialize)]
pub struct PackedUniverse {
    names: Vec<String>,
    span: Span,
    periods_per_year: Option<f64>,
    cash: Option<f64>,
    /// Sources and calendars are shared between series, and alignment looks at that.
    sources: Vec<PackedSource>,
    calendars: Vec<Vec<i64>>,
    columns: Vec<PackedSeries>,
}

/// What alignment and its messages need of a [`SourceFile`].
#[derive(Serialize, Deserialize)]
struct PackedSource {
    /// The first asset of the whole universe that it gave, which tells it from the others.
    id: usize,
    label: String,
    has_lines: bool,
    dates: Option<String>,
    values: Values,
}

#[derive(Serialize, Deserialize)]
struct PackedSeries {
    source: usize,
    calendar: usize,
    cadence: Cadence,
    values: Vec<f64>,
    gaps: Vec<i64>,
    faults: Vec<Flag>,
    doubts: Vec<Flag>,
}

/// Where `item` is in `known`, to which it is added if new.
fn place<T>(known: &mut Vec<T>, item: T, same: fn(&T, &T) -> bool) -> usize {
    let found = known.iter().position(|other| same(other, &item));
    found.unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}

impl PackedUniverse {
    /// `assets` ascend, so that cash stays last.
    pub fn new(universe: &Universe, assets: &[usize]) -> Self {
        let (mut sources, mut calendars, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for series in assets.iter().filter_map(|&at| universe.series.get(at)) {
            columns.push(PackedSeries {
                source: place(&mut sources, &series.source, |a, b| Arc::ptr_eq(a, b)),
                calendar: place(&mut calendars, &series.times, |a, b| Arc::ptr_eq(a, b)),
                cadence: series.cadence,
                values: series.values.clone(),
                gaps: series.gaps.clone(),
                faults: series.faults.clone(),
                doubts: series.doubts.clone(),
            });
        }
        let origin = |source: &Arc<SourceFile>| PackedSource {
            id: (universe.series.iter())
                .position(|one| Arc::ptr_eq(&one.source, source))
                .unwrap_or(0),
            label: source.label.clone(),
            has_lines: source.unit == "line",
            dates: source.dates.clone(),
            values: source.values,
        };
        Self {
            names: universe.names_of(assets),
            span: universe.span,
            periods_per_year: universe.periods_per_year,
            cash: universe.cash.filter(|_| columns.len() < assets.len()),
            sources: sources.into_iter().map(origin).collect(),
            calendars: calendars.iter().map(|times| times.to_vec()).collect(),
            columns,
        }
    }

    /// The same as packing both lists of assets at once. `later` has those further on.
    #[must_use]
    pub fn joined(mut self, later: Self) -> Self {
        fn merge<T>(known: &mut Vec<T>, more: Vec<T>, same: fn(&T, &T) -> bool) -> Vec<usize> {
            Vec::from_iter(more.into_iter().map(|item| place(known, item, same)))
        }
        let sources = merge(&mut self.sources, later.sources, |a, b| a.id == b.id);
        let calendars = merge(&mut self.calendars, later.calendars, Vec::eq);
        for mut column in later.columns {
            (column.source, column.calendar) = (sources[column.source], calendars[column.calendar]);
            self.columns.push(column);
        }
        self.names.extend(later.names);
        self.cash = self.cash.or(later.cash);
        self
    }

    /// A universe of the packed assets alone.
    pub fn unpack(self) -> Universe {
        let source = |origin: PackedSource| SourceFile {
            label: origin.label,
            stem: String::new(),
            unit: if origin.has_lines { "line" } else { "row" },
            format: String::new(),
            shape: "",
            dates: origin.dates,
            values: origin.values,
            remarks: Vec::new(),
            warnings: Vec::new(),
        };
        let sources: Vec<Arc<SourceFile>> =
            self.sources.into_iter().map(source).map(Arc::new).collect();
        let calendars: Vec<Arc<[i64]>> = self.calendars.into_iter().map(Arc::from).collect();
        let series = |(column, name): (PackedSeries, &String)| Series {
            name: name.clone(),
            source: Arc::clone(&sources[column.source]),
            column: None,
            times: Arc::clone(&calendars[column.calendar]),
            cadence: column.cadence,
            values: column.values,
            gaps: column.gaps,
            faults: column.faults,
            doubts: column.doubts,
            cautions: Vec::new(),
            currencies: Vec::new(),
            lines: Lines::of([].into_iter()),
        };
        let columns = self.columns.into_iter().zip(&self.names);
        Universe {
            series: columns.map(series).collect(),
            names: self.names,
            span: self.span,
            periods_per_year: self.periods_per_year,
            cash: self.cash,
            warnings: Vec::new(),
        }
    }
}
