//! Where rules lie in a table, and their overshoots there, a rule to each lane.

use pulp::Simd;

use super::table::{Block, Runs};
use super::tilted::{GROUP, Tilted};
use crate::Rule;
use crate::ladder::record::{BOTTOM, TOP};
use crate::lanes::{LANES, Pack};

/// A number for each lane.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; LANES]);

/// The rules of one pack.
#[derive(Clone, Copy, Default)]
pub(super) struct Placed {
    pub count: usize,
    pub target: Lanes,
    /// How far the first asset's weight is from its target at the top and at the bottom.
    pub offsets: [Lanes; 2],
    /// From each start to each edge: the move, and where its reach lies among the table's nodes.
    pub moves: [[Lanes; 2]; 2],
    places: [[Lanes; 2]; 2],
}

impl Placed {
    /// Takes these rules, and notes the entries that they need for each start.
    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        simd: S,
        tilted: &Tilted,
        (rules, rebalance_to): (&[Rule], f64),
        wanted: &mut [Runs],
    ) {
        let (zero, axis, per_step) = (Pack::zero(simd), tilted.axis, 1.0 / tilted.walk.step);
        let target = zero.gather(rules, |rule| rule.target);
        let offsets = [
            zero.gather(rules, |rule| -rule.edges[0]),
            zero.gather(rules, |rule| rule.edges[1]),
        ];
        self.count = rules.len();
        target.store(&mut self.target.0);
        for (leg, runs) in wanted.iter_mut().enumerate() {
            let start = target + offsets[leg] * rebalance_to;
            for side in [TOP, BOTTOM] {
                let (edge, mut moved) = (target + offsets[side], zero);
                if leg != side || rebalance_to < 1.0 {
                    moved = ((start * (1.0 - edge)) / (edge * (1.0 - start))).fused_ln();
                }
                let place = (moved.abs() * per_step).map(
                    #[inline(always)]
                    move |reach| axis.locate(reach),
                );
                offsets[side].store(&mut self.offsets[side].0);
                moved.store(&mut self.moves[leg][side].0);
                place.store(&mut self.places[leg][side].0);
            }
            let ([top, bottom], mut last) = (&self.places[leg], None);
            for (&top, &bottom) in top.0[..rules.len()].iter().zip(&bottom.0) {
                let nodes = (axis.around(top).0, axis.around(bottom).0);
                if last.replace(nodes) != Some(nodes) {
                    runs.include(nodes.0, nodes.1);
                }
            }
        }
    }

    /// One start's weights in each lane, from the four entries around its reaches. Spare lanes repeat the last rule.
    #[inline(always)]
    pub fn interpolate<S: Simd>(
        &self,
        zero: Pack<S>,
        tilted: &Tilted,
        (leg, block): (usize, &Block),
        weights: &mut [Lanes],
    ) {
        let (entries, groups) = (
            block.weights.as_chunks::<GROUP>().0,
            tilted.stride() / GROUP,
        );
        let ([top, bottom], rules) = (&self.places[leg], self.count);
        let (mut corners, mut shares) = ([[0; 4]; LANES], [[0.0; 2]; LANES]);
        for lane in 0..rules.min(Pack::<S>::WIDTH) {
            let (rows, down) = tilted.axis.around(top.0[lane]);
            let ([left, right], across) = tilted.axis.around(bottom.0[lane]);
            let [upper, lower] = [block.origins[rows[0]], block.origins[rows[1]]];
            let places = [
                upper.wrapping_add(left),
                upper.wrapping_add(right),
                lower.wrapping_add(left),
                lower.wrapping_add(right),
            ];
            (corners[lane], shares[lane]) = (places.map(|place| groups * place), [down, across]);
        }
        for (group, weights) in weights.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let mut blend = [0.0; GROUP];
            let blends = zero.transposed(
                #[inline(always)]
                |lane| {
                    if lane < rules {
                        let ([a, b, c, d], [down, across]) = (corners[lane], shares[lane]);
                        let [a, b, c, d] = [
                            &entries[a + group],
                            &entries[b + group],
                            &entries[c + group],
                            &entries[d + group],
                        ];
                        for at in 0..GROUP {
                            let near = a[at] + across * (b[at] - a[at]);
                            blend[at] = near + down * (c[at] + across * (d[at] - c[at]) - near);
                        }
                    }
                    blend
                },
            );
            for (weights, blend) in weights.iter_mut().zip(blends) {
                blend.store(&mut weights.0);
            }
        }
    }
}
