//! The ladder for a history: scores that are smooth in the edges, at a cost that does not grow with the band.
//!
//! Snapping an edge to a lattice costs an error of the order of the step, and a wide band takes a long climb. But all
//! that a score needs from the ladder is the *overshoot*, how far beyond an edge the walk lands. That changes slowly
//! with the band, and stops changing once the band is a few moves wide. So one short climb fills a [`table`] of
//! overshoots for every target, stop and cost, and [`cells`] gets the rest of each score from Wald's identity.

mod cells;
pub mod gpu;
mod jobs;
mod modes;
mod nodes;
mod places;
mod quadrature;
mod root;
mod table;
#[cfg(test)]
mod tests;
mod tilted;

use driftband_model::market::Walk;
use driftband_model::policy::Cost;
use pulp::Simd;

use self::cells::Points;
pub use self::cells::Reading;
pub(super) use self::jobs::score;
use self::places::Placed;
pub use self::quadrature::quadrature_error;
use self::table::{Runs, Table};
use self::tilted::Tilted;
use crate::Rule;
use crate::lanes::Pack;

/// How a table is made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Smoothing {
    /// About the second asset's share in the rules. Overshoots are weighted as that portfolio weighs them.
    pub share: f64,
    /// The table has 2 to this power nodes for each doubling of a reach.
    pub detail: u32,
    /// About the fewest checks from one trade to the next. More let the quadrature have fewer points.
    pub cycle: f64,
    /// The score that overshoots are discounted at, if not that of the geometric mix with that share.
    pub trial: Option<f64>,
}

impl Smoothing {
    /// Whether a table can be made of this walk.
    pub fn suits(self, walk: &Walk, theta: f64) -> bool {
        Tilted::new(walk.clone(), theta, self).is_some()
    }
}

/// Scores rules on one walk. Its memory is reused for the next.
#[derive(Default)]
pub struct Reader {
    table: Table,
    points: Points,
    wanted: [Runs; 2],
    packs: Vec<Placed>,
}

impl Reader {
    /// `None` if this walk cannot be tabulated.
    pub fn reset(&mut self, walk: Walk, theta: f64, smoothing: Smoothing) -> Option<()> {
        self.table
            .reset(Tilted::new(walk, theta, smoothing)?, smoothing.trial);
        self.points.reset(&self.table);
        Some(())
    }

    /// Gives `take` the readings of these rules at each cost, a few at a time and in order. Their edges must
    /// stop short of a weight of 0 or 1. `None` if the table cannot be made to cover them.
    pub fn read(
        &mut self,
        rules: &[Rule],
        rebalance_to: f64,
        costs: &[&Cost],
        take: &mut dyn FnMut(usize, &[Reading]),
    ) -> Option<()> {
        struct Read<'a, const LEGS: usize> {
            reader: &'a mut Reader,
            rules: (&'a [Rule], f64),
            costs: &'a [&'a Cost],
            take: &'a mut dyn FnMut(usize, &[Reading]),
        }
        impl<const LEGS: usize> pulp::WithSimd for Read<'_, LEGS> {
            type Output = Option<()>;
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> Option<()> {
                let (
                    Reader {
                        table,
                        points,
                        wanted,
                        packs,
                    },
                    (rules, stop),
                ) = (self.reader, self.rules);
                let (wanted, count) = (&mut wanted[..LEGS], rules.len().div_ceil(Pack::<S>::WIDTH));
                wanted
                    .iter_mut()
                    .for_each(|runs| runs.clear(table.tilted.axis.nodes()));
                if packs.len() < count {
                    packs.resize(count, Placed::default());
                }
                for (placed, rules) in packs.iter_mut().zip(rules.chunks(Pack::<S>::WIDTH)) {
                    placed.set(simd, &table.tilted, (rules, stop), wanted);
                }
                table.cover(simd, wanted)?;
                cells::read::<S, LEGS>(
                    simd,
                    (table, points),
                    (&packs[..count], stop),
                    self.costs,
                    self.take,
                );
                Some(())
            }
        }
        let (reader, arch, rules) = (self, pulp::Arch::new(), (rules, rebalance_to));
        match rules {
            ([], _) => Some(()),
            (_, 0.0) => arch.dispatch(Read::<1> {
                reader,
                rules,
                costs,
                take,
            }),
            _ => arch.dispatch(Read::<2> {
                reader,
                rules,
                costs,
                take,
            }),
        }
    }
}
