//! Rows in order of gain, in memory that does not grow with their number.
//!
//! Rows are sorted in runs that spill to a temporary file, and the runs are merged as they are read.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use super::tile::Row;
use crate::{Error, Result};

/// Rows in a run: 4 MiB.
const RUN: usize = 1 << 16;
/// Rows read from a run at a time.
const PAGE: usize = 256;

#[derive(Debug)]
pub(crate) struct Ranking {
    /// Where the temporary file goes.
    folder: PathBuf,
    file: Option<Mutex<File>>,
    run: usize,
    spilled: usize,
    pending: Vec<Row>,
}

/// The greater gain first, and the earlier pair among equals.
fn order(a: &Row, b: &Row) -> Ordering {
    b.gain.total_cmp(&a.gain).then(a.pair.cmp(&b.pair))
}

impl Ranking {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder,
            file: None,
            run: RUN,
            spilled: 0,
            pending: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.spilled + self.pending.len()
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        self.pending.push(row);
        if self.pending.len() == self.run {
            self.spill().map_err(Error::io(&self.folder))
        } else {
            Ok(())
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Mutex::new(tempfile::tempfile_in(&self.folder)?)),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        self.pending.sort_unstable_by(order);
        file.seek(SeekFrom::End(0))?;
        file.write_all(bytemuck::cast_slice(&self.pending))?;
        self.spilled += self.pending.len();
        self.pending.clear();
        Ok(())
    }

    /// Every row, the best first.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> + '_ {
        let mut page = self.pending.clone();
        page.sort_unstable_by(|a, b| order(b, a));
        let mut unread: Vec<Run> = (0..self.spilled)
            .step_by(self.run)
            .map(|start| Run {
                page: Vec::new(),
                rest: start..start + self.run,
            })
            .collect();
        unread.push(Run { page, rest: 0..0 });
        let mut heads = BinaryHeap::new();
        let mut next = move || {
            while let Some(mut run) = unread.pop() {
                self.refill(&mut run)?;
                heads.extend(Some(run).filter(|run| !run.page.is_empty()));
            }
            unread.extend(heads.pop());
            Ok(unread.last_mut().and_then(|run| run.page.pop()))
        };
        std::iter::from_fn(move || next().map_err(Error::io(&self.folder)).transpose())
    }

    fn refill(&self, run: &mut Run) -> io::Result<()> {
        if let Some(file) = self
            .file
            .as_ref()
            .filter(|_| run.page.is_empty() && !run.rest.is_empty())
        {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            run.page
                .resize(run.rest.len().min(PAGE), bytemuck::Zeroable::zeroed());
            file.seek(SeekFrom::Start((run.rest.start * size_of::<Row>()) as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut run.page))?;
            run.page.reverse();
            run.rest.start += run.page.len();
        }
        Ok(())
    }
}

/// A sorted run being read. Its next row is the last of the page, and the best run is the greatest.
struct Run {
    page: Vec<Row>,
    /// The rows still in the file.
    rest: Range<usize>,
}

impl Ord for Run {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .page
            .last()
            .zip(self.page.last())
            .map_or(Ordering::Equal, |(other, own)| order(other, own))
    }
}

impl PartialOrd for Run {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Run {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_runs_equal_one_sort() {
        for count in [0, 1, 599, 600, 601, 4000] {
            let mut ranking = Ranking {
                run: 600,
                ..Ranking::new(std::env::temp_dir())
            };
            let row = |at: u32| Row {
                pair: [at, 0],
                gain: f64::from(at * 7919 % 101) - 20.0,
                ..bytemuck::Zeroable::zeroed()
            };
            let mut rows: Vec<Row> = (0..count).map(row).collect();
            rows.iter().for_each(|&row| ranking.push(row).unwrap());
            rows.sort_by(order);
            assert_eq!(ranking.rows().collect::<Result<Vec<_>>>().unwrap(), rows);
        }
    }
}
