//! The list: the best rows at each cost, with no asset twice if so asked.

use std::collections::BTreeMap;

use super::row::{RankKey, RankOrder, Row};

pub struct Shortlist {
    order: RankOrder,
    top: usize,
    each_once: bool,
    /// Rows that are not listed yet, because a better one may still arrive.
    waiting: BTreeMap<RankKey, Row>,
    pub listed: Vec<Row>,
    /// For each cost: how many rows are listed, and which assets they hold.
    counts: Vec<usize>,
    taken: Vec<Vec<bool>>,
}

impl Shortlist {
    pub fn new(order: RankOrder, top: usize, each_once: bool, assets: usize, costs: usize) -> Self {
        Self {
            order,
            top,
            each_once,
            waiting: BTreeMap::new(),
            listed: Vec::new(),
            counts: vec![0; costs],
            taken: vec![vec![false; assets]; costs],
        }
    }

    /// For each cost, the assets that may not be listed again, or `None` if its list is full.
    pub fn exclusions(&self) -> Vec<Option<Vec<u32>>> {
        let taken = |(count, taken): (&usize, &Vec<bool>)| {
            let assets = (0..taken.len() as u32).filter(|&asset| taken[asset as usize]);
            (*count < self.top).then(|| assets.collect())
        };
        self.counts.iter().zip(&self.taken).map(taken).collect()
    }

    /// Rules out what another list's [`Self::exclusions`] do. `assets` are our assets in that list's numbers.
    pub fn exclude(&mut self, exclusions: &[Option<Vec<u32>>], assets: &[u32]) {
        for (cost, taken) in exclusions.iter().enumerate() {
            match taken {
                Some(taken) => {
                    let is_taken = |asset| taken.binary_search(asset).is_ok();
                    self.taken[cost] = assets.iter().map(is_taken).collect();
                }
                None => self.counts[cost] = self.top,
            }
        }
    }

    pub fn is_full(&self) -> bool {
        self.counts.iter().all(|&count| count == self.top)
    }

    fn has_room(&self, cost: usize, assets: &[u32]) -> bool {
        let is_free = |&asset: &u32| !self.taken[cost][asset as usize];
        self.counts[cost] < self.top && assets.iter().all(is_free)
    }

    /// Whether a row that holds these assets could still be listed.
    pub fn wants(&self, assets: &[u32]) -> bool {
        (0..self.counts.len()).any(|cost| self.has_room(cost, assets))
    }

    /// Lists a row if there is room for it. No better row may come later.
    pub fn push(&mut self, row: Row) {
        let cost = row.case as usize;
        if self.has_room(cost, &row.pair) {
            for asset in row.pair {
                self.taken[cost][asset as usize] = self.each_once;
            }
            self.counts[cost] += 1;
            self.listed.push(row);
        }
    }

    /// Holds a row until [`Self::commit`]. Rows may come in any order, and any number of times.
    pub fn offer(&mut self, row: Row) {
        let key = self.order.key(&row);
        if (self.listed.last()).is_some_and(|last| key <= self.order.key(last)) {
            return;
        }
        self.waiting.insert(key, row);
        if self.is_simple() && self.listed.len() + self.waiting.len() > self.top {
            self.waiting.pop_last();
        }
    }

    /// Lists the waiting rows that come before `until`. The caller knows that no row still to come does.
    pub fn commit(&mut self, until: Option<RankKey>) {
        let before = self.listed.len();
        while let Some(first) = self.waiting.first_entry()
            && first.key().is_before(until)
        {
            let row = first.remove();
            self.push(row);
        }
        if self.listed.len() > before && !self.is_simple() {
            let mut waiting = std::mem::take(&mut self.waiting);
            waiting.retain(|_, row| self.has_room(row.case as usize, &row.pair));
            self.waiting = waiting;
        }
    }

    /// Whether the list is just the first rows of the ranking.
    fn is_simple(&self) -> bool {
        !self.each_once && self.counts.len() == 1
    }

    /// The key after which no row can be listed, if one is known yet.
    pub fn floor(&self) -> Option<RankKey> {
        let is_known = self.is_simple() && self.listed.len() + self.waiting.len() == self.top;
        let last = self.waiting.keys().next_back();
        last.copied().filter(|_| is_known)
    }
}
