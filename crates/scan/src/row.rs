//! Results as they are stored, and their order.

use serde::{Deserialize, Serialize};

use super::Rank;

/// One pair's result at one cost. Checkpoints store it, so its fields are part of their format.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Serialize,
    Deserialize,
    bytemuck::Pod,
    bytemuck::Zeroable,
)]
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
    /// Which cost of a sweep.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: u64,
    /// Yearly growth over what was held out: of the band, and of its target left alone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub later: [f64; 2],
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The results for some pairs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tile {
    pub rows: Vec<Row>,
    /// The faulty pairs, each with its fault. That is blank if alignment can tell it again.
    pub skipped: Vec<([u32; 2], String)>,
    /// How many pairs the options left out.
    #[serde(default, skip_serializing_if = "is_default")]
    pub left_out: usize,
    /// How many a device scored and kept back, since the list is full of better ones.
    #[serde(skip)]
    pub outranked: usize,
    pub seconds: f64,
}

impl Tile {
    pub fn joined(mut self, other: Self) -> Self {
        self.rows.extend(other.rows);
        self.skipped.extend(other.skipped);
        self.left_out += other.left_out;
        self.outranked += other.outranked;
        self
    }
}

/// Where a row comes in a ranking: the least is the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Standing {
    pub is_short: bool,
    /// The bits of the value, arranged to fall as it rises.
    value: u64,
    pub pair: [u32; 2],
    cost: u32,
}

impl Standing {
    pub fn value(&self) -> f64 {
        f64::from_bits(falling(self.value))
    }

    /// After every row of the same value, however the assets are numbered.
    pub fn after_equals(self) -> Self {
        Self {
            pair: [u32::MAX; 2],
            ..self
        }
    }

    pub fn with_value(self, value: f64) -> Self {
        Self {
            value: falling(value.to_bits()),
            ..self
        }
    }
}

/// Its own inverse.
fn falling(bits: u64) -> u64 {
    if bits >> 63 == 1 {
        bits
    } else {
        bits ^ (u64::MAX >> 1)
    }
}

/// How rows are ranked: short histories last, then by value, then the earlier pair among equals.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Merit {
    pub rank: Rank,
    pub short_below: usize,
}

impl Merit {
    #[inline]
    pub fn of(&self, row: &Row) -> Standing {
        let value = match self.rank {
            Rank::Gain => row.gain,
            Rank::Growth => row.growth,
        };
        Standing {
            cost: row.cost as u32,
            ..self.at_best(row.pair, row.periods as usize, value)
        }
    }

    /// No row of this pair comes earlier, if none has a value above this.
    #[inline]
    pub fn at_best(&self, pair: [u32; 2], periods: usize, value: f64) -> Standing {
        Standing {
            is_short: periods < self.short_below,
            value: falling(value.to_bits()),
            pair,
            cost: 0,
        }
    }
}
