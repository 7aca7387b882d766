//! How much input is accepted. Each limit is checked before the memory is spent.

use driftband_base::digits::count;

use crate::{Error, Result};

/// Bytes in one file, after unpacking.
pub(super) const BYTES: u64 = 8 << 30;
/// Cells in one table, and values in all files together.
pub(super) const CELLS: u64 = 500_000_000;
/// Columns in one table.
pub(super) const COLUMNS: u64 = 200_000;
/// Assets in all files together.
pub(super) const ASSETS: u64 = 50_000;
/// Bytes in one line of text.
pub(super) const LINE: u64 = 64 << 20;

/// Refuses `found` of `what` if it is over `limit`.
#[inline]
pub(super) fn check(source: &str, found: u64, limit: u64, what: &str) -> Result<()> {
    if found <= limit {
        return Ok(());
    }
    Err(too_large(source, limit, what))
}

#[cold]
fn too_large(source: &str, limit: u64, what: &str) -> Error {
    Error::Data(format!(
        "{source}: too large: the limit is {} {what}; keep only the assets and dates that you need",
        count(limit as usize)
    ))
}

/// The most bytes that `packed` bytes may unpack to. Prices shrink about tenfold at best, so
/// anything near this ratio is filler that would only use up the memory.
pub(super) fn unpacked(packed: u64) -> u64 {
    packed.saturating_mul(200).clamp(32 << 20, BYTES)
}

/// Refuses a file of `packed` bytes that unpacks to `size` bytes, if that is too many.
pub(super) fn check_unpacked(source: &str, packed: u64, size: u64) -> Result<()> {
    check(source, size, BYTES, "bytes after unpacking")?;
    if size <= unpacked(packed) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{source}: too large: it unpacks to over 200 times its size, which is the limit; \
         if it really holds prices, save it as plain CSV"
    )))
}

/// The most cells that a table of `stored` cells may span.
pub(super) fn spanned(stored: u64) -> u64 {
    stored.saturating_mul(200).clamp(5_000_000, CELLS)
}

/// Refuses a table whose rectangle of `cells` is vast beside the `stored` cells that fill it.
pub(super) fn check_sparse(source: &str, cells: u64, stored: u64) -> Result<()> {
    check(source, cells, CELLS, "cells")?;
    if cells <= spanned(stored) {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{source}: too large: the table spans {} cells, nearly all of them empty or alike, and the \
         limit is 200 for each one stored; delete stray cells, or save it as plain CSV",
        count(cells as usize)
    )))
}
