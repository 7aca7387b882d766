//! Rows in order, in memory that does not grow with their number.
//!
//! Rows are sorted in runs that spill to a temporary file, and the runs are merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

use driftband_base::{Error, Result};
use driftband_gpu::locked;

use super::row::{RankOrder, Row};

/// Rows in a run: 6 MiB.
const RUN: usize = 1 << 16;
/// Rows read from a run at a time.
const PAGE: usize = 256;
/// Bytes written at a time.
const WRITE_BYTES: usize = 1 << 16;

#[derive(Debug)]
pub struct Ranking {
    order: RankOrder,
    /// Where the temporary file goes.
    folder: PathBuf,
    file: Option<Mutex<File>>,
    run: usize,
    spilled: usize,
    /// The last run, and its order once it has been read.
    pending: Vec<Row>,
    pending_order: OnceLock<Vec<u32>>,
}

/// A sorted run being read.
struct OpenRun {
    /// Rows read ahead, in reverse order.
    page: Vec<Row>,
    /// The rows still to be read. Those after the file's are the pending ones.
    rest: Range<usize>,
}

impl RankOrder {
    /// The best first.
    pub fn sorted(&self, rows: &[Row]) -> Vec<Row> {
        let order = self.indices(rows);
        order.into_iter().map(|at| rows[at as usize]).collect()
    }

    /// The rows' indices, the best first.
    fn indices(&self, rows: &[Row]) -> Vec<u32> {
        let key = |(row, at)| self.key(row).abridged(at);
        let mut keys: Vec<u128> = rows.iter().zip(0..).map(key).collect();
        keys.sort_unstable();
        for equals in keys.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            equals.sort_unstable_by_key(|&key| self.key(&rows[key as u32 as usize]));
        }
        keys.into_iter().map(|key| key as u32).collect()
    }
}

impl Ranking {
    pub fn new(order: RankOrder, folder: PathBuf) -> Self {
        Self {
            order,
            folder,
            file: None,
            run: RUN,
            spilled: 0,
            pending: Vec::new(),
            pending_order: OnceLock::new(),
        }
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.pending.push(row);
        self.pending_order.take();
        if self.pending.len() == self.run {
            self.spill().map_err(Error::io(&self.folder))?;
        }
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile_in(&self.folder)?)),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::End(0))?;
        let mut out = BufWriter::with_capacity(WRITE_BYTES, file);
        for at in self.order.indices(&self.pending) {
            out.write_all(bytemuck::bytes_of(&self.pending[at as usize]))?;
        }
        out.flush()?;
        self.spilled += self.pending.len();
        self.pending.clear();
        Ok(())
    }

    /// Every row, the best first.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> + Send + '_ {
        let all = self.spilled + self.pending.len();
        let open = |start: usize| OpenRun {
            page: Vec::new(),
            rest: start..all.min(start + self.run),
        };
        let mut runs: Vec<OpenRun> = (0..all).step_by(self.run).map(open).collect();
        let (mut heads, mut unopened) = (BinaryHeap::new(), 0..runs.len());
        let mut next = move || {
            for at in &mut unopened {
                self.refill(&mut runs[at])?;
                let first = runs[at].page.last();
                heads.extend(first.map(|row| Reverse((self.order.key(row), at))));
            }
            let Some(mut head) = heads.peek_mut() else {
                return Ok(None);
            };
            let run = &mut runs[head.0.1];
            let row = run.page.pop();
            self.refill(run)?;
            match run.page.last() {
                Some(next) => head.0.0 = self.order.key(next),
                None => _ = PeekMut::pop(head),
            }
            Ok(row)
        };
        let in_folder = |cause| Error::io(&self.folder)(cause);
        std::iter::from_fn(move || next().map_err(in_folder).transpose())
    }

    fn refill(&self, run: &mut OpenRun) -> io::Result<()> {
        if !run.page.is_empty() || run.rest.is_empty() {
            return Ok(());
        }
        let (start, count) = (run.rest.start, run.rest.len().min(PAGE));
        if let Some(file) = self.file.as_ref().filter(|_| start < self.spilled) {
            let mut file = locked(file);
            run.page.resize(count, Row::default());
            file.seek(SeekFrom::Start((start * size_of::<Row>()) as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut run.page))?;
            run.page.reverse();
        } else {
            let order = (self.pending_order).get_or_init(|| self.order.indices(&self.pending));
            let next = order[start - self.spilled..][..count].iter().rev();
            run.page.extend(next.map(|&at| self.pending[at as usize]));
        }
        run.rest.start += count;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_runs_equal_one_sort() {
        for count in [0, 1, 599, 600, 601, 4000] {
            let mut ranking = Ranking {
                run: 600,
                ..Ranking::new(RankOrder::default(), std::env::temp_dir())
            };
            let row = |at: u32| Row {
                pair: [at, 0],
                gain: f64::from(at * 7919 % 101) - 20.0,
                ..Row::default()
            };
            let mut rows: Vec<Row> = (0..count).map(row).collect();
            (rows.iter().rev()).for_each(|&row| ranking.push(row).unwrap());
            rows.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            assert_eq!(ranking.rows().collect::<Result<Vec<_>>>().unwrap(), rows);
        }
    }
}
