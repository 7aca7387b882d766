//! From a grid of text to one series per asset.

mod assemble;
mod automatic;
mod calendar;
mod candles;
mod columns;
mod date_order;
mod dates;
mod figures;
mod frame;
mod headings;
mod keys;
mod looks;
mod motion;
mod numbers;
mod profile;
mod rows;
mod tally;
mod unused;
mod values;

use std::sync::Arc;

use rayon::prelude::*;

pub(super) use frame::Frame;
pub(super) use headings::Heading;
pub(super) use numbers::Numbers;

use self::calendar::Calendar;
use self::columns::Pick;
use self::dates::Stamp;
use self::keys::Keys;
use super::cadence::Cadence;
use super::cell::number::{self, Marking};
use super::cell::words::Field;
use super::grid::Grid;
use super::limits;
use super::options::{DecimalMark, ReadOptions, Values};
use super::phrase::{excerpt, some_of};
use super::series::{Series, Source};
use crate::Result;

/// The table found in a grid.
pub(super) struct Table {
    pub grid: Grid,
    pub frame: Frame,
    pub headings: Vec<Heading>,
    /// The decimal mark that most of the table's numbers show, if any do.
    pub mark: Option<DecimalMark>,
}

/// What was decided along the way, for [`Source`].
#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

/// One asset's numbers, in order of time, before it is known what they are.
struct Draft<'a> {
    name: String,
    pick: &'a Pick,
    calendar: Arc<Calendar>,
    numbers: Numbers,
}

impl Table {
    pub fn find(grid: Grid) -> Result<Self> {
        let grid = match frame::dates_across(&grid) {
            Some(top) => grid.transposed(top)?,
            None => grid,
        };
        let frame = Frame::find(&grid)?;
        let headings = headings::read(&grid, &frame)?;
        let mark = numbers::usual_mark(&grid, &frame);
        Ok(Self {
            grid,
            frame,
            headings,
            mark,
        })
    }

    pub fn column_of(&self, field: Field) -> Option<usize> {
        self.headings.iter().position(|heading| heading.is(field))
    }

    /// One cell as a number, going by the table's decimal mark. Prices go by their own column's.
    fn number(&self, row: usize, column: usize) -> Option<f64> {
        let number = number::parse(self.grid.cell(row, column))?;
        let is_grouped = matches!(number.marking, Marking::Unclear(mark) if self.mark.is_some_and(|usual| usual != mark));
        Some(if is_grouped {
            (1000.0 * number.value).round()
        } else {
            number.value
        })
    }

    /// How messages name a column.
    pub fn title(&self, column: usize) -> String {
        match self.headings[column].text.as_str() {
            "" => format!("column {}", column + 1),
            text => excerpt(text),
        }
    }

    /// Reads the table as histories.
    pub fn series(&self, options: &ReadOptions) -> Result<Vec<Series>> {
        let mut log = self.frame.log.clone();
        let keys = Keys::find(self, &mut log)?;
        let (picks, shape) = columns::pick(self, &keys, options, &mut log)?;
        let (mut drafts, dates) = self.drafts(&keys, &picks, options, &mut log)?;

        let is_empty = |draft: &mut Draft| draft.numbers.values.iter().all(|value| value.is_nan());
        let empty: Vec<String> = drafts
            .extract_if(.., is_empty)
            .map(|draft| draft.name)
            .collect();
        if drafts.is_empty() {
            return Err(self.grid.error(format!(
                "{} has no values; choose another column with --column",
                self.title(picks[0].column)
            )));
        }
        if !empty.is_empty() {
            log.warnings
                .push(format!("left out, having no values: {}", some_of(empty)));
        }
        if let Some(encoding) = self.grid.guessed_encoding
            && drafts
                .iter()
                .any(|draft| !draft.name.is_ascii() && draft.name != self.grid.stem)
        {
            log.warnings.push(format!(
                "not UTF-8, so read as {encoding}; if the names look wrong, give --encoding"
            ));
        }
        if drafts.iter().any(|draft| draft.calendar.shuffled) {
            log.warnings.push(
                "the rows are not in order of date and were sorted; check that no date has its day and month swapped".into(),
            );
        }

        let (values, misfits) = values::detect(self, &drafts, options, &mut log)?;
        if options.column.is_none() && values == Values::Prices {
            log.warnings
                .extend(unused::disagreeing_returns(self, &keys, &drafts));
        }
        let source = Arc::new(Source {
            label: self.grid.label.clone(),
            stem: self.grid.stem.clone(),
            unit: self.grid.unit(),
            format: self.grid.format.clone(),
            shape,
            dates,
            values,
            remarks: log.remarks,
            warnings: log.warnings,
        });
        let series = drafts.into_par_iter().zip(misfits);
        Ok(series
            .map(|(draft, misfit)| assemble::series(&self.grid, draft, &source, misfit))
            .collect())
    }

    /// A calendar for each of `picks`, if the rows only seem intraday because daily series from
    /// several time zones take turns.
    fn daily_calendars(
        &self,
        joint: &Calendar,
        picks: &[Pick],
        members: &[usize],
        stamps: &[Option<Stamp>],
    ) -> Option<Vec<Arc<Calendar>>> {
        let is_intraday = |calendar: &Calendar| {
            calendar.times.iter().any(|time| time % super::DAY != 0)
                && Cadence::of(&calendar.times) == Cadence::Intraday
        };
        if picks.len() < 2 || !is_intraday(joint) {
            return None;
        }
        let rows = &self.frame.rows;
        let own = |pick: &Pick| {
            let is_filled =
                |&place: &usize| !number::is_missing(self.grid.cell(rows[place], pick.column));
            let filled: Vec<usize> = members.iter().copied().filter(is_filled).collect();
            let calendar = Calendar::new(rows, &filled, Some(stamps));
            (!is_intraday(&calendar)).then(|| Arc::new(calendar))
        };
        picks.iter().map(own).collect()
    }

    /// The numbers of each asset, and a description of the dates.
    fn drafts<'a>(
        &self,
        keys: &Keys,
        picks: &'a [Pick],
        options: &ReadOptions,
        log: &mut Log,
    ) -> Result<(Vec<Draft<'a>>, Option<String>)> {
        let groups = keys.groups(self, picks)?;
        limits::check(
            &self.grid.label,
            (groups.len() * picks.len()) as u64,
            limits::ASSETS,
            "assets",
        )?;
        let mut description = None;
        let mut jobs = Vec::new();
        // Tables pasted side by side each bring their own dates.
        let date_column = |pick: &Pick| keys.dates_for(pick.column, picks.len() > 1);
        for block in picks.chunk_by(|a, b| date_column(a) == date_column(b)) {
            let stamps = match date_column(&block[0]) {
                Some(column) => {
                    let (stamps, style) = dates::read(self, keys, column, block, options, log)?;
                    description.get_or_insert_with(|| format!("{}, {style}", self.title(column)));
                    Some(stamps)
                }
                None => None,
            };
            for (symbol, members) in &groups {
                let calendar =
                    Arc::new(Calendar::new(&self.frame.rows, members, stamps.as_deref()));
                let own = stamps
                    .as_deref()
                    .and_then(|stamps| self.daily_calendars(&calendar, block, members, stamps));
                if own.is_some() && groups.len() == 1 {
                    log.remarks.push(
                        "each asset has its own time of day, so they were matched by date".into(),
                    );
                }
                for (place, pick) in block.iter().enumerate() {
                    let name = match (symbol, &pick.name) {
                        (Some(symbol), Some(name)) if picks.len() > 1 && groups.len() > 1 => {
                            format!("{symbol} {name}")
                        }
                        (Some(symbol), _) if picks.len() == 1 => symbol.clone(),
                        (_, name) => name.as_ref().unwrap_or(&self.grid.stem).clone(),
                    };
                    jobs.push((
                        name,
                        pick,
                        own.as_ref().map_or(&calendar, |own| &own[place]).clone(),
                    ));
                }
            }
        }
        if groups.len() > 1
            && description.is_none()
            && groups
                .iter()
                .any(|group| group.1.len() != groups[0].1.len())
        {
            return Err(self.grid.error("the assets have different numbers of rows and no dates to match them by; add a date column"));
        }
        let drafts: Vec<Result<Draft>> = (jobs.into_par_iter())
            .map(|(name, pick, calendar)| {
                let numbers = Numbers::read(self, pick.column, &calendar.rows, options)?;
                Ok(Draft {
                    name,
                    pick,
                    calendar,
                    numbers,
                })
            })
            .collect();
        Ok((drafts.into_iter().collect::<Result<_>>()?, description))
    }
}
