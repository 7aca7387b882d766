//! Each row of the tables: whose it is, what it names and what it is worth.

use driftband_base::options::names::EXCLUDE;
use rustc_hash::FxHashMap;

use super::amount::{Amount, Figures};
use super::figure::{decimal_mark, figure};
use super::labels::{Label, is_lot_name};
use super::tables::{Cautions, Table};
use crate::cell::{date, number};
use crate::grid::Grid;
use crate::options::{DecimalMark, ReadOptions};
use crate::phrase::excerpt;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Asset,
    Cash,
    /// A lot of an asset whose summary is counted instead.
    Detail,
    Total,
    /// A total if other rows add up to it, and otherwise an asset.
    MaybeTotal,
    /// A row with no amount: a caption, or a holding that has lost its amount.
    Blank,
    /// Could not be read.
    Unread,
}

pub(super) struct Entry<'a> {
    pub row: usize,
    pub table: usize,
    pub account: usize,
    pub name: &'a str,
    /// The same for names that differ only in letter case.
    pub asset: usize,
    pub role: Role,
    pub amount: Amount<'a>,
    pub has_shares: bool,
    /// It has a lot's number, in a column or as its name.
    pub is_numbered: bool,
    pub acquired: &'a str,
}

impl Entry<'_> {
    /// Whether it adds to the account.
    pub fn counts(&self) -> bool {
        matches!(self.role, Role::Asset | Role::Cash | Role::MaybeTotal)
    }
}

/// The rows of a file, and what is wrong with each account.
pub(super) struct Entries<'a> {
    pub grid: &'a Grid,
    pub tables: &'a [Table<'a>],
    pub rows: Vec<Entry<'a>>,
    /// The owner and the name of each.
    pub accounts: Vec<(&'a str, &'a str)>,
    pub faults: Vec<Option<Error>>,
    pub cautions: Cautions,
    mark: Option<DecimalMark>,
    places: FxHashMap<(&'a str, &'a str), usize>,
    labels: FxHashMap<&'a str, Label>,
    spellings: FxHashMap<&'a str, usize>,
    assets: FxHashMap<String, usize>,
}

impl<'a> Entries<'a> {
    pub fn read(
        grid: &'a Grid,
        tables: &'a [Table<'a>],
        cautions: Cautions,
        options: &ReadOptions,
    ) -> Self {
        let figures = tables.iter().flat_map(|Table { columns, rows, .. }| {
            let used = [columns.value, columns.shares, columns.price].into_iter();
            (used.flatten()).flat_map(|at| rows.iter().map(move |&row| grid.cell(row, at)))
        });
        let mut entries = Self {
            grid,
            tables,
            rows: Vec::with_capacity(grid.height()),
            accounts: Vec::new(),
            faults: Vec::new(),
            cautions,
            mark: options.decimal.or_else(|| decimal_mark(grid, figures)),
            places: FxHashMap::default(),
            labels: FxHashMap::default(),
            spellings: FxHashMap::default(),
            assets: FxHashMap::default(),
        };
        for (at, table) in tables.iter().enumerate() {
            for &row in &table.rows {
                entries.add(at, row, &options.exclude);
            }
        }
        entries
    }

    /// Keeps the account's first fault.
    pub fn fault(&mut self, entry: usize, problem: impl std::fmt::Display) {
        let Entry { account, row, .. } = self.rows[entry];
        self.faults[account].get_or_insert_with(|| self.grid.error_at(row, problem));
    }

    /// The entry's cell in a column that its table may not have; empty if it shows nothing.
    pub fn cell(&self, entry: usize, column: impl Fn(&Table) -> Option<usize>) -> &'a str {
        let Entry { table, row, .. } = self.rows[entry];
        text(self.grid, row, column(&self.tables[table]))
    }

    fn label(&mut self, text: &'a str) -> Label {
        *self.labels.entry(text).or_insert_with(|| Label::of(text))
    }

    fn add(&mut self, table: usize, row: usize, excluded: &[String]) {
        let (grid, columns) = (self.grid, &self.tables[table].columns);
        let above = self.rows.last().filter(|above| above.table == table);
        let above = above.map(|above| (above.account, above.name));
        // `NA` and `NC` are tickers, but `null` beside a description is not.
        let names = || columns.names.iter().map(|&at| grid.cell(row, at));
        let mut name = (names()
            .find(|name| !number::is_missing(name) || name.len() == 2 && *name != "--"))
        .or_else(|| names().find(|name| name.contains(char::is_alphabetic)))
        .unwrap_or("");
        let mut acquired = text(grid, row, columns.acquired);
        let is_named_lot = is_lot_name(name);
        let is_numbered = is_named_lot || text(grid, row, columns.lot).contains(char::is_numeric);
        // Under its asset, a lot may have no name, or its date or number in place of one.
        if let Some((_, asset)) = above {
            if name.starts_with(|c: char| c.is_ascii_digit())
                && name.contains(['/', '-'])
                && date::parse(name).is_some()
            {
                (name, acquired) = (asset, name);
            } else if is_named_lot || name.is_empty() && (is_numbered || !acquired.is_empty()) {
                name = asset;
            }
        }
        let mut label = self.label(name);
        let first = grid.cell(row, 0);
        if name.is_empty() {
            let mut labels = grid.cells(row).map(|cell| (cell, Label::of(cell)));
            let total = labels.find(|(_, label)| *label == Label::Total);
            (name, label) = total.unwrap_or(("", Label::MaybeTotal));
        } else if first.len() <= 16 && columns.names[0] > 0 && self.is_total(first) {
            label = Label::Total;
        }

        let [owner, account] = [columns.owner, columns.account].map(|at| text(grid, row, at));
        let mut key = (owner, account);
        if key.1.is_empty() && columns.account.is_none() {
            key.1 = self.tables[table].account;
        }
        let may_be_total = matches!(label, Label::Total | Label::MaybeTotal);
        let is_caption =
            (name.is_empty() || label == Label::Total) && !self.places.contains_key(&key);
        let account = match above {
            Some((account, _)) if self.accounts[account] == key || is_caption => account,
            Some((account, _)) if key.1.is_empty() => {
                if !may_be_total && !self.accounts[account].1.is_empty() {
                    self.cautions.add("account", grid, row, || {
                        "this row names no account, and was put in the one above".into()
                    });
                }
                account
            }
            _ => *self.places.entry(key).or_insert_with(|| {
                self.accounts.push(key);
                self.faults.push(None);
                self.accounts.len() - 1
            }),
        };
        let asset = *self.spellings.entry(name).or_insert_with(|| {
            let next = self.assets.len();
            *self.assets.entry(name.to_lowercase()).or_insert(next)
        });
        let mut entry = Entry {
            row,
            table,
            account,
            name,
            asset,
            role: Role::Unread,
            amount: Amount::default(),
            has_shares: false,
            is_numbered,
            acquired,
        };
        let is_it = |other: &String| other.trim().to_lowercase() == name.to_lowercase();
        let is_excluded = || excluded.iter().any(is_it);
        match self.classify(&mut entry, label) {
            Ok(()) if entry.role != Role::Blank || !is_excluded() => {}
            Err(error) if label != Label::Total && !is_excluded() => {
                entry.role = Role::Unread;
                self.faults[account].get_or_insert(error);
            }
            _ => entry.role = Role::Unread,
        }
        self.rows.push(entry);
    }

    fn is_total(&mut self, cell: &'a str) -> bool {
        // Most first cells are accounts, which are too many to be worth remembering.
        cell.contains(['t', 'T', 'm', 'M'])
            && !cell.contains(char::is_numeric)
            && self.label(cell) == Label::Total
    }

    fn classify(&mut self, entry: &mut Entry<'a>, label: Label) -> Result<()> {
        let (grid, row, columns) = (self.grid, entry.row, &self.tables[entry.table].columns);
        let refuse = |problem: &str| Err(grid.error_at(row, problem));
        if (grid.cells(row).skip(columns.headings.len())).any(|cell| !cell.is_empty()) {
            return refuse(
                "this row has more cells than there are headings; quote any name or number that holds a comma",
            );
        }
        let mut figures = Figures::read(grid, columns, row, self.mark)?;
        entry.has_shares = figures.shares.is_some();
        let is_priced = entry.has_shares && figures.price.is_some();
        let others = columns.names.iter().skip(1).chain(&columns.class);
        let mut described = others.map(|&at| (at, grid.cell(row, at)));
        let is_cash = label == Label::Cash
            || figures.is_at_par()
                && (label == Label::CashAtPar
                    || (figures.price.is_some() && number::is_currency(entry.name))
                    // A class named just `Cash` may be a person's own, for bills and the like.
                    || described.any(|(at, cell)| match self.label(cell) {
                        Label::Cash => true,
                        Label::CashAtPar => Some(at) != columns.class || cell.len() > 4 || number::is_currency(entry.name),
                        _ => false,
                    }));
        if label == Label::Cash && figures.value.is_none() && !entry.has_shares {
            // Fidelity puts pending activity under another heading.
            let after_names = columns.names[0] + 1..grid.width(row);
            let mut found = after_names.filter_map(|at| figure(grid, row, at, self.mark).ok()?);
            figures.value = found
                .next()
                .filter(|at| at.currency.is_some() && found.next().is_none());
        }
        let as_asset = |cautions: &mut Cautions| figures.amount(entry.name, false, cautions);
        // There is a company called Total, but its row has shares at a price.
        let is_total = label == Label::Total
            && !(is_priced
                && columns.value.is_some()
                && as_asset(&mut Cautions::default()).is_ok());
        if is_total && columns.value.is_none() && !is_priced {
            figures.shares = None;
        }
        let amount = figures.amount(entry.name, is_cash || is_total, &mut self.cautions)?;
        entry.amount = amount.unwrap_or_default();
        entry.role = match amount {
            None if is_total => Role::Unread,
            Some(_) if is_total && columns.value.is_none() => {
                let text = || format!("passed over `{}`", excerpt(entry.name));
                self.cautions.add("total", grid, row, text);
                Role::Unread
            }
            None => Role::Blank,
            Some(_) if is_total => Role::Total,
            Some(_) if is_cash => Role::Cash,
            Some(_) if entry.name.is_empty() || (label == Label::MaybeTotal && !is_priced) => {
                Role::MaybeTotal
            }
            // Among rows that have shares, one that has none may be a heading with their sum.
            Some(_) if columns.shares.is_some() && !entry.has_shares => Role::MaybeTotal,
            Some(_) => Role::Asset,
        };
        let is_negative = entry.amount.value < 0.0
            || figures.shares.is_some_and(|shares| shares < 0.0)
            || text(grid, row, columns.side).eq_ignore_ascii_case("short");
        if is_negative && !is_cash && !is_total {
            return refuse(&format!(
                "{} is negative; loans, sales and short positions cannot be rebalanced here, but {EXCLUDE} leaves one out",
                excerpt(entry.name)
            ));
        }
        Ok(())
    }
}

fn text(grid: &Grid, row: usize, column: Option<usize>) -> &str {
    let cell = column.map_or("", |column| grid.cell(row, column));
    let says_something = cell.contains(char::is_alphanumeric) && !cell.eq_ignore_ascii_case("n/a");
    if says_something { cell } else { "" }
}
