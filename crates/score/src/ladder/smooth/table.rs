//! A table of overshoots: how far beyond each edge the walk lands, for bands of some reaches.
//!
//! An entry is the ladder's exit record, with each side scaled to a total of 1 and condensed to the weights of a few
//! points. It depends on neither the target, the stop nor the cost, and changes slowly with the reaches.

use pulp::Simd;

use super::nodes::chebyshev;
use super::tilted::Tilted;
use crate::ladder::climb::Stop;
use crate::ladder::record::{BOTTOM, LINE_LENGTH, TOP};
use crate::ladder::rungs::{Landings, Rungs};

/// Some entries of a table: for each node of the reach to the top, a run of nodes of the reach to the bottom.
#[derive(Clone, Default)]
pub(super) struct Runs(Vec<[usize; 2]>);

impl Runs {
    pub fn clear(&mut self, nodes: usize) {
        self.0.clear();
        self.0.resize(nodes, [usize::MAX, 0]);
    }

    #[inline(always)]
    pub fn include(&mut self, rows: [usize; 2], [first, last]: [usize; 2]) {
        for row in rows {
            let run = &mut self.0[row];
            *run = [run[0].min(first), run[1].max(last)];
        }
    }

    /// Each row that has a run, with its first and last node.
    fn rows(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let rows = self.0.iter().copied().enumerate();
        rows.filter(|(_, [first, last])| first <= last)
    }

    fn holds(&self, other: &Self) -> bool {
        let holds = |(row, [first, last]): (usize, [usize; 2])| {
            (self.0.get(row)).is_some_and(|own| own[0] <= first && last <= own[1])
        };
        other.rows().all(holds)
    }
}

/// The entries for one start.
#[derive(Default)]
pub(super) struct Block {
    runs: Runs,
    /// Where each row's entry for node 0 would be, in entries. It wraps around.
    pub origins: Vec<usize>,
    pub weights: Vec<f64>,
}

/// Its memory is reused from one walk to the next.
#[derive(Default)]
pub(super) struct Table {
    pub tilted: Tilted,
    /// For the start after a trade at the top, and after one at the bottom.
    pub blocks: [Block; 2],
    discount: f64,
    rungs: Rungs,
    has_begun: bool,
    /// For a start inside and one on the edge, by side: each point's Lagrange polynomial at each exit.
    bases: [[Vec<f64>; 2]; 2],
}

impl Table {
    /// Overshoots are weighted as if the score were `trial`, or else the geometric mix's.
    pub fn reset(&mut self, tilted: Tilted, trial: Option<f64>) {
        let excess = trial.map_or(0.0, |trial| trial - tilted.walk.base);
        self.discount = (-tilted.theta * excess).exp();
        (self.tilted, self.has_begun) = (tilted, false);
        self.blocks.iter_mut().for_each(|block| block.runs.clear(0));
        self.bases
            .as_flattened_mut()
            .iter_mut()
            .for_each(Vec::clear);
    }

    /// Makes each block hold these entries. `None` if the sum diverges, or the climb takes too much memory.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, simd: S, wanted: &[Runs]) -> Option<()> {
        if (self.blocks.iter().zip(wanted)).all(|(block, wanted)| block.runs.holds(wanted)) {
            return Some(());
        }
        self.climb(wanted)?;
        let (axis, stride) = (self.tilted.axis, self.tilted.stride());
        for (leg, runs) in wanted.iter().enumerate() {
            let mut block = std::mem::take(&mut self.blocks[leg]);
            block.weights.clear();
            block.origins.resize(axis.nodes(), 0);
            for (above, [first, last]) in runs.rows() {
                let start = block.weights.len();
                block.origins[above] = (start / stride).wrapping_sub(first);
                block
                    .weights
                    .resize(start + stride * (last + 1 - first), 0.0);
                for (below, entry) in (first..).zip(block.weights[start..].chunks_exact_mut(stride))
                {
                    let on_edge = [above == 0, below == 0];
                    for side in [TOP, BOTTOM] {
                        self.prepare_basis(side, on_edge[side]);
                    }
                    let landings = self
                        .rungs
                        .visit(simd, Stop::new(axis.points(below), axis.points(above)))?;
                    for (side, weights) in entry
                        .chunks_exact_mut(self.tilted.points)
                        .take(2)
                        .enumerate()
                    {
                        let basis = &self.bases[usize::from(on_edge[side])][side];
                        condense(simd, &landings, side, on_edge[side], basis, weights)?;
                    }
                }
            }
            block.runs.0.clone_from(&runs.0);
            self.blocks[leg] = block;
        }
        Some(())
    }

    /// Climbs to the narrowest band that is wanted, going on from the last climb where that can be done.
    fn climb(&mut self, wanted: &[Runs]) -> Option<()> {
        let (axis, rows) = (self.tilted.axis, || wanted.iter().flat_map(Runs::rows));
        let narrowest =
            rows().map(|(above, [below, _])| Stop::new(axis.points(below), axis.points(above)));
        // A start on an edge has the edge's own record, and needs only the band's width.
        let foot = match rows().all(|(above, [_, below])| above == 0 || below == 0) {
            true => Stop::new(0, narrowest.map(|stop| stop.rungs()).min()?),
            false => narrowest.reduce(Stop::within)?,
        };
        let goes_on = self.has_begun && foot.holds(self.rungs.foot());
        if goes_on && foot == self.rungs.foot() {
            return Some(());
        }
        self.has_begun = (goes_on || self.rungs.begin(&self.tilted.walk, self.discount))
            && self.rungs.rise(foot);
        self.has_begun.then_some(())
    }

    /// A basis has a row for each point, and ends with each point's value at an overshoot of zero.
    #[inline(always)]
    fn prepare_basis(&mut self, side: usize, is_on_edge: bool) {
        let basis = &mut self.bases[usize::from(is_on_edge)][side];
        if !basis.is_empty() {
            return;
        }
        let (exits, points) = (self.rungs.sides()[side], chebyshev(self.tilted.points));
        let unit = self.tilted.walk.step / self.tilted.longest[side];
        let first = if is_on_edge { 1.0 } else { 0.5 };
        basis.resize(points.len() * (exits + 1), 0.0);
        let (rows, at_zero) = basis.split_at_mut(points.len() * exits);
        for start in (0..exits).step_by(LINE_LENGTH) {
            let overshoot = |lane: usize| (unit * (first + (start + lane) as f64)).min(1.0);
            let (overshoots, count) = (
                std::array::from_fn(overshoot),
                LINE_LENGTH.min(exits - start),
            );
            lagrange::<LINE_LENGTH>(
                points,
                overshoots,
                #[inline(always)]
                |point, values| match rows[point * exits + start..].first_chunk_mut() {
                    Some(line) if count == LINE_LENGTH => *line = values,
                    _ => rows[point * exits + start..][..count].copy_from_slice(&values[..count]),
                },
            );
        }
        if is_on_edge {
            lagrange(points, [0.0], |point, [value]| at_zero[point] = value);
        }
    }
}

/// Gives `take` each point's Lagrange polynomial at these places.
#[inline(always)]
fn lagrange<const N: usize>(
    points: &[[f64; 2]],
    places: [f64; N],
    mut take: impl FnMut(usize, [f64; N]),
) {
    for (point, &[_, factor]) in points.iter().enumerate() {
        let mut values = [factor; N];
        for (other, &[at, _]) in points.iter().enumerate() {
            if other != point {
                for lane in 0..N {
                    values[lane] *= places[lane] - at;
                }
            }
        }
        take(point, values);
    }
}

/// The weights of one side's points. `None` if the walk never leaves by that side.
#[inline(always)]
fn condense<S: Simd>(
    simd: S,
    landings: &Landings,
    side: usize,
    is_on_edge: bool,
    basis: &[f64],
    weights: &mut [f64],
) -> Option<()> {
    let exits = landings.sides[side];
    let (rows, at_zero) = basis.split_at(weights.len() * exits.len());
    // Half of what lands on the edge's own point has really crossed the edge.
    let crossed = if is_on_edge {
        0.5 * landings.returns / landings.scale
    } else {
        0.0
    };
    let (vectors, mut total) = (S::as_simd_f64s(exits).0, 0.0);
    for ((weight, row), at_zero) in weights
        .iter_mut()
        .zip(rows.chunks_exact(exits.len()))
        .zip(at_zero)
    {
        let mut sum = simd.splat_f64s(0.0);
        for (&exit, &value) in vectors.iter().zip(S::as_simd_f64s(row).0) {
            sum = simd.mul_add_e_f64s(exit, value, sum);
        }
        *weight = simd.reduce_sum_f64s(sum) + crossed * at_zero;
        total += *weight;
    }
    let scale = 1.0 / total;
    weights.iter_mut().for_each(|weight| *weight *= scale);
    (total > 0.0).then_some(())
}
