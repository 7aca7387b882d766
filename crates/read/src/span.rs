//! The part of a history that the `from`, `to` and `window` options keep.

use std::ops::Range;

use driftband_base::options::names::{FROM, TO};

use super::cell::date;
use super::options::ReadOptions;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(super) struct Span {
    from: Option<i64>,
    to: Option<i64>,
    pub window: Option<usize>,
}

impl Span {
    pub fn new(options: &ReadOptions) -> Result<Self> {
        let bounds = |option, text: &Option<String>| {
            let Some(text) = text else { return Ok(None) };
            date::bounds(text.trim(), options.date_order).map(Some).ok_or_else(|| {
                Error::Usage(format!(
                    "{option} {text} is not a clear date; write it like 2019-12-31, 2019-12 or 2019"
                ))
            })
        };
        let from = bounds(FROM, &options.from)?.map(|(first, _)| first);
        let to = bounds(TO, &options.to)?.map(|(_, last)| last);
        if from.zip(to).is_some_and(|(from, to)| from > to) {
            return Err(Error::Usage(format!("{FROM} is later than {TO}")));
        }
        Ok(Self {
            from,
            to,
            window: options.window,
        })
    }

    pub fn has_dates(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    /// The rows to use. `lead` is 1 if the first row only opens a period, as a price does, else 0.
    pub fn rows(&self, times: &[i64], lead: usize) -> Range<usize> {
        let start = (self.from).map_or(0, |from| times.partition_point(|&time| time < from));
        let end = (self.to).map_or(times.len(), |to| times.partition_point(|&time| time <= to));
        let kept = self.window.unwrap_or(usize::MAX).saturating_add(lead);
        start.max(end.saturating_sub(kept))..end
    }
}
