//! xlsx workbooks.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};

use super::archive::damaged;
use crate::grid::Grid;
use crate::options::ReadOptions;
use crate::phrase::{excerpt, some_of};
use crate::{DAY, limits};
use crate::{Error, Result};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// The sheet asked for, or else every visible sheet that is not empty.
pub(super) fn grids(
    bytes: &[u8],
    label: &str,
    stem: &str,
    options: &ReadOptions,
) -> Result<Vec<Grid>> {
    let mut workbook: Workbook =
        Xlsx::new(Cursor::new(bytes)).map_err(|error| damaged(label, "xlsx", error))?;
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    let chosen: Vec<&str> = match &options.sheet {
        Some(wanted) => {
            let by_name = sheets
                .iter()
                .find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
            let by_position = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let sheet = by_name.or_else(by_position).ok_or_else(|| {
                let names = some_of(sheets.iter().map(|sheet| &sheet.name));
                Error::Usage(format!(
                    "--sheet {wanted}: {label} has no such sheet; it has {names}"
                ))
            })?;
            vec![&sheet.name]
        }
        None => sheets
            .iter()
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .map(|sheet| sheet.name.as_str())
            .collect(),
    };

    let mut grids = Vec::new();
    let mut spent = Spent {
        packed: bytes.len() as u64,
        ..Spent::default()
    };
    for name in chosen {
        let mut grid = Grid::new(label, &excerpt(name), "xlsx");
        if sheets.len() > 1 {
            grid.label = format!("{label}, sheet {}", grid.stem);
        }
        fill(&mut grid, &mut workbook, name, &mut spent)?;
        grids.extend((grid.height() > 0).then_some(grid));
    }
    // A sheet names its asset only where there are others to tell it from.
    if options.sheet.is_none() && grids.iter().filter(|grid| grid.height() > 3).count() <= 1 {
        grids.iter_mut().for_each(|grid| grid.stem = stem.into());
    }
    if grids.is_empty() {
        return Err(Error::Data(format!("{label}: the workbook is empty")));
    }
    Ok(grids)
}

/// What all the sheets have used up so far.
#[derive(Default)]
struct Spent {
    packed: u64,
    /// Cells that the file holds.
    stored: u64,
    /// Those, and the empty ones to their left.
    spanned: u64,
    /// Bytes of text. One shared string can fill any number of cells.
    text: u64,
}

/// Cells are streamed, because reading a sheet whole would allocate its bounding rectangle.
fn fill(grid: &mut Grid, workbook: &mut Workbook, sheet: &str, spent: &mut Spent) -> Result<()> {
    let label = grid.label.clone();
    let is_1904 = workbook.has_1904_epoch();
    let mut cells = workbook
        .worksheet_cells_reader(sheet)
        .map_err(|error| damaged(&label, "xlsx", error))?;
    let mut open_row = 0;
    while let Some(cell) = cells
        .next_cell()
        .map_err(|error| damaged(&label, "xlsx", error))?
    {
        let (row, column) = cell.get_position();
        if *cell.get_value() == DataRef::Empty {
            continue;
        }
        if row > open_row {
            grid.end_row(open_row + 1)?;
            open_row = row;
        }
        if row < open_row || (column as usize) < grid.open_width() {
            return Err(damaged(&label, "xlsx", "its cells are out of order"));
        }
        limits::check(&label, column.into(), limits::COLUMNS, "columns")?;
        let blanks = column as usize - grid.open_width();
        spent.stored += 1;
        spent.spanned += blanks as u64 + 1;
        limits::check_sparse(&label, spent.spanned, spent.stored)?;
        (0..blanks).for_each(|_| grid.push_text(""));
        match cell.get_value() {
            DataRef::Int(number) => grid.push_number(*number as f64),
            DataRef::Float(number) => grid.push_number(*number),
            DataRef::SharedString(text) => {
                spent.text += text.len().min(200) as u64;
                limits::check_unpacked(&label, spent.packed, spent.text)?;
                grid.push_text(text);
            }
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                grid.push_text(text)
            }
            DataRef::DateTime(moment) => push_moment(grid, moment, is_1904),
            DataRef::Bool(truth) => grid.push_text(if *truth { "TRUE" } else { "FALSE" }),
            DataRef::Error(_) | DataRef::Empty => grid.push_text("#N/A"),
        }
    }
    grid.end_row(open_row.saturating_add(1))
}

fn push_moment(grid: &mut Grid, moment: &ExcelDateTime, is_1904: bool) {
    let days = moment.as_f64();
    let seconds = (days * DAY as f64).round() as i64;
    if (0.0..1.0).contains(&days) {
        grid.push_text(&format!(
            "{:02}:{:02}:{:02}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60
        ));
    } else if moment.is_datetime() && days.abs() < 200_000.0 {
        let days_before_1970 = if is_1904 { 24_107 } else { 25_569 };
        grid.push_date(seconds - days_before_1970 * DAY);
    } else {
        grid.push_number(days);
    }
}
