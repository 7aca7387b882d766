//! A scan's settings, in the form that its kernels take.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::LOOP_BUDGET;
use driftband_model::market::{Means, PRIOR_SPREAD, exponent};
use driftband_model::problem::{BASIS_POINT, Settings};
use driftband_score::ladder::smooth::gpu::{MOST_RULES, noise};
use driftband_score::pair::SETTLED;
use driftband_search::lattice::Grid;

use crate::cases::Cases;

/// These are the shaders' constants of the same names.
pub(super) const MOST_ROWS: usize = 128;
pub(super) const SHRUNK_MEANS: u32 = 1;
pub(super) const IMPLIED_MEANS: u32 = 2;
pub(super) const FIXED_TARGET: u32 = 4;
pub(super) const WHOLE_GRID: u32 = 8;
pub(super) const SURFACE: u32 = 16;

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
    pub rules: u32,
    pub first_rule: u32,
    pub spacing: f32,
    pub theta: f32,
    pub rebalance_to: f32,
    pub timescale: u32,
    pub check_every: u32,
    pub checks_per_year: f32,
    pub flags: u32,
    pub prior: f32,
    pub settled: f32,
    pub noise: f32,
    pub floor: f32,
    pub keep: u32,
    pub budget: u32,
    pub first_fee: u32,
    pub first_result: u32,
    pub result_stride: u32,
    pub halvings: i32,
    pub narrowest: f32,
    pub widest: f32,
    pub sample_stride: u32,
}

/// The parameters that are the same for every tile.
pub(super) struct KernelParams {
    /// Each rule's target and band.
    pub rules: Vec<[f64; 2]>,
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
            || settings.resolution.is_some()
        {
            return Ok(None);
        }
        let row = |at: usize| {
            let grid = &grid;
            (0..).map_while(move |column| Some([grid.targets[at], grid.band(at, column)?]))
        };
        let rules: Vec<[f64; 2]> = (0..grid.targets.len())
            .flat_map(row)
            .take(MOST_RULES + 1)
            .collect();
        if !(1..=MOST_RULES).contains(&rules.len()) {
            return Ok(None);
        }
        let is_whole = settings.grid.is_some() || grid.spacing().is_none();
        let job = Job {
            rows: rules.chunk_by(|a, b| a[0] == b[0]).count() as u32,
            rules: rules.len() as u32,
            spacing: grid.spacing().unwrap_or(0.0) as f32,
            timescale: settings.timescale.unwrap_or(1).min(u32::MAX as usize) as u32,
            flags: means | flag(target.is_some(), FIXED_TARGET) | flag(is_whole, WHOLE_GRID),
            prior: prior as f32,
            settled: (SETTLED * BASIS_POINT) as f32,
            noise: noise(0.0) as f32,
            budget: LOOP_BUDGET,
            ..Job::zeroed()
        };
        Ok(Some(Self { rules, job }))
    }

    /// For each row: the two weights, its first band, and where its rules end.
    pub fn table(&self) -> [[f32; 4]; MOST_ROWS] {
        let (mut table, mut end) = ([[0.0; 4]; MOST_ROWS], 0);
        for (entry, row) in table
            .iter_mut()
            .zip(self.rules.chunk_by(|a, b| a[0] == b[0]))
        {
            let [target, band] = row[0];
            end += row.len();
            *entry = [target, 1.0 - target, band, end as f64].map(|number| number as f32);
        }
        table
    }

    /// The job for a tile of so many pairs, in one case. The fees are those of so many `assets` at each cost.
    pub fn job(
        &self,
        (cases, at): (&Cases, usize),
        assets: usize,
        filter: RowFilter,
        pairs: usize,
    ) -> Job {
        let case = cases.get(at);
        let per_year = case.check_every.per_year();
        Job {
            pairs: pairs as u32,
            first_rule: (cases.costs.len() * assets) as u32,
            first_fee: (at % cases.costs.len() * assets) as u32,
            theta: exponent(case.risk_aversion) as f32,
            rebalance_to: case.rebalance_to as f32,
            check_every: per_year.map_or(case.check_every.periods(1.0) as u32, |_| 0),
            checks_per_year: per_year.unwrap_or(1.0) as f32,
            floor: filter.floor.max(-1e30) as f32,
            // Ranking costs a word for each pair, which only pays if it spares enough rows.
            keep: filter.keep.filter(|&keep| keep < pairs / 2).unwrap_or(0) as u32,
            ..self.job
        }
    }
}

fn flag(is_set: bool, bit: u32) -> u32 {
    u32::from(is_set) * bit
}
