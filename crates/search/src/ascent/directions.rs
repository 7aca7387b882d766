//! The directions in which a search moves a policy: a few that assets share, or one for each edge.

use driftband_model::policy::Policy;

use super::candidates::{ABOVE, BELOW, Candidates};

/// A stop moves by this much for each unit that the logarithm of an edge would.
const STOP_GEARING: f64 = 0.7;
/// An asset is dear if selling it costs this many times what selling the cheapest does, and this much more.
const DEAR: (f64, f64) = (3.0, 0.002);

pub(super) enum SearchDirection {
    /// These edges together, each a side and an asset.
    Edges(Vec<(usize, usize)>),
    Stop,
}

impl Candidates<'_> {
    /// The stop, and the edges of the assets that are dear to sell and of the others.
    pub(super) fn shared_directions(&self, policy: &Policy) -> Vec<SearchDirection> {
        let cost = &self.problem.cost;
        let assets = self.own_edges(policy);
        let funds = assets.iter().filter(|&&asset| cost.cash != Some(asset));
        let cheapest = funds
            .map(|&asset| cost.selling(asset))
            .fold(f64::INFINITY, f64::min);
        let is_dear = |&asset: &usize| cost.selling(asset) > DEAR.0 * cheapest + DEAR.1;
        let groups: [Vec<usize>; 2] = <(_, _)>::into(assets.iter().copied().partition(is_dear));
        let mut directions = self.directions(groups.into_iter().filter(|group| !group.is_empty()));
        directions.extend(self.fixed_stop().is_none().then_some(SearchDirection::Stop));
        directions
    }

    /// Each asset's own edges. Two assets have only the shared ones.
    pub(super) fn own_directions(&self, policy: &Policy) -> Vec<SearchDirection> {
        let assets = Some(policy.held())
            .filter(|held| held.len() > 2)
            .unwrap_or_default();
        self.directions(assets.into_iter().map(|asset| vec![asset]))
    }

    /// The assets whose edges do not follow from another's.
    fn own_edges(&self, policy: &Policy) -> Vec<usize> {
        if policy.target.len() == 2 {
            vec![0]
        } else {
            policy.held()
        }
    }

    fn directions(&self, groups: impl Iterator<Item = Vec<usize>>) -> Vec<SearchDirection> {
        let free: Vec<usize> = [BELOW, ABOVE]
            .into_iter()
            .filter(|&side| self.problem.rules.free_sides()[side])
            .collect();
        let together = if self.problem.rules.two_edges { 1 } else { 2 };
        let mut directions = Vec::new();
        for group in groups {
            let edges = |sides: &[usize]| {
                sides
                    .iter()
                    .flat_map(|&side| group.iter().map(move |&asset| (side, asset)))
                    .collect()
            };
            directions.extend(free.chunks(together).map(edges).map(SearchDirection::Edges));
        }
        directions
    }

    /// The policy with each direction moved by its amount: for edges, in logarithms.
    pub(super) fn moved(
        &self,
        policy: &Policy,
        directions: &[SearchDirection],
        amount: impl Fn(usize) -> f64,
    ) -> Policy {
        let (mut log_scales, mut stop) = (
            [0, 1].map(|_| vec![0.0; policy.target.len()]),
            policy.rebalance_to,
        );
        for (at, direction) in directions.iter().enumerate() {
            match direction {
                SearchDirection::Edges(edges) => edges
                    .iter()
                    .for_each(|&(side, asset)| log_scales[side][asset] = amount(at)),
                SearchDirection::Stop => stop = (stop + STOP_GEARING * amount(at)).clamp(0.0, 1.0),
            }
        }
        self.widened(&self.stopping_at(policy, stop), |side, asset| {
            log_scales[side][asset]
        })
    }
}
