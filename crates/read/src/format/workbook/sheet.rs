//! The cells of one sheet, as a grid.

use std::collections::BTreeMap;

use calamine::{Data, ExcelDateTime};

use crate::cell::{self, Kind};
use crate::format::archive::damaged;
use crate::grid::Grid;
use crate::phrase::some_of;
use crate::{DAY, Result, limits};

/// What all the sheets have used up so far.
#[derive(Default)]
pub(super) struct Usage {
    /// The size of the file, which the limits are in proportion to.
    pub packed: u64,
    /// Cells that the file holds.
    stored: u64,
    /// Those, and the empty ones to their left.
    spanned: u64,
    /// Bytes of text. One shared string can fill any number of cells.
    text: u64,
}

pub(super) struct SheetFiller<'a> {
    grid: Grid,
    usage: &'a mut Usage,
    open_row: u32,
    /// By column, the first row whose formula has no saved value.
    unsaved: BTreeMap<u32, u32>,
    /// The same for a value of zero or blank, which some programs save for every formula.
    placeholders: BTreeMap<u32, u32>,
    is_calculated: bool,
}

impl<'a> SheetFiller<'a> {
    pub fn new(grid: Grid, usage: &'a mut Usage) -> Self {
        Self {
            grid,
            usage,
            open_row: 0,
            unsaved: BTreeMap::new(),
            placeholders: BTreeMap::new(),
            is_calculated: false,
        }
    }

    /// Cells must come row by row, from left to right.
    pub fn push(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        let (grid, usage) = (&mut self.grid, &mut *self.usage);
        if *value == Data::Empty {
            return Ok(());
        }
        if row > self.open_row {
            grid.end_row(self.open_row + 1)?;
            self.open_row = row;
        }
        if row < self.open_row || (column as usize) < grid.open_width() {
            let cause = "its cells are out of order";
            return Err(damaged(&grid.label, &grid.format, cause));
        }
        limits::check(&grid.label, column.into(), limits::COLUMNS, "columns")?;
        let blanks = column as usize - grid.open_width();
        usage.stored += 1;
        usage.spanned += blanks as u64 + 1;
        limits::check_sparse(&grid.label, usage.spanned, usage.stored)?;
        (0..blanks).for_each(|_| grid.push_text(""));
        match value {
            Data::Int(number) => grid.push_number(*number as f64),
            Data::Float(number) => grid.push_number(*number),
            Data::String(text) | Data::DateTimeIso(text) => {
                usage.text += Grid::clipped(text).len() as u64;
                limits::check_unpacked(&grid.label, usage.packed, usage.text)?;
                grid.push_text(text);
            }
            // ods writes a time of day as PT16H30M00S.
            Data::DurationIso(text) => {
                grid.push_text(&text.trim_matches(['P', 'T', 'S']).replace(['H', 'M'], ":"))
            }
            Data::DateTime(moment) => push_moment(grid, moment),
            Data::Bool(truth) => grid.push_text(if *truth { "TRUE" } else { "FALSE" }),
            Data::Error(_) | Data::Empty => grid.push_text("#N/A"),
        }
        Ok(())
    }

    /// Records that a cell holds a formula, whose saved result is `value`.
    pub fn note_formula(&mut self, (row, column): (u32, u32), value: &Data) {
        let columns = match value {
            Data::Empty => &mut self.unsaved,
            Data::Int(0) | Data::Float(0.0) => &mut self.placeholders,
            Data::String(text) if text.is_empty() => &mut self.placeholders,
            _ => return self.is_calculated = true,
        };
        columns.entry(column).or_insert(row);
    }

    pub fn finish(mut self) -> Result<Grid> {
        self.grid.end_row(self.open_row.saturating_add(1))?;
        if !self.is_calculated {
            self.unsaved.append(&mut self.placeholders);
        }
        let grid = &self.grid;
        let place = |(&column, &row): (&u32, &u32)| {
            let above = (0..grid.height().min(100)).take_while(|&above| grid.line(above) <= row);
            let cells = above.map(|above| grid.cell(above, column as usize));
            let heading = cells.filter(|text| cell::kind(text) == Kind::Text).last();
            let heading = heading.map_or_else(|| format!("column {}", column + 1), Into::into);
            format!("{heading} from row {}", row.saturating_add(1))
        };
        let places = some_of(self.unsaved.iter().map(place));
        self.grid.omission = (!places.is_empty()).then(|| format!(
            "formulas have no saved value ({places}); open the workbook in a spreadsheet, let it calculate and save it"
        ));
        Ok(self.grid)
    }
}

fn push_moment(grid: &mut Grid, moment: &ExcelDateTime) {
    let days = moment.as_f64();
    let seconds = (days * DAY as f64).round() as i64;
    if (0.0..1.0).contains(&days) {
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        grid.push_text(&format!("{hour:02}:{minute:02}:{second:02}"));
    } else if moment.is_datetime() && days.abs() < 200_000.0 {
        let from_1904 = grid.counts_from_1904;
        let days_before_1970 = if from_1904 { 24_107 } else { 25_569 };
        grid.push_date(seconds - days_before_1970 * DAY);
    } else {
        grid.push_number(days);
    }
}
