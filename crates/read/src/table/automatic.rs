//! Which columns to read when the `column` option is not given.

use driftband_base::options::names::COLUMN;
use rustc_hash::{FxHashMap, FxHashSet};

use super::heading_parts::HeadingParts;
use super::keys::Keys;
use super::pick::{Candidates, Pick};
use super::recent_values::RecentValues;
use super::{Log, candles, dates};
use crate::Result;
use crate::cell::words::{self, Field};
use crate::phrase::some_of;
use crate::warnings::Concern;

impl Candidates<'_> {
    pub fn automatic(&self, keys: &Keys, log: &mut Log) -> Result<Vec<Pick>> {
        let heading = |parts: &HeadingParts| &self.table.headings[parts.column];
        let assets: FxHashSet<_> = self.columns.iter().map(|one| &heading(one).asset).collect();
        if assets.len() > 1 {
            return Ok(self.best_of_each(log));
        }
        self.check_no_months()?;
        if !keys.is_long && self.only_spelt_like_figures() {
            return Ok(self.many_assets(log));
        }
        if let Some(picks) = self.one_asset(keys.is_long, log) {
            return Ok(picks);
        }
        if let Some(close) = self.close_of_bare_bars(keys, log) {
            return Ok(vec![close]);
        }
        let kinds = self.columns.iter().filter_map(|one| heading(one).kind());
        let quotes = kinds.clone().filter(|&kind| kind == Field::Quote).count();
        let figures = kinds.filter(|kind| kind.is_figure()).count();
        let all = self.columns.len();
        if (quotes >= 3 && 4 * quotes >= all) || (quotes >= 1 && all > 1 && figures == all) {
            return Ok(Vec::new());
        }
        let picks = self.many_assets(log);
        if keys.is_long && picks.len() > 1 {
            return Err(self.table.grid.error(format!(
                "several columns could hold the prices ({}); choose one with {COLUMN}",
                self.table.titles(picks.iter().map(|pick| pick.column))
            )));
        }
        Ok(picks)
    }

    /// The close, if the numbers alone show one asset's open, high, low and close.
    fn close_of_bare_bars(&self, keys: &Keys, log: &mut Log) -> Option<Pick> {
        let table = self.table;
        let mut closes = self.matching(|parts| parts.is_at_least(Field::Close));
        let is_compound = closes.any(|parts| !parts.asset.is_empty());
        let numeric: Vec<usize> = self.columns.iter().map(|parts| parts.column).collect();
        let newest_first = keys.date.is_some_and(|at| dates::run_backwards(table, at));
        let column = candles::close(table, &numeric, newest_first).filter(|_| !is_compound)?;
        let title = table.title(column);
        let said = format!(
            "the numbers behave like one asset's open, high, low and close, so {title} was read; {COLUMN} chooses another"
        );
        match table.headings[column].text.is_empty() {
            true => log.remarks.push(said),
            false => log.warn(Concern::Columns, said),
        }
        Some(Pick {
            column,
            name: None,
            heading: Some(title),
            field: Some(Field::Close),
            logarithmic: false,
        })
    }

    /// Refuses a calendar of one asset's returns.
    fn check_no_months(&self) -> Result<()> {
        let months: FxHashSet<i32> = (self.columns.iter())
            .filter_map(|parts| words::month(&words::fold(&self.table.headings[parts.column].text)))
            .collect();
        if months.len() >= 10 && self.columns.len() <= 2 * months.len() {
            return Err(self.table.grid.error("the columns are months, not assets; give each month a row of its own, with its date"));
        }
        Ok(())
    }

    /// Whether headings such as `LOW`, `PX` and `Mid` name assets, as their numbers are unrelated.
    fn only_spelt_like_figures(&self) -> bool {
        let heading = |parts: &HeadingParts| &self.table.headings[parts.column];
        let is_price = |field| field <= Field::Value || field == Field::Quote;
        let prices = self.matching(|parts| heading(parts).kind().is_some_and(is_price));
        let Some(best) = prices.clone().min_by_key(|parts| heading(parts).field) else {
            return false;
        };
        let could_be_name = is_like_ticker(&heading(best).text) || best.word == "mid";
        if best.kind() <= Some(Field::Close) && !could_be_name {
            return false;
        }
        let price = RecentValues::of(self.table, best.column);
        let mut others = prices
            .filter(|parts| parts.column != best.column)
            .filter(|parts| could_be_name || heading(parts).is(Field::Quote));
        others.clone().next().is_some()
            && others.all(|one| RecentValues::of(self.table, one.column).is_independent_of(&price))
    }

    /// The best price of each asset, where a row of the header names the assets.
    fn best_of_each(&self, log: &mut Log) -> Vec<Pick> {
        let mut best = FxHashMap::<&str, &HeadingParts>::default();
        for parts in self.matching(|parts| parts.kind().is_some_and(Field::is_history)) {
            let held = best.entry(&parts.asset).or_insert(parts);
            if parts.field < held.field {
                *held = parts;
            }
        }
        let mut seen = FxHashSet::default();
        let without = (self.columns.iter().map(|parts| parts.asset.as_str()))
            .filter(|asset| !asset.is_empty() && !best.contains_key(asset) && seen.insert(*asset));
        log.left_out("having no closing price", some_of(without));
        best.into_values().map(|parts| self.figure(parts)).collect()
    }

    /// The price, if the headings are those of one asset's figures.
    fn one_asset(&self, is_long: bool, log: &mut Log) -> Option<Vec<Pick>> {
        let heading = |parts: &HeadingParts| &self.table.headings[parts.column];
        let field = |parts: &HeadingParts| heading(parts).field.filter(|field| field.0.is_figure());
        let fields = self.columns.iter().filter_map(field);
        let best = fields.clone().filter(|field| field.0.is_history()).min()?;
        let known = fields.count();
        let chosen = self.matching(|parts| field(parts) == Some(best));
        let unknown = self.matching(|parts| parts.field.is_none());
        // `Value` is also a kind of fund, and `NAV` a ticker, so they need the company of other figures.
        let could_be_ticker = chosen.clone().any(|one| is_like_ticker(&heading(one).text));
        // Counts and changes often stand beside a price, so they do not suggest a column for each asset.
        let recent = |parts: &HeadingParts| RecentValues::of(self.table, parts.column);
        let is_priced = chosen.clone().any(|parts| recent(parts).is_like_price());
        let may_be_asset = |parts: &&HeadingParts| !(is_priced && recent(parts).is_unlike_price());
        let possible_assets = unknown.clone().filter(may_be_asset).count();
        let is_figure = match best.0 {
            Field::Close | Field::Price if could_be_ticker => is_long || known > possible_assets,
            Field::Adjusted | Field::Close => true,
            Field::Price => is_long || known >= possible_assets,
            _ => is_long || known == self.columns.len(),
        };
        if !is_figure {
            return None;
        }
        let rivals = self.matching(|parts| field(parts).is_none() && parts.is_at_least(best.0));
        let may_be_better = |parts: &&HeadingParts| {
            let word = words::fold(&heading(parts).text);
            let adjusted = words::hints_at_adjustment(&word);
            // Dividends and splits get warnings of their own.
            let is_event = (words::is_payout(&word) || words::is_split(&word))
                && !recent(parts).is_like_price();
            (known == 1 && !is_long && !is_event) || (adjusted && best.0 != Field::Adjusted)
        };
        let doubtful = rivals.chain(unknown.filter(may_be_better));
        let doubtful = self.table.titles(doubtful.map(|parts| parts.column));
        let picks: Vec<Pick> = chosen.map(|parts| self.figure(parts)).collect();
        if !doubtful.is_empty() {
            let title = self.table.title(picks[0].column);
            let text = format!("read {title} and not {doubtful}; {COLUMN} chooses another");
            log.warn(Concern::Columns, text);
        }
        Some(picks)
    }
}

fn is_like_ticker(text: &str) -> bool {
    text.len() <= 4 && text.bytes().all(|byte| byte.is_ascii_uppercase())
}
