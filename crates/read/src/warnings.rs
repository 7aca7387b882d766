//! Warnings, grouped by kind with the worst first, and few however many assets there are.

use rustc_hash::FxHashSet;

use super::phrase::{counted, first_of};
use super::sort;

/// A kind of warning. Those that can make an answer most wrong come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Concern {
    Unusable,
    Scale,
    Columns,
    Dates,
    Split,
    BadTick,
    Jump,
    Currency,
    Dividends,
    Stale,
    Omitted,
    Rows,
    Repeated,
}

impl Concern {
    /// Its heading in a summary, and the word that marks an asset whose own prices it is about.
    fn words(self) -> (&'static str, Option<&'static str>) {
        match self {
            Self::Unusable => ("unusable values", Some("unusable")),
            Self::Scale => ("unclear scale", Some("scale")),
            Self::Columns => ("doubtful columns", None),
            Self::Dates => ("doubtful dates", None),
            Self::Split => ("possible splits", Some("split")),
            Self::BadTick => ("possible bad ticks", Some("bad tick")),
            Self::Jump => ("large jumps", Some("jump")),
            Self::Currency => ("mixed currencies", None),
            Self::Dividends => ("unused dividends", Some("dividends")),
            Self::Stale => ("stale prices", Some("stale")),
            Self::Omitted => ("data left out", None),
            Self::Rows => ("doubtful rows", None),
            Self::Repeated => ("repeated dates", None),
        }
    }

    pub fn mark(self) -> Option<&'static str> {
        self.words().1
    }
}

#[derive(Clone, Debug)]
pub(super) struct Warning {
    pub concern: Concern,
    /// Larger is worse, within one kind.
    pub weight: f64,
    /// The asset or the file that it is about.
    pub subject: String,
    pub text: String,
}

impl Warning {
    pub fn new(concern: Concern, subject: &str, text: String) -> Self {
        Self {
            concern,
            weight: 0.0,
            subject: subject.into(),
            text,
        }
    }
}

/// Every warning if there are at most `few`. Otherwise a line for each kind, which gives its worst
/// case, and after `kinds` of those one line for the rest.
pub(super) fn summarise(mut warnings: Vec<Warning>, few: usize, kinds: usize) -> Vec<String> {
    sort::by(&mut warnings, |a, b| {
        (a.concern.cmp(&b.concern)).then(b.weight.total_cmp(&a.weight))
    });
    if warnings.len() <= few {
        return warnings.into_iter().map(|warning| warning.text).collect();
    }
    let groups: Vec<&[Warning]> = warnings.chunk_by(|a, b| a.concern == b.concern).collect();
    let subjects = |group: &[Warning]| {
        let mut seen = FxHashSet::default();
        let all = group.iter().map(|warning| warning.subject.as_str());
        first_of(3, all.filter(|subject| seen.insert(*subject)))
    };
    let line = |group: &&[Warning]| match group {
        [only] => only.text.clone(),
        _ => {
            let Warning {
                concern,
                weight,
                text,
                ..
            } = &group[0];
            let which = if *weight > 0.0 { "worst" } else { "first" };
            let (kind, subjects) = (concern.words().0, subjects(group));
            format!("{kind} in {subjects}. The {which}: {text}")
        }
    };
    let is_too_long = groups.len() > kinds.saturating_add(1);
    let (told, rest) = groups.split_at(if is_too_long { kinds } else { groups.len() });
    let mut lines: Vec<String> = told.iter().map(line).collect();
    if !rest.is_empty() {
        let kind = |group: &&[Warning]| {
            let cases = counted(group.len(), "case");
            format!("{} ({})", group[0].concern.words().0, cases)
        };
        let rest = Vec::from_iter(rest.iter().map(kind)).join(", ");
        lines.push(format!("also {rest}; `driftband inspect` tells of them"));
    }
    lines
}
