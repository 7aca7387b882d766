//! Results as they are stored, and their order.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Rank;

/// One pair's result in one case. Checkpoints store it, so its fields are part of their format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, Pod, Zeroable)]
#[repr(C)]
pub struct Row {
    /// Indices into the universe.
    pub pair: [u32; 2],
    pub periods: u32,
    pub candidates: u32,
    pub target: f64,
    pub band: f64,
    /// These four are yearly.
    pub growth: f64,
    pub gain: f64,
    pub trades: f64,
    pub error: f64,
    /// Which case of a sweep.
    #[serde(rename = "cost", default, skip_serializing_if = "is_default")]
    pub case: u64,
    /// Yearly growth over what was held out: of the band, and of its target left alone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub later: [f64; 2],
    /// The periods between checks, if those are swept.
    #[serde(default, skip_serializing_if = "is_default")]
    pub check_every: u64,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The results for some pairs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tile {
    /// A checkpoint of version 3 has these after the JSON.
    #[serde(default, skip_serializing)]
    pub rows: Vec<Row>,
    /// The faulty pairs, each with its fault. That is blank if aligning the two assets gives it again.
    pub skipped: Vec<([u32; 2], String)>,
    /// How many pairs the options left out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub left_out: usize,
    /// How many a GPU scored but did not send back, since enough others were better.
    #[serde(skip)]
    pub outranked: usize,
    pub seconds: f64,
}

impl Tile {
    /// One row for each pair that has any: that of the first case.
    pub fn row_per_pair(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.case == 0)
    }

    /// How many pairs it accounts for in a full scan. A damaged checkpoint may claim any number left out.
    pub fn pair_count(&self) -> usize {
        (self.row_per_pair().count() + self.skipped.len()).saturating_add(self.left_out)
    }

    pub fn join_all(tiles: impl ParallelIterator<Item = Result<Self>>) -> Result<Self> {
        let tiles: Vec<Self> = tiles.collect::<Result<_>>()?;
        let mut all = Self::default();
        (all.rows).reserve_exact(tiles.iter().map(|tile| tile.rows.len()).sum());
        Ok(tiles.into_iter().fold(all, Self::joined))
    }

    pub fn joined(mut self, other: Self) -> Self {
        self.rows.extend(other.rows);
        self.skipped.extend(other.skipped);
        self.left_out += other.left_out;
        self.outranked += other.outranked;
        self
    }
}

/// A row's sort key in a ranking: the least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RankKey {
    pub is_short: bool,
    /// The bits of the ranked value, transformed so that a higher value has a lower key.
    value: u64,
    pub pair: [u32; 2],
    case: u32,
}

impl RankKey {
    pub fn value(&self) -> f64 {
        f64::from_bits(descending(self.value))
    }

    /// Whether it comes before `limit`, where `None` is no limit.
    #[inline]
    pub fn is_before(self, limit: Option<Self>) -> bool {
        limit.is_none_or(|limit| self < limit)
    }

    /// The start of the key and then `index`, as one number, which sorts far more quickly.
    #[inline]
    pub(crate) fn abridged(self, index: u32) -> u128 {
        u128::from(self.is_short) << 96 | u128::from(self.value) << 32 | u128::from(index)
    }

    /// The key after every row of the same value, however the assets are numbered.
    pub fn after_equals(self) -> Self {
        let pair = [u32::MAX; 2];
        Self { pair, ..self }
    }

    pub fn with_value(self, value: f64) -> Self {
        let value = descending(value.to_bits());
        Self { value, ..self }
    }
}

/// The lesser of those that are given.
pub(crate) fn lesser<T: Ord>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter().chain(b).min()
}

/// Maps a float's bits to an integer that falls as the float rises. It is its own inverse.
fn descending(bits: u64) -> u64 {
    match bits >> 63 {
        1 => bits,
        _ => bits ^ (u64::MAX >> 1),
    }
}

/// How rows are ranked: short histories last, then by value, then the earlier pair among equals.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RankOrder {
    pub rank: Rank,
    pub short_below: usize,
}

impl RankOrder {
    #[inline]
    pub fn key(&self, row: &Row) -> RankKey {
        let value = match self.rank {
            Rank::Gain => row.gain,
            Rank::Growth => row.growth,
        };
        RankKey {
            case: row.case as u32,
            ..self.best_key(row.pair, row.periods as usize, value)
        }
    }

    /// The earliest key that a row of this pair can have, if its value is at most `value`.
    #[inline]
    pub fn best_key(&self, pair: [u32; 2], periods: usize, value: f64) -> RankKey {
        RankKey {
            is_short: periods < self.short_below,
            value: descending(value.to_bits()),
            pair,
            case: 0,
        }
    }
}
