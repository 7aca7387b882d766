//! Which assets and pairs take part in a scan.

use driftband_base::options::names::{MAX_MOVE, MAX_STALE, MAX_VOLATILITY, OptionName, WITH};
use driftband_base::{Error, Result, simd};
use serde::{Deserialize, Serialize};

use super::ScanOptions;
use super::panel::{Column, Panel};

/// With fewer returns than this, or than half of the longest history, a pair ranks last.
const ENOUGH_PERIODS: usize = 250;

/// Whether an asset takes part, and with which others it is paired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Role {
    /// A screen has left it out.
    Screened,
    /// It is paired only with wanted assets.
    Partner,
    Wanted,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selection {
    pub roles: Vec<Role>,
    /// In a cluster's tile of two blocks, the first asset of the second block. Only pairs across the two count.
    pub split: Option<u32>,
    /// Pairs with fewer returns than this rank last.
    pub short_below: usize,
    /// Of the longest history, which stands for all when intervals are checked and put in order.
    pub periods_per_year: f64,
}

impl Selection {
    pub fn new(panel: &Panel, options: &ScanOptions) -> Result<Self> {
        let names = panel.universe.names();
        let role = match options.with {
            Some(_) => Role::Partner,
            None => Role::Wanted,
        };
        let screened = |column| failed_screen(column, options).map_or(role, |_| Role::Screened);
        let mut roles: Vec<Role> = panel.columns.iter().map(screened).collect();
        for name in options.with.iter().flatten() {
            let asset = find(names, name)?;
            if let Some(screen) = failed_screen(&panel.columns[asset], options) {
                return Err(Error::Usage(format!(
                    "{WITH} {name} is left out by {screen}: raise the limit, or choose another asset"
                )));
            }
            roles[asset] = Role::Wanted;
        }
        let kept = (panel.columns.iter().zip(&roles)).filter(|(_, role)| **role != Role::Screened);
        let (count, all) = (kept.clone().count(), names.len());
        if count < 2 {
            return Err(Error::Data(format!(
                "the screens leave {count} of the {all} assets, and a pair needs two: raise {MAX_VOLATILITY}, \
                 {MAX_STALE} or {MAX_MOVE}"
            )));
        }
        let longest = kept.max_by_key(|(column, _)| column.used.len());
        let (longest, periods_per_year) = longest.map_or((0, 1.0), |(column, _)| {
            (column.used.len(), column.periods_per_year)
        });
        Ok(Self {
            short_below: match options.min_periods {
                Some(_) => 0,
                None => ENOUGH_PERIODS.min(longest.div_ceil(2)),
            },
            roles,
            split: None,
            periods_per_year,
        })
    }

    #[inline]
    pub fn includes(&self, [a, b]: [u32; 2]) -> bool {
        let (first, second) = (self.roles[a as usize], self.roles[b as usize]);
        first.min(second) != Role::Screened
            && first.max(second) == Role::Wanted
            && self.split.is_none_or(|at| (a < at) != (b < at))
    }

    /// Whether the asset passed the screens.
    pub fn is_kept(&self, asset: usize) -> bool {
        self.roles[asset] != Role::Screened
    }

    pub fn kept(&self) -> impl Iterator<Item = u32> + Clone + '_ {
        (0..self.roles.len() as u32).filter(|&asset| self.is_kept(asset as usize))
    }

    /// The pairs, in the order in which a checkpoint holds them.
    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> + '_ {
        let assets = self.roles.len() as u32;
        let pairs_of = move |a| (a + 1..assets).map(move |b| [a, b]);
        (self.kept().flat_map(pairs_of)).filter(|&pair| self.includes(pair))
    }

    /// How many [`Self::pairs`] there are.
    pub fn count(&self) -> usize {
        let among = |fits: fn(Role) -> bool| {
            let count = |roles: &[Role]| roles.iter().filter(|&&role| fits(role)).count();
            match self.split {
                Some(split) => {
                    let (first, second) = self.roles.split_at(split as usize);
                    count(first) * count(second)
                }
                None => count(&self.roles) * count(&self.roles).saturating_sub(1) / 2,
            }
        };
        among(|role| role != Role::Screened) - among(|role| role == Role::Partner)
    }
}

/// The option that leaves this asset out, if any does. Only the returns that are fitted on count.
fn failed_screen(column: &Column, options: &ScanOptions) -> Option<OptionName> {
    let logs = Some(column.used_logs()).filter(|logs| logs.len() > 1)?;
    let mean = |term: &dyn Fn(f64) -> f64| {
        logs.iter().map(|&log| term(log)).sum::<f64>() / logs.len() as f64
    };
    let volatility = || {
        let centre = mean(&|log| log);
        (mean(&|log| (log - centre).powi(2)) * column.periods_per_year).sqrt()
    };
    let stale = || mean(&|log| f64::from(log == 0.0));
    let largest_move = || {
        let (least, greatest) = simd::range(logs);
        greatest.exp_m1().max(-least.exp_m1())
    };
    let screens: [(_, _, &dyn Fn() -> f64); 3] = [
        (MAX_VOLATILITY, options.max_volatility, &volatility),
        (MAX_STALE, options.max_stale, &stale),
        (MAX_MOVE, options.max_move, &largest_move),
    ];
    let fails = |(option, most, measure): (_, Option<f64>, &dyn Fn() -> f64)| {
        most.filter(|&most| measure() > most).map(|_| option)
    };
    screens.into_iter().find_map(fails)
}

fn find(names: &[String], wanted: &str) -> Result<usize> {
    let lower = wanted.to_lowercase();
    let place = names.iter().position(|name| name.to_lowercase() == lower);
    place.ok_or_else(|| {
        let distance = |name: &&String| strsim::levenshtein(&name.to_lowercase(), &lower);
        let nearest = names.iter().min_by_key(distance).map_or("", String::as_str);
        Error::Usage(format!(
            "{WITH}: there is no asset named {wanted}; the nearest is {nearest}"
        ))
    })
}
