//! How much of a kernel's work one submission may hold, learnt from the time that others took.
//!
//! Windows resets a GPU that is busy with one submission for two seconds, and a bound on each
//! invocation's loops says nothing about how many invocations a device runs at once.

use super::kernel::LOOP_BUDGET;

/// Safe on any GPU: a few workgroups, which run side by side.
const LEAST_WORK: f64 = 32.0 * LOOP_BUDGET as f64;
/// Work that has not been timed is at most this many times larger than work that has.
const FASTEST_GROWTH: f64 = 4.0;

/// A limit on workgroups times turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pace {
    pub work: f64,
    /// Whether the limit has stopped growing.
    pub settled: bool,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            work: LEAST_WORK,
            settled: false,
        }
    }
}

impl Pace {
    /// The pace after a submission in which this kernel used the share `filled` of its limit, and
    /// which took `lateness` times the time aimed at. `None` if that shows nothing.
    pub fn after(self, filled: f64, lateness: f64) -> Option<Self> {
        let factor = if lateness > 1.0 {
            1.0 / lateness
        } else if filled > 0.5 {
            (filled / lateness).clamp(1.0, FASTEST_GROWTH)
        } else {
            return None;
        };
        Some(Self {
            work: (self.work * factor).max(LEAST_WORK),
            settled: factor < 2.0,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pace_finds_the_speed_of_a_device_from_below_and_follows_it_down() {
        let mut pace = Pace::default();
        let in_time = 1000.0 * LEAST_WORK;
        for _ in 0..6 {
            assert!(pace.work <= in_time && !pace.settled);
            pace = pace.after(1.0, pace.work / in_time).unwrap();
        }
        assert!(pace.settled && (pace.work / in_time - 1.0).abs() < 1e-9);
        assert_eq!(pace.after(0.01, 0.001), None);
        assert_eq!(pace.after(1.0, 8.0).unwrap().work, pace.work / 8.0);
    }
}
