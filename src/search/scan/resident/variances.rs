//! The variances of a block of pairs, which bound their gains.

use bytemuck::{Pod, Zeroable};

use super::Resident;
use super::store::{MOST_PERIODS, Span};
use crate::Result;
use crate::gpu::{Kernel, kernel, locked};

pub(super) const KERNEL: Kernel = kernel!("scan/variances");
/// The shader's constant of the same name.
pub(super) const SIDE: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Block {
    pub rows: u32,
    pub columns: u32,
}

impl Resident {
    /// For each row and then each column, all of one calendar: at least the variance of the
    /// difference of their log returns, on the dates that both use. `None` if those are too many.
    pub fn variances(&self, rows: &[u32], columns: &[u32]) -> Result<Option<Vec<f32>>> {
        let (store, recorder) = (&self.store, &mut locked(&self.session).recorder);
        let spans = || rows.iter().map(|&asset| store.span(asset));
        let (start, end) = (
            spans().map(|span| span.start).min(),
            spans().map(|span| span.end).max(),
        );
        let dates = end.unwrap_or(0).saturating_sub(start.unwrap_or(0)) as usize;
        if dates > MOST_PERIODS {
            return Ok(None);
        }
        let is_together = |a: &u32, b: &u32| store.shard(*a) == store.shard(*b);
        let mut variances = Vec::with_capacity(rows.len() * columns.len());
        for rows in rows.chunk_by(is_together) {
            let mut downloads = Vec::new();
            for columns in columns.chunk_by(is_together) {
                let spans: Vec<Span> = rows
                    .iter()
                    .chain(columns)
                    .map(|&asset| store.span(asset))
                    .collect();
                recorder.upload(
                    "block",
                    &[Block {
                        rows: rows.len() as u32,
                        columns: columns.len() as u32,
                    }],
                )?;
                recorder.upload("block spans", &spans)?;
                recorder.zeroed::<f32>("variances", rows.len() * columns.len())?;
                let [first, second] = store.shards([rows[0], columns[0]]);
                let launch = KERNEL.over(
                    rows.len().div_ceil(SIDE) * columns.len().div_ceil(SIDE),
                    dates,
                );
                recorder.run(
                    launch,
                    &["block", "block spans", first, second, "variances"],
                )?;
                downloads.push(recorder.download::<f32>("variances", rows.len() * columns.len())?);
            }
            let parts = downloads
                .into_iter()
                .map(|download| recorder.wait(download));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            for row in 0..rows.len() {
                for part in &parts {
                    let width = part.len() / rows.len();
                    variances.extend_from_slice(&part[row * width..][..width]);
                }
            }
        }
        // The bound is never as low as 0, which is what the buffer held.
        if variances.iter().all(|&variance| variance > 0.0) {
            Ok(Some(variances))
        } else {
            Err(self.gpu.cut_short("the bounds"))
        }
    }
}
