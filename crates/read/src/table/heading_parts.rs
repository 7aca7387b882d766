//! Headings that name both an asset and a figure: `SPY.Close`, `Adj Close_SPY`, `('Close', 'SPY')`.

use super::headings::Heading;
use crate::cell::number;
use crate::cell::words::{self, Field};

/// One figure of one asset.
#[derive(Clone, Debug)]
pub(super) struct HeadingParts {
    pub column: usize,
    /// Empty if the heading names only the figure.
    pub asset: String,
    /// The figure's name as written.
    pub label: String,
    /// The same, folded.
    pub word: String,
    pub field: Option<(Field, usize)>,
}

impl HeadingParts {
    pub fn of(column: usize, heading: &Heading) -> Self {
        let whole = || Self {
            column,
            asset: heading.asset.clone().unwrap_or_default(),
            label: heading.text.clone(),
            word: words::fold(&heading.text),
            field: heading.field.filter(|field| field.0.is_figure()),
        };
        let is_plain =
            heading.field.is_some() || heading.asset.is_some() || heading.caption.is_some();
        if is_plain {
            whole()
        } else {
            split(column, &heading.text).unwrap_or_else(whole)
        }
    }

    pub fn is(&self, field: Field) -> bool {
        self.kind() == Some(field)
    }

    /// Whether it names `field` or a better price.
    pub fn is_at_least(&self, field: Field) -> bool {
        self.kind().is_some_and(|own| own <= field)
    }

    pub fn kind(&self) -> Option<Field> {
        self.field.map(|(field, _)| field)
    }
}

/// Takes the longest known figure off either end of `text`.
fn split(column: usize, text: &str) -> Option<HeadingParts> {
    if text.len() > 120 {
        return None;
    }
    let marks = text.char_indices().filter(|(_, c)| !c.is_alphanumeric());
    let breaks = marks.map(|(at, _)| text.split_at(at));
    let figure = |(asset, figure): (&str, &str)| {
        let word = words::fold(figure);
        let field = words::field(&word).filter(|field| field.0.is_figure())?;
        let [asset, label] = [asset, figure]
            .map(|part: &str| part.trim_matches(|c: char| " _.,:;-|/()[]'\"".contains(c)));
        // `Adjusted Volume` is no asset called Volume, and `Close Time` none called Time.
        let is_word = words::field_kind(asset).is_some() && asset.contains(char::is_lowercase);
        (!asset.is_empty() && !is_word).then(|| HeadingParts {
            column,
            asset: asset.into(),
            label: label.into(),
            word,
            field: Some(field),
        })
    };
    breaks
        .flat_map(|(before, after)| [(after, before), (before, after)])
        .filter_map(figure)
        .max_by_key(|figure| figure.word.len())
}

/// Whether the only asset of a file is "named" by no more than the currency of its prices.
pub(super) fn is_no_name(asset: &str) -> bool {
    asset.is_empty() || number::is_currency(asset)
}
