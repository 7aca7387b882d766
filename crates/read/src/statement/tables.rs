//! Cuts a grid into its tables of holdings, leaving out titles, notices and lists of trades.

use super::columns::Columns;
use super::labels::{Label, account_in};
use crate::Result;
use crate::cell::{date, number};
use crate::grid::Grid;
use crate::phrase::excerpt;

/// Headings further down than this belong to something else.
const DEEPEST: usize = 100;

pub(super) struct Table<'a> {
    pub columns: Columns<'a>,
    /// As a title above the table names it.
    pub account: &'a str,
    pub rows: Vec<usize>,
}

/// Remarks on a file, each made once, however many rows it applies to.
#[derive(Default)]
pub(super) struct Cautions(Vec<(&'static str, String, usize)>);

impl Cautions {
    /// The first of each `kind` is worded in full, and the rest are counted.
    pub fn add(&mut self, kind: &'static str, grid: &Grid, row: usize, text: impl Fn() -> String) {
        match self.0.iter_mut().find(|known| known.0 == kind) {
            Some(known) => known.2 += 1,
            None => (self.0).push((kind, grid.error_at(row, text()).to_string(), 0)),
        }
    }

    pub fn into_text(self) -> Vec<String> {
        let worded = self.0.into_iter().map(|(_, text, more)| match more {
            0 => text,
            _ => format!("{text} (and {more} more like it)"),
        });
        worded.collect()
    }
}

#[derive(Default)]
pub(super) struct Outline<'a> {
    pub tables: Vec<Table<'a>>,
    pub cautions: Cautions,
    pub notes: Vec<String>,
}

/// `None` if the grid has nothing like holdings.
pub(super) fn find(grid: &Grid) -> Result<Option<Outline<'_>>> {
    let mut outline = Outline::default();
    let mut tables = cut(grid, &mut outline.cautions);
    let mut refusal = None;
    tables.retain(|table| {
        let (columns, first) = (&table.columns, table.rows.first().copied());
        let Some(first) = first else { return false };
        if let Some(column) = columns.trades(grid, &table.rows) {
            refusal.get_or_insert(grid.error_at(first, format!(
                "{} shows that these rows are trades, with sales and dates, and not what is held today; export the positions instead",
                columns.title(grid, column)
            )));
            outline.notes = vec!["Passed over the list of trades.".into()];
            return false;
        }
        true
    });
    // Beside a table that names its assets, one that does not is a summary.
    let is_named = |table: &Table| table.columns.has_amounts() && !table.columns.name_is_guessed;
    let has_named = tables.iter().any(is_named);
    for mut table in tables {
        if is_named(&table) || (!has_named && table.columns.has_amounts()) {
            table.columns.refine(grid, &table.rows)?;
            outline.tables.push(table);
        } else {
            let text = || "passed over a table that does not list assets and amounts".into();
            outline.cautions.add("table", grid, table.rows[0], text);
        }
    }
    match refusal {
        Some(error) if outline.tables.is_empty() => Err(error),
        _ => Ok((!outline.tables.is_empty()).then_some(outline)),
    }
}

/// The only cell of the row that is filled.
fn lone(grid: &Grid, row: usize) -> Option<&str> {
    let mut filled = grid.cells(row).filter(|cell| !cell.is_empty());
    filled.next().filter(|_| filled.next().is_none())
}

/// The columns, if this row heads a table of holdings or, with `any_kind`, any table.
fn heading_row(grid: &Grid, row: usize, any_kind: bool) -> Option<Columns<'_>> {
    if row >= grid.height() || lone(grid, row).is_some_and(|_| any_kind) {
        return None;
    }
    if grid.has_number(row) {
        return None;
    }
    let columns = Columns::headed(grid, row);
    let known = columns.headings.iter().filter(|at| at.is_known()).count();
    let needed = if grid.follows_gap(row) { 2 } else { 3 };
    let is_title = lone(grid, row).is_some() && !grid.cell(row, 0).is_empty();
    (!is_title && (columns.has_amounts() || any_kind && known >= needed)).then_some(columns)
}

fn cut<'a>(grid: &'a Grid, cautions: &mut Cautions) -> Vec<Table<'a>> {
    let height = grid.height();
    let top = (0..height.min(DEEPEST)).find(|&row| heading_row(grid, row, false).is_some());
    let Some(top) = top else {
        // With no headings, only a name and one number on every row are beyond doubt.
        let is_pair = |row| {
            number::parse(grid.cell(row, 1)).is_some() && grid.cells(row).skip(2).all(str::is_empty)
        };
        let table = (0..height).all(is_pair).then(|| Table {
            columns: Columns::bare(),
            account: "",
            rows: (0..height).collect(),
        });
        return table.into_iter().collect();
    };
    let mut account = "";
    for row in 0..top {
        let first = grid.cell(row, 0);
        account = (lone(grid, row).and_then(|title| account_in(title, true))).unwrap_or(account);
        if first.to_lowercase().contains("cash") && grid.has_number(row) {
            let first = excerpt(first);
            let text = || format!("`{first}` is above the headings, and was not counted");
            cautions.add("above", grid, row, text);
        }
    }
    let mut tables: Vec<Table> = Vec::new();
    for row in top..height {
        let mut columns = heading_row(grid, row, row > top);
        if let Some(title) = lone(grid, row).filter(|_| columns.is_none()) {
            let above_headings = heading_row(grid, row + 1, true).is_some();
            if let Some(name) = account_in(title, above_headings) {
                account = name;
                columns = tables.last().map(|table| table.columns.clone());
            } else if title.starts_with('#') || (above_headings && grid.follows_gap(row)) {
                continue;
            }
        }
        match (columns, tables.last_mut()) {
            (Some(columns), _) => tables.push(Table {
                columns,
                account,
                rows: Vec::new(),
            }),
            (None, Some(table)) => table.rows.push(row),
            (None, None) => {}
        }
    }
    for table in &mut tables {
        drop_notices(grid, table, cautions);
    }
    tables
}

/// Drops the prose under a table's last figure. Among the holdings, a long name on its own is a row that has
/// lost its amount. Directly under them it may be one too, so there it is dropped with a caution.
fn drop_notices(grid: &Grid, table: &mut Table, cautions: &mut Cautions) {
    let columns = &table.columns;
    let has_figure = |&row: &usize| {
        ([columns.value, columns.shares].iter().flatten())
            .any(|&at| number::parse(grid.cell(row, at)).is_some())
    };
    let last_figure = table.rows.iter().rposition(has_figure);
    let end = last_figure.map_or(0, |at| at + 1);
    let mut is_apart = false;
    for row in table.rows.split_off(end) {
        is_apart |= grid.follows_gap(row);
        let first = grid.first_filled(row);
        let is_prose = first.split(' ').count() > 2;
        let is_stamp = first.ends_with(':') || grid.cells(row).any(|at| date::parse(at).is_some());
        let is_short = grid.cells(row).filter(|cell| !cell.is_empty()).count() <= 2;
        let is_notice = is_apart && (is_prose || is_stamp) && (is_short || first.len() > 40);
        if is_notice || Label::of(first) == Label::Total {
            continue;
        } else if is_prose && lone(grid, row).is_some() {
            let text = || format!("passed over `{}`", excerpt(first));
            cautions.add("prose", grid, row, text);
        } else {
            table.rows.push(row);
        }
    }
}
