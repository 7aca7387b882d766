//! Counting what became of the pairs, and saying in a few lines why some were skipped.

use std::collections::BTreeMap;

use driftband_base::options::names::HOLDOUT;
use driftband_model::problem::FEWEST_PERIODS;
use driftband_read::counted;
use serde::{Deserialize, Serialize};

use super::SkippedPair;
use super::overlap::Skip;
use super::panel::Panel;
use super::row::Tile;

/// The most skipped pairs that are listed one by one.
const MOST_LISTED: usize = 1000;
/// The most faulty assets that get a warning each, and the most names in one.
const MOST_NAMED: usize = 3;

/// How many pairs were skipped for one cause, and the first of them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct SkipGroup {
    count: usize,
    first: [u32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Cause {
    Faulty(u32),
    Other,
    TooFew,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct PairCounts {
    /// Pairs that have a score or a bound, and those of them that have a score.
    pub scanned: usize,
    pub scored: usize,
    pub left_out: usize,
    /// The fewest and the most returns of any scanned pair.
    pub periods: Option<(u32, u32)>,
    pub candidates: u64,
    pub error: f64,
    pub seconds: f64,
    causes: BTreeMap<Cause, SkipGroup>,
    /// The first skipped pairs, each with its fault. That is blank if aligning the two assets gives it again.
    skipped: BTreeMap<[u32; 2], String>,
}

impl PairCounts {
    pub fn skipped_count(&self) -> usize {
        self.causes.values().map(|group| group.count).sum()
    }

    /// How many pairs have been counted, whatever became of them.
    pub fn pairs(&self) -> usize {
        self.scanned + self.left_out + self.skipped_count()
    }

    #[inline]
    pub fn count_scanned(&mut self, periods: u32) {
        let (least, most) = self.periods.unwrap_or((periods, periods));
        self.periods = Some((least.min(periods), most.max(periods)));
        self.scanned += 1;
    }

    pub fn count_unscored(&mut self, pair: [u32; 2], skip: Skip, fault: String) {
        let cause = match skip {
            Skip::LeftOut => return self.left_out += 1,
            Skip::TooFew => Cause::TooFew,
            Skip::Faulty(asset) => Cause::Faulty(asset),
            Skip::Other => Cause::Other,
        };
        self.count(cause, 1, pair);
        self.list(pair, fault);
    }

    fn count(&mut self, cause: Cause, more: usize, first: [u32; 2]) {
        let empty = SkipGroup { count: 0, first };
        let group = self.causes.entry(cause).or_insert(empty);
        (group.count, group.first) = (group.count + more, group.first.min(first));
    }

    fn list(&mut self, pair: [u32; 2], fault: String) {
        let is_early = |(last, _): (&[u32; 2], _)| pair < *last;
        if self.skipped.len() < MOST_LISTED || self.skipped.last_key_value().is_some_and(is_early) {
            self.skipped.insert(pair, fault);
            if self.skipped.len() > MOST_LISTED {
                self.skipped.pop_last();
            }
        }
    }

    /// Counts a tile's pairs. With `bounded`, each was already counted as scanned when it got its bound.
    pub fn add(&mut self, tile: &Tile, panel: &Panel, bounded: bool) {
        for row in &tile.rows {
            self.candidates += u64::from(row.candidates);
            self.error = self.error.max(row.error);
        }
        for row in tile.row_per_pair() {
            self.scored += 1;
            if !bounded {
                self.count_scanned(row.periods);
            }
        }
        for (pair, fault) in &tile.skipped {
            self.scanned -= usize::from(bounded);
            let skip = panel.overlap(*pair).err().unwrap_or(Skip::Other);
            self.count_unscored(*pair, skip, fault.clone());
        }
        self.left_out += tile.left_out;
        self.scored += tile.outranked;
        self.seconds += tile.seconds;
    }

    /// Adds the candidates, the time and the error of another count, but not its pairs.
    pub fn add_work(&mut self, other: &Self) {
        self.candidates += other.candidates;
        self.seconds += other.seconds;
        self.error = self.error.max(other.error);
    }

    /// Adds another count. `rename` maps its asset numbers to ours, and must keep their order.
    pub fn merge(&mut self, other: Self, rename: impl Fn(u32) -> u32) {
        self.add_work(&other);
        self.scanned += other.scanned;
        self.scored += other.scored;
        self.left_out += other.left_out;
        let spans = self.periods.into_iter().chain(other.periods);
        self.periods = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        for (cause, SkipGroup { count, first }) in other.causes {
            let cause = match cause {
                Cause::Faulty(asset) => Cause::Faulty(rename(asset)),
                other => other,
            };
            self.count(cause, count, first.map(&rename));
        }
        for (pair, fault) in other.skipped {
            self.list(pair.map(&rename), fault);
        }
    }

    fn describe(&self, pair: [u32; 2], panel: &Panel) -> SkippedPair {
        let [asset_a, asset_b] = pair.map(|asset| panel.name(asset).to_owned());
        let known = self.skipped.get(&pair).filter(|fault| !fault.is_empty());
        let reason = match (known, panel.overlap(pair)) {
            (Some(fault), _) => fault.clone(),
            (None, Ok(_)) => "its score could not be found; optimize on the two says why".into(),
            (None, Err(_)) => match panel.universe.align(&pair.map(|asset| asset as usize)) {
                Err(fault) => fault.to_string(),
                Ok(history) => format!(
                    "too few rows: {asset_a} and {asset_b} share {} returns, and at least {FEWEST_PERIODS} are \
                     needed{}; use a longer history",
                    history.periods(),
                    before_holdout(panel),
                ),
            },
        };
        SkippedPair {
            asset_a,
            asset_b,
            reason,
        }
    }

    pub fn skipped(&self, panel: &Panel) -> Vec<SkippedPair> {
        (self.skipped.keys().map(|&pair| self.describe(pair, panel))).collect()
    }

    /// A line for each cause, since a faulty asset spoils all of its pairs alike.
    pub fn warnings(&self, panel: &Panel) -> Vec<String> {
        let (mut lines, mut unsaid, mut unnamed) = (Vec::new(), 0, Vec::new());
        let some_of = |assets: &[u32]| {
            let names = assets.iter().map(|&asset| panel.name(asset));
            let mut names: Vec<&str> = names.take(MOST_NAMED).collect();
            names.extend((assets.len() > MOST_NAMED).then_some("…"));
            names.join(", ")
        };
        for (&cause, &SkipGroup { count, first }) in &self.causes {
            let [a, b] = first.map(|asset| panel.name(asset));
            let others = (count > 1).then(|| format!(" and {} more", count - 1));
            let reason = match cause {
                Cause::Faulty(asset) if lines.len() == MOST_NAMED => {
                    unsaid += count;
                    unnamed.push(asset);
                    continue;
                }
                Cause::TooFew => {
                    let assets = 0..panel.columns.len() as u32;
                    let short: Vec<u32> =
                        assets.filter(|&asset| panel.is_too_short(asset)).collect();
                    let (how_many, names) = (counted(short.len(), "asset"), some_of(&short));
                    let blame = (!short.is_empty())
                        .then(|| format!("; {how_many} too short for any pair: {names}"));
                    let (before, blame) = (before_holdout(panel), blame.unwrap_or_default());
                    format!("too few rows, under {FEWEST_PERIODS} shared returns{before}{blame}")
                }
                _ => self.describe(first, panel).reason,
            };
            let others = others.unwrap_or_default();
            lines.push(format!("skipped {a}/{b}{others}: {reason}"));
        }
        if unsaid > 0 {
            let (pairs, names) = (counted(unsaid, "more pair"), some_of(&unnamed));
            let assets = counted(unnamed.len(), "other asset");
            let line = format!("skipped {pairs} for bad prices in {assets}: {names}");
            lines.insert(MOST_NAMED, line);
        }
        lines
    }
}

fn before_holdout(panel: &Panel) -> String {
    (panel.fit_end).map_or(String::new(), |_| format!(" before the {HOLDOUT}"))
}
