//! CSV files.

use std::borrow::Cow;
use std::path::Path;

use crate::search::Answer;
use crate::{Result, files};

/// Writes a whole file. Cells that hold a user's text must have passed through [`text`].
pub(crate) fn write<Row: IntoIterator<Item: AsRef<[u8]>>>(
    path: &Path,
    header: &[impl AsRef<str>],
    rows: impl IntoIterator<Item = Row>,
) -> Result<()> {
    files::write_whole(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(header.iter().map(|title| text(title.as_ref()).into_owned()))?;
        for row in rows {
            writer.write_record(row)?;
        }
        writer.flush()
    })
}

/// A user's text, with an apostrophe in front if a spreadsheet would run it as a formula.
pub(crate) fn text(cell: &str) -> Cow<'_, str> {
    let runs =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if runs {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
}

/// Every candidate of an answer.
pub(crate) fn surface(path: &Path, answer: &Answer) -> Result<()> {
    let header = ["target", "band", "growth_per_period", "expected_wealth"];
    let rows = answer.surface.iter().map(|point| {
        [point.target, point.band, point.growth_per_period]
            .into_iter()
            .chain(point.expected_wealth)
            .map(|value| value.to_string())
    });
    write(
        path,
        &header[..3 + usize::from(answer.horizon.is_some())],
        rows,
    )
}

/// An answer's policy and its alternatives.
pub(crate) fn comparison(path: &Path, answer: &Answer) -> Result<()> {
    let header = [
        "name",
        "growth_per_year",
        "error_per_year",
        "trades_per_year",
        "cost_per_year",
        "typical_drift",
    ];
    let rows = super::answer::compared(answer).into_iter().map(|row| {
        let numbers = [
            Some(row.growth_per_year),
            Some(row.error_per_year),
            row.trades_per_year,
            row.cost_per_year,
            row.typical_drift,
        ];
        std::iter::once(text(&row.name).into_owned())
            .chain(numbers.map(|value| value.map(|value| value.to_string()).unwrap_or_default()))
    });
    write(path, &header, rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text() {
        assert_eq!(
            [text("=1+1"), text(" @A1"), text("GC=F")],
            ["'=1+1", "' @A1", "GC=F"]
        );
    }
}
