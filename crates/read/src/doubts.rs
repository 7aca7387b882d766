//! Moves that are possible but more often a flaw in the data.

use super::series::Flaw;

/// This many unchanged periods in a row are a price carried forward, not a quiet market.
const STALE: usize = 10;
/// Doubts kept for one asset; more would add nothing but memory.
const MOST: usize = 50;

/// The suspect periods among `relatives`, by index. NaN is passed over.
pub(super) fn find(relatives: &[f64]) -> Vec<(usize, Flaw)> {
    let mut found = jumps(relatives);
    let mut end = 0;
    for run in relatives.chunk_by(|a, b| a == b) {
        end += run.len();
        if run[0] == 1.0 && run.len() >= STALE && found.len() < 2 * MOST {
            found.push((end - 1, Flaw::Stale(run.len())));
        }
    }
    found
}

fn jumps(relatives: &[f64]) -> Vec<(usize, Flaw)> {
    let mut found = Vec::new();
    let mut usual = None;
    let mut rebound = None;
    for (at, &relative) in relatives.iter().enumerate() {
        if relative.is_nan() || (0.8..1.25).contains(&relative) || rebound == Some(at) {
            continue;
        }
        let size = relative.ln().abs();
        if size < 10.0 * *usual.get_or_insert_with(|| usual_move(relatives)) {
            continue;
        }
        let undone = |next: &f64| (relative * next).ln().abs() < 0.15 * size;
        if relatives.get(at + 1).is_some_and(undone) {
            rebound = Some(at + 1);
            found.push((at, Flaw::Spike(relative)));
        } else if is_split_ratio(size.exp()) {
            found.push((at, Flaw::Split(relative)));
        } else if size > 1.8_f64.ln() {
            found.push((at, Flaw::Jump(relative)));
        }
        if found.len() == MOST {
            break;
        }
    }
    found
}

/// The median size of a move, in logarithms, among periods that moved.
fn usual_move(relatives: &[f64]) -> f64 {
    let sample = relatives.iter().step_by(relatives.len() / 500 + 1);
    let mut sizes: Vec<f64> = sample
        .map(|r| r.ln().abs())
        .filter(|&size| size > 0.0)
        .collect();
    sizes.sort_by(f64::total_cmp);
    // With so few moves, the jump itself would be the yardstick.
    if sizes.len() < 3 {
        0.0
    } else {
        sizes[(sizes.len() - 1) / 2]
    }
}

/// Whether `factor` is 3 for 2 or a whole number for 1, give or take a day's ordinary move.
fn is_split_ratio(factor: f64) -> bool {
    let near = |ratio: f64, slack: f64| (factor / ratio - 1.0).abs() < slack;
    near(1.5, 0.025) || (factor > 1.5 && near(factor.round(), 0.06))
}
