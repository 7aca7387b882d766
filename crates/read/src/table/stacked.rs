//! Headings whose words are stacked over several rows, as in a sheet laid out for printing.

use crate::cell::words;

/// How many of the last `rows` of a header are one row of headings, and those headings, if more
/// than one are. `values` are the columns of numbers.
pub(super) fn join(rows: &[&[&str]], values: &[usize]) -> Option<(usize, Vec<String>)> {
    let [.., upper, lower] = rows else {
        return None;
    };
    let index = index_price(lower);
    // Capitals above a figure are a ticker, even if they are `PX`.
    let makes_figure = |&column: &usize| {
        let whole = words::field(&words::fold(&[upper[column], lower[column]].concat()));
        upper[column].contains(char::is_lowercase)
            && !lower[column].is_empty()
            && whole.is_some_and(|(field, _)| field.is_figure())
    };
    let depth = match index {
        Some(_) => rows.len(),
        None => values.iter().any(makes_figure).then_some(2)?,
    };
    let heading = |column: usize| {
        let is_letter = index.is_some_and(|price| (price..price + 4).contains(&column));
        let is_whole =
            is_letter || (values.binary_search(&column).is_err() && !lower[column].is_empty());
        let upward = rows.iter().rev().map(|row| row[column]);
        let cells = upward.take(if is_whole { 1 } else { depth });
        let cells = cells.skip_while(|text| text.is_empty());
        let mut words: Vec<&str> = cells.take_while(|text| !text.is_empty()).collect();
        words.reverse();
        words.join(" ")
    };
    Some((depth, (0..lower.len()).map(heading).collect()))
}

/// Where `P` is, if `D`, `E` and `CPI` follow it.
pub(super) fn index_price(headings: &[&str]) -> Option<usize> {
    (headings.windows(4)).position(|four| four == ["P", "D", "E", "CPI"])
}
