//! The best rule for each of many pairs.
//!
//! A search scores a window of the grid around the no-cost optimum and the cube-root rule, and
//! enlarges it until the winner has room on every side. All pairs advance together, so that a
//! GPU gets them in one batch.

use driftband_base::{Progress, Result};
use driftband_model::market::Walk;
use driftband_model::policy::cube_root_band;
use driftband_model::problem::{Method, Settings};
use driftband_score::ladder::smooth::Reading;
use driftband_score::pair::{History, Pair, Plan};
use driftband_score::{Goal, Job, ROUNDING, Rule, Score, Scorer, winner};
use rayon::prelude::*;

use super::grid::{Grid, Window};
use super::surface::too_wild;

/// Targets scored on each side of the winner before it is trusted.
const MARGIN: usize = 2;

/// What a search compares rules by. Near the best rule they differ by hundredths of a basis point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scores {
    /// With the edges snapped to the lattice.
    Snapped,
    /// The same, unless a crash rules a risk-averse holder's score, which that lattice gets far wrong. It is for
    /// a single pair, whose advised rule and backtests then stay as they have been released.
    SmoothAfterCrash,
    /// Smooth in the edges, as the scan's accelerators have them.
    Smooth,
}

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
    /// Unless edges snap to the lattice.
    smooth: Option<(History, Plan)>,
    /// What is to be scored next; `None` when the search is over.
    window: Option<Window>,
    /// The candidates scored last.
    rules: Vec<Rule>,
    pub best: BestBand,
    /// Whether a winner must beat `best`, which at first is the better asset alone.
    must_beat_best: bool,
}

impl<'a> WindowSearch<'a> {
    /// The search that the settings ask for. Only the ladder can be smooth.
    pub fn from_settings(
        pair: &'a Pair<'a>,
        grid: &'a Grid,
        settings: &Settings,
        wanted: Scores,
    ) -> Result<Self> {
        let by_ladder = matches!(settings.method, Method::Auto | Method::Ladder);
        let scores = if by_ladder { wanted } else { Scores::Snapped };
        Self::new(
            pair,
            grid,
            scores,
            settings.grid.is_some(),
            pair.problem.target.is_none(),
        )
    }

    /// `exhaustive` scores the whole grid.
    fn new(
        pair: &'a Pair<'a>,
        grid: &'a Grid,
        scores: Scores,
        exhaustive: bool,
        free_target: bool,
    ) -> Result<Self> {
        let mut search = Self::without_candidates(pair, grid, free_target);
        let fixed = grid.targets[0];
        if pair.steps.is_still() || (!free_target && (fixed == 0.0 || fixed == 1.0)) {
            // Every candidate is the same as the one that we have.
            search.best.candidates = if exhaustive {
                grid.rules(&grid.whole()).len()
            } else {
                0
            };
            return Ok(search);
        }
        let smooth = smooth_lattice(pair, scores, (!free_target).then_some(fixed));
        let (walk, centre, band) = match smooth {
            Some((walk, history, plan)) => {
                search.smooth = Some((history, plan));
                (walk, 1.0 - plan.smoothing.share, plan.band)
            }
            None if pair.is_plain() => {
                let (problem, walk) = (pair.problem, pair.steps.walk(pair.search_resolution())?);
                let centre = if free_target {
                    walk.market().best_weights(problem.theta())[0]
                } else {
                    fixed
                };
                let to_target = cube_root_band(
                    problem.cost.round_trip(0, 1),
                    centre,
                    problem.risk_aversion.max(1e-3),
                );
                (
                    walk,
                    centre,
                    to_target / (1.0 + pair.rebalance_to * (4_f64.cbrt() - 1.0)),
                )
            }
            None => return Err(too_wild()),
        };
        search.window = match grid.spacing() {
            // No band beats trading for free, so a corner there is the answer here.
            Some(spacing) if !exhaustive => {
                (0.0 < centre && centre < 1.0).then(|| first_window(grid, centre, band, spacing))
            }
            _ => Some(grid.whole()),
        };
        search.walk = Some(walk);
        Ok(search)
    }

    /// A search that has only the better asset alone, or else its given target.
    pub(super) fn without_candidates(
        pair: &'a Pair<'a>,
        grid: &'a Grid,
        free_target: bool,
    ) -> Self {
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
        Self {
            pair,
            grid,
            walk: None,
            smooth: None,
            window: None,
            rules: Vec::new(),
            best,
            must_beat_best: free_target,
        }
    }

    /// Runs this search alone to its end.
    pub fn run(mut self, goal: Goal, scorer: Scorer) -> Result<Self> {
        let announce = |rules| scorer.progress.begin("scoring", rules as u64);
        run_searches(std::slice::from_mut(&mut self), goal, scorer, announce)?;
        Ok(self)
    }

    /// The winner's score and trades for one period, if it was found on smooth scores and they can be refined.
    pub fn rate_smoothly(&mut self) -> Option<(Score, f64)> {
        let ((history, plan), case) = (self.smooth.as_mut()?, self.pair.case());
        let (rule, mut reading) = (
            Rule::new(self.best.target, self.best.band),
            [Reading::default()],
        );
        history.read(*plan, case, &[rule], &mut reading)?;
        history.rate(*plan, case, &rule, reading[0])
    }

    fn job(&self) -> Option<Job<'_>> {
        let smoothing = self.smooth.as_ref().map(|(_, plan)| plan.smoothing);
        let job = Job {
            smoothing,
            ..self.pair.job(self.walk.as_ref()?, &self.rules)
        };
        self.window.as_ref().map(|_| job)
    }

    /// Takes the best of so many candidates.
    pub(super) fn offer(&mut self, rule: &Rule, score: Score, candidates: usize) {
        self.best.candidates = candidates;
        if !self.must_beat_best || score.value > self.best.score.value + ROUNDING {
            self.best = BestBand {
                target: rule.target,
                band: rule.band,
                score,
                candidates,
            };
        }
    }

    /// Takes the scores of the window, and enlarges it if the winner is too near its border.
    fn advance(&mut self, scores: Vec<Score>) {
        let Some(window) = self.window.take() else {
            return;
        };
        let (top, periods) = (winner(&scores), self.pair.problem.check_every as f64);
        let (rule, score) = (self.rules[top], scores[top]);
        self.offer(
            &rule,
            Score::new(score.value / periods, score.error / periods),
            scores.len(),
        );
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

/// The lattice for smooth scores, if they are wanted and the pair can have them.
fn smooth_lattice(
    pair: &Pair,
    scores: Scores,
    target: Option<f64>,
) -> Option<(Walk, History, Plan)> {
    let (problem, periods) = (pair.problem, pair.problem.check_every);
    let may_be_smooth = match scores {
        Scores::Snapped => false,
        Scores::SmoothAfterCrash => problem.theta() != 0.0,
        Scores::Smooth => true,
    };
    // Free trading is best done at every check, which snapped edges show exactly.
    let is_free = pair.is_plain() && problem.cost.is_free();
    let mut history = (may_be_smooth && !is_free).then(|| pair.history())??;
    let share = target.map_or_else(|| history.best_share(), |target| Some(1.0 - target))?;
    let mut plan = history.plan(share, pair.case());
    if !history.suits(plan, periods) {
        // Where a crash rules the score, a table serves only near the rules' own.
        plan.smoothing.trial = Some(periods as f64 * problem.ideal(&[1.0 - share, share]));
    } else if scores == Scores::SmoothAfterCrash {
        return None;
    }
    Some((history.walk(plan, periods)?, history, plan))
}

fn first_window(grid: &Grid, centre: f64, guess: f64, spacing: f64) -> Window {
    let at = grid
        .targets
        .partition_point(|&target| target < centre - 0.005);
    let targets = at.saturating_sub(MARGIN + 1)..grid.targets.len().min(at + MARGIN + 2);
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
    let search = WindowSearch::new(pair, &grid, Scores::SmoothAfterCrash, false, false)?;
    Ok(search.run(Goal::Best, Scorer::ladder(&progress))?.best.band)
}
