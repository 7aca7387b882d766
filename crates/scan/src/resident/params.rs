//! A scan's settings, in the form that its kernels take.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::LOOP_BUDGET;
use driftband_model::market::{Means, PRIOR_SPREAD, exponent};
use driftband_model::policy::CostModel;
use driftband_model::problem::{BASIS_POINT, Settings};
use driftband_score::pair::{LEANING_FROM, SETTLED, history_resolution};
use driftband_score::verify::GPU_TOLERANCE;
use driftband_search::lattice::Grid;

/// These are the shaders' constants of the same names.
pub(super) const MOST_ROWS: usize = 128;
pub(super) const MOST_EXITS: usize = 1024;
pub(super) const MOST_CLIMBS: usize = 65_536;
pub(super) const LEAST_STOPS: usize = 32;
pub(super) const SHRUNK_MEANS: u32 = 1;
pub(super) const IMPLIED_MEANS: u32 = 2;
pub(super) const FIXED_TARGET: u32 = 4;
pub(super) const WHOLE_GRID: u32 = 8;
pub(super) const LINEAR_COST: u32 = 16;
pub(super) const LEANING: u32 = 32;
pub(super) const PINNED: u32 = 64;
/// The most stops that one pair may need in a round, and about how many one leg of a usual search needs.
const MOST_STOPS: usize = 65_536;
const USUAL_STOPS: usize = 1024;

/// Which rows are wanted.
#[derive(Clone, Copy)]
pub struct RowFilter {
    /// None whose yearly gain is surely under this.
    pub floor: f64,
    /// If given, any but this many with the largest gains may be left out.
    pub keep: Option<usize>,
}

impl RowFilter {
    pub const ALL: Self = Self {
        floor: f64::NEG_INFINITY,
        keep: None,
    };
}

/// The uniform `Job` of `scan/state.wgsl`, which explains its fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Job {
    pub pairs: u32,
    pub runs: u32,
    pub rows: u32,
    pub spacing: f32,
    pub theta: f32,
    pub rebalance_to: f32,
    pub resolution: f32,
    pub flags: u32,
    pub prior: f32,
    pub settled: f32,
    pub noise: f32,
    pub floor: f32,
    pub keep: u32,
    pub stop_room: u32,
    pub parking_room: u32,
    pub budget: u32,
    pub first_fee: u32,
}

/// The parameters that are the same for every tile.
pub(super) struct KernelParams {
    grid: Grid,
    /// The targets that have any band, each with how many.
    rows: Vec<(usize, usize)>,
    /// How many stops a pair is expected to need in a round.
    stops: usize,
    job: Job,
}

impl KernelParams {
    /// `None` if the kernels do not take these settings.
    pub fn new(settings: &Settings) -> Result<Option<Self>> {
        let target = settings.target_for(2)?.map(|target| target[0]);
        let grid = Grid::for_target(target, settings)?;
        let (means, prior) = match settings.chosen_means() {
            Means::Shrunk => (SHRUNK_MEANS, PRIOR_SPREAD),
            Means::Equal => (SHRUNK_MEANS, 0.0),
            Means::Implied if target.is_some() => (IMPLIED_MEANS, 0.0),
            Means::Sample => (0, 0.0),
            _ => return Ok(None),
        };
        if grid.targets.len() > MOST_ROWS
            || settings.chosen_independent()
            || settings.timescale.is_some_and(|periods| periods > 1)
        {
            return Ok(None);
        }
        let bands = |at| {
            (0..=MOST_STOPS)
                .map_while(|band| grid.band(at, band))
                .count()
        };
        let rows = (0..grid.targets.len()).map(|at| (at, bands(at)));
        let rows: Vec<_> = rows.filter(|row| row.1 > 0).collect();
        let risk_aversion = settings.chosen_risk_aversion();
        let rebalance_to = settings.chosen_rebalance_to();
        let legs = if rebalance_to > 0.0 { 2 } else { 1 };
        let whole = legs * rows.len() * rows.iter().fold(LEAST_STOPS, |most, row| most.max(row.1));
        if !(1..=MOST_STOPS).contains(&whole) {
            return Ok(None);
        }
        let is_whole = settings.grid.is_some() || grid.spacing().is_none();
        let flags = means
            | flag(target.is_some(), FIXED_TARGET)
            | flag(is_whole, WHOLE_GRID)
            | flag(risk_aversion > LEANING_FROM, LEANING)
            | flag(settings.resolution.is_some(), PINNED);
        let usual_resolution = history_resolution(risk_aversion);
        let job = Job {
            rows: rows.len() as u32,
            spacing: grid.spacing().unwrap_or(0.0) as f32,
            theta: exponent(risk_aversion) as f32,
            rebalance_to: rebalance_to as f32,
            resolution: settings.resolution.unwrap_or(usual_resolution) as f32,
            flags,
            prior: prior as f32,
            settled: (SETTLED * BASIS_POINT) as f32,
            noise: (0.5 * GPU_TOLERANCE) as f32,
            budget: LOOP_BUDGET,
            ..Job::zeroed()
        };
        let stops = if is_whole { whole } else { legs * USUAL_STOPS };
        Ok(Some(Self {
            grid,
            rows,
            stops,
            job,
        }))
    }

    /// For each row: the two weights, its first band, and how many bands it has.
    pub fn table(&self) -> [[f32; 4]; MOST_ROWS] {
        let mut table = [[0.0; 4]; MOST_ROWS];
        for (entry, &(at, bands)) in table.iter_mut().zip(&self.rows) {
            let (target, first) = (self.grid.targets[at], self.grid.band(at, 0).unwrap_or(0.0));
            *entry = [target, 1.0 - target, first, bands as f64].map(|number| number as f32);
        }
        table
    }

    /// The target and the band at a place in that table.
    pub fn policy(&self, row: u32, column: u32) -> Option<(f64, f64)> {
        let &(at, _) = self.rows.get(row as usize)?;
        Some((self.grid.targets[at], self.grid.band(at, column as usize)?))
    }

    /// The job for one tile. A round has room for any one pair, so it always makes progress.
    pub fn job(&self, model: CostModel, filter: RowFilter, pairs: usize, runs: usize) -> Job {
        let most_parked = 2 * MOST_ROWS * 4 * MOST_EXITS;
        let most_stops = (MOST_CLIMBS - 1) * LEAST_STOPS;
        Job {
            pairs: pairs as u32,
            runs: runs as u32,
            flags: self.job.flags | flag(model == CostModel::Linear, LINEAR_COST),
            floor: filter.floor.max(-1e30) as f32,
            // Ranking costs a word for each pair, which only pays if it spares enough rows.
            keep: filter.keep.filter(|&keep| keep < pairs / 2).unwrap_or(0) as u32,
            stop_room: (pairs * self.stops).clamp(MOST_STOPS, most_stops) as u32,
            parking_room: (pairs * MOST_EXITS).max(most_parked) as u32,
            ..self.job
        }
    }
}

fn flag(is_set: bool, bit: u32) -> u32 {
    u32::from(is_set) * bit
}
