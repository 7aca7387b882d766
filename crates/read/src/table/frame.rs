//! Where the table is in its grid, and what its columns hold.

use std::ops::Range;

use super::Log;
use super::kind_counts::{KindCounts, SAMPLE};
use super::rows::first_table;
use crate::cell::{self, Kind};
use crate::grid::Grid;
use crate::phrase::excerpt;
use crate::warnings::Concern;
use crate::{Result, limits};

/// The most rows that a header may have.
const HEADER_ROWS: usize = 16;

pub(crate) struct Frame {
    /// The rows above the data, which may hold headings.
    pub above: Range<usize>,
    pub rows: Vec<usize>,
    /// What each column mostly holds.
    pub kinds: Vec<Kind>,
    pub log: Log,
}

impl Frame {
    pub fn find(grid: &Grid) -> Result<Self> {
        let mut log = Log::default();
        let mut rows = if grid.declared_header {
            (1..grid.height()).collect()
        } else {
            first_table(grid, &mut log)?
        };
        let Some(&first) = rows.first() else {
            return Err(grid.error(match grid.height() {
                0 => "the file is empty".into(),
                _ => format!(
                    "found no rows of numbers; the file begins `{}`",
                    excerpt(&grid.cells(0).take(20).collect::<Vec<_>>().join(" "))
                ),
            }));
        };
        let width = rows.iter().map(|&row| grid.width(row)).max().unwrap_or(0);
        limits::check_sparse(
            &grid.label,
            width as u64 * rows.len() as u64,
            grid.stored_cells() as u64,
        )?;
        check_short_rows(grid, &mut rows, &mut log);
        let kinds = Vec::from_iter((0..width).map(|column| column_kind(grid, &rows, column)));
        Ok(Self {
            above: first.saturating_sub(HEADER_ROWS)..first,
            rows,
            kinds,
            log,
        })
    }

    /// Up to about `size` rows, spread over the table.
    pub fn sample(&self, size: usize) -> impl Iterator<Item = usize> + Clone {
        let stride = self.rows.len() / size + 1;
        self.rows.iter().copied().step_by(stride)
    }
}

/// Where nearly all lines have the same number of cells, a shorter one has lost something.
fn check_short_rows(grid: &Grid, rows: &mut Vec<usize>, log: &mut Log) {
    let usual = grid.width(rows[0]);
    let short = Vec::from_iter(rows.iter().copied().filter(|&row| grid.width(row) < usual));
    let Some(&first) = short.first() else { return };
    let line = grid.line(first);
    if first + 1 == grid.height() && grid.ends_abruptly() {
        rows.pop();
        log.warn(
            Concern::Rows,
            format!("line {line} is cut short, and was left out; the download may be incomplete"),
        );
    } else if grid.separator.is_some() && short.len() <= 1 + rows.len() / 100 {
        log.warn(Concern::Rows, format!("line {line} has fewer cells than the others; check that its values are in the right columns"));
    }
}

fn column_kind(grid: &Grid, rows: &[usize], column: usize) -> Kind {
    let counts = |stride: usize| {
        let kinds = (rows.iter().step_by(stride)).map(|&row| cell::kind(grid.cell(row, column)));
        KindCounts::of(kinds.filter(|&kind| kind != Kind::Missing).take(SAMPLE))
    };
    match counts(rows.len() / 30 + 1).kind() {
        Kind::Missing | Kind::Text => counts(1).kind(),
        kind => kind,
    }
}

/// The row of dates, if they run across the top and each asset has a row.
pub(super) fn dates_across(grid: &Grid) -> Option<usize> {
    let counts = |row: usize| KindCounts::of(grid.cells(row).take(SAMPLE).map(cell::kind));
    let top = (0..grid.height().saturating_sub(1).min(HEADER_ROWS)).find(|&row| {
        let own = counts(row);
        own.dates >= 3 && own.numbers == 0 && own.dates > own.texts
    })?;
    let below = || (top + 1..grid.height()).take(HEADER_ROWS).map(counts);
    (below().all(|row| row.dates == 0) && below().any(|row| row.numbers > 0)).then_some(top)
}
