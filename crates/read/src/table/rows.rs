//! Tells the rows of data from titles, notes, totals and further tables.

use super::Log;
use super::kind_counts::{KindCounts, SAMPLE};
use crate::Result;
use crate::cell::{self, Kind, number, words};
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
    Void,
}

/// A run of data rows with what came between and after them.
#[derive(Default)]
struct Block {
    rows: Vec<usize>,
    others: Vec<(usize, Role)>,
    /// The heading that ended it.
    end: Option<usize>,
}

/// Sorts rows by comparing them with the first rows that hold numbers.
struct Pattern<'a> {
    grid: &'a Grid,
    dates: Vec<usize>,
    numbers: Vec<usize>,
}

impl<'a> Pattern<'a> {
    fn new(grid: &'a Grid) -> Self {
        let mut seen = Vec::new();
        let has_numbers = |&row: &usize| grid.cells(row).any(|cell| number::parse(cell).is_some());
        for row in (0..grid.height()).filter(has_numbers).take(SAMPLE) {
            seen.resize(seen.len().max(grid.width(row)), KindCounts::default());
            for (counts, text) in seen.iter_mut().zip(grid.cells(row)) {
                *counts = counts.add(cell::kind(text));
            }
        }
        // A date in a title or a rare date in a note must not make its column the key.
        let most = seen.iter().map(|counts| counts.numbers).max().unwrap_or(0);
        let columns = |kind| {
            (0..seen.len())
                .filter(|&column| seen[column].kind() == kind)
                .collect::<Vec<_>>()
        };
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
        self.dates
            .first()
            .or(self.numbers.first())
            .map_or("", |&column| self.grid.cell(row, column))
    }

    fn within<'b>(
        &'b self,
        row: usize,
        columns: &'b [usize],
    ) -> impl Iterator<Item = &'b str> + Clone {
        let columns = columns
            .iter()
            .take_while(move |&&column| column < self.grid.width(row));
        columns.map(move |&column| self.grid.cell(row, column))
    }

    fn counts(&self, row: usize) -> KindCounts {
        self.within(row, &self.numbers)
            .map(cell::kind)
            .fold(KindCounts::default(), KindCounts::add)
    }

    /// A quick test that nearly every row of a large file passes.
    #[inline]
    fn is_plainly_data(&self, row: usize) -> bool {
        (self.dates.first()).is_some_and(|&at| cell::date::iso(self.grid.cell(row, at)).is_some())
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
        let mut filled = self
            .grid
            .cells(row)
            .filter(|text| !number::is_missing(text));
        let Some(first) = filled.next() else {
            return Role::Void;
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
        let names = self
            .within(row, &self.numbers)
            .filter(|text| !text.is_empty());
        let Some(names) = names
            .map(|text| text.parse::<u32>().ok())
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        let below = || {
            self.within(row + 1, &self.numbers)
                .filter_map(number::parse)
                .map(|below| below.value)
        };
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
    fn is_spoilt(&self, row: usize) -> bool {
        let value =
            |row, column| number::parse(self.grid.cell(row, column)).map(|number| number.value);
        let mut ratios = self
            .numbers
            .iter()
            .filter_map(|&column| Some(value(row, column)? / value(row + 1, column)?));
        let key = self.key(row);
        self.role(row) == Role::Stray
            && words::field(&words::fold(key)).is_none()
            && (key.starts_with(|c: char| c.is_ascii_digit())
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
                let set_apart = previous == Role::Note || grid.line(row) > grid.line(row - 1) + 1;
                let repeats = (first.saturating_sub(3)..first)
                    .any(|above| grid.cells(above).eq(grid.cells(row)));
                if repeats && previous != Role::Note {
                    // Downloads that were joined end to end.
                    role = Role::Void;
                } else if !set_apart && self.dates.is_empty() && self.numbers.len() == 1 {
                    role = Role::Stray;
                } else if set_apart
                    || (self.counts(row).texts >= self.numbers.len()
                        && !self.key(row).starts_with(|c: char| c.is_ascii_digit()))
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
                Role::Void => {}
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
    let pattern = Pattern::new(grid);
    if pattern.numbers.is_empty() {
        return Ok(Vec::new());
    }
    let mut block = pattern.block(0);
    // One or two rows above a longer table are its details, such as the latest quote.
    let mut end = block.end;
    while let Some(start) = end.filter(|_| block.rows.len() < 3) {
        let next = pattern.block(start);
        end = next.end;
        if next.rows.len() >= 3 {
            log.warn(
                Concern::Rows,
                format!(
                    "passed over the short table at {} {}",
                    grid.unit(),
                    grid.line(block.rows[0])
                ),
            );
            block = next;
        }
    }
    let (Some(&first), Some(&last)) = (block.rows.first(), block.rows.last()) else {
        return Ok(Vec::new());
    };

    let garbled = |row: usize| pattern.key(row).starts_with(|c: char| c.is_ascii_digit());
    let above = first.checked_sub(1).filter(|&row| pattern.is_spoilt(row));
    let strays = block
        .others
        .iter()
        .filter(|other| other.1 == Role::Stray)
        .map(|other| other.0);
    if let Some(row) = above
        .into_iter()
        .chain(strays)
        .find(|&row| row < last || garbled(row))
    {
        let expected = match pattern.dates.is_empty() {
            true => "number",
            false => "date",
        };
        return Err(grid.error_at(row, misplaced(pattern.key(row), expected)));
    }
    tell_of_others(&pattern, &block, first, last, log);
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
fn tell_of_others(pattern: &Pattern, block: &Block, first: usize, last: usize, log: &mut Log) {
    let (grid, unit) = (pattern.grid, pattern.grid.unit());
    let doubtful = |&&(row, role): &&(usize, Role)| {
        role == Role::Stray || (row < last && role != Role::Summary)
    };
    let (unsure, sure): (Vec<_>, Vec<_>) = block.others.iter().partition(doubtful);
    for (rows, is_sure) in [(unsure, false), (sure, true)] {
        if let Some(&&(row, _)) = rows.first() {
            let text = excerpt(grid.cells(row).find(|text| !text.is_empty()).unwrap_or(""));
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
    if let Some(end) = block
        .end
        .filter(|&end| (end..grid.height()).any(|row| pattern.role(row) == Role::Data))
    {
        log.warn(
            Concern::Rows,
            format!(
                "read the first table only, {unit}s {} to {}; another starts at {unit} {}",
                grid.line(first),
                grid.line(last),
                grid.line(end)
            ),
        );
    }
}
