//! How the input was read, as text.

use driftband_read::{AssetReading, FileReading, Inspection};
use rustc_hash::FxHashMap;

use super::format::{bold, count, plain, trimmed};
use super::table::Table;

/// Files named in one description, when a folder holds many that were read alike.
const FILES_NAMED: usize = 5;
/// A table of more assets than this is cut to its first rows, and so is the list of readings.
const MOST_ROWS: usize = 500;
const FIRST_ROWS: usize = 10;

pub(crate) fn text(inspection: &Inspection) -> String {
    let assets = match inspection.assets.len() {
        1 => "1 asset:".into(),
        several => format!("{} assets share", count(several)),
    };
    let per_year = trimmed(inspection.periods_per_year, 2);
    let mut text = bold(&format!(
        "{assets} {}; {per_year} period{} a year.",
        inspection.aligned,
        if per_year == "1" { "" } else { "s" }
    ));
    text += "\n";
    for note in &inspection.notes {
        text += &format!("Note: {}.\n", plain(note));
    }
    text += &format!("\n{}", table(inspection));

    let shown = shown(inspection);
    if shown < inspection.assets.len() {
        text += &format!(
            "and {} more; --json lists them all, and --assets chooses some.\n",
            count(inspection.assets.len() - shown)
        );
    }

    let mut alike: Vec<(String, Vec<&str>)> = Vec::new();
    let mut places = FxHashMap::default();
    for file in &inspection.files {
        let place = places.entry(reading(file)).or_insert_with_key(|reading| {
            alike.push((reading.clone(), Vec::new()));
            alike.len() - 1
        });
        alike[*place].1.push(&file.file);
    }
    for (reading, names) in alike.iter().take(shown) {
        let mut title = names[..names.len().min(FILES_NAMED)].join(", ");
        if names.len() > FILES_NAMED {
            title += &format!(" and {} more", count(names.len() - FILES_NAMED));
        }
        text += &format!("\n{}\n{reading}", plain(&title));
    }
    text
}

fn shown(inspection: &Inspection) -> usize {
    match inspection.assets.len() {
        all @ ..=MOST_ROWS => all,
        _ => FIRST_ROWS,
    }
}

fn table(inspection: &Inspection) -> Table {
    type Cell = fn(&AssetReading) -> Option<String>;
    let labels: [(&str, Cell); 4] = [
        ("asset", |asset| Some(asset.name.clone())),
        ("column", |asset| asset.column.clone()),
        ("first", |asset| asset.first.clone()),
        ("last", |asset| asset.last.clone()),
    ];
    let figures: [(&str, Cell); 4] = [
        ("returns", |asset| Some(count(asset.periods))),
        ("gaps", |asset| (asset.gaps > 0).then(|| count(asset.gaps))),
        ("multiple", |asset| Some(multiple(asset.multiple))),
        ("doubts", |asset| {
            (!asset.doubts.is_empty()).then(|| asset.doubts.join(", "))
        }),
    ];
    let is_used =
        |(_, cell): &(&str, Cell)| inspection.assets.iter().any(|asset| cell(asset).is_some());
    let mut columns: Vec<_> = labels.into_iter().filter(is_used).collect();
    let names = columns.len();
    // Outcomes are alternatives, so they have no length and no product.
    if inspection.values != Inspection::OUTCOMES {
        columns.extend(figures.into_iter().filter(is_used));
    }
    let mut table = Table::new(&columns.iter().map(|column| column.0).collect::<Vec<_>>());
    table.names = names;
    for asset in &inspection.assets[..shown(inspection)] {
        let cells = columns.iter().map(|(_, cell)| cell(asset));
        table.push(cells.map(Option::unwrap_or_default));
    }
    table
}

fn multiple(value: f64) -> String {
    if (1e-3..1e7).contains(&value) {
        format!("{value:.4}")
    } else {
        format!("{value:.3e}")
    }
}

fn reading(file: &FileReading) -> String {
    let undated = "none; rows are taken as oldest first";
    let dates = file.dates.as_deref().unwrap_or(undated);
    let mut lines = vec![
        ("format", file.format.clone()),
        ("table", format!("{}; {}", file.shape, file.values)),
        ("dates", dates.into()),
    ];
    lines.extend(file.remarks.iter().map(|remark| ("note", remark.clone())));
    let line = |(label, value): &(&str, String)| format!("  {label:<8}{}\n", plain(value));
    lines.iter().map(line).collect()
}
