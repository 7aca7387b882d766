//! What pandas notes in a Parquet file about its columns and its index.

use rustc_hash::FxHashMap;
use serde_json::Value;

pub(super) struct PandasNotes {
    columns: FxHashMap<String, Value>,
    index: Value,
}

/// An index of evenly spaced whole numbers, of which pandas stores only the ends.
pub(super) struct RangeIndex<'a> {
    pub name: &'a str,
    pub start: f64,
    pub step: f64,
}

impl PandasNotes {
    pub fn parse(text: &str) -> Self {
        // Python writes NaN, which is not JSON, among a frame's attributes.
        let notes: Value = serde_json::from_str(text)
            .or_else(|_| serde_json::from_str(&text.replace("NaN", "null")))
            .unwrap_or_default();
        let entry = |column: &Value| Some((column["field_name"].as_str()?.into(), column.clone()));
        let columns = notes["columns"].as_array().into_iter().flatten();
        Self {
            columns: columns.filter_map(entry).collect(),
            index: notes["index_columns"][0].clone(),
        }
    }

    /// The code, such as `W-SUN`, if the column holds periods.
    pub fn period(&self, column: &str) -> Option<&str> {
        let kind = self.columns.get(column)?["numpy_type"].as_str()?;
        kind.strip_prefix("period[")?.strip_suffix(']')
    }

    pub fn time_zone(&self, column: &str) -> Option<&str> {
        self.columns.get(column)?["metadata"]["timezone"].as_str()
    }

    /// The index of a file of `rows` rows, if it has a name or its numbers are years.
    pub fn range_index(&self, rows: u64) -> Option<RangeIndex<'_>> {
        let [start, stop, step] = ["start", "stop", "step"].map(|key| self.index[key].as_f64());
        let (start, stop, step) = (start?, stop?, step?);
        let name = self.index["name"].as_str().unwrap_or("");
        let years = 1800.0..2100.0;
        let is_years = years.contains(&start) && years.contains(&stop);
        let fits = ((stop - start) / step).ceil() == rows as f64;
        (fits && (is_years || !name.is_empty())).then_some(RangeIndex { name, start, step })
    }
}
