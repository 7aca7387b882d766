//! The numbers that a search moves: a few that assets share, or one for each edge.

use driftband_model::policy::Policy;

use super::start::{ABOVE, BELOW, Candidates};

/// A stop moves by this much for each unit that the logarithm of an edge would.
const STOP_GEARING: f64 = 0.7;
/// An asset is dear if selling it costs this many times what selling the cheapest does, and this much more.
const DEAR: (f64, f64) = (3.0, 0.002);

pub(super) enum Lever {
    /// These edges together, each a side and an asset.
    Edges(Vec<(usize, usize)>),
    Stop,
}

impl Candidates<'_> {
    /// The stop, and the edges of the assets that are dear to sell and of the others.
    pub fn shared_levers(&self, policy: &Policy) -> Vec<Lever> {
        let cost = &self.problem.cost;
        let assets = self.own_edges(policy);
        let funds = assets.iter().filter(|&&asset| cost.cash != Some(asset));
        let cheapest = funds
            .map(|&asset| cost.selling(asset))
            .fold(f64::INFINITY, f64::min);
        let is_dear = |&asset: &usize| cost.selling(asset) > DEAR.0 * cheapest + DEAR.1;
        let groups: [Vec<usize>; 2] = <(_, _)>::into(assets.iter().copied().partition(is_dear));
        let mut levers = self.levers(groups.into_iter().filter(|group| !group.is_empty()));
        levers.extend(self.fixed_stop().is_none().then_some(Lever::Stop));
        levers
    }

    /// Each asset's own edges. Two assets have only the shared ones.
    pub fn own_levers(&self, policy: &Policy) -> Vec<Lever> {
        let assets = Some(policy.held())
            .filter(|held| held.len() > 2)
            .unwrap_or_default();
        self.levers(assets.into_iter().map(|asset| vec![asset]))
    }

    /// The assets whose edges do not follow from another's.
    fn own_edges(&self, policy: &Policy) -> Vec<usize> {
        if policy.target.len() == 2 {
            vec![0]
        } else {
            policy.held()
        }
    }

    fn levers(&self, groups: impl Iterator<Item = Vec<usize>>) -> Vec<Lever> {
        let free: Vec<usize> = [BELOW, ABOVE]
            .into_iter()
            .filter(|&side| self.free_sides()[side])
            .collect();
        let together = if self.problem.shape.two_edges { 1 } else { 2 };
        let mut levers = Vec::new();
        for group in groups {
            let edges = |sides: &[usize]| {
                sides
                    .iter()
                    .flat_map(|&side| group.iter().map(move |&asset| (side, asset)))
                    .collect()
            };
            levers.extend(free.chunks(together).map(edges).map(Lever::Edges));
        }
        levers
    }

    /// The policy with each lever moved by its amount: for edges, in logarithms.
    pub fn pulled(
        &self,
        policy: &Policy,
        levers: &[Lever],
        amount: impl Fn(usize) -> f64,
    ) -> Policy {
        let (mut stretches, mut stop) = (
            [0, 1].map(|_| vec![0.0; policy.target.len()]),
            policy.rebalance_to,
        );
        for (at, lever) in levers.iter().enumerate() {
            match lever {
                Lever::Edges(edges) => edges
                    .iter()
                    .for_each(|&(side, asset)| stretches[side][asset] = amount(at)),
                Lever::Stop => stop = (stop + STOP_GEARING * amount(at)).clamp(0.0, 1.0),
            }
        }
        self.stretched(&self.stopping_at(policy, stop), |side, asset| {
            stretches[side][asset]
        })
    }
}
