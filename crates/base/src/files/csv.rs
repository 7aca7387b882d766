//! CSV files.

use std::borrow::Cow;
use std::path::Path;

use crate::{Result, files};

/// Writes a whole file. Cells that hold a user's text must have passed through [`text`].
pub fn write<Row: IntoIterator<Item: AsRef<[u8]>>>(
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
pub fn text(cell: &str) -> Cow<'_, str> {
    let runs =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if runs {
        format!("'{cell}").into()
    } else {
        cell.into()
    }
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
