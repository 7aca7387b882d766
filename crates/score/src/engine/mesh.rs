//! Two assets with two edges or in a real account, in the long run: values on a mesh of weights.

use driftband_base::Result;
use driftband_model::policy::{Interval, Policy};
use driftband_model::problem::Method::{self, Dense, Power};

use super::{Engine, Evaluation, Question, Rival, Setup, Support};
use crate::many::{self, ChainUse, ScoreOptions};
use crate::mesh::Mesh;
use crate::pair::{Pair, Surfaces};
use crate::{Goal, Rule, Score, Scorer, Solver, TradingStats};

pub(super) const SUPPORT: &[Support] = &[
    Support::new(Question::PairAccount, Dense)
        .grid()
        .resolution(),
    Support::new(Question::PairAccount, Power)
        .grid()
        .resolution()
        .gpu(),
];

pub struct MeshEngine<'a> {
    setup: Setup<'a>,
    pub mesh: Mesh<'a>,
    /// Only if the user has chosen the resolution of `mesh`.
    unpinned: Option<Mesh<'a>>,
}

impl<'a> MeshEngine<'a> {
    pub fn new(setup: Setup<'a>) -> Result<Self> {
        let resolution = setup.settings.resolution;
        let mesh = |resolution| Mesh::new(setup.problem, resolution, &setup.settings.progress);
        Ok(Self {
            setup,
            mesh: mesh(resolution)?,
            unpinned: resolution.map(|_| mesh(None)).transpose()?,
        })
    }

    /// The mesh for comparisons, which chooses its own steps.
    pub fn unpinned(&self) -> &Mesh<'a> {
        self.unpinned.as_ref().unwrap_or(&self.mesh)
    }

    fn evaluate_one(&self, policy: &Policy) -> Result<Evaluation> {
        let (mesh, scorer) = (&self.mesh, self.setup.scorer());
        let options = ScoreOptions::new(self.setup);
        if self.unpinned.is_none()
            && let Some(exact) = many::exactly(mesh.problem, policy, options, scorer.processor)?
        {
            return Ok(exact);
        }
        let mut evaluation = refined(mesh, policy)?;
        if scorer.solver == Solver::Power {
            // The solver's own score stands on the search's mesh. Finer ones add their correction.
            let own = mesh.scores(std::slice::from_ref(policy), Goal::Every, scorer)?[0];
            let score = &mut evaluation.score;
            score.value = score.value + own.value - mesh.rough(policy)?.value;
            score.error += own.error;
        }
        Ok(evaluation)
    }
}

impl Engine for MeshEngine<'_> {
    fn setup(&self) -> Setup<'_> {
        self.setup
    }

    fn is_still(&self, policy: &Policy) -> bool {
        self.mesh.is_unmoved(policy)
    }

    /// Exact for a policy that can reach only a few portfolios.
    fn evaluate(&self, policies: &[Policy]) -> Result<Vec<Evaluation>> {
        policies.iter().map(|one| self.evaluate_one(one)).collect()
    }

    fn scores(&self, policies: &[Policy], goal: Goal) -> Result<Vec<Score>> {
        self.mesh.scores(policies, goal, self.setup.scorer())
    }

    /// Without flows the walk is the same from every weight, so the ladder scores a history's grid.
    fn score_grid(&self, rules: &[Rule], stops: &[f64]) -> Result<Option<Surfaces>> {
        let Setup {
            problem, settings, ..
        } = self.setup;
        let is_closed = |rule: &Rule| (rule.top - rule.bottom).is_finite();
        let applies =
            problem.flow == 0.0 && settings.method == Method::Auto && rules.iter().all(is_closed);
        let history = applies.then(|| Pair::new(problem, settings.resolution).smooth_history());
        let Some(mut history) = history.flatten() else {
            return Ok(None);
        };
        let scorer = Scorer {
            solver: Solver::Ladder,
            ..self.setup.scorer()
        };
        history.surfaces(
            rules,
            problem.check_every,
            (stops, std::slice::from_ref(&problem.cost)),
            scorer,
        )
    }

    fn stats(&self, policy: &Policy) -> Result<TradingStats> {
        self.mesh.stats(policy, 0)
    }

    fn estimate(&self, policy: &Policy) -> Result<Evaluation> {
        Ok(Evaluation::new(
            self.mesh.rough(policy)?,
            self.stats(policy)?,
        ))
    }

    fn evaluate_rival(&self, rival: &Rival) -> Result<Evaluation> {
        let (mesh, problem, policy) = (self.unpinned(), self.setup.problem, &rival.policy);
        let Some(checks) = rival.reset_every else {
            let options = ScoreOptions {
                chains: ChainUse::Always(Solver::Dense),
                max_states: None,
                ..ScoreOptions::new(self.setup)
            };
            let exact = many::exactly(problem, policy, options, None)?;
            return exact.map_or_else(|| refined(mesh, policy), Ok);
        };
        let on_calendar = problem.checked_every(Interval::Periods(rival.check_every));
        let own_mesh = (rival.check_every != problem.check_every)
            .then(|| Mesh::new(&on_calendar, None, mesh.progress))
            .transpose()?;
        let mesh = own_mesh.as_ref().unwrap_or(mesh);
        let reset = Policy::uniform(&policy.target, 0.0);
        let score = mesh.score_over(policy, checks, &reset)?;
        Ok(Evaluation::new(
            score,
            mesh.stats_over(policy, checks, &reset)?,
        ))
    }

    fn scores_over(
        &self,
        policies: [&Policy; 2],
        checks: usize,
    ) -> Result<Option<([f64; 2], f64)>> {
        let score = |policy| self.unpinned().score_over(policy, checks, policy);
        let (first, second) = (score(policies[0])?, score(policies[1])?);
        Ok(Some((
            [first.value, second.value],
            first.error + second.error,
        )))
    }
}

fn refined(mesh: &Mesh, policy: &Policy) -> Result<Evaluation> {
    let (score, stats) = rayon::join(|| mesh.score(policy), || mesh.stats(policy, 1));
    Ok(Evaluation::new(score?, stats?))
}
