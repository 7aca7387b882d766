//! Interactive Brokers' statements, in which each row starts with its section and its kind.
//!
//! The positions, the cash and the exchange rates are in three sections. They are put together as
//! plain tables, which are then read like any others.

use rustc_hash::FxHashMap;

use super::labels::is_one_of;
use crate::Result;
use crate::cell::number;
use crate::cell::words::fold;
use crate::grid::Grid;

/// A row, and the row of headings above it.
#[derive(Clone, Copy)]
struct Record<'a> {
    grid: &'a Grid,
    header: usize,
    row: usize,
}

impl<'a> Record<'a> {
    fn cell(self, column: usize) -> &'a str {
        self.grid.cell(self.row, column)
    }

    fn under(self, heading: &str) -> &'a str {
        let column = (self.grid.cells(self.header)).position(|cell| fold(cell) == heading);
        column.map_or("", |column| self.cell(column))
    }

    fn number(self, heading: &str) -> Option<f64> {
        number::parse(&self.under(heading).replace(',', "")).map(|number| number.value)
    }

    fn is_in(self, sections: &str) -> bool {
        is_one_of(sections, self.cell(0))
    }

    fn is_total(self) -> bool {
        is_one_of("total subtotal", self.cell(1))
    }
}

const POSITIONS: &str = "openpositions longopenpositions shortopenpositions";

/// Any other grid is returned as it is.
pub(super) fn flatten(grid: Grid) -> Result<Grid> {
    let is_header = |row: usize| grid.cell(row, 1) == "Header";
    let Some(top) = (0..grid.height().min(10)).find(|&row| is_header(row)) else {
        return Ok(grid);
    };
    let mut header = top;
    let records = Vec::from_iter((top..grid.height()).map(|row| {
        header = if is_header(row) { row } else { header };
        let grid = &grid;
        Record { grid, header, row }
    }));
    if !records.iter().any(|record| record.is_in(POSITIONS)) {
        return Err(grid.error("this statement has no Open Positions section; export one that has"));
    }
    let mut flat = Grid::new(&grid.label, &grid.stem, grid.format.clone());
    (flat.separator, flat.guessed_encoding) = (grid.separator, grid.guessed_encoding);
    // An adviser's file is one statement after another.
    let continues = |a: &Record, b: &Record| a.is_in("statement") || !b.is_in("statement");
    for statement in records.chunk_by(continues) {
        append(&mut flat, statement)?;
    }
    Ok(flat)
}

fn append(flat: &mut Grid, records: &[Record]) -> Result<()> {
    let section = |names| (records.iter().copied()).filter(move |record| record.is_in(names));
    let fact = |name| section("accountinformation").find(|record| record.cell(2) == name);
    let account = fact("Account").map_or("", |record| record.cell(3));
    let mut base = fact("Base Currency").map(|record| record.cell(3));
    let mut rates: FxHashMap<&str, f64> = section("basecurrencyexchangerate")
        .filter_map(|record| Some((record.under("currency"), record.number("rate")?)))
        .collect();
    // A foreign total is followed by the same in the base currency.
    for (local, converted) in section(POSITIONS).zip(section(POSITIONS).skip(1)) {
        let (from, to) = (local.under("currency"), converted.under("currency"));
        if local.is_total()
            && converted.is_total()
            && from != to
            && *base.get_or_insert(to) == to
            && let Some((own, worth)) = local.number("value").zip(converted.number("value"))
            && own != 0.0
        {
            rates.insert(from, worth / own);
        }
    }
    rates.extend(base.map(|base| (base, 1.0)));
    let rate_of = |currency| rates.get(currency).map(|rate| format!("{rate:.12}"));
    let mut push = |record: Record, cells: &mut dyn Iterator<Item = &str>| {
        cells.for_each(|cell| flat.push_text(cell));
        flat.end_row(record.grid.line(record.row))
    };
    for record in section(POSITIONS).filter(|record| record.cell(1) != "Notes") {
        let rate = rate_of(record.under("currency")).unwrap_or_default();
        let front = match record.cell(1) {
            "Header" => ["", "Account", "FXRateToBase"],
            _ if record.is_total() => ["Total", account, &rate],
            _ => ["", account, &rate],
        };
        let has_accounts = (record.grid.cells(record.header)).any(|cell| cell == "Account");
        let front = [front[0], if has_accounts { "" } else { front[1] }, front[2]];
        let rest = record.grid.cells(record.row).skip(2);
        push(record, &mut front.into_iter().chain(rest))?;
    }
    let ending: Vec<Record> = section("cashreport")
        .filter(|record| record.cell(2) == "Ending Cash")
        .collect();
    let summary = ending.iter().find(|at| at.cell(3).starts_with("Base"));
    let in_base = (summary.map(|&record| (record, record.under("total")))).or_else(|| {
        let record = section("netassetvalue").find(|record| record.cell(2) == "Cash")?;
        Some((record, record.under("currenttotal")))
    });
    // Without a base currency, the cash can only be in that of the positions.
    let only = section(POSITIONS).nth(1).map(|at| at.under("currency"));
    let cash: Vec<_> = match in_base {
        Some((record, amount)) => vec![(record, base.or(only).unwrap_or(""), amount)],
        None => (ending.iter().map(|&at| (at, at.cell(3), at.under("total")))).collect(),
    };
    for (record, currency, amount) in cash {
        let rate = rate_of(currency).unwrap_or_default();
        let headings = ["Account", "FXRateToBase", "Currency", "Symbol", "Value"];
        push(record, &mut headings.into_iter())?;
        let cells = [account, &rate, currency, "Cash balance", amount];
        push(record, &mut cells.into_iter())?;
    }
    Ok(())
}
