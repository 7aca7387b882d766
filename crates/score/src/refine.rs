//! The error that a lattice or a mesh adds to a score, found by solving again on a finer one.

use crate::Score;

/// The latest of a series of solves, each at half the step of the one before.
#[derive(Clone, Copy, Default)]
pub struct Refinement {
    pub score: Score,
    pub halvings: i32,
    /// How far the last halving moved the score, plus that solve's [`blur`]. It stands as the error.
    pub change: f64,
    pub previous_change: f64,
}

impl Refinement {
    /// From the first solve, and what is known of its error.
    pub fn new(score: Score, change: f64) -> Self {
        Self {
            score,
            change,
            ..Self::default()
        }
    }

    /// Halves the step until `is_settled`. `solve` is given the number of halvings, and returns the
    /// score and its blur, or `None` if so fine a step is too much work.
    pub fn until<E>(
        mut self,
        is_settled: impl Fn(&Self) -> bool,
        mut solve: impl FnMut(i32) -> Result<Option<(Score, f64)>, E>,
    ) -> Result<Self, E> {
        while !is_settled(&self)
            && let Some((finer, blur)) = solve(self.halvings + 1)?
        {
            self.previous_change = self.change;
            self.change = (finer.value - self.score.value).abs() + blur;
            (self.score, self.halvings) = (finer, self.halvings + 1);
        }
        Ok(self)
    }
}

/// The most that a score moves when both edges go in or out by `width`. `scores` gives the score
/// with the edges moved out by each of three distances.
///
/// With few outcomes the weight visits few places, and a likely one can lie so near an edge that
/// every lattice blurs which side it is on. Finer lattices then agree on the wrong score, and only
/// moving the edges past the blur shows it.
pub fn blur<E>(width: f64, scores: impl FnOnce([f64; 3]) -> Result<[f64; 3], E>) -> Result<f64, E> {
    let [narrower, same, wider] = scores([-width, 0.0, width])?;
    Ok((narrower - same).abs().max((wider - same).abs()))
}
