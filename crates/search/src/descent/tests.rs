use driftband_base::Progress;
use driftband_model::fixtures::{random_account, random_rule};
use driftband_model::problem::{Problem, Settings};
use driftband_score::mesh::Mesh;
use rayon::prelude::*;

#[test]
fn no_rule_beats_the_best_possible() {
    (0..18).into_par_iter().for_each(|seed| {
        let ((problem, mut rng), progress) = (
            random_account(seed, [0.5, 1.0, 3.0, 10.0][seed as usize % 4]),
            Progress::default(),
        );
        let mesh = Mesh::new(&problem, None, &progress).unwrap();
        let best = mesh.best_possible().unwrap();
        let searched = Problem {
            rules: driftband_model::problem::RuleSpace::any(),
            ..problem.clone()
        };
        let advised = crate::fit(&searched, &Settings::default(), None, None).unwrap();
        let target = advised.target[0];
        for policy in (0..4)
            .map(|_| random_rule(&mut rng, target))
            .chain([advised])
        {
            let score = mesh.score(&policy).unwrap();
            assert!(
                score.value - score.error <= best.value + best.error,
                "seed {seed}: {policy:?} has {score:?}, over {best:?}"
            );
        }
        assert!(
            best.error < 0.2 * problem.basis_point(),
            "seed {seed}: {best:?}"
        );
    });
}
