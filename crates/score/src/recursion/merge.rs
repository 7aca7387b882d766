//! Merging points on a line: equal ones exactly, and neighbours into pairs.
//!
//! Merging neighbours into their mean would lose their variance every period, which slows the
//! walk and so undercounts trades. Two points can keep the mass, the mean, the variance and the
//! skew of any number: they are the nodes of Gauss's quadrature, and lie among those they replace.

use crate::chain::SAME;

/// A variance under this share of the mean square is rounding.
const NO_SPREAD: f64 = 1e-12;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Point {
    pub at: f64,
    pub mass: f64,
}

/// Sorts the points, and adds up those that are the same.
pub(super) fn merge_equal(points: &mut Vec<Point>) {
    // The stable sort is the one that profits from runs that are already in order.
    points.sort_by(|a, b| a.at.total_cmp(&b.at));
    points.dedup_by(|next, kept| {
        let same = next.at - kept.at < SAME;
        if same {
            if next.mass > kept.mass {
                kept.at = next.at;
            }
            kept.mass += next.mass;
        }
        same
    });
}

/// Makes the masses add up to 1, and returns what they added up to.
pub(super) fn normalise(points: &mut [Point]) -> f64 {
    let total: f64 = points.iter().map(|point| point.mass).sum();
    points.iter_mut().for_each(|point| point.mass /= total);
    total
}

/// The mean and the variance of points whose masses add up to 1.
pub(super) fn moments(points: &[Point]) -> (f64, f64) {
    let mean: f64 = points.iter().map(|point| point.mass * point.at).sum();
    let square = |point: &Point| point.mass * (point.at - mean).powi(2);
    (mean, points.iter().map(square).sum())
}

/// Neighbours, as the sums of their mass times the powers 0 to 3 of their offsets.
#[derive(Clone, Copy, Debug, Default)]
struct Cell([f64; 4]);

impl Cell {
    #[inline(always)]
    fn add(&mut self, offset: f64, mass: f64) {
        let square = offset * offset;
        let powers = [1.0, offset, square, square * offset];
        for (sum, power) in self.0.iter_mut().zip(powers) {
            *sum += mass * power;
        }
    }

    /// At most two points with the same sums, in order, at `origin + unit·offset`.
    fn points(self, origin: f64, unit: f64) -> impl Iterator<Item = Point> {
        let [mass, mean, square, cube] = self.0;
        let [mean, square, cube] = [mean, square, cube].map(|sum| sum / mass);
        let variance = square - mean * mean;
        let nodes = if variance > NO_SPREAD * (1.0 + square) {
            let skew = (cube - mean * (3.0 * variance + mean * mean)) / (2.0 * variance);
            let far = (skew * skew + variance).sqrt() + skew.abs();
            let near = variance / far;
            let (below, above) = if skew > 0.0 { (near, far) } else { (far, near) };
            let span = near + far;
            [(-below, above / span), (above, below / span)]
        } else {
            [(0.0, 1.0), (0.0, 0.0)]
        };
        let point = move |(offset, share): (f64, f64)| Point {
            at: origin + unit * (mean + offset),
            mass: mass * share,
        };
        let points = nodes.into_iter().map(point);
        points.filter(|point| point.mass > 0.0)
    }
}

/// Cells of equal width. The first and the last also take whatever lies beyond them.
#[derive(Debug)]
pub(super) struct Cells {
    low: f64,
    per_unit: f64,
    cells: Vec<Cell>,
}

impl Cells {
    pub fn new(low: f64, high: f64, count: usize) -> Self {
        Self {
            low,
            per_unit: count as f64 / (high - low).max(1e-7),
            cells: vec![Cell::default(); count],
        }
    }

    #[inline(always)]
    pub fn add(&mut self, point: Point) {
        let position = (point.at - self.low) * self.per_unit;
        let index = (position as u32).min(self.cells.len() as u32 - 1);
        self.cells[index as usize].add(position - (f64::from(index) + 0.5), point.mass);
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        let width = 1.0 / self.per_unit;
        let cells = self.cells.iter().enumerate();
        cells.flat_map(move |(index, cell)| {
            cell.points(self.low + (index as f64 + 0.5) * width, width)
        })
    }
}

/// At most `most` outcomes that stand for these, which are in order. The cells widen toward the
/// tails, where a history has a few extreme days.
pub(super) fn condensed(outcomes: &[Point], most: usize) -> Vec<Point> {
    if outcomes.len() <= most {
        return outcomes.to_vec();
    }
    let (mean, variance) = moments(outcomes);
    let unit = variance.sqrt().max(SAME);
    let scaled = |point: &Point| ((point.at - mean) / unit).asinh();
    let (low, high) = (scaled(&outcomes[0]), scaled(&outcomes[outcomes.len() - 1]));
    let count = most / 2;
    let index =
        |point| (((scaled(point) - low) / (high - low) * count as f64) as usize).min(count - 1);
    let merged = |group: &[Point]| {
        let mut cell = Cell::default();
        for point in group {
            cell.add((point.at - group[0].at) / unit, point.mass);
        }
        cell.points(group[0].at, unit)
    };
    let indices: Vec<usize> = outcomes.iter().map(index).collect();
    let mut rest = outcomes;
    let groups = indices.chunk_by(|a, b| a == b);
    groups
        .filter_map(|group| rest.split_off(..group.len()))
        .flat_map(merged)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    #[test]
    fn merging_conserves_probability_and_three_moments() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for case in 0..300 {
            let mut points: Vec<Point> = (0..=case)
                .map(|_| Point {
                    at: rng.random_range(-1.0..1.0_f64).powi(3),
                    mass: rng.random::<f64>().powi(4) / (1 + case) as f64,
                })
                .collect();
            merge_equal(&mut points);
            let count = 1 + case % 9;
            let mut cells = Cells::new(-0.5, 0.8, count);
            points.iter().for_each(|&point| cells.add(point));
            for merged in [cells.points().collect(), condensed(&points, 2 * count)] {
                assert!(merged.len() <= 2 * count && merged.is_sorted_by_key(|point| point.at));
                let hull = points[0].at - 1e-6..points[points.len() - 1].at + 1e-6;
                assert!(merged.iter().all(|point| hull.contains(&point.at)));
                for (power, tolerance) in [(0, 1e-15), (1, 1e-14), (2, 1e-11), (3, 1e-11)] {
                    let sum = |points: &[Point]| -> f64 {
                        points.iter().map(|p| p.mass * p.at.powi(power)).sum()
                    };
                    let lost = sum(&merged) - sum(&points);
                    assert!(lost.abs() < tolerance, "{case}, power {power}: {lost}");
                }
            }
        }
    }
}
