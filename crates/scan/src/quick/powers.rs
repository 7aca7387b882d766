//! Each asset's price relatives to the power `θ`, which weigh a pair's outcomes.

use std::borrow::Cow;
use std::sync::OnceLock;

use driftband_base::simd;

use crate::overlap::Overlap;
use crate::panel::Panel;

/// Powers are kept for this many risk aversions, since each takes as much memory as the returns.
const MOST_KEPT: usize = 3;

/// What weighing a pair needs: the first asset's powers, and the sum of each asset's.
#[derive(Default)]
pub(super) struct PairPowers<'a> {
    pub first: Cow<'a, [f64]>,
    pub totals: [f64; 2],
}

impl PairPowers<'_> {
    pub fn of(logs: [&[f64]; 2], theta: f64) -> Self {
        let [first, second] = logs.map(|logs| raised(logs, theta));
        Self {
            totals: [total(&first), total(&second)],
            first: Cow::Owned(first),
        }
    }
}

/// An asset's powers, and their sum over the dates that it uses.
type AssetPowers = OnceLock<(Vec<f64>, f64)>;

/// They are computed when a pair first needs them.
pub(super) struct Powers(Vec<Vec<AssetPowers>>);

impl Powers {
    pub fn new(assets: usize, risk_aversions: usize) -> Self {
        Self(vec![
            vec![OnceLock::new(); assets];
            risk_aversions.min(MOST_KEPT)
        ])
    }

    /// Of a pair's fitted returns, for the risk aversion at this place.
    pub fn of(&self, panel: &Panel, overlap: &Overlap, place: usize, theta: f64) -> PairPowers<'_> {
        let Some((kept, starts)) = self.0.get(place).zip(overlap.starts) else {
            return PairPowers::of(overlap.fitted(), theta);
        };
        let [first, second] = [0, 1].map(|at| {
            let column = panel.column(overlap.pair[at]);
            let used = column.used.start - column.first..column.used.end - column.first;
            let (all, sum) = kept[overlap.pair[at] as usize].get_or_init(|| {
                let all = raised(&column.logs, theta);
                let sum = total(&all[used.clone()]);
                (all, sum)
            });
            let own = starts[at] as usize..starts[at] as usize + overlap.periods;
            (
                &all[own.clone()],
                if own == used { *sum } else { total(&all[own]) },
            )
        });
        PairPowers {
            first: Cow::Borrowed(first.0),
            totals: [first.1, second.1],
        }
    }
}

fn raised(logs: &[f64], theta: f64) -> Vec<f64> {
    simd::map(
        logs,
        #[inline(always)]
        move |log| simd::exp(theta * log),
    )
}

fn total(powers: &[f64]) -> f64 {
    simd::widest(
        #[inline(always)]
        || simd::sum(powers, powers, |power, _| power),
    )
}
