//! What a statement holds, by account, once its rows are checked.

use std::path::PathBuf;

use driftband_base::options::names::{DATE_ORDER, ENCODING};
use rustc_hash::FxHashMap;

use super::entry::{Entries, Entry, Role};
use super::figure::is_same_currency;
use super::lots::{date_order, day};
use super::tables::Outline;
use crate::cell::date::PIVOT_YEAR;
use crate::grid::Grid;
use crate::options::{DateOrder, ReadOptions};
use crate::phrase::excerpt;
use crate::{Result, sort};

/// The accounts of a file or a folder, in the order in which they first appear.
#[derive(Debug, Default)]
pub struct Statement {
    pub accounts: Vec<StatementAccount>,
    /// Where the files are, and so where the policies that they name may be.
    pub folder: PathBuf,
    /// In lower case, the excluded assets whose rows could not be read.
    pub unread: Vec<String>,
    /// How it was read.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct StatementAccount {
    /// Empty if the file names none.
    pub name: String,
    /// Which file of a folder it is in.
    pub file: usize,
    pub policy: Option<String>,
    pub currency: Option<String>,
    /// One for each asset, in the file's order.
    pub positions: Vec<StatementPosition>,
    /// Why the positions cannot be trusted.
    pub fault: Option<String>,
}

#[derive(Clone, Debug)]
pub struct StatementPosition {
    pub asset: String,
    /// Its first row.
    pub row: usize,
    /// Only cash may be negative.
    pub value: f64,
    pub price: Option<f64>,
    /// Cash, a money-market fund or pending activity.
    pub is_cash: bool,
    /// They add up to the value. There are none if the file gives no cost.
    pub lots: Vec<StatementLot>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StatementLot {
    /// Today's.
    pub value: f64,
    pub basis: Option<f64>,
    /// In days since 1970.
    pub acquired: Option<i32>,
}

pub(super) fn gather(grid: &Grid, outline: Outline, options: &ReadOptions) -> Result<Statement> {
    let tables = outline.tables;
    let mut entries = Entries::read(grid, &tables, outline.cautions, options);
    let mut rows = vec![Vec::new(); entries.accounts.len()];
    for (at, entry) in entries.rows.iter().enumerate() {
        if entry.counts() {
            rows[entry.account].push(at);
        }
    }
    entries.convert();
    for rows in &mut rows {
        entries.check_currency(rows);
        sort::by_key(rows, |&at| entries.rows[at].asset);
        entries.resolve_repeats(rows);
    }
    let checks = [
        (entries.check_totals()?, "totals"),
        (entries.check_weights(&rows), "weights"),
    ];
    entries.warn_of_cost_prices();

    let mut notes = vec![tables[0].columns.describe(grid)];
    let met: Vec<&str> = checks.iter().filter(|at| at.0).map(|at| at.1).collect();
    if !met.is_empty() && entries.faults.iter().all(Option::is_none) {
        notes.push(format!(
            "The rows agree with the file's own {}.",
            met.join(" and ")
        ));
    }
    notes.extend(outline.notes);
    let (order, is_open) = date_order(entries.rows.iter().map(|entry| entry.acquired));
    if is_open && options.date_order.is_none() {
        notes.push(format!(
            "The lots' dates were read month first; {DATE_ORDER} changes that."
        ));
    }
    let order = options.date_order.unwrap_or(order);

    // Two people may each have an account called IRA.
    let mut uses = FxHashMap::<&str, usize>::default();
    for (_, name) in &entries.accounts {
        *uses.entry(name).or_default() += 1;
    }
    let mut accounts = Vec::with_capacity(rows.len());
    for (at, rows) in rows.iter().enumerate() {
        let (owner, name) = entries.accounts[at];
        let positions = entries.positions(rows, order);
        let policy = entries.policy(rows);
        let currency = rows.iter().find_map(|&at| entries.rows[at].amount.currency);
        let fault = entries.faults[at].take().map(|error| error.to_string());
        if positions.is_empty() && fault.is_none() {
            continue;
        }
        if uses[name] > 1
            && name.contains(char::is_numeric)
            && let Some(&first) = rows.first()
        {
            entries.cautions.add("owners", grid, entries.rows[first].row, || format!(
                "account {} comes with several names, and each was taken for a separate account; if it is one, spell them alike",
                excerpt(name)
            ));
        }
        accounts.push(StatementAccount {
            name: match uses[name] {
                1 => name.into(),
                _ => format!("{owner} {name}").trim().into(),
            },
            file: 0,
            policy,
            currency: currency.map(Into::into),
            positions,
            fault,
        });
    }
    if accounts.is_empty() {
        return Err(grid.error("found no holdings under the headings"));
    }
    let is_foreign = entries.rows.iter().any(|entry| !entry.name.is_ascii());
    let unread = entries.rows.iter().filter(|one| one.role == Role::Unread);
    let unread = unread.map(|entry| entry.name.to_lowercase()).collect();
    let mut warnings = entries.cautions.into_text();
    if let Some(encoding) = grid.guessed_encoding.filter(|_| is_foreign) {
        let label = &grid.label;
        warnings.push(format!(
            "{label}: read as {encoding}; if the names look wrong, give {ENCODING}"
        ));
    }
    Ok(Statement {
        accounts,
        folder: PathBuf::new(),
        unread,
        notes,
        warnings,
    })
}

impl Entries<'_> {
    /// Puts several currencies into one, if the file has a rate for every row.
    fn convert(&mut self) {
        let amounts = || self.rows.iter().filter(|entry| entry.counts());
        let mut pairs = amounts().zip(amounts().skip(1));
        if !amounts().all(|entry| entry.amount.to_base.is_some())
            || pairs.all(|(a, b)| {
                a.amount.to_base == b.amount.to_base && a.amount.currency == b.amount.currency
            })
        {
            return;
        }
        let base = amounts().find(|entry| entry.amount.to_base == Some(1.0));
        let base = base.and_then(|entry| entry.amount.currency);
        for entry in &mut self.rows {
            let (rate, amount) = (entry.amount.to_base.unwrap_or(1.0), &mut entry.amount);
            if rate != 1.0 && entry.role != Role::Total {
                self.cautions.add("rate", self.grid, entry.row, || {
                    format!(
                        "{} is in another currency, and was converted at the file's rate; its orders are in {}",
                        excerpt(entry.name),
                        excerpt(base.unwrap_or("the base currency"))
                    )
                });
            }
            (amount.value, amount.stated) = (amount.value * rate, amount.stated * rate);
            amount.price = amount.price.map(|price| price * rate);
            amount.basis = amount.basis.map(|basis| basis * rate);
            (amount.currency, amount.to_base) = (base, Some(1.0));
        }
    }

    fn check_currency(&mut self, rows: &[usize]) {
        let amounts = || rows.iter().map(|&at| (at, self.rows[at].amount));
        let mut codes = amounts().filter_map(|(at, amount)| Some((at, amount.currency?)));
        let mut rates =
            amounts().filter_map(|(at, amount)| Some((at, amount.to_base.or(amount.open_rate)?)));
        let advice =
            "give every value in one currency, under a heading that names it, as in Value (USD)";
        if let Some((_, first)) = codes.next()
            && let Some((at, other)) = codes.find(|code| !is_same_currency(first, code.1))
        {
            let (first, other) = (excerpt(first), excerpt(other));
            let problem = format!("there are amounts in {first} and in {other}; {advice}");
            self.fault(at, problem);
        } else if let Some((_, first)) = rates.next()
            && let Some((at, _)) = rates.find(|rate| rate.1 != first)
        {
            let problem = format!("the exchange rates differ, so the amounts may too; {advice}");
            self.fault(at, problem);
        }
    }

    /// Warns where a column headed just `Price` or `Value` may hold what was paid, and not today's figure.
    fn warn_of_cost_prices(&mut self) {
        let (grid, columns) = (self.grid, &self.tables[0].columns);
        let mut assets = self.rows.iter().filter(|entry| entry.role == Role::Asset);
        let first = assets.clone().next().map(|entry| entry.row);
        let Some((first, column)) = first.zip(columns.value.or(columns.price)) else {
            return;
        };
        let has_cost = columns.basis.or(columns.unit_cost).is_some();
        let is_bare =
            columns.headings[column].word == "price" && columns.acquired.is_some() && !has_cost;
        let is_plain =
            ["price", "value", "amount"].contains(&columns.headings[column].word.as_str());
        let is_cost = assets.all(|Entry { amount, .. }| {
            (amount.basis).is_some_and(|basis| (basis - amount.value).abs() < 0.01)
        });
        if is_bare || (is_plain && is_cost) {
            self.cautions.add("paid", grid, first, || {
                let title = columns.title(grid, column);
                format!("{title} was taken to be today's, but may be the cost; orders need today's market value")
            });
        }
    }

    /// `rows` are one account's, with those of each asset together.
    fn positions(&mut self, rows: &[usize], order: DateOrder) -> Vec<StatementPosition> {
        let (mut positions, mut two_prices) = (Vec::with_capacity(rows.len()), None);
        for group in rows.chunk_by(|&a, &b| self.rows[a].asset == self.rows[b].asset) {
            let entries = || group.iter().map(|&at| &self.rows[at]);
            let counted = || entries().filter(|entry| entry.counts());
            let Some(largest) = counted().max_by(|a, b| a.amount.value.total_cmp(&b.amount.value))
            else {
                continue;
            };
            let price = (largest.amount.price).or_else(|| counted().find_map(|at| at.amount.price));
            // A price worked out from a small lot's rounded value is off by more than the rest.
            let is_other = |own: f64, value: f64| {
                price.is_some_and(|price| (own - price).abs() * value / own > 0.01 + 1e-3 * value)
            };
            let mut amounts = counted().map(|entry| entry.amount);
            if amounts.any(|amount| amount.price.is_some_and(|own| is_other(own, amount.value))) {
                two_prices = Some(group[0]);
            }
            let value: f64 = counted().map(|entry| entry.amount.value).sum();
            let is_detailed =
                entries().any(|at| at.role == Role::Detail && at.amount.basis.is_some());
            let is_part = |entry: &&Entry| match is_detailed {
                true => entry.role == Role::Detail,
                false => entry.counts(),
            };
            let parts = || entries().filter(is_part);
            let whole: f64 = parts().map(|entry| entry.amount.value).sum();
            let is_cash = largest.role == Role::Cash;
            let has_lots = !is_cash && whole > 0.0 && parts().any(|at| at.amount.basis.is_some());
            let lots = parts().filter(|_| has_lots).map(|entry| StatementLot {
                value: entry.amount.value * (value / whole),
                basis: entry.amount.basis,
                acquired: day(entry.acquired).and_then(|day| day.resolve(order, PIVOT_YEAR)),
            });
            let first = &self.rows[group[0]];
            positions.push(StatementPosition {
                asset: first.name.trim_end_matches("**").into(),
                row: first.row,
                value,
                price: price.filter(|_| !is_cash),
                is_cash,
                lots: lots.collect(),
            });
        }
        if let Some(at) = two_prices {
            let name = excerpt(self.rows[at].name);
            let problem =
                format!("{name} is listed at two prices; give today's price on each of its rows");
            self.fault(at, problem);
        }
        sort::by_key(&mut positions, |position| position.row);
        positions
    }

    fn policy(&mut self, rows: &[usize]) -> Option<String> {
        let policy = |at: usize| self.cell(at, |table| table.columns.policy);
        let named = rows.iter().map(|&at| (at, policy(at)));
        let mut named = named.filter(|(_, policy)| !policy.is_empty());
        let (_, first) = named.next()?;
        if let Some((at, other)) = named.find(|(_, policy)| *policy != first) {
            let (first, other) = (excerpt(first), excerpt(other));
            let problem =
                format!("this account has two policies, {first} and {other}; name only one");
            self.fault(at, problem);
        }
        Some(first.into())
    }
}
