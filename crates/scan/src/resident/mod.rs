//! A scan that stays on the GPU. The returns go up once, the kernels in `shaders/scan` take each
//! pair from its moments to its refined score, and a few words for each pair come back.

mod job;
mod rounds;
mod sample;
mod store;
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

use self::job::Brief;
pub(super) use self::job::Wanted;
use self::rounds::{Finding, Stage};
use self::sample::Sample;
pub(super) use self::sample::compare;
use self::store::{MOST_PERIODS, Store};
use super::overlap::Stretch;
use super::panel::Column;
use super::row::Row;

/// What became of a pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Scored(Row),
    /// A bound shows that its gain is under the floor.
    Beaten,
    /// It was scored, and enough other pairs gain more.
    Outranked,
    /// It is left to the CPU.
    Unfit,
}

impl Verdict {
    pub fn row(&self) -> Option<Row> {
        match self {
            Self::Scored(row) => Some(*row),
            _ => None,
        }
    }
}

/// A pair's row at each cost, in `f64`; none if the CPU cannot score it.
type Rescore<'a> = &'a dyn Fn(&Stretch) -> Result<Vec<Row>>;

pub(super) struct Resident {
    gpu: Gpu,
    brief: Brief,
    store: Store,
    /// How many assets and costs there are.
    assets: usize,
    costs: usize,
    model: CostModel,
    session: Mutex<Session>,
}

/// What changes from one call to the next.
struct Session {
    recorder: Recorder,
    /// How many pairs the device has shown that it can take at once.
    tile: usize,
    sample: Sample,
}

impl Resident {
    /// Whether the kernels take these settings.
    pub fn takes(settings: &Settings) -> Result<bool> {
        Ok(Brief::new(settings)?.is_some())
    }

    /// Whether they take a history of this length. A short one needs checks that they lack.
    pub fn holds(stretch: &Stretch) -> bool {
        (MANY_OUTCOMES..=MOST_PERIODS).contains(&(stretch.periods as usize))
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
        let (Some(brief), Some(store)) = (Brief::new(settings)?, Store::new(columns, shard)) else {
            return Ok(None);
        };
        let fees = costs.iter().flat_map(|cost| {
            (0..columns.len()).map(|at| [cost.buying(at) as f32, cost.selling(at) as f32])
        });
        let mut recorder = gpu.record(&settings.progress);
        store.upload(&mut recorder, columns)?;
        recorder.upload("fees", &fees.collect::<Vec<_>>())?;
        recorder.upload("grid", &brief.table())?;
        let session = Session {
            recorder,
            tile: rounds::FEWEST_PAIRS,
            sample: Sample::new(settings.seed),
        };
        Ok(Some(Self {
            gpu: gpu.clone(),
            brief,
            store,
            assets: columns.len(),
            costs: costs.len(),
            model: costs[0].model(),
            session: Mutex::new(session),
        }))
    }

    /// For each of some pairs that it holds, a verdict at each cost.
    pub fn verdicts(
        &self,
        pairs: &[Stretch],
        wanted: Wanted,
        rescore: Rescore,
    ) -> Result<Vec<Verdict>> {
        let session = &mut *locked(&self.session);
        let shards = |&at: &usize| self.store.shards(pairs[at].pair);
        let mut order: Vec<usize> = (0..pairs.len()).collect();
        if self.store.is_sharded() {
            order.sort_by_key(shards);
        }

        let (size, mut verdicts) = (
            &Cell::new(session.tile),
            vec![Verdict::Unfit; pairs.len() * self.costs],
        );
        let tiles = order
            .chunk_by(|a, b| !self.store.is_sharded() || shards(a) == shards(b))
            .flat_map(|mut rest| {
                std::iter::from_fn(move || {
                    rest.split_off(..size.get().min(rest.len()))
                        .filter(|tile| !tile.is_empty())
                })
            });
        let searches = tiles.flat_map(|tile| (0..self.costs).map(move |cost| (tile, cost)));
        let record = |recorder: &mut Recorder, &(tile, cost): &(&[usize], usize)| {
            let runs = (cost == 0).then(|| self.store.runs(tile.iter().map(|&at| &pairs[at])));
            let mut job = self.brief.job(
                self.model,
                wanted,
                tile.len(),
                runs.as_ref().map_or(0, Vec::len),
            );
            job.first_fee = (cost * self.assets) as u32;
            let periods = tile
                .iter()
                .map(|&at| pairs[at].periods as usize)
                .sum::<usize>()
                / tile.len();
            let before = self.gpu.traffic().device_seconds;
            recorder.upload("job", &[job])?;
            if let Some(runs) = runs {
                recorder.upload("runs", &runs)?;
                rounds::estimate(recorder, tile.len(), shards(&tile[0]), periods)?;
            }
            let searched = rounds::search(&self.gpu, recorder, &job, shards(&tile[0]), periods)?;
            let lateness = (self.gpu.traffic().device_seconds - before) / self.gpu.aim();
            size.set(rounds::next_size(size.get(), searched, lateness));
            rounds::download(recorder, &job)
        };
        session
            .recorder
            .overlapped(searches, record, |(tile, cost), words| {
                for (&at, finding) in tile.iter().zip(rounds::findings(&words, tile.len())) {
                    verdicts[at * self.costs + cost] = self.verdict(&pairs[at], cost, finding)?;
                }
                Ok(())
            })?;
        session.tile = size.get();
        session.sample.check(pairs, &verdicts, wanted, rescore)?;
        Ok(verdicts)
    }

    fn verdict(&self, stretch: &Stretch, cost: usize, finding: Finding) -> Result<Verdict> {
        let policy = match finding.stage() {
            Stage::Beaten => return Ok(Verdict::Beaten),
            Stage::Outranked => return Ok(Verdict::Outranked),
            Stage::Unfit => return Ok(Verdict::Unfit),
            Stage::OneAsset => Some((f64::from(finding.column), 0.0)),
            Stage::Scored => self.brief.policy(finding.row, finding.column),
            Stage::CutShort => None,
        };
        let [growth, gain, trades, error] = finding
            .figures
            .map(|figure| f64::from(figure) * stretch.periods_per_year);
        match policy {
            None => Err(self.gpu.cut_short("the scan")),
            Some(_) if !(growth + gain + trades + error).is_finite() => Ok(Verdict::Unfit),
            Some((target, band)) => Ok(Verdict::Scored(Row {
                pair: stretch.pair,
                periods: stretch.periods,
                candidates: finding.candidates,
                target,
                band,
                growth,
                gain,
                trades,
                error,
                cost: cost as u64,
                ..Row::default()
            })),
        }
    }
}
