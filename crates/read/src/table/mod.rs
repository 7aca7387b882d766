//! From a grid of text to one series per asset.

mod assemble;
mod automatic;
mod candles;
mod columns;
mod crsp;
mod currency;
mod date_order;
mod dates;
mod epochs;
mod events;
mod frame;
mod heading_parts;
mod headings;
mod key_kinds;
mod keys;
mod kind_counts;
mod numbers;
mod pick;
mod profile;
mod recent_values;
mod rows;
mod stacked;
mod timeline;
mod unused;
mod values;
mod wide;

use std::sync::Arc;

use driftband_base::options::names::{COLUMN, ENCODING};

use self::dates::Stamp;
use self::events::EventColumns;
use self::keys::{Keys, SymbolRows};
use self::pick::Pick;
use self::timeline::Timeline;
use super::cadence::Cadence;
use super::cell::number::{self, Marking};
use super::cell::words::Field;
use super::grid::Grid;
use super::options::{DecimalMark, ReadOptions, Values};
use super::phrase::{excerpt, some_of};
use super::series::{Caution, Series, SourceFile};
use super::{limits, parallel};
use crate::Result;
use crate::warnings::Concern;
pub(super) use frame::Frame;
pub(super) use headings::Heading;
pub(super) use numbers::Numbers;
pub(super) use profile::median;

/// The table found in a grid.
pub(super) struct Table {
    pub grid: Grid,
    pub frame: Frame,
    pub headings: Vec<Heading>,
    /// The decimal mark that most of the table's numbers show, if any do.
    pub mark: Option<DecimalMark>,
}

/// What was decided along the way, for [`SourceFile`].
#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    pub remarks: Vec<String>,
    pub warnings: Vec<(Concern, String)>,
}

impl Log {
    fn warn(&mut self, concern: Concern, text: String) {
        self.warnings.push((concern, text));
    }

    /// Warns of the things listed, if there are any.
    fn left_out(&mut self, why: &str, list: String) {
        if !list.is_empty() {
            self.warn(Concern::Omitted, format!("left out, {why}: {list}"));
        }
    }
}

/// One asset's numbers, in order of time, before it is known what they are.
struct SeriesDraft<'a> {
    name: String,
    pick: &'a Pick,
    timeline: Arc<Timeline>,
    numbers: Numbers,
    /// Whether it looks like prices, in a table of something else.
    is_misplaced: bool,
    /// The times and ratios of the splits that the file lists and the prices show.
    splits: Vec<(i64, f64)>,
    currencies: Vec<(i64, String)>,
    cautions: Vec<Caution>,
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

    /// The cells of a column, top to bottom.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (self.frame.rows.iter()).map(move |&row| self.grid.cell_inlined(row, column))
    }

    /// The cells of a column that are numbers.
    fn numbers(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        (self.frame.rows.iter()).filter_map(move |&row| self.number(row, column))
    }

    /// Columns as a message lists them.
    fn titles(&self, columns: impl IntoIterator<Item = usize>) -> String {
        some_of(columns.into_iter().map(|column| self.title(column)))
    }

    /// One cell as a number, going by the table's decimal mark. Prices go by their own column's.
    fn number(&self, row: usize, column: usize) -> Option<f64> {
        let number = number::parse(self.grid.cell_inlined(row, column))?;
        let is_grouped = matches!(number.marking, Marking::Unclear(mark) if self.mark.is_some_and(|usual| usual != mark));
        let thousandfold = is_grouped.then(|| (1000.0 * number.value).round());
        Some(thousandfold.unwrap_or(number.value))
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

        crsp::decode_numbers(self, &mut drafts, &mut log);
        if let Some(text) = &self.grid.omission {
            log.warn(Concern::Omitted, text.clone());
        }

        let is_empty =
            |draft: &mut SeriesDraft| draft.numbers.values.iter().all(|value| value.is_nan());
        let empty = Vec::from_iter(drafts.extract_if(.., is_empty).map(|draft| draft.name));
        if drafts.is_empty() {
            return Err(self.grid.error(format!(
                "{} has no values; choose another column with {COLUMN}",
                self.title(picks[0].column)
            )));
        }
        log.left_out("having no values", some_of(empty));
        let is_foreign =
            |draft: &SeriesDraft| !draft.name.is_ascii() && draft.name != self.grid.stem;
        if let Some(encoding) = self.grid.guessed_encoding
            && drafts.iter().any(is_foreign)
        {
            let text = format!(
                "not UTF-8, so read as {encoding}; if the names look wrong, give {ENCODING}"
            );
            log.warn(Concern::Rows, text);
        }
        if drafts.iter().any(|draft| draft.timeline.shuffled) {
            let text = "the rows are not in order of date and were sorted; check that no date has its day and month swapped";
            log.warn(Concern::Dates, text.into());
        }

        let values = values::detect(self, &mut drafts, options, &mut log)?;
        if values == Values::Prices {
            self.check_prices(&keys, &picks, &mut drafts, options);
        } else {
            crsp::decode_letters(self, &mut drafts, &mut log);
            drafts.retain_mut(|draft| !is_empty(draft));
        }
        let source = Arc::new(SourceFile {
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
        let assemble = |draft| assemble::series(&self.grid, draft, &source);
        Ok(parallel::map(drafts, assemble))
    }

    /// Checks prices against what the rest of the table says of them.
    fn check_prices(
        &self,
        keys: &Keys,
        picks: &[Pick],
        drafts: &mut [SeriesDraft],
        options: &ReadOptions,
    ) {
        let events = EventColumns::find(self, picks);
        let currencies = currency::columns(self, keys.symbol);
        let returns =
            unused::returns_column(self, keys, picks).filter(|_| options.column.is_none());
        parallel::map(drafts, |draft| {
            draft.splits = events.splits(self, draft);
            draft.currencies = currency::changes(self, draft, &currencies);
            let disagreement = returns.and_then(|at| unused::disagreeing_returns(self, draft, at));
            let caution = disagreement.or_else(|| events.dividends(self, draft));
            draft.cautions.extend(caution);
        });
    }

    /// A timeline for each of `picks`, if the rows only seem intraday because daily series from
    /// several time zones take turns.
    fn daily_timelines(
        &self,
        joint: &Timeline,
        picks: &[Pick],
        members: &[usize],
        stamps: &[Option<Stamp>],
    ) -> Option<Vec<Arc<Timeline>>> {
        let is_intraday = |timeline: &Timeline| {
            timeline.times.iter().any(|time| time % super::DAY != 0)
                && Cadence::of(&timeline.times) == Cadence::Intraday
        };
        if picks.len() < 2 || !is_intraday(joint) {
            return None;
        }
        let rows = &self.frame.rows;
        let own = |pick: &Pick| {
            let is_filled =
                |&place: &usize| !number::is_missing(self.grid.cell(rows[place], pick.column));
            let filled: Vec<usize> = members.iter().copied().filter(is_filled).collect();
            let timeline = Timeline::new(rows, &filled, Some(stamps));
            (!is_intraday(&timeline)).then(|| Arc::new(timeline))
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
    ) -> Result<(Vec<SeriesDraft<'a>>, Option<String>)> {
        let groups = keys.groups(self, picks)?;
        let assets = (groups.len() * picks.len()) as u64;
        limits::check(&self.grid.label, assets, limits::ASSETS, "assets")?;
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
            let timeline = |(_, members): &SymbolRows| {
                Arc::new(Timeline::new(&self.frame.rows, members, stamps.as_deref()))
            };
            let timelines = parallel::map(&groups, timeline);
            for ((symbol, members), timeline) in groups.iter().zip(timelines) {
                let own = stamps
                    .as_deref()
                    .and_then(|stamps| self.daily_timelines(&timeline, block, members, stamps));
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
                    let timeline = own.as_ref().map_or(&timeline, |own| &own[place]);
                    jobs.push((name, pick, timeline.clone()));
                }
            }
        }
        let is_ragged = groups.iter().any(|one| one.1.len() != groups[0].1.len());
        if description.is_none() && is_ragged {
            return Err(self.grid.error("the assets have different numbers of rows and no dates to match them by; add a date column"));
        }
        let drafts = parallel::map(jobs, |(name, pick, timeline)| {
            let numbers = Numbers::read(self, pick.column, &timeline.rows, options)?;
            Ok(SeriesDraft {
                name,
                pick,
                timeline,
                numbers,
                is_misplaced: false,
                splits: Vec::new(),
                currencies: Vec::new(),
                cautions: Vec::new(),
            })
        });
        Ok((drafts.into_iter().collect::<Result<_>>()?, description))
    }
}
