//! How much each edge of a rule for two assets matters.

use driftband_base::Result;
use driftband_model::policy::{Policy, TOUCH};
use driftband_score::mesh::Mesh;

/// The edges that are tried, in weight points.
#[rustfmt::skip]
const ROUND_EDGES: [f64; 26] = [
    0.0, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 12.0, 14.0, 17.0, 20.0, 25.0, 30.0, 35.0, 40.0, 50.0,
    60.0, 70.0, 80.0, 90.0,
];

/// One of the first asset's edges, and the further yearly growth that the rule gives up with it.
pub type Point = [f64; 2];

/// The rule with its edge below, then its edge above, at each round distance, nearest first. Each
/// way from the rule's own edge, a curve ends at the first point that gives up more than `limit`.
pub fn curves(mesh: &Mesh, policy: &Policy, limit: f64) -> Result<[Vec<Point>; 2]> {
    let own = mesh.rough(policy)?.value;
    let year = mesh.problem.market.periods_per_year;
    let curve = |side: usize| {
        let room = policy.target[side];
        let edge = policy.pair_edges()[side].min(room);
        // Only deposits hold up a weight that no edge does.
        let open = Some(room).filter(|_| mesh.problem.flow > 0.0);
        let round = ROUND_EDGES.iter().map(|points| points / 100.0);
        let tried = round.filter(|&other| other < 0.96 * room).chain(open);
        let (narrower, wider): (Vec<f64>, Vec<f64>) = tried
            .filter(|other| (other - edge).abs() > TOUCH)
            .partition(|&other| other < edge);
        let mut points = vec![[edge, 0.0]];
        for way in [narrower.into_iter().rev().collect(), wider] {
            for other in way {
                let mut edges = policy.pair_edges();
                edges[side] = other;
                let moved = Policy::pair_between(policy.target[0], edges, policy.rebalance_to);
                let loss = year * (own - mesh.rough(&moved)?.value);
                points.push([other, loss]);
                if loss > limit {
                    break;
                }
            }
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Ok::<_, driftband_base::Error>(points)
    };
    let (below, above) = rayon::join(|| curve(0), || curve(1));
    Ok([below?, above?])
}

/// For each edge, the nearest and the furthest that it can be while giving up no more than `limit`.
pub(super) fn ranges(mesh: &Mesh, policy: &Policy, limit: f64) -> Result<[[f64; 2]; 2]> {
    Ok(curves(mesh, policy, limit)?.map(|mut curve| {
        curve.retain(|point| point[1] <= limit);
        [curve[0][0], curve[curve.len() - 1][0]]
    }))
}
