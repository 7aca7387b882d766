//! A table of overshoots: how far beyond each edge the walk lands, for bands of some reaches.
//!
//! An entry is the ladder's exit record, with each side scaled to a total of 1 and condensed to the weights of a few
//! points. It depends on neither the target, the stop nor the cost, and changes slowly with the reaches.

use std::ops::Range;

use pulp::Simd;

use super::quadrature::{Bases, Basis};
use super::tilted::Tilted;
use crate::ladder::climb::Stop;
use crate::ladder::record::{BOTTOM, LINE_LENGTH, TOP};
use crate::ladder::rungs::Rungs;

/// Some entries of a table: for each node of the reach to the top, a run of nodes of the reach to the bottom.
#[derive(Clone, Default)]
pub(super) struct Runs {
    runs: Vec<[usize; 2]>,
    /// No other row has a run.
    rows: Range<usize>,
}

impl Runs {
    const NONE: [usize; 2] = [usize::MAX, 0];

    pub fn clear(&mut self, nodes: usize) {
        self.rows
            .clone()
            .for_each(|row| self.runs[row] = Self::NONE);
        self.runs.resize(nodes.max(self.runs.len()), Self::NONE);
        self.rows = self.runs.len()..0;
    }

    #[inline(always)]
    pub fn include(&mut self, rows: [usize; 2], [first, last]: [usize; 2]) {
        self.rows = self.rows.start.min(rows[0])..self.rows.end.max(rows[1] + 1);
        for row in rows {
            let run = &mut self.runs[row];
            *run = [run[0].min(first), run[1].max(last)];
        }
    }

    /// Each row that has a run, with its first and last node.
    #[inline(always)]
    fn rows(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let rows = self.rows.clone().map(|row| (row, self.runs[row]));
        rows.filter(|(_, [first, last])| first <= last)
    }

    fn holds(&self, other: &Self) -> bool {
        let holds = |(row, [first, last]): (usize, [usize; 2])| {
            (self.runs.get(row)).is_some_and(|own| own[0] <= first && last <= own[1])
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
    bases: Bases,
    /// By side, for a start inside and for one on the edge: which of those are this walk's, once they are needed.
    own_bases: [[Option<usize>; 2]; 2],
}

impl Table {
    /// Overshoots are weighted as if the score were `trial`, or else the geometric mix's.
    pub fn reset(&mut self, tilted: Tilted, trial: Option<f64>) {
        let excess = trial.map_or(0.0, |trial| trial - tilted.walk.base);
        self.discount = (-tilted.theta * excess).exp();
        (self.tilted, self.has_begun) = (tilted, false);
        self.blocks.iter_mut().for_each(|block| block.runs.clear(0));
        self.own_bases = Default::default();
        self.bases.make_room();
    }

    /// Makes each block hold these entries, and leaves any others in their place. `None` if the sum diverges, or the climb takes too much memory.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, simd: S, wanted: &mut [Runs]) -> Option<()> {
        if (self.blocks.iter().zip(&*wanted)).all(|(block, wanted)| block.runs.holds(wanted)) {
            return Some(());
        }
        self.climb(simd, wanted)?;
        let (axis, points, stride) = (self.tilted.axis, self.tilted.points, self.tilted.stride());
        for (leg, runs) in wanted.iter_mut().enumerate() {
            let mut block = std::mem::take(&mut self.blocks[leg]);
            let mut entries = 0_usize;
            block
                .origins
                .resize(block.origins.len().max(axis.nodes()), 0);
            for (above, [first, last]) in runs.rows() {
                let start = stride * entries;
                block.origins[above] = entries.wrapping_sub(first);
                entries += last + 1 - first;
                block
                    .weights
                    .resize(block.weights.len().max(stride * entries), 0.0);
                for below in first..last + 1 {
                    let entry = &mut block.weights[start + stride * (below - first)..];
                    let on_edge = [above == 0, below == 0];
                    let bases = [
                        self.basis(TOP, on_edge[TOP]),
                        self.basis(BOTTOM, on_edge[BOTTOM]),
                    ];
                    let landings = self
                        .rungs
                        .visit(simd, Stop::new(axis.points(below), axis.points(above)))?;
                    for side in [TOP, BOTTOM] {
                        // Half of what lands on the edge's own point has really crossed the edge.
                        let crossed = if on_edge[side] {
                            0.5 * landings.returns
                        } else {
                            0.0
                        };
                        let weights = &mut entry[side * points..][..points];
                        condense(
                            simd,
                            landings.sides[side],
                            crossed,
                            self.bases.get(bases[side]),
                            weights,
                        )?;
                    }
                }
            }
            std::mem::swap(&mut block.runs, runs);
            self.blocks[leg] = block;
        }
        Some(())
    }

    /// Climbs to the narrowest band that is wanted, going on from the last climb where that can be done.
    #[inline(always)]
    fn climb<S: Simd>(&mut self, simd: S, wanted: &[Runs]) -> Option<()> {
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
        self.has_begun = (goes_on || self.rungs.begin::<S>(&self.tilted.walk, self.discount))
            && self.rungs.rise(simd, foot);
        self.has_begun.then_some(())
    }

    /// Where the basis for an entry's side is in `bases`.
    #[inline(always)]
    fn basis(&mut self, side: usize, is_on_edge: bool) -> usize {
        let (Tilted { walk, points, .. }, bases) = (&self.tilted, &mut self.bases);
        let exits = [walk.up(), walk.down][side];
        *self.own_bases[side][usize::from(is_on_edge)]
            .get_or_insert_with(|| bases.find(*points, exits, is_on_edge))
    }
}

/// The weights of one side's points. `None` if the walk never leaves by that side.
#[inline(always)]
fn condense<S: Simd>(
    simd: S,
    exits: &[S::f64s],
    crossed: f64,
    basis: &Basis,
    weights: &mut [f64],
) -> Option<()> {
    let rows = bytemuck::cast_slice::<_, S::f64s>(&basis.rows);
    let length = basis.row_lines * LINE_LENGTH / S::F64_LANES;
    let mut mass = simd.splat_f64s(0.0);
    for &exit in exits {
        mass = simd.add_f64s(mass, exit);
    }
    let total = simd.reduce_sum_f64s(mass) + crossed;
    let scale = 1.0 / total;
    for (at, (weight, at_zero)) in weights.iter_mut().zip(&basis.at_zero).enumerate() {
        let mut sum = simd.splat_f64s(0.0);
        for (&exit, &value) in exits.iter().zip(&rows[at * length..][..length]) {
            sum = simd.mul_add_e_f64s(exit, value, sum);
        }
        *weight = scale * (simd.reduce_sum_f64s(sum) + crossed * at_zero);
    }
    (total > 0.0).then_some(())
}
