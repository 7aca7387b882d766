//! An ods file may say that a cell repeats a billion times, so its size is worked out first.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use crate::format::archive::damaged;
use crate::{Result, limits};

/// Refuses a workbook whose sheets span far more than it stores.
pub(super) fn check(bytes: &[u8], label: &str) -> Result<()> {
    let broken = |error: &dyn std::fmt::Display| damaged(label, "ods", error);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let part = archive.by_name("content.xml");
    let mut xml = Vec::new();
    (part.map_err(|error| broken(&error))?.read_to_end(&mut xml))
        .map_err(|error| broken(&error))?;

    let (mut spanned, mut stored, mut text) = (0_u64, 0, 0_u64);
    let (mut rows, mut columns, mut height, mut width) = (0, 0, 0, 0);
    let (mut row_repeats, mut copies) = (1, 1);
    for element in String::from_utf8_lossy(&xml).split('<') {
        let name = element.split([' ', '\t', '\n', '\r', '>']).next();
        match name.unwrap_or("").trim_end_matches('/') {
            "table:table" => (rows, height, width) = (0, 0, 0),
            "table:table-row" => {
                row_repeats = repeats(element, "table:number-rows-repeated", 1 << 20);
                (rows, columns) = (rows + row_repeats, 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let across = repeats(element, "table:number-columns-repeated", 1 << 14);
                columns += across;
                copies = 0;
                if element.contains("value") || element.contains("table:formula") {
                    let before = u64::saturating_mul(height, width);
                    (height, width) = (rows, width.max(columns));
                    spanned = spanned.saturating_add(height.saturating_mul(width) - before);
                    (stored, copies) = (stored + 1, across * row_repeats);
                }
            }
            "/table:table-row" => copies = 0,
            _ => {}
        }
        // A cell's text, and its runs of spaces, are copied for every repeat.
        let size = element.len() as u64 + repeats(element, "text:c", 1 << 15);
        text = text.saturating_add(size.saturating_mul(copies.saturating_sub(1)));
    }
    limits::check_sparse(label, spanned, stored)?;
    limits::check_unpacked(label, xml.len() as u64, text)
}

/// The count that an attribute gives, up to `most`; 1 if the element lacks it.
fn repeats(element: &str, attribute: &str, most: u64) -> u64 {
    let count = |rest: &str| {
        let quoted = rest.trim_start().strip_prefix('=')?;
        let value = quoted.split(['"', '\'']).nth(1)?;
        Some(value.parse().map_or(most, |count: u64| count.min(most)))
    };
    let counts = element.split(attribute).skip(1).filter_map(count);
    counts.max().unwrap_or(1)
}
