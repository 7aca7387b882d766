//! Many assets, which need not share any date.

use super::*;
use crate::PackedUniverse;

/// Sixty listings that follow one another, each with a split and a stale run, and two empty files.
fn market() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: String, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    for asset in 0..60 {
        let mut values = split(&prices(asset + 1), 30, 2.0 + asset as f64);
        let held = values[35];
        values[35..50].fill(held);
        let file = dated(weekdays().skip(5 * asset as usize), values.into_iter());
        write(
            format!("S{asset:02}.csv"),
            &file.replace("Date,A", "Date,Close"),
        );
    }
    write("none.csv".into(), "Date,Close\n");
    write("null.csv".into(), "Date,Close\n2020-01-06,\n");
    folder
}

#[test]
fn a_market_is_summed_up_in_a_line_for_each_kind() {
    let universe = histories(read(&[market().path().into()], &plain()).unwrap());
    let warnings = universe.warnings();
    assert_eq!(warnings.len(), 3, "{warnings:#?}");
    assert!(
        warnings[0].starts_with("possible splits in S59, S58, S57 and 57 more"),
        "{warnings:#?}"
    );
    assert!(warnings[1].starts_with("stale prices") && warnings[2].contains("null.csv"));

    let found = universe.inspect().unwrap();
    assert_eq!(
        (found.assets.len(), found.periods, found.periods_per_year),
        (60, 0, 252.0)
    );
    assert_eq!(
        (found.warnings, &*found.assets[7].doubts),
        (warnings, &["split", "stale"].map(String::from)[..])
    );
    assert_mentions(&found.notes, "59 to 59 returns within 2020-01-06");
}

#[test]
fn packing_in_parts_is_the_same_as_packing_at_once() {
    let wide = table("Date,A,B,C", &[&prices(1), &prices(2), &prices(3)]);
    let other = table("Date,D", &[&prices(4)]);
    let files = [("w.csv", wide.as_bytes()), ("o.csv", other.as_bytes())];
    let universe = histories(read_files(&files, &plain().cash(0.02)).unwrap());
    let pack = |assets: &[usize]| PackedUniverse::new(&universe, assets);
    let joined = pack(&[0, 1]).joined(pack(&[2, 3, 4])).unpack();
    assert_eq!(joined.fingerprint(), universe.fingerprint());
    assert!(std::sync::Arc::ptr_eq(
        &joined.series[0].times,
        &joined.series[3].times
    ));
}
