//! How much of a kernel's work one submission may hold, learnt from the time that others took.
//!
//! Windows resets a GPU that is busy with one submission for two seconds, and a bound on each
//! invocation's loops says nothing about how many invocations a device runs at once.

use super::kernel::LOOP_BUDGET;

/// Safe on any GPU: a few workgroups, which run side by side.
const LEAST_WORK: f64 = 32.0 * LOOP_BUDGET as f64;
/// Work that has not been timed is at most this many times larger than work that has.
const FASTEST_GROWTH: f64 = 4.0;

/// The most work, in workgroups times loop iterations, that one submission may give a kernel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct WorkLimit {
    pub work: f64,
    /// Whether the limit has stopped growing.
    pub settled: bool,
}

impl Default for WorkLimit {
    fn default() -> Self {
        Self {
            work: LEAST_WORK,
            settled: false,
        }
    }
}

impl WorkLimit {
    /// The limit after a submission in which this kernel used the share `filled` of its limit, and which
    /// took `time_ratio` times the target time. `None` if it was too small to say anything about the speed.
    pub fn after(self, filled: f64, time_ratio: f64) -> Option<Self> {
        let factor = if time_ratio > 1.0 {
            1.0 / time_ratio
        } else if filled > 0.5 {
            (filled / time_ratio).clamp(1.0, FASTEST_GROWTH)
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
    fn a_limit_finds_the_speed_of_a_device_from_below_and_follows_it_down() {
        let mut limit = WorkLimit::default();
        let in_time = 1000.0 * LEAST_WORK;
        for _ in 0..6 {
            assert!(limit.work <= in_time && !limit.settled);
            limit = limit.after(1.0, limit.work / in_time).unwrap();
        }
        assert!(limit.settled && (limit.work / in_time - 1.0).abs() < 1e-9);
        assert_eq!(limit.after(0.01, 0.001), None);
        assert_eq!(limit.after(1.0, 8.0).unwrap().work, limit.work / 8.0);
    }
}
