//! The interface: every engine answers alike through it, and a new one needs nothing else.

use std::time::Instant;

use driftband_base::Result;
use driftband_model::market::Market;
use driftband_model::policy::{Cost, Policy, cube_root_band};
use driftband_model::problem::{Problem, RuleSpace, Settings};
use driftband_score::engine::{Engine, Evaluation, Question, Setup, Support};
use driftband_score::{Score, TradingStats};

use crate::pipeline::solve_with;
use crate::{Comparison, Found, Search, descent};

const ROUND_TRIP: f64 = 0.004;
/// Of one period's move in the log ratio of the two assets.
const VARIANCE: f64 = 4e-4;

/// Small-cost theory for a Brownian weight that is traded back to its target.
struct Theory<'a>(Setup<'a>);

impl Engine for Theory<'_> {
    fn setup(&self) -> Setup<'_> {
        self.0
    }

    fn is_still(&self, _: &Policy) -> bool {
        false
    }

    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        let one = |policy: &Policy| {
            let ([below, above], target) = (policy.pair_edges(), &policy.target);
            let trades = VARIANCE * (target[0] * target[1]).powi(2) / (below * above);
            let stats = TradingStats {
                orders: 2.0 * trades,
                cost: trades * ROUND_TRIP * 2.0 * below * above / (below + above),
                squared_drift: (below * below - below * above + above * above) / 6.0,
                ..TradingStats::default()
            };
            let lost = stats.cost + 0.5 * VARIANCE * stats.squared_drift;
            let value = self.0.problem.ideal(target) - lost;
            Evaluation::new(Score { value, error: 0.0 }, stats)
        };
        Ok(policies.iter().map(one).collect())
    }
}

impl Search for Theory<'_> {
    fn find(&self, last: Option<&Policy>) -> Result<Found> {
        descent::find(self, last)
    }

    fn comparisons(&self) -> Vec<Comparison> {
        vec![Comparison::FivePointBand]
    }
}

#[test]
fn an_engine_with_only_the_required_methods_is_searched_and_compared() {
    let settings = Settings::default().target(vec![0.6]);
    // The problem's own cost only tells the search where to start, which is far from the best.
    let cost = Cost::exact(vec![0.0002; 2]);
    let mut problem = Problem::from_market(Market::random(1, 2, 400), &settings, cost).unwrap();
    problem.rules = RuleSpace::any();
    problem.rules.rebalance_to = Some(0.0);
    let engine = Theory(Setup::new(&problem, &settings, None).unwrap());
    let solution = solve_with(&engine, Instant::now()).unwrap();

    let score = |band| {
        engine
            .estimate(&Policy::pair(0.6, band, 0.0))
            .unwrap()
            .score
            .value
    };
    let behind = score(cube_root_band(ROUND_TRIP, 0.6, 1.0)) - solution.evaluation.score.value;
    assert!(
        (0.0..0.1).contains(&(behind / problem.basis_point())),
        "{:?}",
        solution.policy
    );
    let row = &solution.comparisons.rows[0];
    assert_eq!(
        (row.kind, row.score.value),
        (Comparison::FivePointBand, score(0.05))
    );
}

#[test]
fn every_engine_and_method_agrees_on_a_batch_of_rules() {
    let (up, down) = (0.03_f64.exp(), (-0.03_f64).exp());
    let market = Market::of(&[&[0.5, 1.0, up], &[0.5, 1.0, down]]);
    let rules = [0.02, 0.05, 0.1].map(|band| Policy::pair(0.5, band, 0.0));
    let scores = |settings: &Settings, two_edges: bool| {
        let cost = Cost::exact(vec![0.01; 2]);
        let mut problem = Problem::from_market(market.clone(), settings, cost).unwrap();
        problem.rules.two_edges = two_edges;
        let ways = Question::of(&problem).support();
        let by = |(_, support): (_, &Support)| {
            let settings = settings.clone().method(support.method);
            let engine = crate::search::open(Setup::new(&problem, &settings, None).unwrap());
            (support.method, engine.unwrap().evaluate(&rules).unwrap())
        };
        ways.map(by).collect::<Vec<_>>()
    };
    let long_run = Settings::default();
    for (settings, ways) in [(&long_run, 7), (&long_run.clone().horizon(30), 2)] {
        let all = [scores(settings, false), scores(settings, true)].concat();
        assert_eq!(all.len(), ways);
        for (method, evaluations) in &all[1..] {
            for (own, first) in evaluations.iter().zip(&all[0].1) {
                let allowed = 4.0 * own.score.error + first.score.error + 1e-11;
                let gap = (own.score.value - first.score.value).abs();
                assert!(
                    gap <= allowed,
                    "{method:?}: {:?} against {:?}",
                    own.score,
                    first.score
                );
            }
        }
    }
}
