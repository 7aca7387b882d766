//! How long and how wide a replica must be.

use driftband_base::Result;
use driftband_model::policy::Policy;
use rayon::prelude::*;

use super::course::Course;
use super::lanes::LANES;
use super::pace::Pace;

/// Units of work that one core does in a second, roughly.
pub(super) const WORK_IN_A_SECOND: f64 = 1e9;
/// A part of a replica lasts this many times the memory of its slowest policy.
const MEMORIES_IN_A_PART: usize = 4;
/// The parts that are measured, after the warm-up.
const MEASURED_PARTS: usize = 4;
/// The shortest memory that is planned for, in steps.
const SHORTEST_MEMORY: usize = 8;
/// Walkers are resampled when the variance of their log masses has grown by about this.
const SPREAD_IN_A_LEG: f64 = 0.1;
const MOST_LEGS_IN_A_PART: usize = 64;
const MOST_WALKERS: usize = 32 * LANES;
/// A crowd is split into several replicas if it is more work than this, for each policy.
const LIGHT_WORK: f64 = 1e6;
const MOST_TEAMS: usize = 4;
/// With this many replicas a standard error is itself known to an eighth.
const FEWEST_REPLICAS: usize = 32;
/// Where masses spread too fast for the widest crowd, replicas differ in weight, and the ratio
/// of a few has long tails. Up to this many times as many are then run.
const MOST_SURPLUS: f64 = 8.0;

/// The shape of every crowd in one comparison. It is the same for all policies, so that they see the same draws.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub walkers: usize,
    /// How many replicas they are split into.
    pub teams: usize,
    /// The fewest crowds that give an honest error.
    pub crowds: usize,
    /// The first leg is of any length up to this, so that a periodic policy is met in every phase.
    pub stagger: usize,
    /// Whether crowds take those lengths in turn, and not by chance. Wide crowds have so little
    /// other noise that an uneven share of the phases would bias the score by more than its error.
    pub staggers_in_turn: bool,
    /// The steps in each later leg.
    pub leg: usize,
    pub warm_up_legs: usize,
    pub measured_legs: usize,
    /// The work in one crowd of every policy.
    pub work: f64,
    /// For each policy, whether the limit on work left the replicas too short or too narrow for it.
    pub cramped: Vec<bool>,
}

impl Plan {
    /// `seconds` is for the fewest replicas of every policy. A plan goes `by_cycles` only if all policies
    /// trade every asset at once, in an account that is checked in each period and has no flow.
    pub fn new(
        course: &Course,
        policies: &[Policy],
        seconds: f64,
        by_cycles: bool,
    ) -> Result<Self> {
        let most_work = seconds * WORK_IN_A_SECOND / FEWEST_REPLICAS as f64;
        // A trade that stops short of the target keeps some memory of the last cycle.
        let stops_short = by_cycles && policies.iter().any(|policy| policy.rebalance_to > 0.0);
        let warm_up = 1 + usize::from(stops_short);
        let parts = warm_up + MEASURED_PARTS;
        let longest = |work: f64| most_work / (work * (LANES * parts * MEMORIES_IN_A_PART) as f64);
        let patience = (2.0 * longest(policies.len() as f64 * course.step_work())) as usize;
        let pace = |policy| match by_cycles {
            true => Ok(Pace::of_cycles(course, policy, patience)),
            false => Pace::of_drift(course, policy, patience),
        };
        let paces: Vec<Pace> = policies.par_iter().map(pace).collect::<Result<_>>()?;
        let greatest = |of: fn(&Pace) -> f64| paces.iter().map(of).fold(0.0, f64::max);
        let work: f64 = paces.iter().map(|pace| pace.work).sum();

        let stagger = (greatest(|pace| pace.memory).min(longest(work)).round() as usize).max(1);
        let memory = SHORTEST_MEMORY.next_multiple_of(stagger);
        let part = MEMORIES_IN_A_PART * memory;
        // Where each step is judged alone, masses do not build up.
        let spreading = |steps: usize| if course.weighs { steps as f64 } else { 0.0 };
        let spread = greatest(|pace| pace.spread) * spreading(part);
        let legs =
            ((spread / SPREAD_IN_A_LEG).ceil() as usize).clamp(1, MOST_LEGS_IN_A_PART.min(part));
        // The variance of a replica's own log mass is its whole spread over its number of walkers.
        let wanted = 2.0 * spread * parts as f64 / LANES as f64;
        let packs = (wanted.ceil().min(longest(work) / memory as f64) as usize)
            .clamp(1, MOST_WALKERS / LANES);
        let walkers = packs * LANES;
        let work = work * (walkers * parts * part) as f64;
        let teams = (work / (LIGHT_WORK * policies.len() as f64)).min(0.25 / wanted) as usize;
        let teams = if by_cycles {
            1
        } else {
            1 << teams.clamp(1, MOST_TEAMS).ilog2()
        };
        let surplus = if walkers == MOST_WALKERS {
            (most_work / work).clamp(1.0, MOST_SURPLUS).floor()
        } else {
            1.0
        };
        // The replicas that count are fewer than those that are run by `e` to that variance.
        let cramped = |pace: &Pace| {
            pace.memory > 1.5 * memory as f64
                || (!course.weighs && pace.spread > 1.0)
                || pace.spread * spreading(part * parts) > (1.0 + surplus.ln()) * walkers as f64
        };
        Ok(Self {
            walkers,
            teams,
            crowds: surplus as usize * FEWEST_REPLICAS / teams,
            stagger,
            staggers_in_turn: walkers == MOST_WALKERS,
            leg: part.div_ceil(legs),
            warm_up_legs: warm_up * legs,
            measured_legs: MEASURED_PARTS * legs,
            work,
            cramped: paces.iter().map(cramped).collect(),
        })
    }

    /// The steps measured in one replica, over all its walkers.
    pub fn steps(&self) -> usize {
        self.walkers / self.teams * self.leg * self.measured_legs
    }
}
