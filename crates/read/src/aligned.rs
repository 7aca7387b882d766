//! Returns of several assets over the same periods.

use std::ops::Range;

use super::cadence::Cadence;
use super::phrase::{counted, format_date};

/// Price relatives of several assets over the same periods. All are finite and positive.
#[derive(Clone, Debug)]
pub struct History {
    /// The assets, in the order asked for.
    pub names: Vec<String>,
    /// Indexed by asset, then by period.
    pub relatives: Vec<Vec<f64>>,
    /// The close that ends each period, in seconds since 1970.
    pub dates: Option<Vec<i64>>,
    /// The close before the first period, if it is known.
    pub start: Option<i64>,
    /// As given, or as inferred from the dates.
    pub periods_per_year: f64,
    /// Which asset is cash, whose relative is constant.
    pub cash: Option<usize>,
    /// The dates left out because the assets do not share them, which is to be expected.
    pub notes: Vec<String>,
    /// What else alignment did, which the user should check.
    pub warnings: Vec<String>,
}

impl History {
    /// The number of returns of each asset.
    pub fn periods(&self) -> usize {
        self.relatives.first().map_or(0, Vec::len)
    }

    /// The same assets over some of the periods.
    pub fn slice(&self, range: Range<usize>) -> History {
        let dates = self.dates.as_ref();
        let part = |asset: &Vec<f64>| asset[range.clone()].to_vec();
        History {
            names: self.names.clone(),
            relatives: self.relatives.iter().map(part).collect(),
            dates: dates.map(|dates| dates[range.clone()].to_vec()),
            start: match range.start.checked_sub(1) {
                Some(before) => dates.map(|dates| dates[before]),
                None => self.start,
            },
            periods_per_year: self.periods_per_year,
            cash: self.cash,
            notes: self.notes.clone(),
            warnings: self.warnings.clone(),
        }
    }

    /// `4,818 daily returns, 2002-07-30 to 2021-09-17`.
    pub fn describe(&self) -> String {
        match self.dates.as_deref() {
            Some(dates @ [first, .., last]) => {
                let noun = format!("{} return", Cadence::of(dates).adjective());
                let [from, to] = [self.start.unwrap_or(*first), *last].map(format_date);
                format!("{}, {from} to {to}", counted(self.periods(), &noun))
            }
            Some(_) => counted(self.periods(), "return"),
            None => counted(self.periods(), "undated return"),
        }
    }
}
