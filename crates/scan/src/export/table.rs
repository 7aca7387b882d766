//! Part of a table, before it is encoded.

/// What a column holds, which decides how it is best stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// An asset's number, which is written as its name.
    Asset,
    Whole,
    /// Few values, which repeat.
    Setting,
    Score,
}

impl Content {
    pub fn of(title: &str) -> Self {
        match title {
            "asset_a" | "asset_b" => Self::Asset,
            "periods" | "check_every" => Self::Whole,
            "expected_wealth" => Self::Score,
            _ if title.contains("_per_") => Self::Score,
            _ => Self::Setting,
        }
    }
}

/// Some rows, column by column.
pub(super) struct Block<'a> {
    pub rows: usize,
    pub columns: Vec<Values<'a>>,
}

/// One column of a block.
#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    /// The same in every row.
    Constant(f64),
    /// The first of these, and then one in every so many.
    Every(&'a [f64], usize),
}

impl<'a> Values<'a> {
    /// The columns of a table that is stored one row after another.
    pub fn columns(numbers: &'a [f64], width: usize) -> impl Iterator<Item = Self> {
        (0..width).map(move |at| Self::Every(numbers.get(at..).unwrap_or_default(), width))
    }

    #[inline]
    pub fn get(self, row: usize) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Every(values, step) => values[row * step],
        }
    }
}

impl Block<'_> {
    /// Whether a column is the same as in another block, so that its encoding can be used again.
    pub fn repeats(&self, other: &Self, column: usize) -> bool {
        let bits = bytemuck::cast_slice::<f64, u64>;
        self.rows == other.rows
            && match (self.columns[column], other.columns[column]) {
                (Values::Constant(a), Values::Constant(b)) => a.to_bits() == b.to_bits(),
                (Values::Every(a, step), Values::Every(b, other_step)) => {
                    step == other_step && (std::ptr::eq(a, b) || bits(a) == bits(b))
                }
                _ => false,
            }
    }
}
