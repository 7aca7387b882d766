//! Rows that name the same asset: lots to add up, a summary beside its lots, or one holding on
//! several dates.

use super::entry::{Entries, Role};
use super::labels::Level;
use crate::cell::date::{self, Day, PIVOT_YEAR};
use crate::cell::number;
use crate::options::DateOrder;
use crate::phrase::excerpt;

/// Prices of one statement may be this many days apart, as when a fund's market was shut.
const SAME_STATEMENT: i32 = 7;
const ORDERS: [DateOrder; 2] = [DateOrder::MonthFirst, DateOrder::DayFirst];

pub(super) fn day(cell: &str) -> Option<Day> {
    // Interactive Brokers puts a semicolon before the time.
    let cell = cell.split(';').next()?;
    let as_number = || Some(date::from_number(number::parse(cell)?.value)?.0);
    Some(date::parse(cell).or_else(as_number)?.day)
}

/// The first order of day and month under which every date is one, and whether the other would do
/// as well and mean something else.
pub(super) fn date_order<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> (DateOrder, bool) {
    let open = || {
        let days = cells.clone().filter_map(|cell| Some((cell, day(cell)?)));
        days.filter(|(_, day)| matches!(day, Day::Unordered(_)))
    };
    let fits = |order| open().all(|(_, day)| day.resolve(order, PIVOT_YEAR).is_some());
    match (open().next(), ORDERS.map(fits)) {
        (None, _) | (_, [true, false]) => (DateOrder::MonthFirst, false),
        (Some((cell, _)), [true, true]) if !cell.contains('.') => (DateOrder::MonthFirst, true),
        _ => (DateOrder::DayFirst, false),
    }
}

/// The least that two cells could be apart; `None` if they are not dates.
fn days_apart(a: &str, b: &str) -> Option<i32> {
    let (a, b) = (day(a)?, day(b)?);
    let apart = |order| Some((a.resolve(order, PIVOT_YEAR)? - b.resolve(order, PIVOT_YEAR)?).abs());
    ORDERS.into_iter().filter_map(apart).min()
}

fn is_near(a: f64, b: f64, rows: usize) -> bool {
    (a - b).abs() <= 0.01 * rows as f64 + 1e-6 * a.abs()
}

impl Entries<'_> {
    /// Refuses rows whose dates are more than `days` apart.
    fn check_dates(&mut self, rows: &[usize], days: i32) {
        let date = |at: usize| self.cell(at, |table| table.columns.date);
        let dated = rows.iter().map(|&at| (at, date(at)));
        let mut dated = dated.filter(|(_, date)| !date.is_empty());
        let Some((_, first)) = dated.next() else {
            return;
        };
        let is_other =
            |date: &str| date != first && days_apart(first, date).is_none_or(|n| n > days);
        if let Some((at, date)) = dated.find(|(_, date)| is_other(date)) {
            self.refuse_dates(at, first, date);
        }
    }

    fn refuse_dates(&mut self, at: usize, first: &str, second: &str) {
        self.fault(at, format!(
            "there are rows for {} and for {}, which do not add up to what is held; keep only the latest date or, if these are lots at today's value, head the column acquired",
            excerpt(first),
            excerpt(second)
        ));
    }

    /// `rows` are one account's, with those of each asset together.
    pub fn resolve_repeats(&mut self, rows: &[usize]) {
        self.check_dates(rows, SAME_STATEMENT);
        let mut rest = rows;
        while let Some(&first) = rest.first() {
            let same = |at: &&usize| self.rows[**at].asset == self.rows[first].asset;
            let group;
            (group, rest) = rest.split_at(rest.iter().take_while(same).count());
            if group.len() > 1 && !self.rows[first].name.is_empty() {
                self.check_dates(group, 0);
                self.resolve_lots(group);
            }
        }
    }

    fn resolve_lots(&mut self, group: &[usize]) {
        let name = excerpt(self.rows[group[0]].name);
        let are_numbered = group.iter().any(|&at| self.rows[at].is_numbered);
        let level = |at: usize| {
            let by_number = if self.rows[at].is_numbered {
                Level::Lot
            } else {
                Level::Summary
            };
            Level::of(self.cell(at, |table| table.columns.level))
                .or(are_numbered.then_some(by_number))
        };
        let is_marked = |wanted| group.iter().any(|&at| level(at) == Some(wanted));
        let has_levels = is_marked(Level::Lot) && is_marked(Level::Summary);
        let is_lot = |&at: &usize| match has_levels {
            true => level(at) == Some(Level::Lot),
            false => day(self.rows[at].acquired).is_some(),
        };
        let (lots, others): (Vec<usize>, Vec<usize>) = group.iter().partition(|at| is_lot(at));
        let stated = |&at: &usize| self.rows[at].amount.stated;
        let sum = |rows: &[usize]| rows.iter().map(stated).sum::<f64>();
        let (whole, parts) = (sum(&others), sum(&lots));
        let is_summed =
            !lots.is_empty() && !others.is_empty() && is_near(whole, parts, group.len());
        let details = if is_summed || (has_levels && (whole - parts).abs() <= 1e-3 * whole) {
            lots
        } else if has_levels {
            let problem = format!(
                "the lots of {name} add up to {parts:.2}, and its summary says {whole:.2}; keep only one or the other"
            );
            return self.fault(group[0], problem);
        } else if others.is_empty() || is_marked(Level::Lot) {
            return self.check_tables(group, &name);
        } else {
            self.unmarked_lots(group, &name)
        };
        for at in details {
            self.rows[at].role = Role::Detail;
        }
    }

    /// With nothing to mark a summary, the first or the last row may still be the sum of the rest.
    fn unmarked_lots(&mut self, group: &[usize], name: &str) -> Vec<usize> {
        self.check_tables(group, name);
        let (first, last) = (group[0], group[group.len() - 1]);
        for (summary, lots) in [(first, &group[1..]), (last, &group[..group.len() - 1])] {
            let amounts = || lots.iter().map(|&at| self.rows[at].amount);
            let own = self.rows[summary].amount;
            if lots.len() < 2
                || own.stated == 0.0
                || !is_near(own.stated, amounts().map(|at| at.stated).sum(), group.len())
            {
                continue;
            }
            let lots_basis = amounts().map(|at| at.basis).sum::<Option<f64>>();
            match own.basis.zip(lots_basis) {
                Some((whole, parts)) if is_near(whole, parts, group.len()) => return lots.to_vec(),
                Some(_) => {}
                None => self.fault(summary, format!(
                    "this row of {name} equals the sum of its others, and could be their summary or one more lot; delete the summary, or add the lots up"
                )),
            }
        }
        let (grid, a, b) = (self.grid, &self.rows[first], &self.rows[last]);
        let columns = &self.tables[a.table].columns;
        let mut pairs = (columns.unknown()).map(|at| (grid.cell(a.row, at), grid.cell(b.row, at)));
        let is_date = |cell: &str| date::parse(cell).is_some();
        let dates = pairs.find(|(a, b)| is_date(a) && is_date(b) && days_apart(a, b) != Some(0));
        let row = b.row;
        let is_lot = a.amount.basis.is_some() && a.amount.basis != b.amount.basis;
        if let Some((a, b)) = dates {
            self.refuse_dates(last, a, b);
        } else if !is_lot && self.rows[first].role != Role::Cash {
            self.cautions.add("repeat", grid, row, || {
                format!("{name} is on more than one row, and they were added up")
            });
        }
        Vec::new()
    }

    /// An asset that comes again under a new title is a second listing, and not more of it.
    /// Headings alone are repeated at the top of each page.
    fn check_tables(&mut self, group: &[usize], name: &str) {
        let grid = self.grid;
        let is_new = |pair: &&[usize]| {
            let [a, b] = [pair[0], pair[1]].map(|at| self.rows[at].table);
            let header = |table: usize| self.tables[table].columns.header;
            let headers = header(a).zip(header(b));
            a != b
                && headers.is_some_and(|(earlier, later)| {
                    !grid.cells(earlier).eq(grid.cells(later))
                        || self.tables[b - 1].rows.last() != Some(&later.wrapping_sub(1))
                })
        };
        if self.rows[group[0]].role != Role::Cash
            && let Some(pair) = group.windows(2).find(is_new)
        {
            self.fault(pair[1], format!(
                "{name} is in two tables, which could be two dates or two accounts; keep only the latest, or add an account column"
            ));
        }
    }
}
