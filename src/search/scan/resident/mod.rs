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
use std::sync::{Mutex, MutexGuard, PoisonError};

use self::job::Question;
use self::rounds::{Finding, Stage};
use self::sample::Sample;
pub(super) use self::sample::compare;
use self::store::Store;
use super::overlap::Stretch;
use super::panel::Column;
use super::row::Row;
use crate::Result;
use crate::gpu::{Gpu, MOST_BYTES, Recorder};
use crate::policy::Cost;
use crate::problem::Settings;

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

/// Which rows are wanted.
#[derive(Clone, Copy)]
pub(super) struct Wanted {
    /// None whose yearly gain is surely under this.
    pub floor: f64,
    /// If given, any but this many with the largest gains may be left out.
    pub keep: Option<usize>,
}

impl Wanted {
    pub const ALL: Self = Self { floor: f64::NEG_INFINITY, keep: None };
}

pub(super) struct Resident {
    gpu: Gpu,
    question: Question,
    store: Store,
    session: Mutex<Session>,
}

/// What changes from one call to the next.
struct Session {
    recorder: Recorder,
    /// The cost whose fees the device holds.
    cost: Option<Cost>,
    /// How many pairs the device has shown that it can take at once.
    tile: usize,
    sample: Sample,
}

impl Resident {
    /// Uploads the returns. `None` if the kernels do not take these settings, or so many returns.
    pub fn new(gpu: &Gpu, columns: &[Column], settings: &Settings) -> Result<Option<Self>> {
        Self::in_shards(gpu, columns, settings, MOST_BYTES / size_of::<f32>())
    }

    fn in_shards(gpu: &Gpu, columns: &[Column], settings: &Settings, shard: usize) -> Result<Option<Self>> {
        let (Some(question), Some(store)) = (Question::new(settings)?, Store::new(columns, shard)) else {
            return Ok(None);
        };
        let mut recorder = gpu.record(&settings.progress);
        store.upload(&mut recorder, columns)?;
        recorder.upload("grid", &question.table())?;
        let session = Session { recorder, cost: None, tile: rounds::FEWEST_PAIRS, sample: Sample::new(settings.seed) };
        Ok(Some(Self { gpu: gpu.clone(), question, store, session: Mutex::new(session) }))
    }

    /// A verdict on each pair. `cost` is the whole universe's, and `rescore` gives a pair's row in `f64`.
    pub fn verdicts(
        &self,
        pairs: &[Stretch],
        cost: &Cost,
        wanted: Wanted,
        rescore: &dyn Fn(&Stretch) -> Result<Row>,
    ) -> Result<Vec<Verdict>> {
        let session = &mut *self.session();
        if session.cost.as_ref() != Some(cost) {
            session.recorder.upload("assets", &self.store.assets(cost))?;
            session.cost = Some(cost.clone());
        }
        let shards = |&at: &usize| self.store.shards(pairs[at].pair);
        let mut order: Vec<usize> = (0..pairs.len()).filter(|&at| Store::holds(&pairs[at])).collect();
        order.sort_by_key(shards);

        let (size, mut verdicts) = (&Cell::new(session.tile), vec![Verdict::Unfit; pairs.len()]);
        let tiles = order.chunk_by(|a, b| shards(a) == shards(b)).flat_map(|mut rest| {
            std::iter::from_fn(move || rest.split_off(..size.get().min(rest.len())).filter(|tile| !tile.is_empty()))
        });
        let record = |recorder: &mut Recorder, tile: &&[usize]| {
            let runs = self.store.runs(tile.iter().map(|&at| &pairs[at]));
            let job = self.question.job(cost, wanted, tile.len(), runs.len());
            let periods = tile.iter().map(|&at| pairs[at].periods as usize).sum::<usize>() / tile.len();
            let before = self.gpu.traffic().device_seconds;
            recorder.upload("runs", &runs)?;
            let searched = rounds::run(&self.gpu, recorder, &job, shards(&tile[0]), periods)?;
            let lateness = (self.gpu.traffic().device_seconds - before) / self.gpu.aim();
            size.set(rounds::next_size(size.get(), searched, lateness));
            rounds::download(recorder, &job)
        };
        session.recorder.overlapped(tiles, record, |tile, words| {
            for (&at, finding) in tile.iter().zip(rounds::findings(&words, tile.len())) {
                verdicts[at] = self.verdict(&pairs[at], finding)?;
            }
            Ok(())
        })?;
        session.tile = size.get();
        session.sample.check(pairs, &verdicts, wanted, rescore)?;
        Ok(verdicts)
    }

    fn verdict(&self, stretch: &Stretch, finding: Finding) -> Result<Verdict> {
        let policy = match finding.stage() {
            Stage::Beaten => return Ok(Verdict::Beaten),
            Stage::Outranked => return Ok(Verdict::Outranked),
            Stage::Unfit => return Ok(Verdict::Unfit),
            Stage::OneAsset => Some((f64::from(finding.column), 0.0)),
            Stage::Scored => self.question.policy(finding.row, finding.column),
            Stage::CutShort => None,
        };
        let [growth, gain, trades, error] = finding.figures.map(|figure| f64::from(figure) * stretch.periods_per_year);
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
                ..Row::default()
            })),
        }
    }

    fn session(&self) -> MutexGuard<'_, Session> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
