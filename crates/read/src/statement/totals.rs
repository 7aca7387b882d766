//! Checks the rows against the file's own totals and weights.

use std::ops::Range;

use super::entry::{Entries, Role};
use super::headings::WEIGHTS;
use super::labels::Label;
use crate::Result;
use crate::cell::number;
use crate::cell::words::has_word;
use crate::phrase::excerpt;

/// Running sums of the rows that count, so that any run of them is added up at once.
#[derive(Clone, Copy, Default)]
struct Sum {
    all: f64,
    cash: f64,
    rows: usize,
    unread: usize,
}

struct Sums(Vec<Sum>);

impl Sums {
    fn push(&mut self, role: Role, value: f64) {
        let mut sum = self.0.last().copied().unwrap_or_default();
        if matches!(role, Role::Asset | Role::Cash | Role::MaybeTotal) {
            (sum.all, sum.rows) = (sum.all + value, sum.rows + 1);
        }
        sum.cash += if role == Role::Cash { value } else { 0.0 };
        sum.unread += usize::from(role == Role::Unread);
        self.0.push(sum);
    }

    fn over(&self, run: &Range<usize>) -> Sum {
        let (from, to) = (self.0[run.start], self.0[run.end]);
        Sum {
            all: to.all - from.all,
            cash: to.cash - from.cash,
            rows: to.rows - from.rows,
            unread: to.unread - from.unread,
        }
    }
}

impl Sum {
    /// Some totals leave the cash out. `rounding` is what each row may be off by.
    fn matches(self, total: f64, rounding: f64) -> bool {
        let slack = rounding * (self.rows + 1) as f64 + 1e-7 * total.abs();
        let is_near = |sum: f64| (sum - total).abs() <= slack;
        self.rows > 0 && (is_near(self.all) || is_near(self.all - self.cash))
    }
}

impl Entries<'_> {
    /// Visits each row with the starts of the five runs that a total there could cover: its group, the group
    /// before, its account, its table and the file. With `order` reversed, these are the ends of runs below it.
    fn edges(&self, order: impl Iterator<Item = usize>, mut visit: impl FnMut(usize, [usize; 5])) {
        let (mut edges, mut previous) = ([0; 5], None::<usize>);
        for at in order {
            let entry = &self.rows[at];
            let Some(before) = previous.replace(at).map(|before| &self.rows[before]) else {
                edges = [at; 5];
                visit(at, edges);
                continue;
            };
            if matches!(before.role, Role::Total | Role::MaybeTotal | Role::Blank) {
                edges[0] = at;
            } else if !entry.counts() || entry.role == Role::MaybeTotal {
                edges[1] = edges[0];
            }
            if before.account != entry.account {
                edges[2] = at;
            }
            if before.table != entry.table {
                edges[3] = at;
            }
            visit(at, edges);
        }
    }

    /// The rows of these roles, each with the runs of rows that it could be the total of.
    fn runs(&self, role: Role) -> Vec<(usize, Vec<Range<usize>>)> {
        let mut found = Vec::new();
        self.edges(0..self.rows.len(), |at, starts| {
            if self.rows[at].role == role {
                found.push((at, starts.map(|start| start..at).to_vec()));
            }
        });
        let mut later = found.iter_mut().rev();
        self.edges((0..self.rows.len()).rev(), |at, ends| {
            if self.rows[at].role == role
                && let Some((_, runs)) = later.next()
            {
                runs.extend(ends.map(|end| at + 1..end + 1));
            }
        });
        found
    }

    fn sums(&self, skipped: Option<Role>) -> Sums {
        let mut sums = Sums(vec![Sum::default()]);
        for entry in &self.rows {
            let is_skipped = Some(entry.role) == skipped;
            let role = if is_skipped { Role::Blank } else { entry.role };
            sums.push(role, entry.amount.stated);
        }
        sums
    }

    /// Decides which of the rows that may be totals are.
    fn find_totals(&mut self) {
        let doubtful = self.runs(Role::MaybeTotal);
        if doubtful.is_empty() {
            return;
        }
        // `Total Stock` and `Total Bond` are funds, so doubtful rows alone never make up a total.
        let (sure, all) = (self.sums(Some(Role::MaybeTotal)), self.sums(None));
        for (at, runs) in doubtful {
            let entry = &self.rows[at];
            let says_so = entry.name.is_empty() || Label::of(entry.name) == Label::MaybeTotal;
            let has_shares = self.tables[entry.table].columns.shares.is_some();
            // As a pivot table has it: `SPY`, then `SPY Total`.
            let above = self.rows[..at].last().filter(|one| one.role == Role::Asset);
            let is_named_after = above.is_some_and(|above| entry.name.starts_with(above.name));
            let one_row_will_do = entry.name.is_empty()
                || (says_so && is_named_after)
                || (says_so && has_shares)
                || entry.amount.stated % 100.0 != 0.0;
            let least = if one_row_will_do { 1 } else { 2 };
            let adds_up = |sums: &Sums, run| sums.over(run).matches(entry.amount.stated, 0.005);
            let is_total = (runs.iter()).any(|run| {
                sure.over(run).rows >= least && (adds_up(&sure, run) || adds_up(&all, run))
            });
            let (grid, row, name) = (self.grid, entry.row, entry.name);
            if is_total {
                self.rows[at].role = Role::Total;
                if !(name.is_empty() || says_so && has_shares) {
                    let name = excerpt(name);
                    let text =
                        || format!("took `{name}` for a total, since other rows add up to it");
                    self.cautions.add("sum", grid, row, text);
                }
            } else if name.is_empty() {
                self.fault(at, "this row names no asset; name it or delete it");
            } else if says_so && has_shares && !entry.has_shares {
                self.fault(at, format!(
                    "`{}` has no shares and looks like a total, but the rows do not add up to it; correct it or delete it",
                    excerpt(name)
                ));
            } else {
                self.rows[at].role = Role::Asset;
            }
        }
    }

    /// Whether there was a total to check. One that fails for several accounts fails the file.
    pub fn check_totals(&mut self) -> Result<bool> {
        self.find_totals();
        let (sums, totals) = (self.sums(None), self.runs(Role::Total));
        let mut by_account = vec![0.0; self.accounts.len()];
        for entry in self.rows.iter().filter(|entry| entry.counts()) {
            by_account[entry.account] += entry.amount.stated;
        }
        // How many of the totals that were met begin, less how many end, at each row.
        let mut covers = vec![0_i64; self.rows.len() + 1];
        let mut is_checked = false;
        for (at, runs) in totals {
            let (total, account) = (self.rows[at].amount.stated, self.rows[at].account);
            let rounding = if total.fract() == 0.0 { 0.5 } else { 0.05 };
            let met = runs
                .iter()
                .filter(|run| sums.over(run).matches(total, rounding));
            if let Some(run) = met.max_by_key(|run| run.len()) {
                (covers[run.start], is_checked) = (covers[run.start] + 1, true);
                covers[run.end] -= 1;
                continue;
            }
            let own = sums.over(&runs[0]);
            let is_own =
                self.accounts.len() == 1 || (own.rows > 0 && runs[0].start >= runs[2].start);
            let sum = if is_own { &runs[2] } else { &runs[4] };
            if sums.over(sum).unread > 0
                || total == 0.0
                || (by_account[account] - total).abs() <= 1.0
            {
                continue;
            }
            let problem = format!(
                "the total is {total:.2}, but the rows add up to {:.2}; a row is missing, is counted twice or is in another currency, so correct it or delete the total",
                if is_own {
                    by_account[account]
                } else {
                    sums.over(&(0..self.rows.len())).all
                }
            );
            if !is_own {
                return Err(self.grid.error_at(self.rows[at].row, problem));
            }
            self.fault(at, problem);
        }
        let mut depth = 0;
        for (at, change) in covers.into_iter().enumerate().take(self.rows.len()) {
            depth += change;
            if self.rows[at].role == Role::Blank {
                let (row, name) = (self.rows[at].row, excerpt(self.rows[at].name));
                if depth > 0 {
                    let text = || {
                        format!("passed over `{name}`, which has no amount and is not in the total")
                    };
                    self.cautions.add("blank", self.grid, row, text);
                } else if name.is_empty() {
                    self.fault(at, "this row names no asset; name it or delete it");
                } else {
                    self.fault(at, format!("{name} has no amount; write 0 if none is held"));
                }
            }
        }
        Ok(is_checked)
    }

    /// The weights in percent, of those of one account's rows that have one.
    fn weights(&self, rows: &[usize]) -> Vec<(usize, f64)> {
        let weight = |&at: &usize| {
            let cell = self.cell(at, |table| table.columns.weight);
            let weight = number::parse(cell).filter(|_| self.rows[at].counts())?;
            Some((at, weight.value))
        };
        rows.iter().filter_map(weight).collect()
    }

    /// Whether there were weights to check, and they fit. They may be shares of each account or of
    /// the file, in percent or as fractions.
    pub fn check_weights(&mut self, accounts: &[Vec<usize>]) -> bool {
        let is_whole = |sum: f64| (sum - 100.0).abs() <= 1.0 || (sum - 1.0).abs() <= 0.01;
        let sum = |weights: &[(usize, f64)]| weights.iter().map(|at| at.1).sum::<f64>();
        let weights: Vec<_> = accounts.iter().map(|rows| self.weights(rows)).collect();
        let of_file = is_whole(weights.iter().map(|weights| sum(weights)).sum());
        let (mut any, mut all) = (false, true);
        for weights in weights.iter().filter(|weights| sum(weights) > 0.0) {
            let (grid, whole, first) = (self.grid, sum(weights), weights[0].0);
            let columns = &self.tables[self.rows[first].table].columns;
            let column = columns.weight.unwrap_or(0);
            let is_sure = has_word(WEIGHTS, &columns.headings[column].word) && whole < 150.0;
            let value: f64 = weights.iter().map(|at| self.rows[at.0].amount.stated).sum();
            let is_rounded = weights.iter().all(|at| at.1.fract() == 0.0);
            let implied = |at: usize| whole * self.rows[at].amount.stated / value;
            let slack = if is_rounded {
                1.0
            } else {
                0.006 * whole.max(1.0)
            };
            let wrong = (weights.iter())
                .find(|&&(at, weight)| (implied(at) - weight).abs() > slack + 0.02 * weight);
            any = true;
            if let Some(&(at, weight)) = wrong {
                let problem = format!(
                    "{} is {weight} for {}, but the values make it {:.2}; they may be in several currencies, or not today's",
                    columns.title(grid, column),
                    excerpt(self.rows[at].name),
                    implied(at)
                );
                all = false;
                if is_sure {
                    self.fault(at, problem + ", so correct them or delete that column");
                } else {
                    self.cautions
                        .add("weight", grid, self.rows[at].row, || problem.clone());
                }
            } else if is_sure && !(of_file || is_whole(whole) || is_rounded && whole > 97.0) {
                all = false;
                let (row, title) = (self.rows[first].row, columns.title(grid, column));
                self.cautions.add("weights", grid, row, || {
                    format!("{title} adds up to {whole:.2}, so rows may be missing or repeated")
                });
            }
        }
        any && all
    }
}
