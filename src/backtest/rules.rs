//! Baselines that follow a fixed rule: calendars, and mixtures of bands.

use super::ledger::{Account, Ledger, Traded, Venue};
use crate::Result;
use crate::policy::Policy;

/// Cover's weights are multiples of one over this, or of a coarser step if there would be too many.
const COVER_STEPS: usize = 20;
const MOST_COVER_EXPERTS: f64 = 1001.0;
/// The ends of Iyengar's intervals are multiples of one over this.
const IYENGAR_STEPS: u32 = 10;

/// Returns to `target` at the closes that are `due`.
pub(super) fn on_dates(venue: &Venue, target: &[f64], due: impl Fn(usize) -> bool) -> Ledger {
    let (mut ledger, mut account) = (Ledger::new(venue), Account::new(1.0, target));
    for (period, relatives) in venue.rows().enumerate() {
        ledger.open(&account.weights, target);
        account.drift(relatives);
        let traded = if due(period) {
            account.trade(target, venue.cost)
        } else {
            Traded::default()
        };
        ledger.close(account.wealth, traded);
    }
    ledger
}

/// Splits the money evenly among `experts`, each of which pays its own costs. Drift is measured from `centre`.
pub(super) fn mixture(venue: &Venue, experts: &[Policy], centre: &[f64]) -> Result<Ledger> {
    // With the count a constant, the loops over two assets unroll.
    match venue.assets() {
        2 => mix(venue, experts, centre, 2),
        assets => mix(venue, experts, centre, assets),
    }
}

#[inline(always)]
fn mix(venue: &Venue, experts: &[Policy], centre: &[f64], assets: usize) -> Result<Ledger> {
    let share = 1.0 / experts.len() as f64;
    let mut accounts: Vec<Account> = experts
        .iter()
        .map(|expert| Account::new(share, &expert.target))
        .collect();
    let (mut ledger, mut holdings, mut destination) =
        (Ledger::new(venue), centre.to_vec(), vec![0.0; assets]);
    let (holdings, destination) = (&mut holdings[..assets], &mut destination[..assets]);
    for relatives in venue.rows() {
        venue.progress.check()?;
        ledger.open(holdings, centre);
        holdings.fill(0.0);
        let mut total = Traded::default();
        for (account, expert) in accounts.iter_mut().zip(experts) {
            account.drift(&relatives[..assets]);
            if expert.rebalance(
                &account.weights[..assets],
                crate::policy::Placing::Level,
                destination,
            ) {
                let traded = account.trade(destination, venue.cost);
                total.amount += traded.amount;
                total.fees += traded.fees;
            }
            for (held, weight) in holdings.iter_mut().zip(&account.weights[..assets]) {
                *held += account.wealth * weight;
            }
        }
        ledger.close(holdings.iter().sum(), total);
    }
    Ok(ledger)
}

/// Constant weights at every point of a grid.
pub(super) fn cover_experts(assets: usize) -> Vec<Policy> {
    let points = |steps: usize| {
        (1..assets)
            .map(|k| (steps + k) as f64 / k as f64)
            .product::<f64>()
            .round()
    };
    let steps = (1..=COVER_STEPS)
        .rfind(|&steps| points(steps) <= MOST_COVER_EXPERTS)
        .unwrap_or(1);
    let mut splits = vec![Vec::new()];
    for asset in 1..=assets {
        let extend = |split: Vec<usize>| {
            let left = steps - split.iter().sum::<usize>();
            (if asset == assets { left } else { 0 }..=left)
                .map(move |part| [&split[..], &[part]].concat())
        };
        splits = splits.into_iter().flat_map(extend).collect();
    }
    let expert = |split: Vec<usize>| {
        let target: Vec<f64> = split
            .iter()
            .map(|&part| part as f64 / steps as f64)
            .collect();
        Policy::uniform(&target, 0.0)
    };
    splits.into_iter().map(expert).collect()
}

/// Every no-trade interval with distinct ends on a grid, starting at its middle and trading to its edge.
pub(super) fn iyengar_experts() -> Vec<Policy> {
    let half = |steps: u32| f64::from(steps) / f64::from(2 * IYENGAR_STEPS);
    (1..=IYENGAR_STEPS)
        .flat_map(|top| {
            (0..top).map(move |bottom| Policy::pair(half(top + bottom), half(top - bottom), 1.0))
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_grids_have_their_stated_sizes() {
        assert_eq!(iyengar_experts().len(), 55);
        for (assets, count) in [(2, 21), (3, 231), (5, 1001), (10, 715)] {
            let experts = cover_experts(assets);
            assert_eq!(experts.len(), count);
            assert!(
                experts
                    .iter()
                    .all(|expert| (expert.target.iter().sum::<f64>() - 1.0).abs() < 1e-15)
            );
        }
    }
}
