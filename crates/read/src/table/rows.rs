//! Tells the rows of data from titles, notes, totals and further tables.

use super::Log;
use super::kind_counts::{KindCounts, SAMPLE};
use crate::Result;
use crate::cell::{self, Kind, number, starts_with_digit, words};
use crate::grid::Grid;
use crate::phrase::{counted, excerpt};
use crate::warnings::Concern;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Data,
    /// Numbers, but no date where the others have one.
    Stray,
    /// A total or an average.
    Summary,
    /// Words above the numbers.
    Heading,
    /// A title or a comment.
    Note,
    /// Nothing but missing values.
    Empty,
}

/// A run of data rows with what came between and after them.
#[derive(Default)]
struct Block {
    rows: Vec<usize>,
    others: Vec<(usize, Role)>,
    /// The heading that ended it.
    end: Option<usize>,
}

/// Classifies rows by comparing them with the first rows that hold numbers.
struct RowClassifier<'a> {
    grid: &'a Grid,
    dates: Vec<usize>,
    numbers: Vec<usize>,
}

impl<'a> RowClassifier<'a> {
    fn new(grid: &'a Grid) -> Self {
        let mut seen = Vec::new();
        let with_numbers = (0..grid.height()).filter(|&row| grid.has_number(row));
        for row in with_numbers.take(SAMPLE) {
            seen.resize(seen.len().max(grid.width(row)), KindCounts::default());
            for (counts, text) in seen.iter_mut().zip(grid.cells(row)) {
                *counts = counts.add(cell::kind(text));
            }
        }
        // A date in a title or a rare date in a note must not make its column the key.
        let most = seen.iter().map(|counts| counts.numbers).max().unwrap_or(0);
        let columns = |kind| Vec::from_iter((0..seen.len()).filter(|&at| seen[at].kind() == kind));
        let mut dates = columns(Kind::Date);
        dates.retain(|&column| 4 * seen[column].dates > most);
        Self {
            grid,
            dates,
            numbers: columns(Kind::Number),
        }
    }

    /// The cell that tells a row of data from the rest: its date, or else its first number.
    fn key(&self, row: usize) -> &str {
        let column = self.dates.first().or(self.numbers.first());
        column.map_or("", |&column| self.grid.cell(row, column))
    }

    fn within<'b>(
        &'b self,
        row: usize,
        columns: &'b [usize],
    ) -> impl Iterator<Item = &'b str> + Clone {
        let width = self.grid.width(row);
        let columns = columns.iter().take_while(move |&&column| column < width);
        columns.map(move |&column| self.grid.cell(row, column))
    }

    fn counts(&self, row: usize) -> KindCounts {
        KindCounts::of(self.within(row, &self.numbers).map(cell::kind))
    }

    /// A quick test that nearly every row of a large file passes.
    #[inline]
    fn is_plainly_data(&self, row: usize) -> bool {
        let date = |&column: &usize| cell::date::iso(self.grid.cell_inlined(row, column));
        self.dates.first().and_then(date).is_some()
    }

    fn role(&self, row: usize) -> Role {
        let key = self.key(row);
        let is_key = match self.dates.is_empty() {
            true => matches!(cell::kind(key), Kind::Number | Kind::Date),
            false => self
                .within(row, &self.dates)
                .any(|text| cell::date::parse(text).is_some()),
        };
        if is_key {
            return Role::Data;
        }
        let counts = self.counts(row);
        let mut filled = (self.grid.cells(row)).filter(|text| !number::is_missing(text));
        let Some(first) = filled.next() else {
            return Role::Empty;
        };
        if first.starts_with('#') || first.starts_with("//") {
            Role::Note
        } else if counts.numbers == 0 {
            let alone = filled.next().is_none()
                && self.dates.len() + self.numbers.len() > 1
                && first == self.grid.cell(row, 0);
            if counts.texts > 0 && !alone {
                Role::Heading
            } else {
                Role::Note
            }
        } else if words::is_summary(first) {
            Role::Summary
        } else if self.dates.is_empty() && number::is_missing(key) {
            Role::Data
        } else {
            Role::Stray
        }
    }

    /// Whether a row that would open the data is really a header with numbers or a date in it.
    fn is_disguised_header(&self, row: usize) -> bool {
        let counts = self.counts(row);
        if counts.texts > 0 || !self.dates.is_empty() {
            let is_bad_number =
                |text: &str| text.eq_ignore_ascii_case("inf") || text.split(' ').any(is_fraction);
            let wordy = counts.texts > 0 && !self.within(row, &self.numbers).any(is_bad_number);
            return wordy && (self.dates.is_empty() || counts.numbers == 0);
        }
        if row + 1 == self.grid.height() {
            return false;
        }
        // Columns numbered by a program, or tickers that are numbers and unlike the values.
        let names = (self.within(row, &self.numbers)).filter(|text| !text.is_empty());
        let names = names.map(|text| text.parse::<u32>().ok());
        let Some(names) = names.collect::<Option<Vec<_>>>() else {
            return false;
        };
        let value = |text| number::parse(text).map(|number| number.value);
        let below = || self.within(row + 1, &self.numbers).filter_map(value);
        let numbered = names.iter().copied().eq(0..names.len() as u32)
            && self.numbers.len() <= names.len() + 1;
        let unlike = |(&name, value): (&u32, f64)| {
            name >= 100 && !(0.3..3.0).contains(&(value / f64::from(name)))
        };
        (numbered
            && (names.len() > 1 || below().all(|value| value > 0.0))
            && !below().eq(names.iter().map(|&n| f64::from(n))))
            || (names.len() > 1 && names.iter().zip(below()).all(unlike))
    }

    /// Whether a row just above the data is data whose date or first number is spoilt. Headings
    /// that are numbers are whole, and unlike the values under them.
    fn is_corrupt_data(&self, row: usize) -> bool {
        let value =
            |row, column| number::parse(self.grid.cell(row, column)).map(|number| number.value);
        let ratio = |&column: &usize| Some(value(row, column)? / value(row + 1, column)?);
        let mut ratios = self.numbers.iter().filter_map(ratio);
        let key = self.key(row);
        self.role(row) == Role::Stray
            && words::field_kind(key).is_none()
            && (starts_with_digit(key)
                || self.within(row, &self.numbers).any(is_fraction)
                || ratios.all(|ratio| (0.8..1.25).contains(&ratio)))
    }

    /// The next run of data rows from `start`.
    fn block(&self, start: usize) -> Block {
        let grid = self.grid;
        let mut block = Block::default();
        let mut previous = Role::Note;
        for row in start..grid.height() {
            if previous == Role::Data && self.is_plainly_data(row) {
                block.rows.push(row);
                continue;
            }
            let mut role = self.role(row);
            let Some(&first) = block.rows.first() else {
                if role == Role::Data && previous != Role::Heading && self.is_disguised_header(row)
                {
                    role = Role::Heading;
                }
                block.rows.extend((role == Role::Data).then_some(row));
                previous = role;
                continue;
            };
            if role == Role::Heading {
                let set_apart = previous == Role::Note || grid.follows_gap(row);
                let repeats = (first.saturating_sub(3)..first)
                    .any(|above| grid.cells(above).eq(grid.cells(row)));
                if repeats && previous != Role::Note {
                    // Downloads that were joined end to end.
                    role = Role::Empty;
                } else if !set_apart && self.dates.is_empty() && self.numbers.len() == 1 {
                    role = Role::Stray;
                } else if set_apart
                    || (self.counts(row).texts >= self.numbers.len()
                        && !starts_with_digit(self.key(row)))
                {
                    block.end = Some(row);
                    break;
                }
            }
            // A long table may give each date only on the first of its rows.
            if role == Role::Stray
                && self.key(row).is_empty()
                && previous == Role::Data
                && grid.cells(row).any(|text| cell::kind(text) == Kind::Text)
            {
                role = Role::Data;
            }
            match role {
                Role::Data => block.rows.push(row),
                Role::Empty => {}
                _ => block.others.push((row, role)),
            }
            previous = role;
        }
        block
    }
}

fn is_fraction(text: &str) -> bool {
    number::parse(text).is_some_and(|number| number.value.fract() != 0.0)
}

/// The data rows of the first table. Refuses rows of numbers in it that cannot be placed.
pub(super) fn first_table(grid: &Grid, log: &mut Log) -> Result<Vec<usize>> {
    let classifier = RowClassifier::new(grid);
    if classifier.numbers.is_empty() {
        return Ok(Vec::new());
    }
    let mut block = classifier.block(0);
    // One or two rows above a longer table are its details, such as the latest quote.
    let mut end = block.end;
    while let Some(start) = end.filter(|_| block.rows.len() < 3) {
        let next = classifier.block(start);
        end = next.end;
        if next.rows.len() >= 3 {
            let (unit, line) = (grid.unit(), grid.line(block.rows[0]));
            let text = format!("passed over the short table at {unit} {line}");
            log.warn(Concern::Rows, text);
            block = next;
        }
    }
    let (Some(&first), Some(&last)) = (block.rows.first(), block.rows.last()) else {
        return Ok(Vec::new());
    };

    let garbled = |row: usize| starts_with_digit(classifier.key(row));
    let above = first
        .checked_sub(1)
        .filter(|&row| classifier.is_corrupt_data(row));
    let strays = block.others.iter().filter(|other| other.1 == Role::Stray);
    let mut suspects = above.into_iter().chain(strays.map(|other| other.0));
    if let Some(row) = suspects.find(|&row| row < last || garbled(row)) {
        let expected = match classifier.dates.is_empty() {
            true => "number",
            false => "date",
        };
        return Err(grid.error_at(row, misplaced(classifier.key(row), expected)));
    }
    report_other_rows(&classifier, &block, first, last, log);
    Ok(block.rows)
}

/// What is wrong with a row of numbers whose `key` is not the `expected` date or number.
pub(super) fn misplaced(key: &str, expected: &str) -> String {
    match excerpt(key).as_str() {
        "" => "this row has numbers but no date; correct it or delete it".into(),
        key => format!("`{key}` is not a {expected}; correct it or delete the row"),
    }
}

/// Says what was passed over in and after the block, whose data runs from `first` to `last`.
fn report_other_rows(
    classifier: &RowClassifier,
    block: &Block,
    first: usize,
    last: usize,
    log: &mut Log,
) {
    let (grid, unit) = (classifier.grid, classifier.grid.unit());
    let doubtful = |&&(row, role): &&(usize, Role)| {
        role == Role::Stray || (row < last && role != Role::Summary)
    };
    let (unsure, sure): (Vec<_>, Vec<_>) = block.others.iter().partition(doubtful);
    for (rows, is_sure) in [(unsure, false), (sure, true)] {
        if let Some(&&(row, _)) = rows.first() {
            let text = excerpt(grid.first_filled(row));
            let said = format!(
                "passed over {} not part of the data, from {unit} {} (`{text}`)",
                counted(rows.len(), unit),
                grid.line(row)
            );
            match is_sure {
                true => log.remarks.push(said),
                false => log.warn(Concern::Rows, said),
            }
        }
    }
    let has_data =
        |&end: &usize| (end..grid.height()).any(|row| classifier.role(row) == Role::Data);
    if let Some(end) = block.end.filter(has_data) {
        let [first, last, end] = [first, last, end].map(|row| grid.line(row));
        let text = format!(
            "read the first table only, {unit}s {first} to {last}; another starts at {unit} {end}"
        );
        log.warn(Concern::Rows, text);
    }
}
