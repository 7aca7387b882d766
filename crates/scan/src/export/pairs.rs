//! The table of ranked pairs.

use std::path::Path;

use driftband_base::Result;

use super::table::{Block, Values};
use super::{FileKind, Part, TableSpec, TableWriter, in_rounds};
use crate::{Row, Scan};

impl TableSpec {
    /// The columns after the two names, which are also the keys of a pair in JSON.
    pub fn titles(&self) -> Vec<&'static str> {
        let mut titles = vec![
            "target",
            "band",
            "growth_per_year",
            "gain_per_year",
            "trades_per_year",
            "periods",
        ];
        titles.extend(self.costs.as_ref().map(|_| "cost"));
        if self.has_holdout {
            titles.extend(["later_growth_per_year", "later_hold_per_year"]);
        }
        titles.extend(self.axis_titles());
        titles
    }

    /// The numbers under those titles, one row after another.
    pub fn numbers(&self, rows: &[Row]) -> Vec<f64> {
        let mut numbers = Vec::with_capacity(rows.len() * self.titles().len());
        for row in rows {
            let (case, periods) = (row.case as usize, row.periods.into());
            numbers.extend([
                row.target, row.band, row.growth, row.gain, row.trades, periods,
            ]);
            numbers.extend(self.costs.as_ref().map(|costs| costs[case]));
            if self.has_holdout {
                numbers.extend(row.later);
            }
            (self.axis_values(case, row.check_every as f64)).for_each(|value| numbers.push(value));
        }
        numbers
    }

    pub fn writer(&self, kind: FileKind) -> TableWriter {
        let titles = [vec!["asset_a", "asset_b"], self.titles()].concat();
        TableWriter::new(kind, titles, &self.assets)
    }

    /// Encodes some rows for a [`Self::writer`].
    pub fn encode(&self, writer: &TableWriter, rows: &[Row]) -> Result<Part> {
        let pairs: Vec<[f64; 2]> = rows.iter().map(|row| row.pair.map(f64::from)).collect();
        let numbers = self.numbers(rows);
        let columns = Values::columns(pairs.as_flattened(), 2)
            .chain(Values::columns(&numbers, writer.titles.len() - 2));
        let (rows, columns) = (rows.len(), columns.collect());
        writer.encode(&[Block { rows, columns }])
    }
}

impl Scan {
    /// Writes the pairs of [`Self::ranked`], as Parquet if the file is so named and else as CSV. The
    /// file is written whole or not at all, and the path `-` is standard output.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let (path, spec, mut rows) = (path.as_ref(), &self.kept.table, self.rows());
        let kind = FileKind::of(path)?;
        let next_part = || {
            let mut part = Vec::with_capacity(kind.part_rows());
            for row in rows.by_ref().take(kind.part_rows()) {
                part.push(row?);
            }
            Ok(Some(part).filter(|part| !part.is_empty()))
        };
        let (parts, writer) = (std::iter::repeat_with(next_part), spec.writer(kind));
        let parts = in_rounds(parts.map_while(Result::transpose), |rows| {
            spec.encode(&writer, rows)
        });
        writer.write(path, spec.settings(), parts)
    }
}
