//! Which columns to read when `--column` does not say.

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{Choice, Pick};
use super::figures::{Figure, is_no_name};
use super::keys::Keys;
use super::{Log, Table, candles, dates};
use crate::Result;
use crate::history::cell::Kind;
use crate::history::cell::words::{self, Field};
use crate::history::phrase::some_of;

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
            let text = &self.table.headings[entry.0].text;
            field(entry) == Some(best)
                && text.len() <= 4
                && text.bytes().all(|byte| byte.is_ascii_uppercase())
        };
        let is_figure = match best.0 {
            Field::Close | Field::Price if self.columns.iter().any(could_be_ticker) => {
                is_long || known > unknown.len()
            }
            Field::Adjusted | Field::Close => true,
            Field::Price => is_long || known >= unknown.len(),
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
        let is_quantity = |figure: &Figure| {
            // `High Dividend` is a fund; `Volume BTC` is not.
            let always = ["volume", "marketcap", "mktcap"]
                .iter()
                .any(|word| figure.word.contains(word));
            figure.kind() == Some(Field::Quantity) && (figure.asset.is_empty() || always)
        };
        let all_prices = self
            .columns
            .iter()
            .all(|entry| is_price(&entry.1) || is_quantity(&entry.1));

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
            let is_derived = |figure: &Figure| {
                let is_statistic = matches!(figure.kind(), Some(Field::Return | Field::Extra))
                    && figure.word != "totalreturn";
                has_plain && !figure.asset.is_empty() && is_statistic
            };
            derived.extend(
                family
                    .iter()
                    .filter(|entry| is_derived(&entry.1))
                    .map(|entry| entry.0),
            );
            let assets = family
                .iter()
                .filter(|entry| !is_quantity(&entry.1) && !is_derived(&entry.1));
            picks.extend(assets.map(|entry| self.asset(entry)));
        }
        if !derived.is_empty() {
            derived.sort_unstable();
            let titles = some_of(derived.into_iter().map(|column| self.table.title(column)));
            log.warnings.push(format!(
                "left out, as worked out from other columns: {titles}"
            ));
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
