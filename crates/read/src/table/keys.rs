//! The columns that say when and whose a row is: dates, times, symbols and row counters.

use rustc_hash::{FxHashMap, FxHashSet};

use super::key_kinds::{is_constant, is_counter, is_dates, is_index, is_label, is_times};
use super::pick::Pick;
use super::{Log, Table};
use crate::cell::words::{self, Field};
use crate::cell::{self, Kind, number};
use crate::phrase::excerpt;
use crate::warnings::Concern;
use crate::{Result, limits, sort};

/// The symbol that some rows share, if there is a symbol column, and their places in the frame.
pub(super) type SymbolRows = (Option<String>, Vec<usize>);

#[derive(Default)]
pub(super) struct Keys {
    /// The main date column, or the year where the date is spread over several.
    pub date: Option<usize>,
    /// Every column that dates the numbers to its right.
    blocks: Vec<usize>,
    pub month: Option<usize>,
    pub day: Option<usize>,
    pub time: Option<usize>,
    pub symbol: Option<usize>,
    /// Whether the symbol column holds more than one symbol.
    pub is_long: bool,
    /// The numeric columns that are none of the above.
    pub values: Vec<usize>,
}

impl Keys {
    pub fn find(table: &Table, log: &mut Log) -> Result<Self> {
        let columns = || 0..table.headings.len();
        let counters = Vec::from_iter(columns().filter(|&column| is_counter(table, column)));
        let mut dates = Vec::from_iter(columns().filter(|column| !counters.contains(column)));
        dates.retain(|&column| is_dates(table, column));
        let mut keys = Self::default();
        keys.find_date(table, &dates);
        keys.find_symbol(table);

        let others = [keys.month, keys.day, keys.time, keys.symbol];
        let mut taken: FxHashSet<usize> = others.into_iter().flatten().collect();
        taken.extend(counters.iter().chain(&dates));
        keys.values = columns()
            .filter(|&column| table.frame.kinds[column] == Kind::Number && !taken.contains(&column))
            .filter(|&column| !is_label(table, column) && !is_index(table, column))
            .collect();
        match keys.date {
            Some(main) => keys.find_blocks(table, main, &dates),
            None => check_no_dates(table, &taken, log)?,
        }
        Ok(keys)
    }

    /// The best of the `dates` columns, and those that complete it.
    fn find_date(&mut self, table: &Table, dates: &[usize]) {
        let is_written = |column: usize| table.frame.kinds[column] == Kind::Date;
        let preference = |&column: &usize| {
            let rank = match table.headings[column].field {
                Some((Field::Date, rank)) => rank,
                _ if table.headings[column].text.is_empty() => 1000,
                _ => 2000,
            };
            // A constant date is when the file was made, or when the fund began.
            let is_constant = is_constant(table, column);
            (is_constant, !is_written(column) && rank > 0, rank)
        };
        self.date = dates.iter().copied().min_by_key(preference);
        let part = |field| table.column_of(field).filter(|&column| !is_written(column));
        if !self.date.is_some_and(is_written)
            && let (Some(year), Some(month)) = (part(Field::Year), part(Field::Month))
            && dates.contains(&year)
        {
            (self.date, self.month, self.day) = (Some(year), Some(month), part(Field::Day));
        }
        let mut others = (0..table.headings.len()).filter(|at| dates.binary_search(at).is_err());
        self.time = (self.date).and_then(|date| others.find(|&at| is_times(table, at, date)));
    }

    fn find_blocks(&mut self, table: &Table, main: usize, dates: &[usize]) {
        let text = |column: usize| table.headings[column].text.to_lowercase();
        let opens_block = |&column: &usize| {
            let own = text(column);
            let alike = own.is_empty() || own.contains(&text(main)) || own.contains("date");
            column == main
                || ((alike || table.headings[column].is(Field::Date))
                    && self.values.binary_search(&(column + 1)).is_ok()
                    && dates.binary_search(&column.wrapping_sub(1)).is_err()
                    && !is_constant(table, column))
        };
        self.blocks = dates.iter().copied().filter(opens_block).collect();
    }

    /// The column that dates `column`.
    pub fn dates_for(&self, column: usize, several_assets: bool) -> Option<usize> {
        let before = self.blocks.partition_point(|&dates| dates < column);
        let nearest = self.blocks[..before].last().copied();
        nearest.filter(|_| several_assets).or(self.date)
    }

    fn find_symbol(&mut self, table: &Table) {
        let (grid, frame, headings) = (&table.grid, &table.frame, &table.headings);
        let distinct = |column: usize, most: usize| {
            let mut seen = FxHashSet::default();
            let cells = table.cells(column).filter(|text| !text.is_empty());
            cells.filter(|text| seen.insert(*text)).take(most).count()
        };
        let half = frame.rows.len() / 2;
        let mut named: Vec<usize> = (0..headings.len())
            .filter(|&column| matches!(headings[column].kind(), Some(Field::Symbol | Field::Name)))
            .filter(|&column| frame.kinds[column] != Kind::Number || is_label(table, column))
            .collect();
        sort::by_key(&mut named, |&column| headings[column].field);
        named.truncate(8);
        let repeats = |column: usize| (1..=half.max(1)).contains(&distinct(column, half + 2));

        let is_symbol = |&&column: &&usize| headings[column].is(Field::Symbol) && repeats(column);
        self.symbol = named.iter().find(is_symbol).copied();
        // With dates that repeat, the symbol is whichever column tells their rows apart.
        if self.symbol.is_none()
            && let Some(date) = self.date
        {
            let moment = |row: usize| {
                [Some(date), self.month, self.day, self.time]
                    .map(|column| column.map(|column| grid.cell(row, column)))
            };
            let texts = (0..headings.len()).filter(|&column| {
                let is_text = |row| cell::kind(grid.cell(row, column)) == Kind::Text;
                headings[column].field.is_none()
                    && (frame.kinds[column] == Kind::Text || frame.sample(30).any(is_text))
            });
            let candidates: Vec<usize> = named.iter().copied().chain(texts).take(12).collect();
            let moments = || FxHashSet::from_iter(frame.rows.iter().map(|&row| moment(row))).len();
            if !candidates.is_empty() && 4 * moments() <= 3 * frame.rows.len() {
                let tells_apart = |&column: &usize| {
                    let pair = |&row: &usize| (moment(row), grid.cell(row, column));
                    let pairs: FxHashSet<_> = frame.rows.iter().map(pair).collect();
                    repeats(column) && 10 * pairs.len() >= 9 * frame.rows.len()
                };
                self.symbol = candidates.into_iter().find(tells_apart);
            }
        }
        self.symbol = self.symbol.or_else(|| {
            let constant =
                |&column: &usize| frame.kinds[column] == Kind::Text && distinct(column, 2) == 1;
            named.iter().copied().find(constant)
        });
        self.is_long = self.symbol.is_some_and(|column| distinct(column, 2) > 1);
    }

    /// The rows of each symbol, in order of first appearance.
    pub fn groups(&self, table: &Table, picks: &[Pick]) -> Result<Vec<SymbolRows>> {
        let Table { grid, frame, .. } = table;
        let everything = || (0..frame.rows.len()).collect();
        let Some(column) = self.symbol else {
            return Ok(vec![(None, everything())]);
        };
        if !self.is_long {
            let symbol = table.cells(column).find(|text| !text.is_empty());
            return Ok(vec![(symbol.map(excerpt), everything())]);
        }
        let mut groups: Vec<SymbolRows> = Vec::new();
        let mut as_written = FxHashMap::<&str, usize>::default();
        let mut any_case = FxHashMap::<String, usize>::default();
        // Merged cells give each symbol once, on the first of its rows.
        let mut seen = FxHashSet::default();
        let merged = (table.cells(column)).all(|symbol| symbol.is_empty() || seen.insert(symbol));
        let mut symbol = "";
        for (place, &row) in frame.rows.iter().enumerate() {
            let written = grid.cell_inlined(row, column);
            if !merged || !written.is_empty() {
                symbol = written;
            }
            if symbol.is_empty() {
                let is_missing = |pick: &Pick| number::is_missing(grid.cell(row, pick.column));
                if picks.iter().all(is_missing) {
                    continue;
                }
                let title = table.title(column);
                let problem = format!("this row has a value but no {title}; fill it in");
                return Err(grid.error_at(row, problem));
            }
            let group = *as_written.entry(symbol).or_insert_with(|| {
                let letters = symbol.chars().map(number::narrow);
                let key: String = letters.flat_map(char::to_lowercase).collect();
                *any_case.entry(key).or_insert_with(|| {
                    groups.push((Some(excerpt(symbol)), Vec::new()));
                    groups.len() - 1
                })
            });
            groups[group].1.push(place);
            limits::check(&grid.label, groups.len() as u64, limits::ASSETS, "assets")?;
        }
        Ok(groups)
    }
}

/// Dates that could not be read must not pass as no dates: the rows might run newest first.
fn check_no_dates(table: &Table, taken: &FxHashSet<usize>, log: &mut Log) -> Result<()> {
    let (grid, frame, headings) = (&table.grid, &table.frame, &table.headings);
    for column in (0..headings.len()).filter(|column| !taken.contains(column)) {
        let is_filled = |&&row: &&usize| !number::is_missing(grid.cell(row, column));
        let title = table.title(column);
        let Some(&row) = frame.rows.iter().find(is_filled) else {
            if headings[column].is(Field::Date) {
                let text =
                    format!("{title} is empty, so the rows are taken as undated and oldest first");
                log.warn(Concern::Dates, text);
            }
            continue;
        };
        let text = grid.cell(row, column);
        if headings[column].is(Field::Date)
            && (number::parse(text).is_none() || is_label(table, column))
        {
            let problem = format!(
                "`{}` in {title} is not a date that can be read; write dates like 2020-01-31",
                excerpt(text)
            );
            return Err(grid.error_at(row, problem));
        }
        let dateish = text.contains(cell::is_digit) || words::month(&words::fold(text)).is_some();
        if column == 0 && frame.kinds[column] == Kind::Text && dateish {
            log.warn(Concern::Dates, format!(
                "`{}` is not a date that can be read, so the rows are taken as undated and oldest first",
                excerpt(text)
            ));
        }
    }
    Ok(())
}
