//! The list: the best rows at each cost, with no asset twice if so asked.

use std::collections::BTreeMap;

use super::row::{Merit, Row, Standing};

pub struct Shortlist {
    merit: Merit,
    top: usize,
    each_once: bool,
    /// Rows that a better one may yet come before.
    waiting: BTreeMap<Standing, Row>,
    pub listed: Vec<Row>,
    /// For each cost: how many rows are listed, and which assets they hold.
    counts: Vec<usize>,
    taken: Vec<Vec<bool>>,
}

impl Shortlist {
    pub fn new(merit: Merit, top: usize, each_once: bool, assets: usize, costs: usize) -> Self {
        Self {
            merit,
            top,
            each_once,
            waiting: BTreeMap::new(),
            listed: Vec::new(),
            counts: vec![0; costs],
            taken: vec![vec![false; assets]; costs],
        }
    }

    /// Who may still be listed: for each cost that has room, the assets that are taken.
    pub fn vacancies(&self) -> Vec<Option<Vec<u32>>> {
        let taken = |(count, taken): (&usize, &Vec<bool>)| {
            let assets = (0..)
                .zip(taken)
                .filter_map(|(asset, &is)| is.then_some(asset));
            (*count < self.top).then(|| assets.collect())
        };
        self.counts.iter().zip(&self.taken).map(taken).collect()
    }

    /// Keeps to another list's vacancies, for these of its assets.
    pub fn keep_to(&mut self, vacancies: &[Option<Vec<u32>>], assets: &[u32]) {
        for (cost, taken) in vacancies.iter().enumerate() {
            match taken {
                Some(taken) => {
                    self.taken[cost] = assets
                        .iter()
                        .map(|asset| taken.binary_search(asset).is_ok())
                        .collect()
                }
                None => self.counts[cost] = self.top,
            }
        }
    }

    pub fn is_full(&self) -> bool {
        self.counts.iter().all(|&count| count == self.top)
    }

    fn has_room(&self, cost: usize, assets: &[u32]) -> bool {
        self.counts[cost] < self.top
            && assets
                .iter()
                .all(|&asset| !self.taken[cost][asset as usize])
    }

    /// Whether a row that holds these assets could still be listed.
    pub fn wants(&self, assets: &[u32]) -> bool {
        (0..self.counts.len()).any(|cost| self.has_room(cost, assets))
    }

    /// Takes a row, where no better one is still to come.
    pub fn list(&mut self, row: Row) {
        let cost = row.cost as usize;
        if self.has_room(cost, &row.pair) {
            for asset in row.pair {
                self.taken[cost][asset as usize] = self.each_once;
            }
            self.counts[cost] += 1;
            self.listed.push(row);
        }
    }

    /// Takes a row in any order, and any number of times.
    pub fn offer(&mut self, row: Row) {
        let standing = self.merit.of(&row);
        if (self.listed.last()).is_some_and(|last| standing <= self.merit.of(last)) {
            return;
        }
        self.waiting.insert(standing, row);
        if self.is_simple() && self.listed.len() + self.waiting.len() > self.top {
            self.waiting.pop_last();
        }
    }

    /// Lists the rows on offer that come before `until`, which no row still to come does.
    pub fn settle(&mut self, until: Option<Standing>) {
        let before = self.listed.len();
        while let Some(first) = self.waiting.first_entry()
            && until.is_none_or(|until| *first.key() < until)
        {
            let row = first.remove();
            self.list(row);
        }
        if self.listed.len() > before && !self.is_simple() {
            let mut waiting = std::mem::take(&mut self.waiting);
            waiting.retain(|_, row| self.has_room(row.cost as usize, &row.pair));
            self.waiting = waiting;
        }
    }

    /// Whether the list is just the first rows of the ranking.
    fn is_simple(&self) -> bool {
        !self.each_once && self.counts.len() == 1
    }

    /// A standing after which no row can be listed, if one is known yet.
    pub fn floor(&self) -> Option<Standing> {
        let is_known = self.is_simple() && self.listed.len() + self.waiting.len() == self.top;
        self.waiting
            .keys()
            .next_back()
            .copied()
            .filter(|_| is_known)
    }
}
