//! Where the returns are on the device, and how pairs are described to it.

use bytemuck::{Pod, Zeroable};
use driftband_base::Result;
use driftband_gpu::Recorder;

use crate::overlap::PairSlice;
use crate::panel::Column;

/// The names of the buffers of returns. Returns that do not fit in one go on into the next.
const SHARDS: [&str; 8] = [
    "returns 0",
    "returns 1",
    "returns 2",
    "returns 3",
    "returns 4",
    "returns 5",
    "returns 6",
    "returns 7",
];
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

/// Pairs of one asset with some of the 64 that begin at `second`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Run {
    pub slot: u32,
    pub first: u32,
    pub second: u32,
    pub year: f32,
    /// With 0 periods, a bit for each pair. Else there is one, and these say where its returns start.
    pub words: [u32; 2],
    pub periods: u32,
    pub padding: u32,
}

/// Where an asset's returns are.
struct Location {
    shard: usize,
    offset: u32,
    span: Span,
}

pub(super) struct ReturnsLayout {
    locations: Vec<Location>,
}

impl ReturnsLayout {
    /// `None` if the returns do not fit in shards of `most` each.
    pub fn new(columns: &[&Column], most: usize) -> Option<Self> {
        let (mut shard, mut filled, mut locations) = (0, 0, Vec::new());
        for column in columns {
            if filled + column.logs.len() > most {
                (shard, filled) = (shard + 1, 0);
            }
            let span = Span {
                origin: (filled as u32).wrapping_sub(column.first as u32),
                start: column.used.start as u32,
                end: column.used.end as u32,
            };
            locations.push(Location {
                shard,
                offset: filled as u32,
                span,
            });
            filled += column.logs.len();
        }
        let is_short = columns.iter().all(|column| column.logs.len() <= most);
        (is_short && shard < SHARDS.len()).then_some(Self { locations })
    }

    pub fn upload(&self, recorder: &mut Recorder, mut columns: &[&Column]) -> Result<()> {
        for locations in self.locations.chunk_by(|a, b| a.shard == b.shard) {
            let (own, later) = columns.split_at(locations.len());
            let mut returns: Vec<f32> =
                Vec::with_capacity(own.iter().map(|column| column.logs.len()).sum());
            for column in own {
                returns.extend(column.logs.iter().map(|&log| log as f32));
            }
            recorder.upload(SHARDS[locations[0].shard], &returns)?;
            columns = later;
        }
        let spans: Vec<Span> = self
            .locations
            .iter()
            .map(|location| location.span)
            .collect();
        recorder.upload("spans", &spans)
    }

    pub fn is_sharded(&self) -> bool {
        self.locations
            .last()
            .is_some_and(|location| location.shard > 0)
    }

    pub fn shard(&self, asset: u32) -> &'static str {
        SHARDS[self.locations[asset as usize].shard]
    }

    pub fn shards(&self, pair: [u32; 2]) -> [&'static str; 2] {
        pair.map(|asset| self.shard(asset))
    }

    pub fn span(&self, asset: u32) -> Span {
        self.locations[asset as usize].span
    }

    /// Encodes the pairs in few words, for the kernel `scan/pairs` to expand. Most pairs are on just the
    /// dates that both assets use, which the kernel finds by itself.
    pub fn runs<'a>(&self, pairs: impl Iterator<Item = &'a PairSlice>) -> Vec<Run> {
        let (mut runs, mut previous) = (Vec::<Run>::new(), 0);
        for (slot, slice) in (0..).zip(pairs) {
            let locations @ [first, second] =
                slice.pair.map(|asset| &self.locations[asset as usize]);
            let starts = [0, 1].map(|at| locations[at].offset + slice.starts[at]);
            let start = first.span.start.max(second.span.start);
            let fills_spans = starts
                == locations.map(|location| location.span.origin.wrapping_add(start))
                && start + slice.periods == first.span.end.min(second.span.end);
            let ([a, b], year) = (slice.pair, slice.periods_per_year as f32);
            match runs.last_mut() {
                Some(last)
                    if fills_spans
                        && (last.first, last.year, last.periods) == (a, year, 0)
                        && (previous + 1..last.second + 64).contains(&b) =>
                {
                    last.words[(b - last.second) as usize / 32] |= 1 << ((b - last.second) % 32);
                }
                _ => runs.push(Run {
                    slot,
                    first: a,
                    second: b,
                    year,
                    words: if fills_spans { [1, 0] } else { starts },
                    periods: if fills_spans { 0 } else { slice.periods },
                    padding: 0,
                }),
            }
            previous = b;
        }
        runs
    }
}
