//! The portfolios that a policy can reach, with the reason in words.

use driftband_score::many::listing::{Portfolio, Transition};
use driftband_search::states::{Reason, States};
use serde::Serialize;

/// The portfolios that a policy can reach from its target.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Achievable {
    /// Whether they are finitely many, and why, in words.
    pub explanation: String,
    /// The step of which every log ratio of two held assets' returns is a multiple, if there is one.
    pub lattice_step: Option<f64>,
    /// If the list is not of the real portfolios, the step of the lattice that stands in for them.
    pub approximating_step: Option<f64>,
    /// In order of their weights. Empty if they could not be listed.
    pub portfolios: Vec<Portfolio>,
    /// The entries of the matrices that are not zero, row by row.
    #[serde(skip)]
    pub transitions: Vec<Transition>,
}

impl Achievable {
    /// `None` unless the states were to be listed.
    pub(super) fn of(states: States) -> Option<Self> {
        let listing = states.listing?;
        let size = match (states.finite, states.count) {
            (Some(true), Some(count)) => &format!("finite, of size {count}"),
            (Some(true), None) => "finite, but too large to count",
            (Some(false), _) => "infinite",
            (None, _) => "too large to count, and may well be infinite",
        };
        let reason = in_words(states.reason);
        let mut explanation = format!("The set of achievable portfolios is {size}: {reason}.");
        if let Some(most) = listing.exceeded {
            explanation += &format!(
                " Up to {most} are listed, and fewer if the outcomes are very many: see --max-states."
            );
        }
        if listing.skips_periods {
            explanation += " These are the portfolios just after a check.";
        }
        Some(Self {
            explanation,
            lattice_step: states.lattice_step,
            approximating_step: listing.approximating_step,
            portfolios: listing.portfolios,
            transitions: listing.transitions,
        })
    }
}

fn in_words(reason: Reason) -> &'static str {
    match reason {
        Reason::NoDrift => "the weights never drift",
        Reason::OnLattice => {
            "the log ratios of the returns lie on a lattice, of which the band holds a bounded part"
        }
        Reason::OneWay => {
            "the weights drift one way only, so each trade comes within a bounded time"
        }
        Reason::Counted => "every path soon leads to a trade or to a weight already seen",
        Reason::Flows => {
            "each deposit or withdrawal moves the weights by a share that depends on them"
        }
        Reason::OffLattice => {
            "the log ratios of the returns lie on no lattice, so drifting keeps leading to new weights"
        }
        Reason::PartialScope => {
            "a trade of only some assets starts a new lattice wherever it stops"
        }
        Reason::PartialTrade => {
            "a trade that stops short of the target starts a new lattice wherever it stops"
        }
        Reason::OpenBand => "a band reaches a weight of 0, so an asset can dwindle without end",
    }
}
