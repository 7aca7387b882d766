//! What a user should know before trusting an answer, as facts for a front to put into words.

use driftband_base::{Error, Result};

use crate::Comparison;

#[derive(Debug)]
pub enum Caveat {
    /// This part ran into a limit.
    LeftOut(Part, Error),
    /// The mesh cannot bound the best possible rule in this market.
    CoarseMesh,
    PairMovesTogether,
    AssetsMoveTogether,
    /// A pair's band reaches a weight of 0 or 1, so that an asset can dwindle away.
    OpenBand,
    /// This asset can grow to the whole portfolio without a trade.
    TakesOver(usize),
    /// A pair's edges are about the widest that the search tries.
    WidestEdges,
    /// So are the bands of more assets.
    WidestBands,
    /// The best band is hardly ever reached within the horizon.
    HardlyTrades,
    /// The simulation of this row, or else of the answer's own policy, did not settle.
    Unsettled(Option<Comparison>),
    /// A simulation used up its budget at this standard error per period.
    StoppedEarly {
        reached: f64,
        wanted: f64,
    },
    /// A simulation was asked for, but none would be long enough.
    NotSimulated {
        real_account: bool,
    },
}

/// What an answer can do without.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Row(Comparison),
    OtherInterval,
    UntilSale,
    NearlyAsGood,
    BestPossible,
    OtherAversion,
}

impl Part {
    /// An answer is not lost because this part of it runs into a limit: it gains a caveat instead.
    pub(crate) fn or_left_out<T>(
        self,
        result: Result<T>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Option<T>> {
        match result {
            Err(cause @ (Error::Data(_) | Error::Check(_) | Error::Usage(_))) => {
                caveats.push(Caveat::LeftOut(self, cause));
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}
