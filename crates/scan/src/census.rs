//! Counting what became of the pairs, and saying in a few lines why some were skipped.

use std::collections::BTreeMap;

use driftband_model::problem::FEWEST_PERIODS;
use driftband_read::counted;
use serde::{Deserialize, Serialize};

use super::SkippedPair;
use super::overlap::Miss;
use super::panel::Panel;
use super::row::Tile;

/// The most skipped pairs that are listed one by one.
const MOST_LISTED: usize = 1000;
/// The most faulty assets that get a warning each, and the most names in one.
const MOST_NAMED: usize = 3;

/// How many pairs have something in common, and the first of them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Alike {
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
pub struct Census {
    /// Pairs that have a score or a bound, and those of them that have a score.
    pub scanned: usize,
    pub scored: usize,
    pub left_out: usize,
    /// The fewest and the most returns of any.
    pub periods: Option<(u32, u32)>,
    pub candidates: u64,
    pub error: f64,
    pub seconds: f64,
    causes: BTreeMap<Cause, Alike>,
    /// The first skipped pairs, each with its fault unless alignment can tell it.
    skipped: BTreeMap<[u32; 2], String>,
}

impl Census {
    pub fn skipped_count(&self) -> usize {
        self.causes.values().map(|alike| alike.count).sum()
    }

    /// All the pairs that have been met.
    pub fn pairs(&self) -> usize {
        self.scanned + self.left_out + self.skipped_count()
    }

    #[inline]
    pub fn cover(&mut self, periods: u32) {
        let (least, most) = self.periods.unwrap_or((periods, periods));
        self.periods = Some((least.min(periods), most.max(periods)));
        self.scanned += 1;
    }

    pub fn miss(&mut self, pair: [u32; 2], miss: Miss, fault: String) {
        let cause = match miss {
            Miss::LeftOut => return self.left_out += 1,
            Miss::TooFew => Cause::TooFew,
            Miss::Faulty(asset) => Cause::Faulty(asset),
            Miss::Other => Cause::Other,
        };
        self.count(
            cause,
            Alike {
                count: 1,
                first: pair,
            },
        );
        self.list(pair, fault);
    }

    fn count(&mut self, cause: Cause, more: Alike) {
        let alike = self
            .causes
            .entry(cause)
            .or_insert(Alike { count: 0, ..more });
        (alike.count, alike.first) = (alike.count + more.count, alike.first.min(more.first));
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

    /// Counts a tile's pairs. With `bounded`, each has already been counted as scanned.
    pub fn add(&mut self, tile: &Tile, panel: &Panel, bounded: bool) {
        for row in &tile.rows {
            self.candidates += u64::from(row.candidates);
            self.error = self.error.max(row.error);
            self.scored += usize::from(row.cost == 0);
            if row.cost == 0 && !bounded {
                self.cover(row.periods);
            }
        }
        for (pair, fault) in &tile.skipped {
            self.scanned -= usize::from(bounded);
            self.miss(
                *pair,
                panel.overlap(*pair).err().unwrap_or(Miss::Other),
                fault.clone(),
            );
        }
        self.left_out += tile.left_out;
        self.scored += tile.outranked;
        self.seconds += tile.seconds;
    }

    /// Takes in another count, whose assets `rename` gives our numbers without changing their order.
    pub fn merge(&mut self, other: Self, rename: impl Fn(u32) -> u32) {
        self.scanned += other.scanned;
        self.scored += other.scored;
        self.left_out += other.left_out;
        self.candidates += other.candidates;
        self.seconds += other.seconds;
        self.error = self.error.max(other.error);
        let spans = self.periods.into_iter().chain(other.periods);
        self.periods = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        for (cause, Alike { count, first }) in other.causes {
            let cause = match cause {
                Cause::Faulty(asset) => Cause::Faulty(rename(asset)),
                other => other,
            };
            let first = first.map(&rename);
            self.count(cause, Alike { count, first });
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
                    panel.cut.map_or("", |_| " before the --holdout"),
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
            let names: Vec<&str> = assets
                .iter()
                .take(MOST_NAMED)
                .map(|&asset| panel.name(asset))
                .collect();
            names.join(", ")
                + if assets.len() > MOST_NAMED {
                    ", …"
                } else {
                    ""
                }
        };
        for (&cause, &Alike { count, first }) in &self.causes {
            let [a, b] = first.map(|asset| panel.name(asset));
            let others = Some(count - 1).filter(|&more| more > 0);
            let others = others.map_or(String::new(), |more| format!(" and {more} more"));
            match cause {
                Cause::Faulty(asset) if lines.len() == MOST_NAMED => {
                    unsaid += count;
                    unnamed.push(asset);
                }
                Cause::TooFew => {
                    let assets = 0..panel.columns.len() as u32;
                    let scant: Vec<u32> = assets.filter(|&asset| panel.is_scant(asset)).collect();
                    let blame = Some(&scant).filter(|scant| !scant.is_empty()).map(|scant| {
                        format!(
                            "; {} too short for any pair: {}",
                            counted(scant.len(), "asset"),
                            some_of(scant)
                        )
                    });
                    lines.push(format!(
                        "skipped {a}/{b}{others}: too few rows, under {FEWEST_PERIODS} shared returns{}{}",
                        panel.cut.map_or("", |_| " before the --holdout"),
                        blame.unwrap_or_default()
                    ));
                }
                _ => lines.push(format!(
                    "skipped {a}/{b}{others}: {}",
                    self.describe(first, panel).reason
                )),
            }
        }
        if unsaid > 0 {
            let line = format!(
                "skipped {} for bad prices in {}: {}",
                counted(unsaid, "more pair"),
                counted(unnamed.len(), "other asset"),
                some_of(&unnamed)
            );
            lines.insert(MOST_NAMED, line);
        }
        lines
    }
}
