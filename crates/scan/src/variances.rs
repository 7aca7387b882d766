//! The variance of every pair of two blocks of assets on one calendar, and the other sums that bounds need.
//!
//! A matrix product gives the sums of products, and running sums give the rest. On a GPU the kernel
//! `scan/variances` takes the place of the product.

use std::ops::Range;

use driftband_base::Result;

use super::bound::{Bound, Sums, Variance};
use super::panel::Column;
use super::scanner::Scanner;

/// Dates in one matrix product, which bounds its memory and its rounding.
const DATES_AT_ONCE: usize = 1024;

/// How two assets move together: from the CPU, or from a GPU.
enum Joint {
    /// The CPU's sums of products, column by column.
    Products(Vec<f32>),
    /// A GPU's upper bounds on the variances, row by row.
    Variances(Vec<f32>),
}

/// The sums for every pair of two blocks, over the dates that both assets use.
pub(super) struct Variances {
    bound: Bound,
    joint: Joint,
    running: [Running; 2],
}

/// One block's running sums, at each date where an asset of the other block starts or ends.
struct Running {
    sums: Vec<Sums>,
    /// The distance in `sums` from one of its assets to the next.
    stride: usize,
    /// Where in `sums` each asset of the other block starts and ends.
    marks: Vec<[usize; 2]>,
}

impl Variances {
    pub fn new(scanner: &Scanner, bound: Bound, blocks: [&[u32]; 2]) -> Result<Self> {
        let on_device = (bound.timescale == 1).then(|| scanner.variances(blocks[0], blocks[1]));
        let on_device = on_device.transpose()?.flatten();
        let column = |&asset: &u32| scanner.panel.column(asset).over(bound.timescale);
        let columns = blocks.map(|assets| assets.iter().map(column).collect::<Vec<_>>());
        let blocks: [Vec<&Column>; 2] =
            (columns.each_ref()).map(|columns| columns.iter().map(AsRef::as_ref).collect());
        let running = |own: usize| Running::new(bound, &blocks[own], &blocks[1 - own], own == 0);
        Ok(Self {
            bound,
            joint: on_device.map_or_else(|| Joint::Products(products(&blocks)), Joint::Variances),
            running: [0, 1].map(running),
        })
    }

    /// For asset `i` of the first block and `j` of the second, which share so many returns.
    /// Memory is read in order if `i` varies faster than `j`.
    #[inline(always)]
    pub fn of(&self, i: usize, j: usize, periods: usize) -> ([Sums; 2], Variance) {
        let ([rows, columns], theta) = (&self.running, self.bound.theta);
        let periods = periods + 1 - self.bound.timescale;
        let sums = [rows.beside(i, j, theta), columns.beside(j, i, theta)];
        let variance = match &self.joint {
            Joint::Products(products) => {
                // Each product is rounded to 24 bits, and so is each of the sums that it goes into.
                let roundings = periods.min(DATES_AT_ONCE) + periods / DATES_AT_ONCE + 8;
                let rounding = roundings as f64 * f64::from(f32::EPSILON);
                let product = products[j * columns.marks.len() + i];
                Variance::of(&sums, f64::from(product), rounding, periods)
            }
            Joint::Variances(most) => {
                Variance::under(&sums, f64::from(most[i * rows.marks.len() + j]), periods)
            }
        };
        (sums, variance)
    }
}

/// The first of these dates that an asset uses, and its returns on those that it uses.
fn within<'a>(column: &'a Column, dates: &Range<usize>) -> (usize, &'a [f64]) {
    let (used, first) = (&column.used, column.first);
    let [start, end] = [dates.start, dates.end].map(|date| date.clamp(used.start, used.end));
    (start, &column.logs[start - first..end - first])
}

impl Running {
    /// `by_date` lays the sums of one date side by side, and otherwise those of one asset.
    fn new(bound: Bound, own: &[&Column], others: &[&Column], by_date: bool) -> Self {
        let ends = |column: &&Column| [column.used.start, column.used.end];
        let mut dates: Vec<usize> = others.iter().flat_map(ends).collect();
        dates.sort_unstable();
        dates.dedup();
        let (stride, step) = match by_date {
            true => (1, own.len()),
            false => (dates.len(), 1),
        };
        let mut sums = vec![Sums::default(); own.len() * dates.len()];
        for (asset, column) in own.iter().enumerate() {
            let mut total = Sums::default();
            for at in 1..dates.len() {
                if let logs @ [_, ..] = within(column, &(dates[at - 1]..dates[at])).1 {
                    total = total.plus(bound.sums(logs));
                }
                sums[asset * stride + at * step] = total;
            }
        }
        let marks =
            |column| ends(column).map(|end| step * dates.partition_point(|&date| date < end));
        let marks = others.iter().map(marks).collect();
        Self {
            sums,
            stride,
            marks,
        }
    }

    /// One asset's sums over the dates of an asset of the other block.
    #[inline(always)]
    fn beside(&self, own: usize, other: usize, theta: f64) -> Sums {
        let ([start, end], sums) = (self.marks[other], &self.sums[own * self.stride..]);
        sums[end].since(sums[start], theta)
    }
}

/// `Σ x·y` for each pair, with zeros on the dates that an asset does not use.
fn products(blocks: &[Vec<&Column>; 2]) -> Vec<f32> {
    let [first, second] = blocks.each_ref().map(|block| {
        let used = block.iter().map(|column| column.used.clone());
        used.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or_default()
    });
    let shared = first.start.max(second.start)..first.end.min(second.end);
    let (height, width) = (blocks[0].len(), blocks[1].len());
    let mut products = vec![0.0; height * width];
    for start in shared.clone().step_by(DATES_AT_ONCE) {
        let dates = start..shared.end.min(start + DATES_AT_ONCE);
        let [rows, columns] = blocks.each_ref().map(|block| {
            let mut packed = vec![0.0_f32; block.len() * dates.len()];
            for (column, packed) in block.iter().zip(packed.chunks_mut(dates.len())) {
                let (from, logs) = within(column, &dates);
                let packed = packed.iter_mut().skip(from.saturating_sub(start));
                (packed.zip(logs)).for_each(|(packed, &log)| *packed = log as f32);
            }
            packed
        });
        let depth = dates.len();
        assert!(rows.len() == height * depth && columns.len() == depth * width);
        // SAFETY: each of the three matrices fills its own vector exactly, with no gaps.
        // nalgebra's wrapper is no safer: it reads past a strided matrix with under six rows.
        #[rustfmt::skip]
        unsafe {
            matrixmultiply::sgemm(
                height, depth, width,
                1.0, rows.as_ptr(), depth as isize, 1,
                columns.as_ptr(), 1, depth as isize,
                1.0, products.as_mut_ptr(), 1, height as isize,
            )
        };
    }
    products
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_are_right_for_blocks_of_any_shape() {
        let column = |asset: usize| {
            let used = 3 * asset..DATES_AT_ONCE + 4 * asset;
            Column {
                first: used.start,
                logs: (used.clone().map(|date| ((date * (asset + 2)) as f64).sin())).collect(),
                used,
                ..Column::default()
            }
        };
        let columns: Vec<Column> = (0..20).map(column).collect();
        for (height, width) in [(1, 1), (2, 9), (9, 3), (7, 13)] {
            let blocks =
                [0..height, height..height + width].map(|assets| columns[assets].iter().collect());
            for (at, &product) in products(&blocks).iter().enumerate() {
                let (a, b) = (blocks[0][at % height], blocks[1][at / height]);
                let shared = a.logs[b.first - a.first..].iter().zip(&b.logs);
                let right: f64 = shared.map(|(a, b)| a * b).sum();
                assert!(
                    (f64::from(product) - right).abs() < 1e-4,
                    "{height}x{width}: {at}"
                );
            }
        }
    }
}
