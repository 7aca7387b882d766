//! Parquet's dictionary encoding: the distinct values, and each row's place among them in runs.
//!
//! The parquet crate's own encoder takes a row at a time. This one takes a constant as one run, and
//! copies the bytes of a block that repeats, so a surface's rules cost next to nothing.

use rustc_hash::FxHashMap;

use super::table::{Block, Values};

/// Places are packed in groups of this many.
const GROUP: usize = 8;
/// A shorter run of one place is packed with its neighbours, where that is possible.
const SHORTEST_RUN: usize = 16;

/// The distinct values of a column, and the body of its data page.
pub(super) fn encode(blocks: &[Block], column: usize) -> (Vec<f64>, Vec<u8>) {
    let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
    let mut last = None;
    let mut place_of = |value: f64| {
        // The hash mixes low bits best, and those of a round number are all zero.
        let key = value.to_bits().swap_bytes();
        if let Some((_, place)) = last.filter(|&(last_key, _)| last_key == key) {
            return place;
        }
        let place = *known.entry(key).or_insert_with(|| {
            distinct.push(value);
            distinct.len() as u32 - 1
        });
        last = Some((key, place));
        place
    };
    let stretches = blocks.chunk_by(|a, b| a.repeats(b, column));
    let places = |stretch: &[Block]| match stretch[0].columns[column] {
        Values::Constant(value) => vec![place_of(value)],
        values => Vec::from_iter((0..stretch[0].rows).map(|row| place_of(values.get(row)))),
    };
    let places: Vec<Vec<u32>> = stretches.clone().map(places).collect();
    let width = distinct.len().max(2).next_power_of_two().ilog2() as usize;
    let mut out = vec![width as u8];
    for (stretch, places) in stretches.zip(places) {
        if let [place] = places[..] {
            write_run(&mut out, width, place, stretch[0].rows * stretch.len());
            continue;
        }
        let start = out.len();
        write_places(&mut out, width, &places);
        let first = start..out.len();
        (1..stretch.len()).for_each(|_| out.extend_from_within(first.clone()));
    }
    (distinct, out)
}

/// Writes exactly these places, with no padding, so that more can follow.
fn write_places(out: &mut Vec<u8>, width: usize, places: &[u32]) {
    let (mut written, mut at) = (0, 0);
    for run in places.chunk_by(u32::eq) {
        if run.len() >= SHORTEST_RUN {
            write_packed(out, width, &places[written..at]);
            write_run(out, width, run[0], run.len());
            written = at + run.len();
        }
        at += run.len();
    }
    write_packed(out, width, &places[written..]);
}

fn write_packed(out: &mut Vec<u8>, width: usize, places: &[u32]) {
    let (packed, rest) = places.split_at(places.len() / GROUP * GROUP);
    if !packed.is_empty() {
        write_varint(out, 2 * (packed.len() / GROUP) + 1);
    }
    let (mut bits, mut count) = (0_u64, 0);
    for &place in packed {
        bits |= u64::from(place) << count;
        count += width;
        while count >= 8 {
            out.push(bits as u8);
            (bits, count) = (bits >> 8, count - 8);
        }
    }
    for run in rest.chunk_by(u32::eq) {
        write_run(out, width, run[0], run.len());
    }
}

fn write_run(out: &mut Vec<u8>, width: usize, place: u32, length: usize) {
    write_varint(out, 2 * length);
    out.extend_from_slice(&place.to_le_bytes()[..width.div_ceil(8)]);
}

fn write_varint(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}
