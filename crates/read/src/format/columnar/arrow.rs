//! The time zones in the schema that Arrow, and so Polars, pandas and R, store in a Parquet file.
//!
//! The schema is a FlatBuffers message. Following four of its fields here saves building Arrow.

use base64::prelude::{BASE64_STANDARD, Engine};
use rustc_hash::FxHashMap;

/// The place of `Timestamp` among Arrow's types.
const TIMESTAMP: u8 = 10;

/// The zone of each timestamp column that has one, by the column's dotted path.
pub(super) fn time_zones(encoded: &str) -> FxHashMap<String, String> {
    let bytes = BASE64_STANDARD.decode(encoded).unwrap_or_default();
    let mut zones = FxHashMap::default();
    // The message follows its length, and since Arrow 0.15 a marker before that.
    let at = if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 };
    let bytes = &bytes[..];
    let root = Cursor { bytes, at }.follow();
    let fields = root.and_then(|message| message.child(2)?.child(1));
    let mut lists = Vec::from_iter(fields.map(|fields| (String::new(), fields)));
    // A damaged message may list the same fields over and over.
    let mut budget = bytes.len();
    while let Some((parents, fields)) = lists.pop() {
        for field in fields.items() {
            let name = field.child(0).and_then(Cursor::text).unwrap_or("");
            let path = format!("{parents}{name}");
            let Some(left) = budget.checked_sub(1 + path.len() / 8) else {
                return zones;
            };
            budget = left;
            let children = field.child(5);
            lists.extend(children.map(|children| (format!("{path}."), children)));
            if field.slot(2).and_then(Cursor::read) == Some([TIMESTAMP])
                && let Some(zone) = field.child(3).and_then(|kind| kind.child(1)?.text())
                && (1..100).contains(&zone.len())
            {
                zones.insert(path, zone.into());
            }
        }
    }
    zones
}

#[derive(Clone, Copy)]
struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Cursor<'a> {
    fn moved(self, by: i64) -> Option<Self> {
        let at = self.at.checked_add_signed(by.try_into().ok()?)?;
        Some(Self { at, ..self })
    }

    fn read<const N: usize>(self) -> Option<[u8; N]> {
        self.bytes.get(self.at..)?.first_chunk().copied()
    }

    fn count(self) -> Option<u32> {
        self.read().map(u32::from_le_bytes)
    }

    /// What the offset here points to.
    fn follow(self) -> Option<Self> {
        self.moved(self.count()?.into())
    }

    /// Where the table here keeps one of its fields.
    fn slot(self, field: i64) -> Option<Self> {
        let layout = self.moved(-i64::from(i32::from_le_bytes(self.read()?)))?;
        let short = |by: i64| Some(i64::from(u16::from_le_bytes(layout.moved(by)?.read()?)));
        let entry = 4 + 2 * field;
        let offset = short(entry).filter(|&offset| offset > 0 && Some(entry) < short(0))?;
        self.moved(offset)
    }

    fn child(self, field: i64) -> Option<Self> {
        self.slot(field)?.follow()
    }

    fn text(self) -> Option<&'a str> {
        let rest = self.bytes.get(self.at + 4..)?;
        str::from_utf8(rest.get(..self.count()? as usize)?).ok()
    }

    fn items(self) -> impl Iterator<Item = Self> {
        (1..=self.count().unwrap_or(0))
            .map_while(move |item| self.moved(4 * i64::from(item))?.follow())
    }
}
