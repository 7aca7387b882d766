//! Recognises open, high, low and close by their numbers, when no heading is understood.

use super::Table;
use crate::sort;

/// The close, or the adjusted close after it, if four of `columns` are one asset's bars.
pub(super) fn close(table: &Table, columns: &[usize], newest_first: bool) -> Option<usize> {
    if !(4..=16).contains(&columns.len()) {
        return None;
    }
    // Early rows of a long history often repeat the close four times, so both ends are used.
    let rows = &table.frame.rows;
    let last_rows = rows.iter().skip(rows.len().saturating_sub(200).max(200));
    let bar = |&row: &usize| Vec::from_iter(columns.iter().map(|&at| table.number(row, at)));
    let bars: Vec<_> = rows.iter().take(200).chain(last_rows).map(bar).collect();

    (0..=columns.len() - 4).find_map(|start| {
        let complete = |bar: &Vec<Option<f64>>| {
            let price = |k: usize| bar[start + k].filter(|&price| price > 0.0);
            Some([price(0)?, price(1)?, price(2)?, price(3)?])
        };
        let four: Vec<[f64; 4]> = bars.iter().filter_map(complete).collect();
        let close = start + close_among(&four, newest_first)?;
        let ratio = |bar: &Vec<Option<f64>>| Some((*bar.get(start + 4)?)? / bar[close]?);
        let ratios: Vec<f64> = bars.iter().filter_map(ratio).collect();
        let is_steady = |pair: &&[f64]| (pair[1] / pair[0] - 1.0).abs() < 1e-3;
        let steady = ratios.windows(2).filter(is_steady).count();
        let adjusted = ratios.len() >= 3 && 10 * steady >= 8 * (ratios.len() - 1);
        Some(columns[if adjusted { start + 4 } else { close }])
    })
}

fn close_among(bars: &[[f64; 4]], newest_first: bool) -> Option<usize> {
    if bars.len() < 3 {
        return None;
    }
    let mostly = |test: &dyn Fn(&[f64; 4]) -> bool| {
        20 * bars.iter().filter(|bar| test(bar)).count() >= 19 * bars.len()
    };
    let high = (0..4).find(|&k| mostly(&|bar| bar.iter().all(|&price| price <= bar[k])))?;
    let low =
        (0..4).find(|&k| k != high && mostly(&|bar| bar.iter().all(|&price| price >= bar[k])))?;
    let mut others = (0..4).filter(|&k| k != high && k != low);
    let (first, second) = (others.next()?, others.next()?);

    // Four different assets can also keep their order, but they stay further apart than they move.
    let median = |mut sizes: Vec<f64>| {
        sort::by(&mut sizes, f64::total_cmp);
        sizes[sizes.len() / 2]
    };
    let range = median(bars.iter().map(|bar| bar[high] / bar[low] - 1.0).collect());
    // The median change from one price of a bar to another of the next row, or of the row before.
    let change = |from: usize, to: usize, backwards: bool| {
        let (before, after) = if backwards { (1, 0) } else { (0, 1) };
        let size = |pair: &[[f64; 4]]| (pair[after][to] / pair[before][from] - 1.0).abs();
        median(bars.windows(2).map(size).collect())
    };
    let step = change(second, second, false);
    // Relatives of four assets are close together too, but by chance keep no order for long.
    let usual_order = (high, low) == (1, 2);
    let is_bars = range < 0.5
        && range <= 6.0 * step
        && (bars.len() >= 12 || (usual_order && bars[0][0] > 2.0));
    // An open is nearer to the close before it than a close is to the open before it.
    let gap = |open: usize, close: usize| change(close, open, newest_first);
    let opens_first = || usual_order || gap(first, second) <= gap(second, first);
    is_bars.then(|| if opens_first() { second } else { first })
}
