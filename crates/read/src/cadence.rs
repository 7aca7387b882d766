//! How often a series is observed, and so how many of its periods make a year.

use super::DAY;

/// Periods in a year for markets that trade on weekdays, and for input without dates.
pub(super) const TRADING_DAYS: f64 = 252.0;
const YEAR: f64 = 365.25 * DAY as f64;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub(super) enum Cadence {
    Intraday,
    Daily,
    Weekly,
    Irregular,
    Monthly,
    Quarterly,
    Yearly,
}

impl Cadence {
    /// The cadence of ascending times.
    pub fn of(times: &[i64]) -> Self {
        let step = usual_step(times);
        match (step + DAY / 2) / DAY {
            _ if step < 20 * 3600 => Self::Intraday,
            0..=4 => Self::Daily,
            6..=8 => Self::Weekly,
            27..=34 => Self::Monthly,
            87..=95 => Self::Quarterly,
            360..=371 => Self::Yearly,
            _ => Self::Irregular,
        }
    }

    pub fn adjective(self) -> &'static str {
        match self {
            Self::Intraday => "intraday",
            Self::Daily => "daily",
            Self::Weekly => "weekly",
            Self::Irregular => "dated",
            Self::Monthly => "monthly",
            Self::Quarterly => "quarterly",
            Self::Yearly => "yearly",
        }
    }
}

/// The median time between neighbours, from a sample because scans ask once for every pair.
pub(super) fn usual_step(times: &[i64]) -> i64 {
    let steps = times.len().saturating_sub(1);
    let mut sample = [DAY; 63];
    let size = steps.min(sample.len());
    for (k, step) in sample[..size].iter_mut().enumerate() {
        // An even stride could land on a weekend every time, so each pick is moved along a little.
        let at = if steps == size {
            k
        } else {
            k * steps / size + k * k % (steps / size)
        };
        *step = times[at + 1] - times[at];
    }
    // Most often over half are a day, and nothing need be sorted.
    if 2 * sample[..size].iter().filter(|&&step| step == DAY).count() > size {
        return DAY;
    }
    let middle = size.saturating_sub(1) / 2;
    *sample[..size.max(1)].select_nth_unstable(middle).1
}

/// Monday is 0.
pub(super) fn weekday(time: i64) -> i64 {
    (time.div_euclid(DAY) + 3).rem_euclid(7)
}

/// How many periods make a year, for two or more ascending times.
pub(super) fn periods_per_year(times: &[i64]) -> f64 {
    match Cadence::of(times) {
        Cadence::Intraday => bars_per_year(times),
        Cadence::Daily => days_per_year(times),
        Cadence::Weekly => 52.0,
        Cadence::Monthly => 12.0,
        Cadence::Quarterly => 4.0,
        Cadence::Yearly => 1.0,
        Cadence::Irregular => match observed_rate(times, i64::MAX) {
            rate if rate > 1.8 => rate.round(),
            rate => rate,
        },
    }
}

/// Steps in a year, not counting holes longer than `longest`.
fn observed_rate(times: &[i64], longest: i64) -> f64 {
    let (mut steps, mut elapsed) = (0_i64, 0);
    for pair in times.windows(2) {
        let step = pair[1] - pair[0];
        if step <= longest {
            steps += 1;
            elapsed += step;
        }
    }
    YEAR * steps.max(1) as f64 / elapsed.max(1) as f64
}

fn days_per_year(days: &[i64]) -> f64 {
    let weekends =
        || days.iter().any(|&day| weekday(day) == 5) && days.iter().any(|&day| weekday(day) == 6);
    if days.len() < 40 {
        // Too few to measure: one holiday would move the rate a long way.
        return if weekends() { 365.0 } else { TRADING_DAYS };
    }
    match observed_rate(days, 14 * DAY) {
        340.0.. => 365.0,
        220.0..275.0 => TRADING_DAYS,
        rate => rate.round(),
    }
}

fn bars_per_year(times: &[i64]) -> f64 {
    let step = usual_step(times).max(1);
    let sessions: Vec<&[i64]> = times
        .chunk_by(|a, b| a.div_euclid(DAY) == b.div_euclid(DAY))
        .collect();
    let days = Vec::from_iter(sessions.iter().map(|bars| bars[0].div_euclid(DAY) * DAY));
    let elapsed = times[times.len() - 1] - times[0];
    let unbroken = (times.len() - 1) as f64 * step as f64 >= 0.95 * elapsed as f64;
    if unbroken && elapsed >= DAY / 2 {
        return (365.0 * DAY as f64 / step as f64).round();
    }
    // The first and last days are often cut short.
    let whole = match &sessions[..] {
        [_, inner @ .., _] if !inner.is_empty() => inner,
        all => all,
    };
    let bars = whole.iter().map(|bars| bars.len()).sum::<usize>() as f64 / whole.len() as f64;
    (bars * days_per_year(&days)).round()
}
