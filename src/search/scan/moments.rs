//! The moments of every pair of two blocks of assets, which are on one calendar.
//!
//! A matrix product gives the sums of products, and running sums give the rest.

use std::ops::Range;

use nalgebra::DMatrix;

use super::bound::{Bound, Sums, Variance};
use super::panel::Column;
use super::scanner::Scanner;
use crate::Result;

/// Dates in one matrix product, which bounds its memory and its rounding.
const DATES_AT_ONCE: usize = 1024;

/// How two assets move together: from the CPU, or from a GPU.
enum Joint {
    Products(DMatrix<f32>),
    /// Upper bounds, row by row.
    Variances(Vec<f32>),
}

/// The sums for every pair of two blocks, over the dates that both assets use.
pub(super) struct Moments {
    theta: f64,
    joint: Joint,
    /// For each block: its assets' running sums, at each date where one of the other block starts or ends.
    running: [Vec<Vec<Sums>>; 2],
    /// For each block: which of those dates each asset of the other block starts and ends at.
    marks: [Vec<[usize; 2]>; 2],
}

impl Moments {
    pub fn new(scanner: &Scanner, bound: Bound, blocks: [&[u32]; 2]) -> Result<Self> {
        let (panel, on_device) = (&scanner.panel, scanner.variances(blocks[0], blocks[1])?);
        let blocks: [Vec<&Column>; 2] = blocks.map(|assets| {
            assets
                .iter()
                .map(|&asset| &panel.columns[asset as usize])
                .collect()
        });
        let [(first, first_marks), (second, second_marks)] =
            [0, 1].map(|own| running_sums(bound, &blocks[own], &blocks[1 - own]));
        Ok(Self {
            theta: bound.theta,
            joint: on_device.map_or_else(|| Joint::Products(products(&blocks)), Joint::Variances),
            running: [first, second],
            marks: [first_marks, second_marks],
        })
    }

    /// For asset `i` of the first block and `j` of the second, which share so many returns.
    #[inline]
    pub fn of(&self, i: usize, j: usize, periods: usize) -> ([Sums; 2], Variance) {
        let sums = [self.sums(0, i, j), self.sums(1, j, i)];
        let variance = match &self.joint {
            Joint::Products(products) => {
                // Each product is rounded to 24 bits, and so is each of the sums that it goes into.
                let roundings = periods.min(DATES_AT_ONCE) + periods / DATES_AT_ONCE + 8;
                let doubt = roundings as f64 * f64::from(f32::EPSILON);
                Variance::of(&sums, f64::from(products[(i, j)]), doubt, periods)
            }
            Joint::Variances(most) => Variance::under(
                &sums,
                f64::from(most[i * self.running[1].len() + j]),
                periods,
            ),
        };
        (sums, variance)
    }

    #[inline]
    fn sums(&self, block: usize, own: usize, other: usize) -> Sums {
        let ([start, end], running) = (self.marks[block][other], &self.running[block][own]);
        running[end].since(running[start], self.theta)
    }
}

/// The part of these dates that an asset uses, and its returns on them.
fn within<'a>(column: &'a Column, dates: &Range<usize>) -> (usize, &'a [f64]) {
    let [start, end] =
        [dates.start, dates.end].map(|date| date.clamp(column.used.start, column.used.end));
    (
        start,
        &column.logs[start - column.first..end - column.first],
    )
}

fn running_sums(
    bound: Bound,
    own: &[&Column],
    others: &[&Column],
) -> (Vec<Vec<Sums>>, Vec<[usize; 2]>) {
    let ends = |column: &&Column| [column.used.start, column.used.end];
    let mut dates: Vec<usize> = others.iter().flat_map(ends).collect();
    dates.sort_unstable();
    dates.dedup();
    let run = |column: &&Column| {
        let mut sums = vec![Sums::default(); dates.len()];
        for at in 1..dates.len() {
            sums[at] = match within(column, &(dates[at - 1]..dates[at])).1 {
                [] => sums[at - 1],
                logs => sums[at - 1].plus(bound.sums(logs)),
            };
        }
        sums
    };
    let marks = |column| ends(column).map(|end| dates.partition_point(|&date| date < end));
    (
        own.iter().map(run).collect(),
        others.iter().map(marks).collect(),
    )
}

/// `Σ x·y` for each pair, with zeros on the dates that an asset does not use.
fn products(blocks: &[Vec<&Column>; 2]) -> DMatrix<f32> {
    let [first, second] = blocks.each_ref().map(|block| {
        let used = block.iter().map(|column| column.used.clone());
        used.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
            .unwrap_or_default()
    });
    let shared = first.start.max(second.start)..first.end.min(second.end);
    let mut products = DMatrix::zeros(blocks[0].len(), blocks[1].len());
    for start in shared.clone().step_by(DATES_AT_ONCE) {
        let dates = start..shared.end.min(start + DATES_AT_ONCE);
        let [rows, columns] = blocks.each_ref().map(|block| {
            let mut packed = vec![0.0_f32; block.len() * dates.len()];
            for (column, packed) in block.iter().zip(packed.chunks_mut(dates.len())) {
                let (from, logs) = within(column, &dates);
                let packed = packed.iter_mut().skip(from.saturating_sub(start));
                packed
                    .zip(logs)
                    .for_each(|(packed, &log)| *packed = log as f32);
            }
            packed
        });
        let (height, width) = (blocks[0].len(), dates.len());
        let rows = nalgebra::DMatrixView::from_slice_with_strides(&rows, height, width, width, 1);
        let columns = nalgebra::DMatrixView::from_slice(&columns, width, blocks[1].len());
        // This is `matrixmultiply`'s kernel, behind an interface that checks the sizes.
        products.gemm(1.0, &rows, &columns, 1.0);
    }
    products
}
