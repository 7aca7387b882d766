//! How long and how wide a replica must be.

use driftband_base::Result;
use driftband_model::policy::Policy;
use rayon::prelude::*;

use super::mixing::Mixing;
use super::model::SimulationModel;
use crate::lanes::LANES;

/// Units of work that one core does in a second, roughly.
pub(super) const WORK_IN_A_SECOND: f64 = 1e9;
/// A part of a replica lasts this many times the memory of its slowest policy.
const MEMORIES_IN_A_PART: usize = 4;
/// The parts that are measured, after the warm-up.
const MEASURED_PARTS: usize = 4;
/// The shortest memory that is planned for, in steps.
const SHORTEST_MEMORY: usize = 8;
/// Walkers are resampled when the variance of their log masses has grown by about this.
const SPREAD_IN_A_SEGMENT: f64 = 0.1;
const MOST_SEGMENTS_IN_A_PART: usize = 64;
const MOST_WALKERS: usize = 32 * LANES;
/// A group is split into several replicas if it is more work than this, for each policy.
const LIGHT_WORK: f64 = 1e6;
const MOST_REPLICAS: usize = 4;
/// With this many replicas a standard error is itself known to an eighth.
const FEWEST_REPLICAS: usize = 32;
/// Where masses spread too fast for the widest group, replicas differ in weight, and the ratio
/// of a few has long tails. Up to this many times as many are then run.
const MOST_SURPLUS: f64 = 8.0;

/// The shape of every group in one comparison. It is the same for all policies,
/// so that they see the same draws.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub walkers: usize,
    /// How many replicas they are split into.
    pub replicas: usize,
    /// The fewest groups that give an honest error.
    pub groups: usize,
    /// The first segment is of any length up to this, so that a periodic policy is met in every phase.
    pub stagger: usize,
    /// Whether groups take those lengths in turn, and not by chance. Wide groups have so little
    /// other noise that an uneven share of the phases would bias the score by more than its error.
    pub staggers_in_turn: bool,
    /// The steps in each later segment.
    pub segment: usize,
    pub warm_up_segments: usize,
    pub measured_segments: usize,
    /// The work in one group of every policy.
    pub work: f64,
    /// For each policy, whether the limit on work left the replicas too short or too narrow for it.
    pub undersized: Vec<bool>,
}

impl Plan {
    /// `seconds` is for the fewest replicas of every policy. A plan goes `by_cycles` only if all policies
    /// trade every asset at once, in an account that is checked in each period and has no flow.
    pub fn new(
        model: &SimulationModel,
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
        let most_steps = (2.0 * longest(policies.len() as f64 * model.step_work())) as usize;
        let mixing = |policy| match by_cycles {
            true => Ok(Mixing::of_cycles(model, policy, most_steps)),
            false => Mixing::of_drift(model, policy, most_steps),
        };
        let mixings: Vec<Mixing> = policies.par_iter().map(mixing).collect::<Result<_>>()?;
        let greatest = |of: fn(&Mixing) -> f64| mixings.iter().map(of).fold(0.0, f64::max);
        let work: f64 = mixings.iter().map(|mixing| mixing.work).sum();

        let stagger = (greatest(|mixing| mixing.memory).min(longest(work)).round() as usize).max(1);
        let memory = SHORTEST_MEMORY.next_multiple_of(stagger);
        let part = MEMORIES_IN_A_PART * memory;
        // Where each step is judged alone, masses do not build up.
        let spreading = |steps: usize| if model.tracks_mass { steps as f64 } else { 0.0 };
        let spread = greatest(|mixing| mixing.spread) * spreading(part);
        let segments = ((spread / SPREAD_IN_A_SEGMENT).ceil() as usize)
            .clamp(1, MOST_SEGMENTS_IN_A_PART.min(part));
        // The variance of a replica's own log mass is its whole spread over its number of walkers.
        let wanted = 2.0 * spread * parts as f64 / LANES as f64;
        let packs = (wanted.ceil().min(longest(work) / memory as f64) as usize)
            .clamp(1, MOST_WALKERS / LANES);
        let walkers = packs * LANES;
        let work = work * (walkers * parts * part) as f64;
        let replicas = (work / (LIGHT_WORK * policies.len() as f64)).min(0.25 / wanted) as usize;
        let most_replicas = if by_cycles { 1 } else { MOST_REPLICAS };
        let replicas = 1 << replicas.clamp(1, most_replicas).ilog2();
        let surplus = match walkers {
            MOST_WALKERS => (most_work / work).clamp(1.0, MOST_SURPLUS).floor(),
            _ => 1.0,
        };
        // The effective number of replicas is the number run, over `exp` of that variance.
        let undersized = |mixing: &Mixing| {
            mixing.memory > 1.5 * memory as f64
                || (!model.tracks_mass && mixing.spread > 1.0)
                || mixing.spread * spreading(part * parts) > (1.0 + surplus.ln()) * walkers as f64
        };
        Ok(Self {
            walkers,
            replicas,
            groups: surplus as usize * FEWEST_REPLICAS / replicas,
            stagger,
            staggers_in_turn: walkers == MOST_WALKERS,
            segment: part.div_ceil(segments),
            warm_up_segments: warm_up * segments,
            measured_segments: MEASURED_PARTS * segments,
            work,
            undersized: mixings.iter().map(undersized).collect(),
        })
    }

    /// The steps measured in one replica, over all its walkers.
    pub fn steps(&self) -> usize {
        self.walkers / self.replicas * self.segment * self.measured_segments
    }
}
