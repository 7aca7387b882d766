//! Rows of text cells: what every file format is turned into.

use std::fmt::{Display, Write};

use super::cell::number;
use super::limits;
use super::phrase::format_date;
use crate::{Error, Result};

/// Longer text in a typed cell is cut: it is neither a number nor a useful name.
const LONGEST_CELL: usize = 200;

/// The rows of a file that are not blank. Cells are offsets into one string, so that a text file
/// is not copied and a cell costs four bytes.
#[derive(Debug, Default)]
pub(super) struct Grid {
    /// How messages name the file.
    pub label: String,
    /// The name for an asset that has no other.
    pub stem: String,
    pub format: String,
    /// `None` unless the grid came from text.
    pub separator: Option<u8>,
    /// The format itself says that the first row, and only that, names the columns.
    pub declared_header: bool,
    /// Columns that the format says only label the rows, in order.
    pub index_columns: Vec<usize>,
    /// The encoding, if it had to be guessed.
    pub guessed_encoding: Option<&'static str>,
    /// Whether day numbers count from 1904, as in workbooks from old Macs, and not from 1900.
    pub counts_from_1904: bool,
    /// What the file holds but the grid lacks, in words.
    pub omission: Option<String>,
    text: String,
    rows: Vec<StoredRow>,
    /// Where each cell ends, from the start of its row. The next begins one byte later.
    ends: Vec<u32>,
    /// The start of the row being built, in `text` and in `ends`.
    open: (usize, usize),
}

#[derive(Clone, Copy, Debug)]
struct StoredRow {
    start: usize,
    first_cell: u32,
    width: u32,
    line: u32,
}

impl Grid {
    pub fn new(label: &str, stem: &str, format: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            stem: stem.into(),
            format: format.into(),
            ..Self::default()
        }
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self, row: usize) -> usize {
        self.rows[row].width as usize
    }

    pub fn stored_cells(&self) -> usize {
        self.ends.len()
    }

    /// Whether the text stops in the middle of a line, as an interrupted download does.
    pub fn ends_abruptly(&self) -> bool {
        self.separator.is_some() && !self.text.ends_with(['\n', '\r'])
    }

    /// The number that an editor or a spreadsheet shows beside the row.
    pub fn line(&self, row: usize) -> u32 {
        self.rows[row].line
    }

    pub fn unit(&self) -> &'static str {
        self.separator.map_or("row", |_| "line")
    }

    /// The cell without surrounding spaces and quotes; empty beyond the end of the row.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        self.cell_inlined(row, column)
    }

    /// The same, for loops over every row. Inlining it in all its other uses would only slow the build.
    #[inline(always)]
    pub fn cell_inlined(&self, row: usize, column: usize) -> &str {
        let row = self.rows[row];
        if column >= row.width as usize {
            return "";
        }
        let at = row.first_cell as usize + column;
        let from = match column {
            0 => 0,
            _ => self.ends[at - 1] as usize + 1,
        };
        tidy(&self.text[row.start + from..row.start + self.ends[at] as usize])
    }

    pub fn cells(
        &self,
        row: usize,
    ) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    pub fn has_number(&self, row: usize) -> bool {
        (self.cells(row).rev()).any(|cell| number::parse(cell).is_some())
    }

    /// Whether blank lines come just before the row.
    pub fn follows_gap(&self, row: usize) -> bool {
        row > 0 && self.line(row) > self.line(row - 1) + 1
    }

    /// The first cell of the row that is not empty.
    pub fn first_filled(&self, row: usize) -> &str {
        self.cells(row).find(|cell| !cell.is_empty()).unwrap_or("")
    }

    pub fn error(&self, problem: impl Display) -> Error {
        Error::Data(format!("{}: {problem}", self.label))
    }

    pub fn error_at(&self, row: usize, problem: impl Display) -> Error {
        let (label, unit, line) = (&self.label, self.unit(), self.line(row));
        Error::Data(format!("{label}, {unit} {line}: {problem}"))
    }

    /// Takes `text` as it is. `split` is given the text from the start of a row; it pushes the end
    /// of each cell and returns how many bytes and lines the row took up.
    pub fn fill(
        &mut self,
        text: String,
        mut split: impl FnMut(&[u8], &mut Vec<u32>) -> (usize, u32),
    ) -> Result<()> {
        self.text = text;
        let (mut start, mut line) = (0, 1_u32);
        while start < self.text.len() {
            let (bytes, lines) = split(&self.text.as_bytes()[start..], &mut self.ends);
            limits::check(&self.label, bytes as u64, limits::LINE, "bytes in a line")?;
            self.open.0 = start;
            self.end_row(line)?;
            start += bytes;
            line = line.saturating_add(lines);
        }
        Ok(())
    }

    /// As much of `text` as a typed cell keeps.
    pub fn clipped(text: &str) -> &str {
        let cut = text.char_indices().nth(LONGEST_CELL);
        cut.map_or(text, |(at, _)| &text[..at])
    }

    pub fn push_text(&mut self, text: &str) {
        self.text.push_str(Self::clipped(text));
        self.end_cell();
    }

    /// Writes the number so that it reads back exactly, whatever decimal mark other cells use.
    pub fn push_number(&mut self, number: f64) {
        let start = self.text.len();
        if number.abs() > 1e20 || (number != 0.0 && number.abs() < 1e-9) {
            _ = write!(self.text, "{number:e}");
        } else if !number.is_nan() {
            _ = write!(self.text, "{number}");
            // 1.234 could be taken for a thousand and more; 1.2340 cannot.
            if self.text[start..].bytes().nth_back(3) == Some(b'.') {
                self.text.push('0');
            }
        }
        self.end_cell();
    }

    pub fn push_date(&mut self, epoch_seconds: i64) {
        self.push_text(&format_date(epoch_seconds));
    }

    fn end_cell(&mut self) {
        self.ends.push((self.text.len() - self.open.0) as u32);
        self.text.push('\t');
    }

    /// The number of cells pushed since the last row ended.
    pub fn open_width(&self) -> usize {
        self.ends.len() - self.open.1
    }

    /// Ends the row, and drops it if it is blank.
    #[inline]
    pub fn end_row(&mut self, line: u32) -> Result<()> {
        let width = self.open_width();
        limits::check(&self.label, width as u64, limits::COLUMNS, "columns")?;
        limits::check(&self.label, self.ends.len() as u64, limits::CELLS, "cells")?;
        limits::check(&self.label, self.open.0 as u64, limits::BYTES, "bytes")?;
        let (start, first_cell) = self.open;
        self.rows.push(StoredRow {
            start,
            first_cell: first_cell as u32,
            width: width as u32,
            line,
        });
        let is_header = self.declared_header && self.rows.len() == 1;
        let last = self.rows.len() - 1;
        let starts_empty = self.cell_inlined(last, 0).is_empty();
        if !is_header && starts_empty && self.cells(last).all(str::is_empty) {
            self.rows.pop();
            self.ends.truncate(first_cell);
        }
        self.open = (self.text.len(), self.ends.len());
        Ok(())
    }

    /// The rows from `top` down, with rows and columns exchanged.
    pub fn transposed(&self, top: usize) -> Result<Self> {
        let cells = self.width(top) as u64 * (self.height() - top) as u64;
        limits::check_sparse(&self.label, cells, self.stored_cells() as u64)?;
        let format = format!("{}, dates across the top", self.format);
        let mut turned = Self::new(&format!("{} (transposed)", self.label), &self.stem, format);
        turned.guessed_encoding = self.guessed_encoding;
        turned.omission = self.omission.clone();
        for column in 0..self.width(top) {
            (top..self.height()).for_each(|row| turned.push_text(self.cell_inlined(row, column)));
            turned.end_row(column as u32 + 1)?;
        }
        Ok(turned)
    }
}

/// Strips spaces, quotes, and the `="…"` with which exports keep Excel from converting a cell.
#[inline(always)]
pub(super) fn tidy(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'('..=b'~', .., b'('..=b'~'] | [b'('..=b'~'] | [] => cell,
        _ => strip(cell),
    }
}

fn strip(cell: &str) -> &str {
    let blank = |c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}' | '\0')
    };
    let cell = cell.trim_matches(blank);
    let inside = [("\"", '"'), ("=\"", '"'), ("'", '\'')]
        .into_iter()
        .find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close));
    inside.map_or(cell, |inside| inside.trim_matches(blank))
}
