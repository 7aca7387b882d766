//! A table with a column for each asset, and the columns in it that are not assets.

use driftband_base::options::names::EXCLUDE;
use rustc_hash::FxHashMap;

use super::heading_parts::{HeadingParts, is_no_name};
use super::pick::{Candidates, Pick};
use super::recent_values::RecentValues;
use super::{Log, Table};
use crate::cell::Kind;
use crate::cell::words::{self, Field};
use crate::sort;
use crate::warnings::Concern;

impl Candidates<'_> {
    /// Every column is an asset, except that several figures of one asset count once.
    pub fn many_assets(&self, log: &mut Log) -> Vec<Pick> {
        let mut picks = self.one_of_each_family(log);
        sort::by_key(&mut picks, |pick| pick.column);
        self.drop_volumes(&mut picks, log);
        self.warn_of_quantities(&picks, log);
        // One asset with its open, high and low: the rest are indicators worked out from it.
        let priced = picks.iter().filter(|pick| pick.field.is_some()).count();
        if self.quotes() >= 3 && self.columns.len() <= 10 * self.quotes() && priced == 1 {
            picks.retain(|pick| pick.field.is_some());
        }
        if let [only] = &mut picks[..]
            && only.field.is_some()
        {
            only.name.take_if(|name| is_no_name(name));
        }
        log.left_out("having no numbers that can be read", unreadable(self.table));
        picks
    }

    /// A family is the columns whose headings name the same asset.
    fn one_of_each_family(&self, log: &mut Log) -> Vec<Pick> {
        let mut families = FxHashMap::<String, Vec<&HeadingParts>>::default();
        for parts in &self.columns {
            let name = match parts.asset.as_str() {
                "" => &self.table.headings[parts.column].text,
                asset => asset,
            };
            families.entry(name.to_lowercase()).or_default().push(parts);
        }
        let is_price = |one: &HeadingParts| !one.asset.is_empty() && one.is_at_least(Field::Price);
        let all_prices = (self.columns.iter()).all(|one| is_price(one) || self.is_quantity(one));
        let all_figures = self.columns.iter().all(|parts| parts.field.is_some());
        // `PX US Equity` and `LOW US Equity` are two assets, so the word must be a plain one.
        let is_plain =
            |one: &HeadingParts| !one.is(Field::Price) || one.word.contains("price") || all_figures;

        let (mut picks, mut derived) = (Vec::new(), Vec::new());
        for family in families.values() {
            let prices = family.iter().filter(|parts| is_price(parts));
            if let Some(price) = prices.min_by_key(|parts| parts.field)
                && (all_prices || (family.len() > 1 && is_plain(price)))
            {
                picks.push(self.figure(price));
                continue;
            }
            let has_plain = family.iter().any(|parts| parts.asset.is_empty());
            for parts in family {
                let is_statistic = matches!(parts.kind(), Some(Field::Return | Field::Extra))
                    && parts.word != "totalreturn"
                    && !parts.asset.is_empty();
                let is_event = parts.word.contains("split") || words::is_payout(&parts.word);
                if has_plain
                    && is_event
                    && !parts.asset.is_empty()
                    && !RecentValues::of(self.table, parts.column).is_like_price()
                {
                    continue;
                }
                if (has_plain && is_statistic) || self.is_percent_change(parts.column) {
                    derived.push(parts.column);
                } else if !self.is_quantity(parts) {
                    picks.push(self.asset(parts));
                }
            }
        }
        derived.sort_unstable();
        let derived = self.table.titles(derived);
        log.left_out("as worked out from other columns", derived);
        picks
    }

    fn is_quantity(&self, parts: &HeadingParts) -> bool {
        // `High Dividend` is a fund; `Volume BTC` is not.
        const ALWAYS: [&str; 5] = ["volume", "marketcap", "mktcap", "aum", "netassets"];
        // So is `Dividend`, if it moves like one.
        let is_fund = || {
            let recent = RecentValues::of(self.table, parts.column);
            words::is_payout(&parts.word) && recent.is_like_price() && !recent.is_smoothed()
        };
        let always = ALWAYS.iter().any(|word| parts.word.contains(word));
        parts.is(Field::Quantity) && (always || (parts.asset.is_empty() && !is_fund()))
    }

    /// Whether the column gives, with percent signs, the changes of one shortly before it.
    fn is_percent_change(&self, column: usize) -> bool {
        let Table { grid, frame, .. } = self.table;
        let before = &self.columns[..self.columns.partition_point(|parts| parts.column < column)];
        let recent = |column| RecentValues::of(self.table, column);
        (frame.sample(5)).any(|row| grid.cell(row, column).ends_with('%'))
            && (before.iter().rev().take(3))
                .any(|parts| recent(column).is_percent_change_of(&recent(parts.column)))
    }

    /// Leaves out a column with no heading that behaves like the volume of a price before it, and
    /// warns of such a column of whole numbers under a heading that is not known.
    fn drop_volumes(&self, picks: &mut Vec<Pick>, log: &mut Log) {
        let recent = |pick: &Pick| RecentValues::of(self.table, pick.column);
        if picks.len() > 16 {
            return;
        }
        let all: Vec<RecentValues> = picks.iter().map(recent).collect();
        let (mut bare, mut headed) = (Vec::new(), Vec::new());
        let is_volume = |own: &RecentValues| all.iter().any(|price| own.is_like_volume(price));
        for (pick, own) in picks.iter().zip(&all).filter(|(_, own)| is_volume(own)) {
            match self.table.headings[pick.column].text.is_empty() {
                true => bare.push(pick.column),
                false => headed.extend(own.is_whole().then_some(pick.column)),
            }
        }
        picks.retain(|pick| !bare.contains(&pick.column));
        let [bare, headed] = [bare, headed].map(|columns| self.table.titles(columns));
        if !bare.is_empty() {
            log.warn(Concern::Columns, format!("left out {bare}, which has no heading and behaves like volume; give the file a header if it is an asset"));
        }
        if !headed.is_empty() {
            log.warn(Concern::Columns, format!("{headed} behaves like volume, not like a price; if it is no asset, leave it out with {EXCLUDE}"));
        }
    }

    /// Warns of columns that were left out for their headings, though they move like assets.
    fn warn_of_quantities(&self, picks: &[Pick], log: &mut Log) {
        let recent = |column| RecentValues::of(self.table, column);
        let kept = Vec::from_iter(picks.iter().take(50).map(|pick| recent(pick.column)));
        let doubtful = self.matching(|parts| {
            picks.len() > 1 && parts.asset.is_empty() && self.is_quantity(parts) && {
                let own = recent(parts.column);
                kept.iter().all(|other| own.is_independent_of(other))
            }
        });
        let doubtful = self.table.titles(doubtful.map(|parts| parts.column));
        if !doubtful.is_empty() {
            log.warn(Concern::Columns, format!("left out, as the heading is that of a quantity: {doubtful}; rename it if it is an asset"));
        }
    }
}

/// The columns that are headed like assets, but are empty or hold digits that are no numbers.
fn unreadable(table: &Table) -> String {
    let (frame, headings) = (&table.frame, &table.headings);
    let named = |kind| {
        let columns = (0..headings.len()).filter(move |&column| frame.kinds[column] == kind);
        columns.filter(|&at| !headings[at].text.is_empty() && headings[at].field.is_none())
    };
    let has_digits = |&column: &usize| {
        let cells = frame.sample(10).map(|row| table.grid.cell(row, column));
        let with_digits = cells.filter(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        2 * with_digits.count() > frame.sample(10).count()
    };
    // Formulas with no saved value have a warning of their own.
    let omission = table.grid.omission.as_deref().unwrap_or("");
    let is_untold =
        |&column: &usize| !omission.contains(&format!("{} from row", table.title(column)));
    let empty = named(Kind::Missing).filter(is_untold);
    table.titles(empty.chain(named(Kind::Text).filter(has_digits)))
}
