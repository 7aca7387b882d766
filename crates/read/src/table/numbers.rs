//! Reads a column of numbers as a whole, since one cell may not say what `1,234` means.

use driftband_base::options::names::DECIMAL;

use super::{Frame, Table};
use crate::Result;
use crate::cell::Kind;
use crate::cell::number::{self, Marking};
use crate::grid::Grid;
use crate::options::{DecimalMark, ReadOptions};

/// Cells that are fetched before any is parsed. A column's cells lie far apart, and so their waits for memory overlap.
const CELLS_AHEAD: usize = 32;

pub(crate) struct Numbers {
    /// NaN where the cell is missing, and infinite where it cannot be read.
    pub values: Vec<f64>,
    /// Some cell has a percent sign.
    pub percent: bool,
    /// Some cell has a currency.
    pub currency: bool,
}

/// How many numbers show each decimal mark.
#[derive(Default)]
struct Votes([usize; 2]);

impl Votes {
    fn add(&mut self, marking: Marking) {
        if let Marking::Shows(mark) = marking {
            self.0[mark as usize] += 1;
        }
    }

    fn winner(&self) -> Option<DecimalMark> {
        let [point, comma] = self.0;
        (point != comma).then_some(if point > comma {
            DecimalMark::Point
        } else {
            DecimalMark::Comma
        })
    }
}

/// The decimal mark that most of a sample of the table shows.
pub(super) fn usual_mark(grid: &Grid, frame: &Frame) -> Option<DecimalMark> {
    let mut votes = Votes::default();
    let columns = (0..frame.kinds.len()).filter(|&column| frame.kinds[column] == Kind::Number);
    for column in columns.take(40) {
        let cells = frame.sample(200).map(|row| grid.cell(row, column));
        let numbers = cells.filter_map(number::parse);
        numbers.for_each(|number| votes.add(number.marking));
    }
    votes.winner()
}

impl Numbers {
    pub fn read(
        table: &Table,
        column: usize,
        rows: &[usize],
        options: &ReadOptions,
    ) -> Result<Self> {
        let grid = &table.grid;
        let mut numbers = Self {
            values: Vec::with_capacity(rows.len()),
            percent: false,
            currency: false,
        };
        let mut votes = Votes::default();
        let mut unclear = Vec::new();
        // Cells of a workbook or of Parquet are numbers already, whatever mark is given for text.
        let required = options.decimal.filter(|_| grid.separator.is_some());
        let mut cells = [""; CELLS_AHEAD];
        for place in 0..rows.len() {
            if place % CELLS_AHEAD == 0 {
                for (cell, &row) in cells.iter_mut().zip(&rows[place..]) {
                    *cell = grid.cell_inlined(row, column);
                }
            }
            let text = cells[place % CELLS_AHEAD];
            numbers.values.push(match number::parse(text) {
                Some(number) if number::is_missing_code(number.value) => f64::NAN,
                Some(number) => {
                    numbers.percent |= number.percent;
                    numbers.currency |= number.currency;
                    votes.add(number.marking);
                    match number.marking {
                        Marking::Shows(mark) if required == Some(mark.other()) => f64::INFINITY,
                        Marking::Unclear(mark) => {
                            unclear.push((place, mark));
                            number.value
                        }
                        _ => number.value,
                    }
                }
                None if number::is_missing(text) => f64::NAN,
                None => f64::INFINITY,
            });
        }
        let Some(&(first, written)) = unclear.first() else {
            return Ok(numbers);
        };
        let shown = options.decimal.or(votes.winner()).or(table.mark);
        let Some(decimal) = shown.or_else(|| numbers.mark_by_size(&unclear, grid.separator)) else {
            return Err(grid.error_at(rows[first], format!(
                "the {written} in `{}` could be a decimal mark or group thousands, and no other \
                 number settles it; say which with {DECIMAL} point or {DECIMAL} comma",
                grid.cell(rows[first], column)
            )));
        };
        for (place, _) in unclear.into_iter().filter(|&(_, mark)| mark != decimal) {
            numbers.values[place] = (numbers.values[place] * 1000.0).round();
        }
        Ok(numbers)
    }

    /// The decimal mark of a column whose only marks are `unclear`. The two readings are a
    /// thousandfold apart, so the whole numbers beside them tell which is meant.
    fn mark_by_size(
        &self,
        unclear: &[(usize, DecimalMark)],
        separator: Option<u8>,
    ) -> Option<DecimalMark> {
        let written = unclear[0].1;
        if unclear.iter().any(|&(_, mark)| mark != written) {
            return None;
        }
        let is_whole = |&place: &usize| {
            let found = unclear.binary_search_by_key(&place, |entry| entry.0);
            found.is_err() && self.values.get(place).is_some_and(|x| x.is_normal())
        };
        let beside = unclear.iter().find_map(|&(place, _)| {
            let neighbours = [place + 1, place.wrapping_sub(1)];
            let neighbour = neighbours.into_iter().find(is_whole)?;
            Some((self.values[neighbour] / self.values[place]).abs())
        });
        match beside {
            Some(0.0..10.0) => Some(written),
            Some(100.0..) => Some(written.other()),
            Some(_) if written == DecimalMark::Point && separator == Some(b',') => Some(written),
            Some(_) => None,
            // All alike: as prices, both readings give the same returns.
            None if separator == Some(b',') => Some(DecimalMark::Point),
            None => Some(written),
        }
    }
}
