//! Rows as CSV. What repeats is formatted once.

use std::io::Write;

use driftband_base::files::csv::text;

use super::table::{Block, Content, Values};

/// Room for a cell and its comma, which is enough on average.
const CELL_BYTES: usize = 12;

/// A name as a cell.
pub(super) fn quoted(name: &str) -> String {
    let text = text(name);
    match text.contains(['"', ',', '\n', '\r']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.into_owned(),
    }
}

/// Where the text of some neighbouring columns comes from.
enum Source {
    Constant(Vec<u8>),
    /// The column's [`Formatted`].
    Formatted(usize),
    Column(usize),
}

/// The cells of a column that later blocks repeat.
#[derive(Default)]
struct Formatted {
    text: Vec<u8>,
    /// Where each cell starts, and where the last ends.
    starts: Vec<usize>,
}

pub(super) fn encode(contents: &[Content], names: &[String], blocks: &[Block]) -> Vec<u8> {
    let write_cell = |out: &mut Vec<u8>, column: usize, value: f64| {
        match contents[column] {
            Content::Asset => out.extend_from_slice(names[value as usize].as_bytes()),
            _ => write_number(out, value),
        }
        let is_last = column + 1 == contents.len();
        out.push(if is_last { b'\n' } else { b',' });
    };
    let rows: usize = blocks.iter().map(|block| block.rows).sum();
    let mut out = Vec::with_capacity(rows * contents.len() * CELL_BYTES);
    let mut formatted: Vec<Formatted> = contents.iter().map(|_| Formatted::default()).collect();
    for (at, block) in blocks.iter().enumerate() {
        let mut sources = Vec::new();
        for (column, &values) in block.columns.iter().enumerate() {
            let repeats =
                |other: usize| blocks.get(other).is_some_and(|o| block.repeats(o, column));
            if let Values::Constant(value) = values {
                let is_constant = |last: &mut Source| matches!(last, Source::Constant(_));
                let mut text = match sources.pop_if(is_constant) {
                    Some(Source::Constant(text)) => text,
                    _ => Vec::new(),
                };
                write_cell(&mut text, column, value);
                sources.push(Source::Constant(text));
            } else if repeats(at.wrapping_sub(1)) {
                sources.push(Source::Formatted(column));
            } else if repeats(at + 1) {
                let (mut text, mut starts) = (Vec::new(), vec![0]);
                for row in 0..block.rows {
                    write_cell(&mut text, column, values.get(row));
                    starts.push(text.len());
                }
                formatted[column] = Formatted { text, starts };
                sources.push(Source::Formatted(column));
            } else {
                sources.push(Source::Column(column));
            }
        }
        for row in 0..block.rows {
            for source in &sources {
                match *source {
                    Source::Constant(ref text) => out.extend_from_slice(text),
                    Source::Formatted(column) => {
                        let Formatted { text, starts } = &formatted[column];
                        out.extend_from_slice(&text[starts[row]..starts[row + 1]]);
                    }
                    Source::Column(column) => {
                        write_cell(&mut out, column, block.columns[column].get(row));
                    }
                }
            }
        }
    }
    out
}

/// Writes a number as `Display` does, but several times faster.
#[inline]
fn write_number(out: &mut Vec<u8>, number: f64) {
    if !number.is_finite() || number.abs() >= 1e15 {
        // Writing to a vector cannot fail.
        _ = write!(out, "{number}");
        return;
    }
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format_finite(number);
    let is_small = number.abs() < 1e-5;
    match is_small.then(|| text.split_once("e-")).flatten() {
        None => out.extend_from_slice(text.strip_suffix(".0").unwrap_or(text).as_bytes()),
        Some((mantissa, exponent)) => {
            out.extend_from_slice(if number < 0.0 { b"-0." } else { b"0." });
            out.resize(out.len() + exponent.parse().unwrap_or(1) - 1, b'0');
            let digits = mantissa.trim_start_matches('-').as_bytes();
            out.push(digits[0]);
            out.extend_from_slice(digits.get(2..).unwrap_or_default());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_display_writes_them() {
        let spread = (-400..400).map(|at| (f64::from(at) * 0.123).exp() * f64::from(at % 3 - 1));
        let small = [1e-5, 1e-5_f64.next_down(), -3e-7, 1e-100, 5e-324];
        let others = [0.0, -0.0, 1.0, 0.5, 2520.0, 1e15, f64::INFINITY, f64::NAN];
        for number in spread.chain(small).chain(others) {
            let mut out = b"e,".to_vec();
            write_number(&mut out, number);
            assert_eq!(String::from_utf8(out).unwrap(), format!("e,{number}"));
        }
    }
}
