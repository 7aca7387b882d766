//! Which columns to read when `--column` does not say.

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{Choice, Pick};
use super::figures::{Figure, is_no_name};
use super::keys::Keys;
use super::motion::Motion;
use super::{Log, Table, candles, dates};
use crate::Result;
use crate::cell::Kind;
use crate::cell::words::{self, Field};
use crate::phrase::some_of;

impl Choice<'_> {
    pub fn automatic(&self, keys: &Keys, log: &mut Log) -> Result<Vec<Pick>> {
        let is_long = keys.is_long;
        let headings = &self.table.headings;
        let assets: FxHashSet<_> = self
            .columns
            .iter()
            .map(|entry| &headings[entry.0].asset)
            .collect();
        if assets.len() > 1 {
            return Ok(self.best_of_each(log));
        }
        self.check_no_months()?;
        if !is_long && self.only_spelt_like_figures() {
            return Ok(self.many_assets(log));
        }
        if let Some(picks) = self.one_asset(is_long, log) {
            return Ok(picks);
        }
        let numeric: Vec<usize> = self.columns.iter().map(|entry| entry.0).collect();
        let is_compound = self.columns.iter().any(|(_, figure)| {
            !figure.asset.is_empty() && figure.kind().is_some_and(|field| field <= Field::Close)
        });
        let newest_first = keys
            .date
            .is_some_and(|column| dates::run_backwards(self.table, column));
        if let Some(column) =
            candles::close(self.table, &numeric, newest_first).filter(|_| !is_compound)
        {
            let title = self.table.title(column);
            let said = if headings[column].text.is_empty() {
                &mut log.remarks
            } else {
                &mut log.warnings
            };
            said.push(format!(
                "the numbers behave like one asset's open, high, low and close, so {title} was read; --column chooses another"
            ));
            return Ok(vec![Pick {
                column,
                name: None,
                heading: Some(title),
                field: Some(Field::Close),
                logarithmic: false,
            }]);
        }
        let count = |test: fn(Field) -> bool| {
            numeric
                .iter()
                .filter(|&&column| headings[column].kind().is_some_and(test))
                .count()
        };
        let quotes = count(|field| field == Field::Quote);
        if (quotes >= 3 && 4 * quotes >= numeric.len())
            || (quotes >= 1 && numeric.len() > 1 && count(Field::is_figure) == numeric.len())
        {
            return Ok(Vec::new());
        }
        let picks = self.many_assets(log);
        if is_long && picks.len() > 1 {
            return Err(self.table.grid.error(format!(
                "several columns could hold the prices ({}); choose one with --column",
                some_of(picks.iter().map(|pick| self.table.title(pick.column)))
            )));
        }
        Ok(picks)
    }

    /// Refuses a calendar of one asset's returns.
    fn check_no_months(&self) -> Result<()> {
        let months: FxHashSet<i32> = (self.columns.iter())
            .filter_map(|entry| words::month(&words::fold(&self.table.headings[entry.0].text)))
            .collect();
        if months.len() >= 10 && self.columns.len() <= 2 * months.len() {
            return Err(self.table.grid.error("the columns are months, not assets; give each month a row of its own, with its date"));
        }
        Ok(())
    }

    /// Whether headings such as `LOW`, `PX` and `Mid` name assets, as their numbers are unrelated.
    fn only_spelt_like_figures(&self) -> bool {
        let heading = |entry: &(usize, Figure)| &self.table.headings[entry.0];
        let prices = || {
            let is_price = |field| field <= Field::Value || field == Field::Quote;
            self.columns
                .iter()
                .filter(move |entry| heading(entry).kind().is_some_and(is_price))
        };
        let Some(best) = prices().min_by_key(|entry| heading(entry).field) else {
            return false;
        };
        let could_be_name = is_like_ticker(&heading(best).text) || best.1.word == "mid";
        if best.1.kind() <= Some(Field::Close) && !could_be_name {
            return false;
        }
        let price = Motion::of(self.table, best.0);
        let mut others = prices()
            .filter(|entry| entry.0 != best.0 && (could_be_name || heading(entry).is(Field::Quote)))
            .peekable();
        others.peek().is_some()
            && others.all(|entry| Motion::of(self.table, entry.0).is_independent_of(&price))
    }

    /// Whether the column gives, with percent signs, the changes of one shortly before it.
    fn is_percent_change(&self, column: usize) -> bool {
        let Table { grid, frame, .. } = self.table;
        let before = &self.columns[..self.columns.partition_point(|entry| entry.0 < column)];
        frame
            .sample(5)
            .any(|row| grid.cell(row, column).ends_with('%'))
            && {
                let changes = Motion::of(self.table, column);
                (before.iter().rev().take(3))
                    .any(|entry| changes.is_percent_change_of(&Motion::of(self.table, entry.0)))
            }
    }

    /// The best price of each asset, where a row of the header names the assets.
    fn best_of_each(&self, log: &mut Log) -> Vec<Pick> {
        let mut best = FxHashMap::<&str, &(usize, Figure)>::default();
        for entry in self
            .columns
            .iter()
            .filter(|entry| entry.1.kind().is_some_and(Field::is_history))
        {
            let held = best.entry(&entry.1.asset).or_insert(entry);
            if entry.1.field < held.1.field {
                *held = entry;
            }
        }
        let mut seen = FxHashSet::default();
        let assets = self.columns.iter().map(|entry| entry.1.asset.as_str());
        let without =
            some_of(assets.filter(|asset| {
                !asset.is_empty() && !best.contains_key(asset) && seen.insert(*asset)
            }));
        if !without.is_empty() {
            log.warnings
                .push(format!("left out, having no closing price: {without}"));
        }
        best.into_values().map(|entry| self.figure(entry)).collect()
    }

    /// The price, if the headings are those of one asset's figures.
    fn one_asset(&self, is_long: bool, log: &mut Log) -> Option<Vec<Pick>> {
        let field = |entry: &(usize, Figure)| {
            self.table.headings[entry.0]
                .field
                .filter(|field| field.0.is_figure())
        };
        let best = self
            .columns
            .iter()
            .filter_map(field)
            .filter(|field| field.0.is_history())
            .min()?;
        let unknown: Vec<usize> = self
            .columns
            .iter()
            .filter(|entry| entry.1.field.is_none())
            .map(|entry| entry.0)
            .collect();
        let known = self.columns.iter().filter_map(field).count();
        // `Value` is also a kind of fund, and `NAV` a ticker, so they need the company of other figures.
        let could_be_ticker = |entry: &(usize, Figure)| {
            field(entry) == Some(best) && is_like_ticker(&self.table.headings[entry.0].text)
        };
        // Beside a price, counts and changes are no sign of a table of assets.
        let motion = |column: usize| Motion::of(self.table, column);
        let is_priced = (self.columns.iter())
            .any(|entry| field(entry) == Some(best) && motion(entry.0).is_like_price());
        let strangers = (unknown.iter())
            .filter(|&&column| !(is_priced && motion(column).is_unlike_price()))
            .count();
        let is_figure = match best.0 {
            Field::Close | Field::Price if self.columns.iter().any(could_be_ticker) => {
                is_long || known > strangers
            }
            Field::Adjusted | Field::Close => true,
            Field::Price => is_long || known >= strangers,
            _ => is_long || known == self.columns.len(),
        };
        if !is_figure {
            return None;
        }
        let rivals = self.columns.iter().filter(|entry| {
            field(entry).is_none() && entry.1.kind().is_some_and(|kind| kind <= best.0)
        });
        let mut doubtful: Vec<usize> = rivals.map(|entry| entry.0).collect();
        let may_be_better = |&column: &usize| {
            let adjusted =
                words::hints_at_adjustment(&words::fold(&self.table.headings[column].text));
            (known == 1 && !is_long) || (adjusted && best.0 != Field::Adjusted)
        };
        doubtful.extend(unknown.into_iter().filter(may_be_better));
        let picks: Vec<Pick> = self
            .columns
            .iter()
            .filter(|entry| field(entry) == Some(best))
            .map(|entry| self.figure(entry))
            .collect();
        if !doubtful.is_empty() {
            log.warnings.push(format!(
                "read {} and not {}; --column chooses another",
                self.table.title(picks[0].column),
                some_of(doubtful.into_iter().map(|column| self.table.title(column)))
            ));
        }
        Some(picks)
    }

    /// Every column is an asset, except that several figures of one asset count once.
    fn many_assets(&self, log: &mut Log) -> Vec<Pick> {
        let Table {
            grid,
            frame,
            headings,
            ..
        } = self.table;
        let mut families = FxHashMap::<String, Vec<&(usize, Figure)>>::default();
        for entry in &self.columns {
            let name = if entry.1.asset.is_empty() {
                &headings[entry.0].text
            } else {
                &entry.1.asset
            };
            families.entry(name.to_lowercase()).or_default().push(entry);
        }
        let is_price = |figure: &Figure| {
            !figure.asset.is_empty() && figure.kind().is_some_and(|field| field <= Field::Price)
        };
        let is_quantity = |(column, figure): &(usize, Figure)| {
            // `High Dividend` is a fund; `Volume BTC` is not.
            let always = ["volume", "marketcap", "mktcap", "aum", "netassets"]
                .iter()
                .any(|word| figure.word.contains(word));
            // So is `Dividend`, if it moves like one.
            let is_fund = || {
                let motion = Motion::of(self.table, *column);
                figure.word.starts_with("dividend")
                    && motion.is_like_price()
                    && !motion.is_smoothed()
            };
            figure.kind() == Some(Field::Quantity)
                && (always || (figure.asset.is_empty() && !is_fund()))
        };
        let all_prices = self
            .columns
            .iter()
            .all(|entry| is_price(&entry.1) || is_quantity(entry));

        let all_figures = self.columns.iter().all(|entry| entry.1.field.is_some());

        let mut picks = Vec::new();
        let mut derived = Vec::new();
        for family in families.values() {
            let price = family
                .iter()
                .filter(|entry| is_price(&entry.1))
                .min_by_key(|entry| entry.1.field);
            let has_plain = family.iter().any(|entry| entry.1.asset.is_empty());
            // `PX US Equity` and `LOW US Equity` are two assets, so the word must be a plain one.
            let is_plain = |figure: &Figure| {
                figure.kind() != Some(Field::Price) || figure.word.contains("price") || all_figures
            };
            if let Some(price) =
                price.filter(|price| all_prices || (family.len() > 1 && is_plain(&price.1)))
            {
                picks.push(self.figure(price));
                continue;
            }
            let is_derived = |(column, figure): &(usize, Figure)| {
                let is_statistic = matches!(figure.kind(), Some(Field::Return | Field::Extra))
                    && figure.word != "totalreturn";
                (has_plain && !figure.asset.is_empty() && is_statistic)
                    || self.is_percent_change(*column)
            };
            derived.extend(
                family
                    .iter()
                    .filter(|entry| is_derived(entry))
                    .map(|entry| entry.0),
            );
            let assets = family
                .iter()
                .filter(|entry| !is_quantity(entry) && !is_derived(entry));
            picks.extend(assets.map(|entry| self.asset(entry)));
        }
        if !derived.is_empty() {
            derived.sort_unstable();
            let titles = some_of(derived.into_iter().map(|column| self.table.title(column)));
            log.warnings.push(format!(
                "left out, as worked out from other columns: {titles}"
            ));
        }
        picks.sort_by_key(|pick| pick.column);
        let kept: Vec<Motion> = (picks.iter().take(50))
            .map(|pick| Motion::of(self.table, pick.column))
            .collect();
        let doubtful = self.columns.iter().filter(|entry| {
            picks.len() > 1 && entry.1.asset.is_empty() && is_quantity(entry) && {
                let motion = Motion::of(self.table, entry.0);
                kept.iter().all(|other| motion.is_independent_of(other))
            }
        });
        let doubtful = some_of(doubtful.map(|entry| self.table.title(entry.0)));
        if !doubtful.is_empty() {
            log.warnings.push(format!("left out, as the heading is that of a quantity: {doubtful}; rename it if it is an asset"));
        }
        // One asset with its open, high and low: the rest are indicators worked out from it.
        let quotes = self
            .columns
            .iter()
            .filter(|entry| entry.1.kind() == Some(Field::Quote))
            .count();
        if quotes >= 3
            && self.columns.len() <= 10 * quotes
            && picks.iter().filter(|pick| pick.field.is_some()).count() == 1
        {
            picks.retain(|pick| pick.field.is_some());
        }
        if let [only] = &mut picks[..]
            && only.field.is_some()
        {
            only.name.take_if(|name| is_no_name(name));
        }

        let named = |kind| {
            (0..headings.len()).filter(move |&column| {
                frame.kinds[column] == kind
                    && !headings[column].text.is_empty()
                    && headings[column].field.is_none()
            })
        };
        let has_digits = |&column: &usize| {
            frame
                .sample(10)
                .filter(|&row| {
                    grid.cell(row, column)
                        .contains(|c: char| c.is_ascii_digit())
                })
                .count()
                * 2
                > frame.sample(10).count()
        };
        let unread = named(Kind::Missing).chain(named(Kind::Text).filter(has_digits));
        let unread = some_of(unread.map(|column| self.table.title(column)));
        if !unread.is_empty() {
            log.warnings.push(format!(
                "left out, having no numbers that can be read: {unread}"
            ));
        }
        picks
    }
}

fn is_like_ticker(text: &str) -> bool {
    text.len() <= 4 && text.bytes().all(|byte| byte.is_ascii_uppercase())
}
