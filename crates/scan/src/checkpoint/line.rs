//! The lines after a checkpoint's first: a checksum, a space and JSON, and then for a tile a tab and its
//! rows in Base64. Versions 1 and 2 have only tiles, with their rows in the JSON.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::export::WrittenPart;
use crate::row::{Row, Tile};

/// The words of 64 bits in a row. Those after the usual ones are zero without a sweep or a holdout.
const WORDS: usize = 12;
const USUAL_WORDS: usize = 8;
/// Rows that are encoded at a time. It is a multiple of 3, so that the pieces of Base64 join.
const ROWS_AT_ONCE: usize = 192;
/// Room for the checksum and its space.
const START: &[u8; 17] = b"0000000000000000 ";

pub(super) enum Line {
    Tile(Tile),
    Part(WrittenPart),
}

#[derive(Serialize, Deserialize)]
struct TileLine<T> {
    /// How many words of each row follow.
    words: usize,
    tile: T,
}

#[derive(Serialize, Deserialize)]
struct PartLine<T> {
    surface: T,
}

/// Replaces `line` with that of a tile.
pub(super) fn of_tile(line: &mut Vec<u8>, tile: &Tile) -> serde_json::Result<()> {
    let is_usual = |row: &Row| to_words(row)[USUAL_WORDS..].iter().all(|&word| word == 0);
    let words = if tile.rows.iter().all(is_usual) {
        USUAL_WORDS
    } else {
        WORDS
    };
    begin(line, &TileLine { words, tile })?;
    line.push(b'\t');
    let mut bytes = Vec::new();
    for rows in tile.rows.chunks(ROWS_AT_ONCE) {
        bytes.clear();
        for row in rows {
            bytes.extend_from_slice(to_words(row).map(u64::to_le_bytes)[..words].as_flattened());
        }
        let start = line.len();
        line.resize(start + (4 * bytes.len()).div_ceil(3), 0);
        // It fails only for lack of room.
        _ = BASE64.encode_slice(&bytes, &mut line[start..]);
    }
    end(line);
    Ok(())
}

/// Replaces `line` with that of a part of a surface.
pub(super) fn of_part(line: &mut Vec<u8>, surface: &WrittenPart) -> serde_json::Result<()> {
    begin(line, &PartLine { surface }).map(|()| end(line))
}

fn begin(line: &mut Vec<u8>, json: &impl Serialize) -> serde_json::Result<()> {
    line.clear();
    line.extend(START);
    serde_json::to_writer(line, json)
}

fn end(line: &mut Vec<u8>) {
    let checksum = format!("{:016x} ", xxh3_64(&line[START.len()..]));
    line[..START.len()].copy_from_slice(checksum.as_bytes());
    line.push(b'\n');
}

/// `None` unless the line is intact.
pub(super) fn parse(line: &[u8]) -> Option<Line> {
    let line = std::str::from_utf8(line).ok()?.strip_suffix('\n')?;
    let (checksum, rest) = line.split_once(' ')?;
    (u64::from_str_radix(checksum, 16).ok()? == xxh3_64(rest.as_bytes())).then_some(())?;
    let Some((json, rows)) = rest.split_once('\t') else {
        return match serde_json::from_str(rest) {
            Ok(tile) => Some(Line::Tile(tile)),
            Err(_) => Some(Line::Part(
                serde_json::from_str::<PartLine<_>>(rest).ok()?.surface,
            )),
        };
    };
    let TileLine::<Tile> { words, mut tile } = serde_json::from_str(json).ok()?;
    let bytes = BASE64.decode(rows).ok()?;
    ((1..=WORDS).contains(&words) && bytes.len().is_multiple_of(8 * words)).then_some(())?;
    let row = |bytes: &[u8]| {
        let stored = bytes.as_chunks().0;
        from_words(std::array::from_fn(|at| {
            stored.get(at).map_or(0, |&word| u64::from_le_bytes(word))
        }))
    };
    tile.rows = bytes.chunks(8 * words).map(row).collect();
    Some(Line::Tile(tile))
}

#[inline]
fn to_words(row: &Row) -> [u64; WORDS] {
    let halves = |[low, high]: [u32; 2]| u64::from(low) | u64::from(high) << 32;
    [
        halves(row.pair),
        halves([row.periods, row.candidates]),
        row.target.to_bits(),
        row.band.to_bits(),
        row.growth.to_bits(),
        row.gain.to_bits(),
        row.trades.to_bits(),
        row.error.to_bits(),
        row.case,
        row.later[0].to_bits(),
        row.later[1].to_bits(),
        row.check_every,
    ]
}

fn from_words(words: [u64; WORDS]) -> Row {
    let halves = |at: usize| [words[at] as u32, (words[at] >> 32) as u32];
    let number = |at: usize| f64::from_bits(words[at]);
    Row {
        pair: halves(0),
        periods: halves(1)[0],
        candidates: halves(1)[1],
        target: number(2),
        band: number(3),
        growth: number(4),
        gain: number(5),
        trades: number(6),
        error: number(7),
        case: words[8],
        later: [number(9), number(10)],
        check_every: words[11],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_of_a_row_comes_back() {
        for (count, words) in [
            (0, WORDS),
            (1, USUAL_WORDS),
            (500, USUAL_WORDS),
            (500, WORDS),
        ] {
            let row = |at: u64| {
                let word =
                    |field: usize| (at << 40 | (field as u64 + 1)) * u64::from(field < words);
                bytemuck::cast::<[u64; WORDS], Row>(std::array::from_fn(word))
            };
            let (mut tile, mut line) = (Tile::default(), Vec::new());
            tile.rows.extend((0..count).map(row));
            tile.skipped.push(([1, 2], "a\ttab".into()));
            of_tile(&mut line, &tile).unwrap();
            let Some(Line::Tile(read)) = parse(&line) else {
                panic!("{count} rows of {words} words were not read");
            };
            assert_eq!((read.rows, read.skipped), (tile.rows, tile.skipped));
        }
    }
}
