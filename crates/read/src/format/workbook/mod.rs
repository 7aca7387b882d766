//! xlsx, xls and ods workbooks.

mod repeats;
mod sheet;

use std::io::Cursor;

use calamine::{
    Data, DataRef, Ods, OdsError, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError,
    XlsOptions, Xlsx,
};
use driftband_base::options::names::SHEET;

use self::sheet::{SheetFiller, Usage};
use super::archive::{BookFormat, damaged};
use crate::grid::Grid;
use crate::options::ReadOptions;
use crate::phrase::{excerpt, some_of};
use crate::{Error, Result, limits};

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// The sheet asked for, or else every visible sheet that is not empty.
pub(super) fn grids(
    bytes: &[u8],
    kind: BookFormat,
    label: &str,
    stem: &str,
    options: &ReadOptions,
) -> Result<Vec<Grid>> {
    let mut workbook = open(bytes, kind, label)?;
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let chosen: Vec<&str> = match &options.sheet {
        Some(wanted) => {
            let lower = wanted.to_lowercase();
            let by_name = sheets.iter().find(|one| one.name.to_lowercase() == lower);
            let by_position = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
            let sheet = by_name.or_else(by_position).ok_or_else(|| {
                let names = some_of(sheets.iter().map(|sheet| &sheet.name));
                Error::Usage(format!(
                    "{SHEET} {wanted}: {label} has no such sheet; it has {names}"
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
    let mut usage = Usage::default();
    usage.packed = bytes.len() as u64;
    for name in chosen {
        let mut grid = Grid::new(label, &excerpt(name), kind.name());
        if sheets.len() > 1 {
            grid.label = format!("{label}, sheet {}", grid.stem);
        }
        grid.counts_from_1904 = match &workbook {
            Sheets::Xlsx(book) => book.has_1904_epoch(),
            Sheets::Xls(book) => book.has_1904_epoch(),
            _ => false,
        };
        let mut filler = SheetFiller::new(grid, &mut usage);
        let broken = |error: calamine::Error| damaged(label, kind.name(), error);
        fill(&mut filler, &mut workbook, name, broken)?;
        let grid = filler.finish()?;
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

/// xls and ods are read whole, each sheet as its bounding rectangle, so their size is checked first.
fn open<'a>(bytes: &'a [u8], kind: BookFormat, label: &str) -> Result<Workbook<'a>> {
    let refuse = |problem: &str| Error::Data(format!("{label}: {problem}"));
    let locked = || refuse("this workbook has a password; save it without one");
    let file = Cursor::new(bytes);
    match kind {
        BookFormat::Xlsx => Xlsx::new(file)
            .map(Sheets::Xlsx)
            .map_err(|error| damaged(label, "xlsx", error)),
        BookFormat::Ods => {
            repeats::check(bytes, label)?;
            let book = Ods::new(file).map(Sheets::Ods);
            book.map_err(|error| match error {
                OdsError::Password => locked(),
                error => damaged(label, "ods", error),
            })
        }
        BookFormat::Xls => {
            // An xlsx file with a password is wrapped in the container of the old format.
            let sealed = "EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes);
            let sealed: Vec<u8> = sealed.collect();
            let mut options = XlsOptions::default();
            options.max_cells = limits::spanned(bytes.len() as u64 / 20) as usize;
            let book = Xls::new_with_options(file, options).map(Sheets::Xls);
            book.map_err(|error| match error {
                XlsError::Password => locked(),
                _ if memchr::memmem::find(bytes, &sealed).is_some() => locked(),
                XlsError::CellLimitExceeded { .. } => refuse("too large: its sheets span far more cells than they hold; delete stray cells, or save it as plain CSV"),
                error => refuse(&format!("this is a damaged xls file, or no workbook ({}); save it as xlsx or CSV", excerpt(&error.to_string()))),
            })
        }
    }
}

fn fill(
    filler: &mut SheetFiller,
    workbook: &mut Workbook,
    sheet: &str,
    broken: impl Fn(calamine::Error) -> Error,
) -> Result<()> {
    if let Sheets::Xlsx(book) = workbook {
        // Streamed, because reading a sheet whole would allocate its bounding rectangle.
        let broken = |error| broken(calamine::Error::Xlsx(error));
        let mut cells = book.worksheet_cells_reader(sheet).map_err(broken)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(broken)? {
            let value = match cell.value {
                DataRef::SharedString(text) => Data::String(Grid::clipped(text).into()),
                value => value.into(),
            };
            if cell.formula.is_some() {
                filler.note_formula(cell.pos, &value);
            }
            filler.push(cell.pos, &value)?;
        }
        return Ok(());
    }
    let place = |start: Option<(u32, u32)>, row: usize, column: usize| {
        let (top, left) = start.unwrap_or_default();
        (top + row as u32, left + column as u32)
    };
    let values = workbook.worksheet_range(sheet).map_err(&broken)?;
    for (row, column, value) in values.used_cells() {
        filler.push(place(values.start(), row, column), value)?;
    }
    let formulas = workbook.worksheet_formula(sheet).map_err(&broken)?;
    for (row, column, _) in formulas.used_cells() {
        let at = place(formulas.start(), row, column);
        filler.note_formula(at, values.get_value(at).unwrap_or(&Data::Empty));
    }
    Ok(())
}
