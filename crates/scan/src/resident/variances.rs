//! The variances of a block of pairs, which bound their gains.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::{Launch, locked};
use driftband_score::verify::agree;
use driftband_shaders::SCAN_VARIANCES;
use xxhash_rust::xxh3::xxh3_64;

use super::Resident;
use super::layout::{MOST_PERIODS, Span};
use crate::panel::Column;

/// The shader's constant of the same name.
pub(super) const SIDE: usize = 16;
/// What the kernel adds for rounding: a share of the mean square, and an amount.
const SLACK: (f64, f64) = (2e-4, 1e-11);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Block {
    pub rows: u32,
    pub columns: u32,
}

impl Resident {
    /// For each row and then each column, all of one calendar: at least the variance of the
    /// difference of their log returns, on the dates that both use. `None` if those are too many.
    pub fn variances(
        &self,
        rows: &[u32],
        columns: &[u32],
        panel: &[Column],
    ) -> Result<Option<Vec<f32>>> {
        let (layout, recorder) = (&self.layout, &mut locked(&self.state).recorder);
        let spans = || rows.iter().map(|&asset| layout.span(asset));
        let start = spans().map(|span| span.start).min().unwrap_or(0);
        let end = spans().map(|span| span.end).max().unwrap_or(0);
        let dates = end.saturating_sub(start) as usize;
        if dates > MOST_PERIODS {
            return Ok(None);
        }
        let is_together = |a: &u32, b: &u32| layout.shard(*a) == layout.shard(*b);
        let mut variances = Vec::with_capacity(rows.len() * columns.len());
        for rows in rows.chunk_by(is_together) {
            let mut downloads = Vec::new();
            for columns in columns.chunk_by(is_together) {
                let assets = rows.iter().chain(columns);
                let spans: Vec<Span> = assets.map(|&asset| layout.span(asset)).collect();
                let block = Block {
                    rows: rows.len() as u32,
                    columns: columns.len() as u32,
                };
                recorder.upload("block", &[block])?;
                recorder.upload("block spans", &spans)?;
                recorder.zeroed::<f32>("variances", rows.len() * columns.len())?;
                let [first, second] = layout.shards([rows[0], columns[0]]);
                let groups = rows.len().div_ceil(SIDE) * columns.len().div_ceil(SIDE);
                let buffers = ["block", "block spans", first, second, "variances"];
                recorder.run(Launch::new(SCAN_VARIANCES, groups, dates), &buffers)?;
                downloads.push(recorder.download::<f32>("variances", rows.len() * columns.len())?);
            }
            let parts = downloads.into_iter().map(|part| recorder.wait(part));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            for row in 0..rows.len() {
                for part in &parts {
                    let width = part.len() / rows.len();
                    variances.extend_from_slice(&part[row * width..][..width]);
                }
            }
        }
        // The buffer started at 0 and every bound is above that, so a 0 is one that the kernel never wrote.
        if !variances.iter().all(|&variance| variance > 0.0) {
            return Err(self.gpu.cut_short("the bounds"));
        }
        // A pair that is wrongly ruled out is never seen again, so each block has one checked.
        let at = xxh3_64(bytemuck::cast_slice(&[rows[0], columns[0]])) as usize % variances.len();
        let pair = [rows[at / columns.len()], columns[at % columns.len()]];
        let pair = pair.map(|asset| &panel[asset as usize]);
        check(pair, f64::from(variances[at]))?;
        Ok(Some(variances))
    }
}

/// An error unless the bound is above the variance by about its slack.
pub(super) fn check([a, b]: [&Column; 2], bound: f64) -> Result<()> {
    let dates = a.used.start.max(b.used.start)..a.used.end.min(b.used.end);
    let moment = |power| {
        let term = |date: usize| (b.logs[date - b.first] - a.logs[date - a.first]).powi(power);
        dates.clone().map(term).sum::<f64>() / dates.len().max(1) as f64
    };
    let (mean, square) = (moment(1), moment(2));
    let slack = SLACK.0 * square + SLACK.1;
    let expected = square - mean * mean + slack;
    agree(|| "a pair's variance".into(), bound, expected, slack)
}
