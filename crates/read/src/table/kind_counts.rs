//! Counts of the kinds of cell in a row or a column.

use crate::cell::Kind;

/// Rows or cells looked at to learn what the rest hold.
pub(super) const SAMPLE: usize = 100;

#[derive(Clone, Copy, Default)]
pub(super) struct KindCounts {
    pub numbers: usize,
    pub dates: usize,
    pub texts: usize,
}

impl KindCounts {
    pub fn of(kinds: impl Iterator<Item = Kind>) -> Self {
        kinds.fold(Self::default(), Self::add)
    }

    pub fn add(mut self, kind: Kind) -> Self {
        match kind {
            Kind::Number => self.numbers += 1,
            Kind::Date => self.dates += 1,
            Kind::Text => self.texts += 1,
            Kind::Missing => {}
        }
        self
    }

    /// Text must be a large majority, so that a column with bad cells is refused, not skipped.
    pub fn kind(self) -> Kind {
        match (self.dates, self.numbers, self.texts) {
            (0, 0, 0) => Kind::Missing,
            (dates, numbers, texts) if dates > numbers && 4 * dates >= texts => Kind::Date,
            (_, numbers, texts) if numbers > 0 && 4 * numbers >= texts => Kind::Number,
            _ => Kind::Text,
        }
    }
}
