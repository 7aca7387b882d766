//! Splits text into cells.
//!
//! A strict CSV parser will not do here. Saved files have spaces before quotes, titles with a
//! quote that never closes, and lines that end in a bare carriage return, which messages must
//! still count. Cells are only marked, not copied.

use super::decode::Text;
use crate::cell::{self, Kind, number};
use crate::grid::{Grid, tidy};
use crate::{Result, limits};

/// Stands for the separator of a file with one column.
const NONE: u8 = b'\n';
/// In order of preference among those that fit equally well.
const SEPARATORS: [(u8, &str); 6] = [
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b'|', "bars"),
    (b',', "commas"),
    (NONE, "one column"),
    (b' ', "spaces"),
];

pub(super) fn grid(decoded: Text, label: &str, stem: &str) -> Result<Grid> {
    let (mut text, encoding) = (decoded.text, decoded.encoding);
    // Excel's own way of naming the separator is a first line of `sep=;`.
    let opening = text.get(..7).unwrap_or("").to_ascii_lowercase();
    let hint = opening.trim_start_matches('"').strip_prefix("sep=");
    let hinted = hint.and_then(|rest| rest.bytes().next().filter(u8::is_ascii_punctuation));
    let mut separator = hinted.unwrap_or_else(|| sniff(&text));
    if separator == NONE
        && let Some(inner) = unwrapped(&text)
    {
        (separator, text) = (sniff(&inner), inner);
    }
    let known = SEPARATORS.iter().find(|known| known.0 == separator);
    let name = known.map_or("its own separator", |known| known.1);
    let mut grid = Grid::new(label, stem, format!("text, {name}, {encoding}"));
    grid.separator = Some(separator);
    grid.guessed_encoding = decoded.guessed.then_some(encoding);
    grid.fill(text, |rest, ends| split_row(rest, separator, ends))?;
    Ok(grid)
}

/// The text without the quotes that a spreadsheet puts round whole lines, when it has opened a
/// file with the wrong separator and saved it again.
fn unwrapped(text: &str) -> Option<String> {
    let is_wrapped = |line: &str| line.len() > 2 && line.starts_with('"') && line.ends_with('"');
    let sample = || text.lines().filter(|line| !line.is_empty()).take(20);
    let wrapped = sample()
        .filter(|line| is_wrapped(line) && cell::kind(tidy(line)) == Kind::Text)
        .count();
    let unwrap = |line: &str| match is_wrapped(line) {
        true => line[1..line.len() - 1].replace("\"\"", "\""),
        false => line.into(),
    };
    (2 * wrapped > sample().count()).then(|| text.lines().map(|line| unwrap(line) + "\n").collect())
}

/// The separator under which most of the text reads as numbers and dates.
fn sniff(text: &str) -> u8 {
    let lines = text.split(['\n', '\r']).filter(|line| !line.is_empty());
    let end = |line: &str| (0..=line.len().min(300)).rfind(|&at| line.is_char_boundary(at));
    let lines = Vec::from_iter(lines.take(150).map(|line| &line[..end(line).unwrap_or(0)]));
    let is_value = |text: &str| matches!(cell::kind(tidy(text)), Kind::Number | Kind::Date);
    // Under a heading with a comma, 100,200 is two numbers.
    let is_headed_with_comma = || {
        let mut pairs = lines.windows(2);
        let above = pairs.find(|pair| !is_value(pair[0]) && is_value(pair[1]));
        above.is_some_and(|pair| pair[0].contains(','))
    };
    let mut ends = Vec::new();
    let mut score = |separator: u8| {
        // A separator that is not there splits nothing.
        let has_it = |line: &&str| line.as_bytes().contains(&separator);
        if separator != NONE && separator != b' ' && !lines.iter().any(has_it) {
            return 0;
        }
        let mut understood = 0;
        // Spaces find numbers in a heading such as `Value ($000)`.
        let skipped = usize::from(separator == b' ' && lines.len() > 1);
        for line in lines.iter().skip(skipped) {
            ends.clear();
            split_row(line.as_bytes(), separator, &mut ends);
            let mut start = 0;
            for &end in ends.iter().filter(|_| ends.len() > 1 || separator == NONE) {
                let text = line[start..end as usize].trim();
                let counts = if separator == NONE {
                    number::parse(tidy(text)).is_some() || number::ratio(tidy(text)).is_some()
                } else {
                    is_value(text)
                };
                understood += if counts { text.len() } else { 0 };
                start = end as usize + 1;
            }
        }
        match separator {
            // Spaces also find numbers in titles and padding, so they must win by a distance.
            b' ' => understood / 2,
            NONE if understood > 0 && is_headed_with_comma() => 0,
            _ => understood,
        }
    };
    let scores = SEPARATORS.map(|(separator, _)| (separator, score(separator)));
    let best = scores.into_iter().rev().max_by_key(|entry| entry.1);
    best.filter(|entry| entry.1 > 0)
        .map_or(NONE, |entry| entry.0)
}

/// Pushes the end of each cell of the first row, and returns the bytes and lines that it takes up.
fn split_row(text: &[u8], separator: u8, ends: &mut Vec<u32>) -> (usize, u32) {
    let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && separator != b'\t');
    let skip_padding = |at: usize| {
        let rest = text[at..].iter();
        at + rest.take_while(|&&byte| is_padding(byte)).count()
    };
    let most = ends.len() + limits::COLUMNS as usize;
    let (mut at, mut lines) = (0, 1);
    loop {
        at = skip_padding(at);
        if text.get(at) == Some(&b'"')
            && let Some(close) = closing_quote(text, at)
        {
            let after = if separator == b' ' {
                close + 1
            } else {
                skip_padding(close + 1)
            };
            let ends_cell = |&byte: &u8| byte == separator || byte == b'\n' || byte == b'\r';
            if text.get(after).is_none_or(ends_cell) {
                lines += memchr::memchr_iter(b'\n', &text[at..close]).count() as u32;
                at = after;
            }
        }
        let end = match separator {
            b' ' => text[at..].iter().position(|byte| b" \t\n\r".contains(byte)),
            _ => end_of_cell(&text[at..], separator),
        };
        at += end.unwrap_or(text.len() - at);
        ends.push(at as u32);
        if separator == b' ' {
            at = skip_padding(at);
        }
        match text[at..] {
            [] => return (at, lines),
            [b'\r', b'\r', b'\n', ..] => return (at + 3, lines),
            [b'\r', b'\n', ..] => return (at + 2, lines),
            [b'\r' | b'\n', ..] => return (at + 1, lines),
            // The caller refuses a row this wide.
            _ if ends.len() > most => return (at, lines),
            _ => at += usize::from(separator != b' '),
        }
    }
}

/// The first separator or line end. Cells are too short to repay a call to a vector search, so
/// eight bytes are tested as one word.
#[inline]
fn end_of_cell(text: &[u8], separator: u8) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let ends = [separator, b'\n', b'\r'];
    let (words, rest) = text.as_chunks::<8>();
    for (at, word) in words.iter().enumerate() {
        // The lowest high bit that this sets is in the first byte that equals `end`.
        let matches = |end: u8| {
            let difference = u64::from_le_bytes(*word) ^ (ONES * u64::from(end));
            difference.wrapping_sub(ONES) & !difference & (ONES << 7)
        };
        let found = matches(ends[0]) | matches(ends[1]) | matches(ends[2]);
        if found != 0 {
            return Some(8 * at + found.trailing_zeros() as usize / 8);
        }
    }
    let found = rest.iter().position(|byte| ends.contains(byte))?;
    Some(8 * words.len() + found)
}

/// The quote that closes the one at `open`. A cell is short, so a distant quote is another's.
fn closing_quote(text: &[u8], open: usize) -> Option<usize> {
    let near = &text[..text.len().min(open + 4096)];
    let mut at = open + 1;
    loop {
        at += memchr::memchr(b'"', near.get(at..)?)?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
