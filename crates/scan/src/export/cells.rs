//! Part of a scan's table, before it is encoded.

/// The one column of whole numbers.
pub(super) const PERIODS: &str = "periods";

/// Rows of two assets and some numbers.
#[derive(Default)]
pub struct Cells {
    pub pairs: Vec<[u32; 2]>,
    /// One row after another.
    pub numbers: Vec<f64>,
}
