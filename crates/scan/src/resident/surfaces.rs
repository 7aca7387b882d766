//! Whole grids from the resident returns. The kernels write each score where the file wants it, so the host only
//! widens them to `f64`, and finds their error from a sample that the device scores again more coarsely.

use driftband_base::Result;
use driftband_gpu::{Download, MOST_BYTES, Recorder, locked};
use driftband_model::market::exponent;
use driftband_model::problem::BASIS_POINT;
use driftband_score::ladder::smooth::gpu::{HUGE, Shape, Walk, noise};
use driftband_score::pair::{SURFACE_DETAIL, Surfaces, TIERS, check_stride, surface_error};

use super::params::{Job, RowFilter, SURFACE, WHOLE_GRID};
use super::{Resident, rounds};
use crate::overlap::PairSlice;

/// The widest tier's limit, which stays finite in the kernels when it is multiplied by a step.
const UNLIMITED: f64 = 1e20;

impl Resident {
    /// Each pair's surfaces, or `None` for a pair that has a rule which the kernels cannot score, or not in enough detail.
    pub fn surfaces(&self, pairs: &[PairSlice]) -> Result<Vec<Option<Surfaces>>> {
        let recorder = &mut locked(&self.state).recorder;
        let (rules, stride) = (
            self.params.rules.len(),
            check_stride(self.params.rules.len()),
        );
        // Each pair's scores at each stop and cost are followed by the sample's.
        let (cases, each) = (self.cases.strides()[1], rules + rules.div_ceil(stride));
        let shape = self.surface_shape(0, 0.5, each);
        let size = (MOST_BYTES / shape.table_bytes().max(4 * cases * each)).max(1);
        let shards = |pair: &PairSlice| self.layout.shards(pair.pair);
        let tiles = pairs
            .chunk_by(|a, b| shards(a) == shards(b))
            .flat_map(|alike| alike.chunks(size));
        let mut first = 0;
        let tiles = tiles.flat_map(|tile| {
            first += tile.len();
            let first = first - tile.len();
            (0..self.cases.count())
                .step_by(cases)
                .map(move |case| (first, tile, case))
        });

        let blank = |_| {
            Some(Surfaces {
                scores: Vec::new(),
                error: 0.0,
            })
        };
        let mut all: Vec<Option<Surfaces>> = pairs.iter().map(blank).collect();
        let collect = |(first, tile, _): (usize, &[PairSlice], usize), found: Vec<f32>| {
            for ((surfaces, pair), found) in all[first..]
                .iter_mut()
                .zip(tile)
                .zip(found.chunks(cases * each))
            {
                let Some(own) = surfaces.take().filter(|_| !found.contains(&HUGE)) else {
                    continue;
                };
                let own = surfaces.insert(own);
                for (scores, sample) in found.chunks(each).map(|found| found.split_at(rules)) {
                    let changes = scores
                        .iter()
                        .step_by(stride)
                        .zip(sample)
                        .map(|(fine, coarse)| (fine - coarse).abs());
                    let error = surface_error(
                        changes.fold(0.0, f32::max).into(),
                        BASIS_POINT / pair.periods_per_year,
                    );
                    own.error = own.error.max(error + noise(0.0));
                    own.scores
                        .push(scores.iter().map(|&score| f64::from(score)).collect());
                }
            }
            Ok(())
        };
        let record = |recorder: &mut Recorder, &(_, tile, case): &_| {
            self.record_surfaces(recorder, tile, case, each)
        };
        recorder.overlapped(tiles, record, collect)?;
        for (surfaces, pair) in all.iter_mut().zip(pairs) {
            let (basis_point, mut all) = (
                BASIS_POINT / pair.periods_per_year,
                self.cases.risk_aversions.iter(),
            );
            surfaces.take_if(|own| {
                all.any(|&risk_aversion| own.wants_detail(exponent(risk_aversion), basis_point))
            });
        }
        Ok(all)
    }

    fn surface_shape(&self, walks: usize, rebalance_to: f64, each: usize) -> Shape {
        Shape {
            walks,
            rules: self.params.rules.len(),
            rebalance_to,
            nodes: Shape::most_nodes(SURFACE_DETAIL),
            costs: self.cases.costs.len(),
            fee_stride: self.assets,
            result_stride: each,
        }
    }

    /// For the risk aversion and the interval of this case. A lattice serves every stop, and a table every cost.
    fn record_surfaces(
        &self,
        recorder: &mut Recorder,
        tile: &[PairSlice],
        case: usize,
        each: usize,
    ) -> Result<Download<f32>> {
        let (rules, results) = (self.params.rules.len(), self.cases.strides()[1] * each);
        let mut job = self
            .params
            .job((&self.cases, case), self.assets, RowFilter::ALL, tile.len());
        (job.flags, job.result_stride) = (job.flags | SURFACE | WHOLE_GRID, results as u32);
        let periods = self.begin_case(recorder, &Vec::from_iter(tile), case, job)?;
        recorder.reserve::<Walk>("walks", tile.len())?;
        recorder.reserve::<f32>("results", tile.len() * results)?;
        for (first_result, sample_stride) in [(0, 0), (rules, check_stride(rules))] {
            let mut narrowest = -1.0;
            for (width, halvings) in TIERS {
                let (widest, sample_stride) = (width.min(UNLIMITED) as f32, sample_stride as u32);
                let job = Job {
                    first_result: first_result as u32,
                    halvings,
                    narrowest,
                    widest,
                    sample_stride,
                    ..job
                };
                recorder.upload("job", &[job])?;
                rounds::make_walks(
                    recorder,
                    &job,
                    "estimates",
                    self.layout.shards(tile[0].pair),
                    periods,
                )?;
                for (at, &stop) in self.cases.stops.iter().enumerate() {
                    let mut shape = self.surface_shape(tile.len(), stop, each);
                    shape.rules = rules.div_ceil(sample_stride.max(1) as usize);
                    shape.prepare(recorder, at * shape.costs * each)?;
                    shape.run(recorder)?;
                }
                narrowest = widest;
            }
        }
        recorder.download("results", tile.len() * results)
    }
}
