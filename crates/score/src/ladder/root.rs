//! Finding where a falling function crosses zero, one value at a time, so that a batch of such
//! searches can share each sweep.

/// The secant method inside a bracket. The slope is expected to be about −1, and values may be infinite.
#[derive(Clone, Debug)]
pub struct Root {
    trial: f64,
    tolerance: f64,
    low: f64,
    high: f64,
    previous: Option<(f64, f64)>,
    /// How far to jump while one side of the bracket is still open.
    stride: f64,
    /// The last two moves, to notice a secant that has stopped closing in.
    moves: [f64; 2],
}

impl Root {
    pub fn new(trial: f64, tolerance: f64) -> Self {
        let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
        Self {
            trial,
            tolerance,
            low,
            high,
            previous: None,
            stride: 1e-5,
            moves: [f64::INFINITY; 2],
        }
    }

    pub fn trial(&self) -> f64 {
        self.trial
    }

    /// Takes the function's value at the trial. Returns the root and its error, or moves the trial.
    pub fn observe(&mut self, value: f64) -> Option<(f64, f64)> {
        let at = self.trial;
        if value > 0.0 {
            self.low = at
        } else {
            self.high = at
        }
        let secant = |(then, earlier): (f64, f64)| (value - earlier) / (at - then);
        let falls = |slope: &f64| *slope < 0.0 && slope.is_finite();
        let slope = self.previous.map(secant).filter(falls).unwrap_or(-1.0);
        let step = -value / slope;
        if step.abs().max(value.abs()) <= self.tolerance {
            return Some((at + step, step.abs()));
        }
        let width = self.high - self.low;
        if width <= 2.0 * self.tolerance.max(f64::EPSILON * at.abs()) {
            return Some((self.low + 0.5 * width, 0.5 * width));
        }
        if value.is_finite() {
            self.previous = Some((at, value));
        }
        let inside = self.low < at + step && at + step < self.high;
        self.trial = if inside && (width.is_infinite() || step.abs() < 0.5 * self.moves[0]) {
            at + step
        } else if width.is_finite() {
            self.low + 0.5 * width
        } else {
            self.stride *= 4.0;
            at + self.stride.copysign(value)
        };
        self.moves = [self.moves[1], (self.trial - at).abs()];
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solve(f: impl Fn(f64) -> f64, guess: f64) -> f64 {
        let mut root = Root::new(guess, 1e-14);
        (0..120)
            .find_map(|_| root.observe(f(root.trial())))
            .expect("converges")
            .0
    }

    #[test]
    fn finds_roots_past_poles_and_bad_scales() {
        assert!((solve(|x| 0.003 - x, 0.0) - 0.003).abs() < 1e-14);
        assert!((solve(|x| 1e-2 * (0.003 - x), 1.0) - 0.003).abs() < 1e-12);
        let pole = |x: f64| {
            if x >= 0.001 {
                f64::NEG_INFINITY
            } else {
                ((0.001 - x) / 1e-7).ln()
            }
        };
        assert!((solve(pole, 0.5) - 0.000_999_9).abs() < 1e-13);
    }
}
