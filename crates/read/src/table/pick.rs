//! The columns that could be read, and what each would be read as.

use super::heading_parts::HeadingParts;
use super::{Table, headings};
use crate::cell::words::Field;
use crate::phrase::excerpt;

/// A column to read.
#[derive(Debug)]
pub(super) struct Pick {
    pub column: usize,
    /// `None` if the asset takes its name from its symbol or its file.
    pub name: Option<String>,
    /// The figure that the column holds, as the file words it, if it says.
    pub heading: Option<String>,
    pub field: Option<Field>,
    /// Whether the heading says that returns are logarithmic.
    pub logarithmic: bool,
}

/// The numeric columns that are not keys, each with what its heading says.
pub(super) struct Candidates<'a> {
    pub table: &'a Table,
    pub columns: Vec<HeadingParts>,
}

impl Candidates<'_> {
    /// The columns that pass `test`.
    pub fn matching(
        &self,
        test: impl Fn(&HeadingParts) -> bool + Clone,
    ) -> impl Iterator<Item = &HeadingParts> + Clone {
        self.columns.iter().filter(move |parts| test(parts))
    }

    /// How many columns hold an open, a high, a low or the like.
    pub fn quotes(&self) -> usize {
        self.matching(|parts| parts.is(Field::Quote)).count()
    }

    /// The column as one figure of an asset.
    pub fn figure(&self, parts: &HeadingParts) -> Pick {
        let heading = &self.table.headings[parts.column];
        let is_compound = heading.asset.is_none() && !parts.asset.is_empty();
        Pick {
            column: parts.column,
            name: (!parts.asset.is_empty()).then(|| excerpt(&parts.asset)),
            heading: Some(if is_compound {
                parts.label.clone()
            } else {
                self.table.title(parts.column)
            }),
            field: parts.kind(),
            logarithmic: parts.is(Field::Return) && parts.word.starts_with("log"),
        }
    }

    /// The column as an asset, named by its whole heading.
    pub fn asset(&self, parts: &HeadingParts) -> Pick {
        let heading = &self.table.headings[parts.column];
        let is_alone = self.columns.len() == 1 && heading.text.is_empty();
        let caption = heading.caption.clone();
        let field = caption.as_deref().and_then(headings::field_of);
        let field = field.map(|field| field.0);
        Pick {
            column: parts.column,
            name: (!is_alone).then(|| self.table.title(parts.column)),
            heading: caption.filter(|_| field != Some(Field::Value)),
            field,
            logarithmic: parts.is(Field::Return) && parts.word.starts_with("log"),
        }
    }
}
