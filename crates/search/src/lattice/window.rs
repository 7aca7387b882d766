//! The best rule for each of many pairs.
//!
//! A search scores a window of the grid around the no-cost optimum and the cube-root rule, and
//! enlarges it until the winner has room on every side. All pairs advance together, so that a
//! GPU gets them in one batch.

use driftband_base::{Progress, Result};
use driftband_model::market::Walk;
use driftband_model::policy::cube_root_band;
use driftband_model::problem::Settings;
use driftband_score::pair::Pair;
use driftband_score::{Goal, Job, ROUNDING, Rule, Score, Scorer, winner};
use rayon::prelude::*;

use super::grid::{Grid, Window};
use crate::Candidate;

/// Targets scored on each side of the winner before it is trusted.
const MARGIN: usize = 2;

/// The best rule so far.
#[derive(Clone, Debug)]
pub struct BestBand {
    /// A target of 0 or 1 holds one asset alone.
    pub target: f64,
    pub band: f64,
    /// On the lattice of the search.
    pub score: Score,
    pub candidates: usize,
}

impl BestBand {
    pub fn is_one_asset(&self) -> bool {
        self.target == 0.0 || self.target == 1.0
    }
}

/// One pair's search, under way.
pub struct WindowSearch<'a> {
    pair: &'a Pair<'a>,
    grid: &'a Grid,
    walk: Option<Walk>,
    /// What is to be scored next; `None` when the search is over.
    window: Option<Window>,
    /// The candidates scored last.
    pub rules: Vec<Rule>,
    pub scores: Vec<Score>,
    pub best: BestBand,
    /// Whether a winner must beat `best`, which at first is the better asset alone.
    must_beat_best: bool,
}

impl<'a> WindowSearch<'a> {
    /// The search that the settings ask for.
    pub fn from_settings(pair: &'a Pair<'a>, grid: &'a Grid, settings: &Settings) -> Result<Self> {
        Self::new(
            pair,
            grid,
            pair.search_resolution(),
            settings.grid.is_some(),
            pair.problem.target.is_none(),
        )
    }

    /// `exhaustive` scores the whole grid.
    pub fn new(
        pair: &'a Pair<'a>,
        grid: &'a Grid,
        resolution: f64,
        exhaustive: bool,
        free_target: bool,
    ) -> Result<Self> {
        let (market, theta) = (&pair.problem.market, pair.problem.theta());
        let alone = [market.alone(1, theta), pair.steps.base];
        let fixed = grid.targets[0];
        let target = if free_target {
            f64::from(alone[1] >= alone[0])
        } else {
            fixed
        };
        let score = Score {
            value: alone[usize::from(target != 0.0)],
            error: ROUNDING,
        };
        let best = BestBand {
            target,
            band: if free_target {
                0.0
            } else {
                grid.given_band(0).unwrap_or(0.0)
            },
            score,
            candidates: 0,
        };
        let mut search = Self {
            pair,
            grid,
            walk: None,
            window: None,
            rules: Vec::new(),
            scores: Vec::new(),
            best,
            must_beat_best: free_target,
        };
        if pair.steps.is_still() || (!free_target && (fixed == 0.0 || fixed == 1.0)) {
            // Every candidate is the same as the one that we have.
            search.rules = if exhaustive {
                grid.rules(&grid.whole())
            } else {
                Vec::new()
            };
            search.scores = vec![score; search.rules.len()];
            search.best.candidates = search.rules.len();
            return Ok(search);
        }
        let walk = pair.steps.walk(resolution)?;
        search.window = match grid.spacing() {
            Some(spacing) if !exhaustive => {
                let centre = if free_target {
                    walk.market().best_weights(theta)[0]
                } else {
                    fixed
                };
                // No band beats trading for free, so a corner there is the answer here.
                (0.0 < centre && centre < 1.0).then(|| first_window(pair, grid, centre, spacing))
            }
            _ => Some(grid.whole()),
        };
        search.walk = Some(walk);
        Ok(search)
    }

    /// Runs this search alone to its end.
    pub fn run(mut self, goal: Goal, scorer: Scorer) -> Result<Self> {
        let announce = |rules| scorer.progress.begin("scoring", rules as u64);
        run_searches(std::slice::from_mut(&mut self), goal, scorer, announce)?;
        Ok(self)
    }

    /// The candidates that were scored last.
    pub fn candidates(&self) -> Vec<Candidate> {
        let point =
            |(rule, score): (&Rule, &Score)| Candidate::new(rule.target, rule.band, score.value);
        self.rules.iter().zip(&self.scores).map(point).collect()
    }

    fn job(&self) -> Option<Job<'_>> {
        Some(self.pair.job(self.walk.as_ref()?, &self.rules)).filter(|_| self.window.is_some())
    }

    /// Takes the scores of the window, and enlarges it if the winner is too near its border.
    fn advance(&mut self, scores: Vec<Score>) {
        let Some(window) = self.window.take() else {
            return;
        };
        let top = winner(&scores);
        let (rule, score) = (self.rules[top], scores[top]);
        self.best.candidates = self.rules.len();
        self.scores = scores;
        if !self.must_beat_best || score.value > self.best.score.value + ROUNDING {
            self.best = BestBand {
                target: rule.target,
                band: rule.band,
                score,
                ..self.best
            };
        }
        let (Some(spacing), Some(walk)) = (self.grid.spacing(), &self.walk) else {
            return;
        };
        let at = self
            .grid
            .targets
            .partition_point(|&target| target < rule.target);
        let (count, mut next) = (self.grid.targets.len(), window.clone());
        if at < window.targets.start + MARGIN {
            next.targets.start = window
                .targets
                .start
                .saturating_sub(window.targets.len() / 2);
        }
        if at + MARGIN >= window.targets.end {
            next.targets.end = count.min(window.targets.end + window.targets.len() / 2);
        }
        // Bands within a lattice step of each other score the same, so the room must span some.
        let room = 1.15 * rule.band + (2.0 * spacing).max(0.75 * walk.step);
        if room > window.widest {
            next.widest = (1.3 * room).min(0.5);
        }
        self.window = Some(next).filter(|next| *next != window);
    }
}

fn first_window(pair: &Pair, grid: &Grid, centre: f64, spacing: f64) -> Window {
    let at = grid
        .targets
        .partition_point(|&target| target < centre - 0.005);
    let targets = at.saturating_sub(MARGIN + 1)..grid.targets.len().min(at + MARGIN + 2);
    let problem = pair.problem;
    let round_trip = problem.cost.round_trip(0, 1);
    let to_target = cube_root_band(round_trip, centre, problem.risk_aversion.max(1e-3));
    let guess = to_target / (1.0 + pair.rebalance_to * (4_f64.cbrt() - 1.0));
    Window {
        targets,
        widest: (1.25 * guess + (4.0 * spacing).max(0.01)).min(0.5),
    }
}

/// What the searches that are not over want scored next.
pub fn next_jobs<'s>(searches: &'s mut [WindowSearch]) -> Vec<Job<'s>> {
    let prepare = |search: &mut WindowSearch| {
        if let Some(window) = &search.window {
            search.rules = search.grid.rules(window);
            search.window.take_if(|_| search.rules.is_empty());
        }
    };
    if let [only] = searches {
        prepare(only)
    } else {
        searches.par_iter_mut().for_each(prepare)
    }
    searches.iter().filter_map(WindowSearch::job).collect()
}

/// Runs searches to their end. `announce` is told how many rules each round scores.
pub fn run_searches(
    searches: &mut [WindowSearch],
    goal: Goal,
    scorer: Scorer,
    announce: impl Fn(usize),
) -> Result<()> {
    loop {
        let jobs = next_jobs(searches);
        if jobs.is_empty() {
            return Ok(());
        }
        announce(jobs.iter().map(|job| job.rules.len()).sum());
        let scores = scorer.score(&jobs, goal)?;
        for (search, scores) in searches
            .iter_mut()
            .filter(|search| search.window.is_some())
            .zip(scores)
        {
            search.advance(scores);
        }
    }
}

/// The best band for one target, by the ladder on the CPU.
pub fn best_band(pair: &Pair, target: f64, progress: &Progress) -> Result<f64> {
    let (grid, progress) = (Grid::around(target), progress.nested());
    let search = WindowSearch::new(pair, &grid, pair.search_resolution(), false, false)?;
    Ok(search.run(Goal::Best, Scorer::ladder(&progress))?.best.band)
}
