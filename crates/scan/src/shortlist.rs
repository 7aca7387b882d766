//! The list: the best rows of each case, with no asset twice if so asked.

use std::collections::BTreeMap;
use std::ops::Range;

use super::row::{RankKey, RankOrder, Row};

pub struct Shortlist {
    order: RankOrder,
    each_once: bool,
    /// The rows of all the cases, the best first.
    pub listed: Vec<Row>,
    cases: Vec<CaseList>,
    /// The cases that are being filled. Rows of the others are taken, but only wait.
    pub filling: Range<usize>,
}

#[derive(Clone)]
struct CaseList {
    /// How many more rows may be listed.
    room: usize,
    /// The key of the last row that was, and the assets that may not be again.
    last: Option<RankKey>,
    taken: Vec<bool>,
    /// Rows that are not listed yet, because a better one may still arrive.
    waiting: BTreeMap<RankKey, Row>,
}

impl CaseList {
    fn has_room(&self, assets: &[u32]) -> bool {
        self.room > 0 && assets.iter().all(|&asset| !self.taken[asset as usize])
    }
}

impl Shortlist {
    pub fn new(order: RankOrder, top: usize, each_once: bool, assets: usize, cases: usize) -> Self {
        let empty = CaseList {
            room: top,
            last: None,
            taken: vec![false; assets],
            waiting: BTreeMap::new(),
        };
        Self {
            order,
            each_once,
            listed: Vec::new(),
            cases: vec![empty; cases],
            filling: 0..cases,
        }
    }

    /// For each case, the assets that may not be listed again, or `None` if its list is full.
    pub fn exclusions(&self) -> Vec<Option<Vec<u32>>> {
        let taken = |CaseList { room, taken, .. }: &CaseList| {
            let assets = (0..taken.len() as u32).filter(|&asset| taken[asset as usize]);
            (*room > 0).then(|| assets.collect())
        };
        self.cases.iter().map(taken).collect()
    }

    /// Rules out what another list's [`Self::exclusions`] do. `assets` are our assets in that list's numbers.
    pub fn exclude(&mut self, exclusions: &[Option<Vec<u32>>], assets: &[u32]) {
        for (case, taken) in self.cases.iter_mut().zip(exclusions) {
            match taken {
                Some(taken) => {
                    let is_taken = |asset| taken.binary_search(asset).is_ok();
                    case.taken = assets.iter().map(is_taken).collect();
                }
                None => case.room = 0,
            }
        }
    }

    /// Whether the cases that are being filled have no more room.
    pub fn is_full(&self) -> bool {
        !self.wants(&[])
    }

    /// Whether one of them could still list a row that holds these assets.
    pub fn wants(&self, assets: &[u32]) -> bool {
        let mut filling = self.cases[self.filling.clone()].iter();
        filling.any(|case| case.has_room(assets))
    }

    /// Lists a row if there is room for it. No better row may come later.
    pub fn push(&mut self, row: Row) {
        let case = &mut self.cases[row.case as usize];
        if case.has_room(&row.pair) {
            for asset in row.pair {
                case.taken[asset as usize] = self.each_once;
            }
            (case.room, case.last) = (case.room - 1, Some(self.order.key(&row)));
            self.listed.push(row);
        }
    }

    /// Holds a row until [`Self::commit`]. Rows may come in any order, and any number of times.
    pub fn offer(&mut self, row: Row) {
        let (key, case) = (self.order.key(&row), &mut self.cases[row.case as usize]);
        if case.has_room(&row.pair) && case.last.is_none_or(|last| last < key) {
            case.waiting.insert(key, row);
            if !self.each_once && case.waiting.len() > case.room {
                case.waiting.pop_last();
            }
        }
    }

    /// Lists the waiting rows that come before `until`, in the cases that are being filled. The caller knows
    /// that no row of theirs that is still to come does.
    pub fn commit(&mut self, until: Option<RankKey>) {
        let before = self.listed.len();
        for at in self.filling.clone() {
            let (mut waiting, room) = (
                std::mem::take(&mut self.cases[at].waiting),
                self.cases[at].room,
            );
            while let Some(first) = waiting.first_entry()
                && first.key().is_before(until)
            {
                self.push(first.remove());
            }
            let case = &mut self.cases[at];
            if self.each_once && case.room < room {
                waiting.retain(|_, row| case.has_room(&row.pair));
            }
            case.waiting = waiting;
        }
        if self.listed.len() > before && self.cases.len() > 1 {
            self.listed.sort_by_key(|row| self.order.key(row));
        }
    }

    /// The key after which no row can be listed, if the list is just the first rows of the ranking and that
    /// key is known yet.
    pub fn floor(&self) -> Option<RankKey> {
        match &self.cases[..] {
            [only] if !self.each_once && only.waiting.len() == only.room => {
                only.waiting.keys().next_back().copied()
            }
            _ => None,
        }
    }
}
