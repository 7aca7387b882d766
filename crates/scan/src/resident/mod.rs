//! The resident scan: an accelerator of the general search that stays on the GPU. The returns are uploaded
//! once, the kernels in `shaders/scan` take each pair from its moments to its refined score, and a few words
//! for each pair come back, or else its [`surfaces`].

mod layout;
mod params;
mod rounds;
mod spot_check;
mod surfaces;
#[cfg(test)]
mod tests;
mod variances;

use std::cell::Cell;
use std::sync::Mutex;

use driftband_base::Result;
use driftband_gpu::{Gpu, Launch, MOST_BYTES, Recorder, locked};
use driftband_model::problem::Settings;
use driftband_score::ladder::smooth::gpu::{LANES, fees_of};
use driftband_score::pair::MANY_OUTCOMES;
use driftband_shaders::SCAN_INPUTS;

use self::layout::{MOST_PERIODS, ReturnsLayout};
pub(super) use self::params::RowFilter;
use self::params::{Job, KernelParams};
use self::rounds::{PairResult, Stage};
use self::spot_check::SpotCheck;
pub(super) use self::spot_check::compare;
use super::cases::Cases;
use super::overlap::PairSlice;
use super::panel::Column;
use super::row::Row;

/// What became of a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PairStatus {
    Scored(Row),
    /// A bound shows that its gain is under the floor.
    Pruned,
    /// It was scored, and enough other pairs gain more.
    Outranked,
    /// It is left to the CPU.
    NeedsCpu,
}

impl PairStatus {
    pub fn row(&self) -> Option<Row> {
        match self {
            Self::Scored(row) => Some(*row),
            _ => None,
        }
    }
}

/// A pair's row in each case, in `f64`; none if the CPU cannot score it.
type Rescore<'a> = &'a dyn Fn(&PairSlice) -> Result<Vec<Row>>;

pub(super) struct Resident {
    gpu: Gpu,
    params: KernelParams,
    layout: ReturnsLayout,
    assets: usize,
    cases: Cases,
    state: Mutex<State>,
}

/// What changes from one call to the next.
struct State {
    recorder: Recorder,
    /// How many pairs the device has shown that it can take at once.
    tile: usize,
    sample: SpotCheck,
}

impl Resident {
    /// Whether the kernels take these settings.
    pub fn takes(settings: &Settings) -> Result<bool> {
        Ok(KernelParams::new(settings)?.is_some())
    }

    /// Whether they take a history of this length. A short one needs checks that they lack.
    pub fn holds(slice: &PairSlice) -> bool {
        (MANY_OUTCOMES..=MOST_PERIODS).contains(&(slice.periods as usize))
    }

    /// Uploads the returns. `None` if the kernels do not take these settings, or so many returns.
    pub fn new(
        gpu: &Gpu,
        columns: &[&Column],
        cases: &Cases,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        Self::in_shards(gpu, columns, cases, settings, MOST_BYTES / size_of::<f32>())
    }

    fn in_shards(
        gpu: &Gpu,
        columns: &[&Column],
        cases: &Cases,
        settings: &Settings,
        shard: usize,
    ) -> Result<Option<Self>> {
        let (Some(params), Some(layout)) = (
            KernelParams::new(settings)?,
            ReturnsLayout::new(columns, shard),
        ) else {
            return Ok(None);
        };
        let fees =
            (cases.costs.iter()).flat_map(|cost| (0..columns.len()).map(|at| fees_of(cost, at)));
        let mut recorder = gpu.record(&settings.progress);
        layout.upload(&mut recorder, columns)?;
        recorder.upload("fees", &fees.collect::<Vec<_>>())?;
        recorder.upload("grid", &params.table())?;
        let job = params.job((cases, 0), columns.len(), RowFilter::ALL, 0);
        let inputs = (job.first_rule + job.rules) as usize;
        recorder.upload("job", &[job])?;
        recorder.reserve::<[f32; 4]>("inputs", inputs)?;
        let launch = Launch::new(SCAN_INPUTS, inputs.div_ceil(LANES), 8);
        recorder.run(launch, &["job", "fees", "grid", "inputs"])?;
        let state = State {
            recorder,
            tile: rounds::FEWEST_PAIRS,
            sample: SpotCheck::new(settings.seed),
        };
        Ok(Some(Self {
            gpu: gpu.clone(),
            params,
            layout,
            assets: columns.len(),
            cases: cases.clone(),
            state: Mutex::new(state),
        }))
    }

    /// The status in each case of each of these pairs, which it must [hold](Self::holds).
    pub fn score(
        &self,
        pairs: &[PairSlice],
        filter: RowFilter,
        rescore: Rescore,
    ) -> Result<Vec<PairStatus>> {
        let state = &mut *locked(&self.state);
        let shards = |&at: &usize| self.layout.shards(pairs[at].pair);
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        if self.layout.is_sharded() {
            order.sort_by_key(shards);
        }

        let cases = self.cases.count();
        let mut statuses = vec![PairStatus::NeedsCpu; pairs.len() * cases];
        // Each tile's time sets the size of the next, so tiles are cut only as they are needed.
        let size = &Cell::new(state.tile);
        let groups = order.chunk_by(|a, b| !self.layout.is_sharded() || shards(a) == shards(b));
        let tiles = groups.flat_map(|mut rest| {
            let next = move || rest.split_off(..size.get().min(rest.len()));
            std::iter::from_fn(next).take_while(|tile| !tile.is_empty())
        });
        let searches = tiles.flat_map(|tile| (0..cases).map(move |case| (tile, case)));
        let record = |recorder: &mut Recorder, &(tile, case): &(&[usize], usize)| {
            let own: Vec<&PairSlice> = tile.iter().map(|&at| &pairs[at]).collect();
            let mut job = self
                .params
                .job((&self.cases, case), self.assets, filter, tile.len());
            job.result_stride = rounds::shape(&job).rules as u32;
            let before = self.gpu.traffic().device_seconds;
            let periods = self.begin_case(recorder, &own, case, job)?;
            let searched = rounds::search(&self.gpu, recorder, &job, shards(&tile[0]), periods)?;
            let time_ratio = (self.gpu.traffic().device_seconds - before) / self.gpu.aim();
            size.set(rounds::next_size(
                size.get(),
                searched,
                time_ratio,
                rounds::most_pairs(&job),
            ));
            rounds::download(recorder, &job)
        };
        let receive = |(tile, case): (&[usize], usize), words: Vec<u32>| {
            for (&at, result) in tile.iter().zip(rounds::unpack(&words, tile.len())) {
                statuses[at * cases + case] = self.status(&pairs[at], case, result)?;
            }
            Ok(())
        };
        state.recorder.overlapped(searches, record, receive)?;
        state.tile = size.get();
        state.sample.check(pairs, &statuses, filter, rescore)?;
        Ok(statuses)
    }

    /// Uploads a tile's job, and finds its pairs' moments if the case is the first of its risk aversion.
    /// Returns their mean number of periods.
    fn begin_case(
        &self,
        recorder: &mut Recorder,
        tile: &[&PairSlice],
        case: usize,
        job: Job,
    ) -> Result<usize> {
        let periods = tile.iter().map(|pair| pair.periods as usize).sum::<usize>() / tile.len();
        let runs = case
            .is_multiple_of(self.cases.strides()[0])
            .then(|| self.layout.runs(tile.iter().copied()));
        recorder.upload(
            "job",
            &[Job {
                runs: runs.as_ref().map_or(0, Vec::len) as u32,
                ..job
            }],
        )?;
        if let Some(runs) = runs {
            recorder.upload("runs", &runs)?;
            rounds::estimate(
                recorder,
                tile.len(),
                self.layout.shards(tile[0].pair),
                periods,
            )?;
        }
        Ok(periods)
    }

    fn status(&self, slice: &PairSlice, case: usize, result: PairResult) -> Result<PairStatus> {
        let policy = match result.stage() {
            Stage::Pruned => return Ok(PairStatus::Pruned),
            Stage::Outranked => return Ok(PairStatus::Outranked),
            Stage::NeedsCpu => return Ok(PairStatus::NeedsCpu),
            Stage::OneAsset => Some([f64::from(result.rule), 0.0]),
            Stage::Scored => self.params.rules.get(result.rule as usize).copied(),
            Stage::CutShort => None,
        };
        let yearly = |figure| f64::from(figure) * slice.periods_per_year;
        let [growth, gain, trades, error] = result.figures.map(yearly);
        match policy {
            None => Err(self.gpu.cut_short("the scan")),
            Some(_) if !(growth + gain + trades + error).is_finite() => Ok(PairStatus::NeedsCpu),
            Some([target, band]) => Ok(PairStatus::Scored(Row {
                pair: slice.pair,
                periods: slice.periods,
                candidates: result.candidates,
                target,
                band,
                growth,
                gain,
                trades,
                error,
                case: case as u64,
                ..Row::default()
            })),
        }
    }
}
