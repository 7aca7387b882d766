//! Gaussian elimination for a matrix whose rows each fill one stretch of columns.
//!
//! Most rows are a narrow band, and those near an edge reach on to where a trade stops. A dense
//! solver would spend nearly all of its time on zeros.

use std::ops::Range;

use driftband_base::simd;

/// A multiplier smaller than this changes nothing, and would only produce slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-40;

/// The entries from column `first` on. They include the diagonal's.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub first: usize,
    pub entries: Vec<f64>,
}

impl Row {
    pub fn columns(&self) -> Range<usize> {
        self.first..self.first + self.entries.len()
    }

    pub fn add_to(&self, sums: &mut [f64], times: f64) {
        add(&mut sums[self.first..], &self.entries, times);
    }

    /// The entries before this column, in it, and after it.
    #[inline(always)]
    fn split(&self, column: usize) -> (&[f64], f64, &[f64]) {
        let (before, rest) = self.entries.split_at(column - self.first);
        (before, rest[0], &rest[1..])
    }
}

#[inline(always)]
fn add(sums: &mut [f64], entries: &[f64], times: f64) {
    for (sum, entry) in sums.iter_mut().zip(entries) {
        *sum += times * entry;
    }
}

/// `L` and `U` of `shift·I − Q`, side by side in each row.
pub(super) struct Factors(Vec<Row>);

impl Factors {
    /// `None` if the determinant shows that the shift is under the largest eigenvalue. Above it, no
    /// pivoting is needed. Single pivots may still be negative, since a cubic gives the points just
    /// past an edge a little negative mass.
    pub fn new(rows: &[Row], shift: f64) -> Option<Self> {
        let (mut done, mut work): (Vec<Row>, _) =
            (Vec::with_capacity(rows.len()), vec![0.0; rows.len()]);
        let mut sign = 1.0;
        for (at, row) in rows.iter().enumerate() {
            row.add_to(&mut work, -1.0);
            work[at] += shift;
            let mut end = row.columns().end;
            simd::widest(
                #[inline(always)]
                || {
                    for column in row.first..at {
                        let (_, pivot, after) = done[column].split(column);
                        let times = work[column] / pivot;
                        work[column] = 0.0;
                        if times.abs() > NEGLIGIBLE {
                            work[column] = times;
                            add(&mut work[column + 1..], after, -times);
                            end = end.max(column + 1 + after.len());
                        }
                    }
                },
            );
            if !work[at].is_normal() {
                return None;
            }
            sign *= work[at].signum();
            let (first, entries) = (row.first, work[row.first..end].to_vec());
            done.push(Row { first, entries });
            work[row.first..end].fill(0.0);
        }
        (sign > 0.0).then_some(Self(done))
    }

    pub fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.0.iter().enumerate() {
            x[at] -= simd::dot(row.split(at).0, &x[row.first..at]);
        }
        for (at, row) in self.0.iter().enumerate().rev() {
            let (_, pivot, after) = row.split(at);
            x[at] = (x[at] - simd::dot(after, &x[at + 1..][..after.len()])) / pivot;
        }
        x
    }

    pub fn solve_transposed(&self, mut x: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.0.iter().enumerate() {
            let (_, pivot, after) = row.split(at);
            x[at] /= pivot;
            let own = x[at];
            add(&mut x[at + 1..], after, -own);
        }
        for (at, row) in self.0.iter().enumerate().rev() {
            let own = x[at];
            add(&mut x[row.first..], row.split(at).0, -own);
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::{DMatrix, DVector};

    #[test]
    fn both_solves_agree_with_a_dense_solver() {
        let row = |at: usize| {
            let first = if at > 16 { 9 } else { at.saturating_sub(2) };
            let last = if at < 3 { 11 } else { 19.min(at + 3) };
            let entries = (first..=last).map(|column| ((3 * at + 5 * column) % 7) as f64 / 80.0);
            let entries = entries.collect();
            Row { first, entries }
        };
        let rows: Vec<Row> = (0..20).map(row).collect();
        let dense = DMatrix::from_fn(20, 20, |at, column| {
            let entry = column
                .checked_sub(rows[at].first)
                .and_then(|place| rows[at].entries.get(place));
            f64::from(at == column) - entry.unwrap_or(&0.0)
        });
        let factors = Factors::new(&rows, 1.0).unwrap();
        let right = DVector::from_fn(20, |at, _| (at as f64).sin());
        let found = DVector::from_vec(factors.solve(right.as_slice().to_vec()));
        assert!((&dense * found - &right).amax() < 1e-14);
        let found = DVector::from_vec(factors.solve_transposed(right.as_slice().to_vec()));
        assert!((dense.transpose() * found - &right).amax() < 1e-14);
        let mut power = DVector::repeat(20, 1.0);
        (0..200).for_each(|_| power = (&power - &dense * &power).normalize());
        let largest = (&power - &dense * &power).norm();
        assert!(Factors::new(&rows, 0.999 * largest).is_none());
        assert!(Factors::new(&rows, 1.001 * largest).is_some());
    }
}
