//! Splits and dividends that the file lists beside prices which were not adjusted for them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::heading_parts::HeadingParts;
use super::pick::Pick;
use super::{SeriesDraft, Table};
use crate::cell::words::{self, Field};
use crate::series::Caution;
use crate::warnings::Concern;

/// The unread columns that list events, by the asset that their heading names, if any.
pub(super) struct EventColumns {
    splits: FxHashMap<String, Vec<usize>>,
    payouts: FxHashMap<String, Vec<usize>>,
    one_price: bool,
}

impl EventColumns {
    pub fn find(table: &Table, picks: &[Pick]) -> Self {
        let used: FxHashSet<usize> = picks.iter().map(|pick| pick.column).collect();
        let mut found = Self {
            splits: FxHashMap::default(),
            payouts: FxHashMap::default(),
            one_price: picks.len() == 1,
        };
        for column in (0..table.headings.len()).filter(|column| !used.contains(column)) {
            let parts = HeadingParts::of(column, &table.headings[column]);
            let word = words::fold(&table.headings[column].text);
            let kind = match words::is_split(&word) {
                _ if parts.is_at_least(Field::Quote) => continue,
                true => &mut found.splits,
                false if words::is_payout(&word) => &mut found.payouts,
                false => continue,
            };
            let asset = if found.one_price {
                String::new()
            } else {
                parts.asset.to_lowercase()
            };
            kind.entry(asset).or_default().push(column);
        }
        found
    }

    fn of<'a>(&self, kind: &'a FxHashMap<String, Vec<usize>>, draft: &SeriesDraft) -> &'a [usize] {
        let name = draft.pick.name.as_deref().filter(|_| !self.one_price);
        let columns = kind.get(&name.unwrap_or("").to_lowercase());
        columns.map_or(&[], |columns| &columns[..columns.len().min(4)])
    }

    /// The time and the ratio of each listed split at which the price does jump.
    pub fn splits(&self, table: &Table, draft: &SeriesDraft) -> Vec<(i64, f64)> {
        let mut found = Vec::new();
        for &column in self.of(&self.splits, draft) {
            // A change of the figure is a split, whether the column gives each or their product.
            let mut before = 1.0;
            for (place, row, relative) in moves(draft) {
                let as_ratio = || ratio(table.grid.cell(row, column));
                let figure = table.number(row, column).or_else(as_ratio);
                let figure = figure.filter(|&figure| figure > 0.0).unwrap_or(1.0);
                let change = (figure / std::mem::replace(&mut before, figure)).ln().abs();
                let size = relative.ln().abs();
                if change > 0.02 && (size - change).abs() < 0.5 * change {
                    found.push((draft.timeline.times[place], change.exp()));
                }
            }
        }
        found
    }

    /// A caution if dividends are listed, unless the prices show that they include them.
    pub fn dividends(&self, table: &Table, draft: &SeriesDraft) -> Option<Caution> {
        let columns = self.of(&self.payouts, draft);
        if columns.is_empty() || draft.pick.field == Some(Field::Adjusted) {
            return None;
        }
        let (mut times, mut unrounded, mut titles) = (Vec::new(), 0, Vec::new());
        let (mut falls, mut yields, mut noise, mut periods) = (0.0, 0.0, 0.0, 0.0);
        for (place, row, relative) in moves(draft) {
            let price = draft.numbers.values[place] / relative;
            (noise, periods) = (noise + (relative - 1.0).powi(2), periods + 1.0);
            let paid = columns.iter().find_map(|&column| {
                let share = table.number(row, column)? / price;
                (share > 0.0 && share < 1.0).then_some((column, share))
            });
            let Some((column, share)) = paid else {
                continue;
            };
            times.push(draft.timeline.times[place]);
            titles.extend((!titles.contains(&column)).then_some(column));
            (falls, yields) = (falls + (1.0 - relative) * share, yields + share * share);
            // Within the error of single precision, in which many sources keep prices.
            let off_tick = (price - (price * 1e4).round() / 1e4).abs() > 1e-9 * price
                && (price - (price * 1e2).round() / 1e2).abs() > 1e-7 * price;
            unrounded += usize::from(off_tick);
        }
        // yfinance lists dividends and splits beside a close that it has adjusted, which is then no
        // round number of cents and does not fall on the day of a dividend.
        let is_like_yfinance = 2 * unrounded > times.len() && !self.splits.is_empty();
        let plainly_falls = falls > 0.5 * yields && falls > 3.0 * (yields * noise / periods).sqrt();
        if times.is_empty() || (is_like_yfinance && !plainly_falls) {
            return None;
        }
        let text = format!(
            "{} has dividends in {}, which are not added to {}, so its growth is understated unless that price is adjusted; use an adjusted close or total returns",
            draft.name,
            table.titles(titles),
            table.title(draft.pick.column)
        );
        Some(Caution {
            concern: Concern::Dividends,
            times,
            text,
        })
    }
}

/// The place and the row of each usable price after the first, and its ratio to the one before.
fn moves<'a>(draft: &'a SeriesDraft) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
    let prices = draft.numbers.values.iter().enumerate();
    let prices = prices.filter(|(_, price)| price.is_finite() && **price > 0.0);
    (prices.clone().zip(prices.skip(1)))
        .map(|((_, before), (place, price))| (place, draft.timeline.rows[place], price / before))
}

/// `3:2`, `3/2` or `3-for-2`.
fn ratio(text: &str) -> Option<f64> {
    let parts = text.split(|c: char| !c.is_ascii_digit() && c != '.');
    let mut numbers = parts.filter_map(|part| part.parse::<f64>().ok());
    Some(numbers.next()? / numbers.next()?).filter(|ratio| ratio.is_finite())
}
