//! Finding the best rule, and comparing it with others. Everything here returns numbers: the
//! sentences and the JSON are the fronts'.
//!
//! [`solve`] is the one pipeline. It works through [`Search`], which each engine implements.

mod ascent;
mod basket;
mod candidate;
mod caveat;
mod compare;
mod context;
mod descent;
pub mod flatness;
mod held_pair;
pub mod horizon;
pub mod lattice;
mod mesh;
mod pipeline;
mod search;
pub mod states;
#[cfg(test)]
mod tests;

pub use self::ascent::MOST_SCALE;
pub use self::candidate::{Candidate, Surface};
pub use self::caveat::{Caveat, Part};
pub use self::compare::{
    Comparison, Comparisons, Looking, NearlyAsGood, Row, UntilSale, calendars,
};
pub use self::context::{Context, OtherAversion};
pub use self::pipeline::{Solution, estimate, fit, solve};
pub use self::search::{Found, Search};
