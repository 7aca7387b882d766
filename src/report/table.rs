//! Aligned columns of text.

use anstyle::{AnsiColor, Style};

use super::format::plain;

/// A table whose first columns are names, aligned left, and whose others are numbers.
#[derive(Debug, serde::Serialize)]
pub(crate) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How many columns are names.
    pub names: usize,
    /// The row to draw the eye to.
    pub highlighted: Option<usize>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Self {
            header: header.iter().map(|&title| title.to_owned()).collect(),
            rows: Vec::new(),
            names: 1,
            highlighted: None,
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let lines: Vec<Vec<String>> = std::iter::once(&self.header)
            .chain(&self.rows)
            .map(|row| row.iter().map(|cell| plain(cell)).collect())
            .collect();
        let width = |column: usize| {
            let cells = lines.iter().filter_map(|line| line.get(column));
            cells.map(|cell| cell.chars().count()).max()
        };
        let widths: Vec<usize> = (0..).map_while(width).collect();
        for (at, line) in lines.iter().enumerate() {
            let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
                if column < self.names {
                    format!("{cell:<width$}")
                } else {
                    format!("{cell:>width$}")
                }
            };
            let cells = line.iter().zip(&widths).enumerate();
            let text = cells.map(pad).collect::<Vec<_>>().join("   ");
            let style = match at.checked_sub(1) {
                None => Style::new().dimmed(),
                row if row == self.highlighted => AnsiColor::Cyan.on_default().bold(),
                _ => Style::new(),
            };
            writeln!(f, "{style}{}{style:#}", text.trim_end())?;
        }
        Ok(())
    }
}
