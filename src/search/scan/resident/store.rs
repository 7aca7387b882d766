//! Where the returns are on the device, and how pairs are described to it.

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::gpu::Recorder;
use crate::policy::Cost;
use crate::score::pair::MANY_OUTCOMES;
use crate::search::scan::overlap::Stretch;
use crate::search::scan::panel::Column;

/// Returns that pass the limit of one buffer go on into the next.
const SHARDS: [&str; 8] = ["returns 0", "returns 1", "returns 2", "returns 3", "returns 4", "returns 5", "returns 6", "returns 7"];
/// The kernels' passes over a longer history would exceed their budget of loop turns.
pub(super) const MOST_PERIODS: usize = 28_000;

/// An asset's place on its calendar, and in its shard.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Span {
    /// Where the calendar's first date would be. It wraps around for an asset that starts later.
    pub origin: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Asset {
    pub span: Span,
    pub buying: f32,
    pub selling: f32,
}

/// Pairs of one asset with each of some neighbouring others.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    pub slot: u32,
    pub first: u32,
    pub second: u32,
    pub year: f32,
    pub first_start: u32,
    pub second_start: u32,
    pub periods: u32,
}

struct Home {
    shard: usize,
    offset: u32,
    span: Span,
}

pub(super) struct Store {
    homes: Vec<Home>,
}

impl Store {
    /// `None` if the returns do not fit in shards of `most` each.
    pub fn new(columns: &[Column], most: usize) -> Option<Self> {
        let (mut shard, mut filled, mut homes) = (0, 0, Vec::new());
        for column in columns {
            if filled + column.logs.len() > most {
                (shard, filled) = (shard + 1, 0);
            }
            let span = Span {
                origin: (filled as u32).wrapping_sub(column.first as u32),
                start: column.used.start as u32,
                end: column.used.end as u32,
            };
            homes.push(Home { shard, offset: filled as u32, span });
            filled += column.logs.len();
        }
        let is_short = columns.iter().all(|column| column.logs.len() <= most);
        (is_short && shard < SHARDS.len()).then_some(Self { homes })
    }

    pub fn upload(&self, recorder: &mut Recorder, mut columns: &[Column]) -> Result<()> {
        for homes in self.homes.chunk_by(|a, b| a.shard == b.shard) {
            let (own, later) = columns.split_at(homes.len());
            let mut returns: Vec<f32> = Vec::with_capacity(own.iter().map(|column| column.logs.len()).sum());
            for column in own {
                returns.extend(column.logs.iter().map(|&log| log as f32));
            }
            recorder.upload(SHARDS[homes[0].shard], &returns)?;
            columns = later;
        }
        Ok(())
    }

    /// Whether the kernels take a history of this length. A short one needs checks that they lack.
    pub fn holds(stretch: &Stretch) -> bool {
        (MANY_OUTCOMES..=MOST_PERIODS).contains(&(stretch.periods as usize))
    }

    pub fn shard(&self, asset: u32) -> &'static str {
        SHARDS[self.homes[asset as usize].shard]
    }

    pub fn shards(&self, pair: [u32; 2]) -> [&'static str; 2] {
        pair.map(|asset| self.shard(asset))
    }

    pub fn span(&self, asset: u32) -> Span {
        self.homes[asset as usize].span
    }

    pub fn assets(&self, cost: &Cost) -> Vec<Asset> {
        let asset = |(at, home): (usize, &Home)| Asset {
            span: home.span,
            buying: cost.buying(at) as f32,
            selling: cost.selling(at) as f32,
        };
        self.homes.iter().enumerate().map(asset).collect()
    }

    /// The pairs in as few words as will do. Most are on the dates that both assets use, which the
    /// device works out for itself.
    pub fn runs<'a>(&self, pairs: impl Iterator<Item = &'a Stretch>) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for (slot, stretch) in (0..).zip(pairs) {
            let [first, second] = stretch.pair.map(|asset| &self.homes[asset as usize]);
            let starts = [first.offset + stretch.starts[0], second.offset + stretch.starts[1]];
            let start = first.span.start.max(second.span.start);
            let is_plain = starts == [first, second].map(|home| home.span.origin.wrapping_add(start))
                && start + stretch.periods == first.span.end.min(second.span.end);
            let run = Run {
                slot,
                first: stretch.pair[0],
                second: stretch.pair[1],
                year: stretch.periods_per_year as f32,
                first_start: starts[0],
                second_start: starts[1],
                periods: if is_plain { 0 } else { stretch.periods },
            };
            let continues = |last: &Run| {
                (last.first, last.second + (slot - last.slot), last.year, last.periods) == (run.first, run.second, run.year, 0)
            };
            if !(is_plain && runs.last().is_some_and(continues)) {
                runs.push(run);
            }
        }
        runs
    }
}
