//! Searching over a finite horizon.

mod pairs;

use driftband_base::Result;
use driftband_model::policy::Policy;
use driftband_score::engine::{Engine, Evaluation, HorizonEngine, Question};
use driftband_score::many::ScoreOptions;

pub use self::pairs::search_pairs;
use crate::{Caveat, Comparison, Found, Search, ascent};

/// A band with fewer trades than this in the whole horizon amounts to buying and holding.
const HARDLY_EVER: f64 = 0.01;

impl Search for HorizonEngine<'_> {
    fn find(&self, last: Option<&Policy>) -> Result<Found> {
        let setup = self.setup();
        if setup.choice.question != Question::PairHorizon {
            return ascent::find(setup.problem, ScoreOptions::new(setup), last);
        }
        Ok(search_pairs(std::slice::from_ref(self), true)?.swap_remove(0))
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let never = match self.setup().choice.real_account {
            true => Comparison::NeverSell,
            false => Comparison::NeverRebalance,
        };
        vec![Comparison::FivePointBand, never]
    }

    fn caveat(&self, own: &Policy, evaluation: &Evaluation) -> Option<Caveat> {
        let trades = evaluation.stats.trades * self.horizon.periods as f64;
        let chose_band = !self.setup().settings.has_edges() && !self.is_still(own);
        (chose_band && trades < HARDLY_EVER).then_some(Caveat::HardlyTrades)
    }
}
