//! What [`Check`] does wherever the weight has drifted to.

use driftband_base::options::names::{ORDER_FEE, YEARLY_WITHDRAWAL};
use driftband_base::{Error, Result};
use driftband_model::policy::{Check, Policy, Traded};
use driftband_model::problem::Problem;

use super::moves::{Grid, Moves, Stencil, weights_at};

/// A point at which the check's decision changes is located to within this share of a cell.
const SHARPNESS: f64 = 1e-5;

/// A cell, or the part of one that the check treats alike.
#[derive(Clone, Copy, Debug)]
pub(super) struct Landing {
    pub cell: usize,
    pub share: f64,
    /// Where the weight is before the check, and after it.
    pub from: f64,
    pub to: f64,
    pub stencil: Stencil,
    /// The log of wealth after the check, as [`Moves::wealth_at`] counts it.
    pub wealth: f64,
    pub traded: Traded,
}

impl Landing {
    /// `check` is given the weights, and leaves them as they are afterwards.
    pub fn new(
        moves: &Moves,
        grid: &Grid,
        cell: usize,
        from: f64,
        check: impl FnOnce(&mut [f64]) -> Option<Traded>,
    ) -> Option<Self> {
        let mut weights = weights_at(from);
        let traded = check(&mut weights)?;
        let (to, kept) = if traded.turnover == 0.0 {
            (from, 0.0)
        } else {
            ((weights[1] / weights[0]).ln(), traded.kept().ln())
        };
        Some(Self {
            cell,
            share: 1.0,
            from,
            to,
            stencil: grid.stencil(to),
            wealth: moves.wealth_at(from) + kept,
            traded,
        })
    }
}

/// A policy's landings, in the order of their cells. A cell that holds an edge is cut in two, so
/// that the score moves smoothly with the edge.
pub(super) fn landings(
    problem: &Problem,
    policy: &Policy,
    moves: &Moves,
    grid: &Grid,
) -> Result<Vec<Landing>> {
    let (mut check, step) = (Check::default(), grid.walk.step);
    let mut decision = |y: f64| {
        let weights = weights_at(y);
        check.decide(policy, &problem.cost, &weights, problem.flow);
        let change = |asset: usize| check.to[asset] - weights[asset] / (1.0 + problem.flow);
        let sides =
            [0, 1].map(|asset| i8::from(change(asset) > 1e-14) - i8::from(change(asset) < -1e-14));
        (y, (check.rebalances, sides))
    };
    // Along the line each decision is taken on one unbroken stretch, so bisection finds every change.
    let ends = [0, grid.cells()].map(|cell| grid.cell_at(cell) - 0.5 * step);
    let (mut cuts, mut open) = (Vec::new(), vec![ends.map(&mut decision)]);
    while let Some([low, high]) = open.pop() {
        let middle = 0.5 * (low.0 + high.0);
        if low.1 != high.1 && high.0 - low.0 < SHARPNESS * step {
            cuts.push(middle);
        } else if low.1 != high.1 {
            let middle = decision(middle);
            open.extend([[middle, high], [low, middle]]);
        }
    }

    let mut landings = Vec::with_capacity(grid.cells() + 4);
    let mut cuts = cuts.into_iter().peekable();
    for cell in 0..grid.cells() {
        let mut low = grid.cell_at(cell) - 0.5 * step;
        let top = grid.cell_at(cell) + 0.5 * step;
        while low < top {
            let cut = cuts.next_if(|&cut| cut < top);
            let high = cut.map_or(top, |cut| cut.max(low));
            let run = |weights: &mut [f64]| check.run(policy, &problem.cost, weights, problem.flow);
            let mut landing =
                Landing::new(moves, grid, cell, 0.5 * (low + high), run).ok_or_else(emptied)?;
            landing.share = (high - low) / step;
            // The walk already has all of its variance. More, from spreading a cut cell's mass
            // over its parts, would be harvested as growth.
            if high - low < 0.999_999 * step {
                landing.wealth -= moves.bend(grid.cell_at(cell), landing.from);
            }
            landings.push(landing);
            low = high;
        }
    }
    Ok(landings)
}

pub(super) fn emptied() -> Error {
    Error::Usage(format!(
        "a check's fees and withdrawal would take the whole account: lower {ORDER_FEE} or {YEARLY_WITHDRAWAL}"
    ))
}
