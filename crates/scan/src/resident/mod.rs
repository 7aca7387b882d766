//! The resident scan: an accelerator of the general search that stays on the GPU. The returns are uploaded
//! once, the kernels in `shaders/scan` take each pair from its moments to its refined score, and a few words
//! for each pair come back.

mod layout;
mod params;
mod rounds;
mod spot_check;
#[cfg(test)]
mod tests;
mod variances;

use std::cell::Cell;
use std::sync::Mutex;

use driftband_base::Result;
use driftband_gpu::{Gpu, MOST_BYTES, Recorder, locked};
use driftband_model::policy::{Cost, CostModel};
use driftband_model::problem::Settings;
use driftband_score::pair::MANY_OUTCOMES;

use self::layout::{MOST_PERIODS, ReturnsLayout};
use self::params::KernelParams;
pub(super) use self::params::RowFilter;
use self::rounds::{PairResult, Stage};
use self::spot_check::SpotCheck;
pub(super) use self::spot_check::compare;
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

/// A pair's row at each cost, in `f64`; none if the CPU cannot score it.
type Rescore<'a> = &'a dyn Fn(&PairSlice) -> Result<Vec<Row>>;

pub(super) struct Resident {
    gpu: Gpu,
    params: KernelParams,
    layout: ReturnsLayout,
    /// How many assets and costs there are.
    assets: usize,
    costs: usize,
    model: CostModel,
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
        costs: &[Cost],
        settings: &Settings,
    ) -> Result<Option<Self>> {
        Self::in_shards(gpu, columns, costs, settings, MOST_BYTES / size_of::<f32>())
    }

    fn in_shards(
        gpu: &Gpu,
        columns: &[&Column],
        costs: &[Cost],
        settings: &Settings,
        shard: usize,
    ) -> Result<Option<Self>> {
        let (Some(params), Some(layout)) = (
            KernelParams::new(settings)?,
            ReturnsLayout::new(columns, shard),
        ) else {
            return Ok(None);
        };
        let fees = costs.iter().flat_map(|cost| {
            (0..columns.len()).map(|at| [cost.buying(at) as f32, cost.selling(at) as f32])
        });
        let mut recorder = gpu.record(&settings.progress);
        layout.upload(&mut recorder, columns)?;
        recorder.upload("fees", &fees.collect::<Vec<_>>())?;
        recorder.upload("grid", &params.table())?;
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
            costs: costs.len(),
            model: costs[0].model(),
            state: Mutex::new(state),
        }))
    }

    /// The status at each cost of each of these pairs, which it must [hold](Self::holds).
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

        let mut statuses = vec![PairStatus::NeedsCpu; pairs.len() * self.costs];
        // Each tile's time sets the size of the next, so tiles are cut only as they are needed.
        let size = &Cell::new(state.tile);
        let groups = order.chunk_by(|a, b| !self.layout.is_sharded() || shards(a) == shards(b));
        let tiles = groups.flat_map(|mut rest| {
            let next = move || rest.split_off(..size.get().min(rest.len()));
            std::iter::from_fn(next).take_while(|tile| !tile.is_empty())
        });
        let searches = tiles.flat_map(|tile| (0..self.costs).map(move |cost| (tile, cost)));
        let record = |recorder: &mut Recorder, &(tile, cost): &(&[usize], usize)| {
            let own = || tile.iter().map(|&at| &pairs[at]);
            let runs = (cost == 0).then(|| self.layout.runs(own()));
            let run_count = runs.as_ref().map_or(0, Vec::len);
            let mut job = self.params.job(self.model, filter, tile.len(), run_count);
            job.first_fee = (cost * self.assets) as u32;
            let periods = own().map(|pair| pair.periods as usize).sum::<usize>() / tile.len();
            let before = self.gpu.traffic().device_seconds;
            recorder.upload("job", &[job])?;
            if let Some(runs) = runs {
                recorder.upload("runs", &runs)?;
                rounds::estimate(recorder, tile.len(), shards(&tile[0]), periods)?;
            }
            let searched = rounds::search(&self.gpu, recorder, &job, shards(&tile[0]), periods)?;
            let time_ratio = (self.gpu.traffic().device_seconds - before) / self.gpu.aim();
            size.set(rounds::next_size(size.get(), searched, time_ratio));
            rounds::download(recorder, &job)
        };
        let receive = |(tile, cost): (&[usize], usize), words: Vec<u32>| {
            for (&at, result) in tile.iter().zip(rounds::unpack(&words, tile.len())) {
                statuses[at * self.costs + cost] = self.status(&pairs[at], cost, result)?;
            }
            Ok(())
        };
        state.recorder.overlapped(searches, record, receive)?;
        state.tile = size.get();
        state.sample.check(pairs, &statuses, filter, rescore)?;
        Ok(statuses)
    }

    fn status(&self, slice: &PairSlice, cost: usize, result: PairResult) -> Result<PairStatus> {
        let policy = match result.stage() {
            Stage::Pruned => return Ok(PairStatus::Pruned),
            Stage::Outranked => return Ok(PairStatus::Outranked),
            Stage::NeedsCpu => return Ok(PairStatus::NeedsCpu),
            Stage::OneAsset => Some((f64::from(result.column), 0.0)),
            Stage::Scored => self.params.policy(result.row, result.column),
            Stage::CutShort => None,
        };
        let yearly = |figure| f64::from(figure) * slice.periods_per_year;
        let [growth, gain, trades, error] = result.figures.map(yearly);
        match policy {
            None => Err(self.gpu.cut_short("the scan")),
            Some(_) if !(growth + gain + trades + error).is_finite() => Ok(PairStatus::NeedsCpu),
            Some((target, band)) => Ok(PairStatus::Scored(Row {
                pair: slice.pair,
                periods: slice.periods,
                candidates: result.candidates,
                target,
                band,
                growth,
                gain,
                trades,
                error,
                case: cost as u64,
                ..Row::default()
            })),
        }
    }
}
