//! Rows in order, in memory that does not grow with their number.
//!
//! Rows are sorted in runs that spill to a temporary file, and the runs are merged as they are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use driftband_base::{Error, Result};
use driftband_gpu::locked;

use super::row::{RankOrder, Row};

/// Rows in a run: 5.5 MiB.
const RUN: usize = 1 << 16;
/// Rows read from a run at a time.
const PAGE: usize = 256;

#[derive(Debug)]
pub struct Ranking {
    order: RankOrder,
    /// Where the temporary file goes.
    folder: PathBuf,
    file: Option<Mutex<File>>,
    run: usize,
    spilled: usize,
    pending: Vec<Row>,
}

/// A sorted run being read.
struct OpenRun {
    /// Rows read ahead, in reverse order.
    page: Vec<Row>,
    /// The rows still in the file.
    rest: Range<usize>,
}

impl RankOrder {
    /// The best first.
    pub fn sorted(&self, rows: &[Row]) -> Vec<Row> {
        // Small keys sort far more quickly than whole rows.
        let mut keys: Vec<_> = rows.iter().map(|row| (self.key(row), row)).collect();
        keys.sort_unstable_by_key(|key| key.0);
        keys.into_iter().map(|(_, row)| *row).collect()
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
        }
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.pending.push(row);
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
        file.write_all(bytemuck::cast_slice(&self.order.sorted(&self.pending)))?;
        self.spilled += self.pending.len();
        self.pending.clear();
        Ok(())
    }

    /// Every row, the best first.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> + Send + '_ {
        let mut page = self.order.sorted(&self.pending);
        page.reverse();
        let spilled = (0..self.spilled).step_by(self.run).map(|start| OpenRun {
            page: Vec::new(),
            rest: start..start + self.run,
        });
        let mut runs: Vec<OpenRun> = spilled.chain([OpenRun { page, rest: 0..0 }]).collect();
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
        let is_due = run.page.is_empty() && !run.rest.is_empty();
        if let Some(file) = self.file.as_ref().filter(|_| is_due) {
            let mut file = locked(file);
            run.page.resize(run.rest.len().min(PAGE), Row::default());
            file.seek(SeekFrom::Start((run.rest.start * size_of::<Row>()) as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut run.page))?;
            run.page.reverse();
            run.rest.start += run.page.len();
        }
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
            rows.iter().for_each(|&row| ranking.push(row).unwrap());
            rows.sort_by(|a, b| b.gain.total_cmp(&a.gain));
            assert_eq!(ranking.rows().collect::<Result<Vec<_>>>().unwrap(), rows);
        }
    }
}
