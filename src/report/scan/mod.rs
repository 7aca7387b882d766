//! A scan as text.

pub(super) mod sweep;

use std::collections::BTreeMap;

use driftband_base::options::name_of;
use driftband_model::problem::BASIS_POINT;
use driftband_scan::{PairHistory, Rank, Scan, ScannedPair};

use self::sweep::{SweptAxis, assumed, case_in_words, swept_axes};
use super::format::{bold, capitalised, count, frequency, growth, plain, trimmed, weight};
use super::table::Table;
use crate::{Device, Means};

/// Follows the name of an asset whose prices are doubtful, and a history that is short.
pub(super) const DOUBTFUL: &str = "†";
pub(super) const SHORT: &str = "*";

/// With several axes and more cases than this, the text gives one list, and the best pair of each case.
const MOST_LISTS: usize = 6;

/// A listed pair, with what really happened to it.
pub(super) type Listing<'a> = (&'a ScannedPair, &'a PairHistory);

/// Growth that really happened, which is far too noisy for more decimals.
pub(super) fn rough(rate: f64) -> String {
    format!("{:.1}%", 100.0 * rate).replace("-0.0%", "0.0%")
}

/// The listed pairs of one case. Without a sweep, all are of case 0.
pub(super) fn listings(scan: &Scan, case: usize) -> Vec<Listing<'_>> {
    let all = scan.pairs.iter().zip(&scan.history).zip(&scan.kept.listed);
    let own = all.filter(|(_, row)| row.case as usize == case);
    own.map(|(listing, _)| listing).collect()
}

/// The best pair of the first case, in a sentence.
pub(super) fn headline(scan: &Scan, best: &ScannedPair) -> String {
    let (a, b) = (&best.asset_a, &best.asset_b);
    let (target, band) = (weight(best.target), trimmed(100.0 * best.band, 2));
    let case = case_in_words(&swept_axes(scan), 0);
    let case = case.map(|case| format!(", {case}")).unwrap_or_default();
    let policy = format!("holding {target} {a} with a band of {band} points{case}");
    match scan.rank {
        Rank::Gain if best.gain_per_year <= 0.0 => {
            format!(
                "No pair gains from rebalancing{case}: in each, one asset alone does at least as well."
            )
        }
        Rank::Gain => format!(
            "In the model, {a} and {b} gain most: {} a year over the better of the two alone, {policy}.",
            growth(best.gain_per_year)
        ),
        _ => format!(
            "In the model, {a} and {b} grow most: {} a year, {policy}.",
            growth(best.growth_per_year)
        ),
    }
}

/// What the model assumes, and what the best pair really did.
pub(super) fn model_and_history(scan: &Scan, (pair, history): Listing) -> String {
    let assumes = match scan.assumptions.means {
        Some(Means::Sample) => {
            "that the past's mean returns go on, with its periods in random order"
        }
        Some(Means::Implied) => "the mean returns that make the target the best mix",
        Some(Means::Equal) => "that both assets have the same mean return",
        _ => "that both assets have nearly the same mean return",
    };
    let doubted: Vec<&str> = history.doubts.iter().map(|doubt| &*doubt.asset).collect();
    let doubt = match doubted.is_empty() {
        true => String::new(),
        false => format!(" The prices of {} look doubtful.", doubted.join(" and ")),
    };
    format!(
        "That is neither history nor a forecast: it assumes {assumes}. Over the same dates {} really grew {} a year, {} {}, \
         and the band {} (log growth).{doubt}",
        pair.asset_a,
        rough(history.growth_a_per_year),
        pair.asset_b,
        rough(history.growth_b_per_year),
        rough(history.replayed_per_year)
    )
}

/// How the listed pairs did over the holdout, taken together.
pub(super) struct HoldoutSummary {
    pub pairs: usize,
    /// How many bands beat buying and holding.
    pub ahead: usize,
    /// Means, a year.
    pub predicted: f64,
    pub band: f64,
    pub hold: f64,
}

impl HoldoutSummary {
    pub fn of(listings: &[Listing]) -> Option<Self> {
        let figures = |(pair, _): &Listing| {
            let (band, hold) = pair.later_growth_per_year.zip(pair.later_hold_per_year)?;
            Some([pair.gain_per_year, band, hold])
        };
        let all: Vec<[f64; 3]> = listings.iter().filter_map(figures).collect();
        let mean = |at: usize| all.iter().map(|pair| pair[at]).sum::<f64>() / all.len() as f64;
        let ahead = all.iter().filter(|[_, band, hold]| band - hold > 1e-12);
        (!all.is_empty()).then(|| Self {
            pairs: all.len(),
            ahead: ahead.count(),
            predicted: mean(0),
            band: mean(1),
            hold: mean(2),
        })
    }

    pub fn in_words(&self, scan: &Scan) -> String {
        format!(
            "Over the {} periods held out, the band beat buying and holding in {} of these {}: on average it grew {} a \
             year against {}. The model predicted a gain of {} over one asset alone, part of which holding both earns too.",
            count(scan.holdout.unwrap_or(0)),
            count(self.ahead),
            count(self.pairs),
            rough(self.band),
            rough(self.hold),
            rough(self.predicted)
        )
    }
}

/// A column of a table of pairs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Field {
    Target,
    Band,
    Growth,
    Gain,
    Trades,
    Periods,
    FirstAlone,
    SecondAlone,
    Replayed,
    LaterBand,
    LaterHold,
}

impl Field {
    fn title(self) -> &'static str {
        match self {
            Self::Target => "target",
            Self::Band => "band",
            Self::Growth => "model growth",
            Self::Gain => "model gain",
            Self::Trades => "trades/yr",
            Self::Periods => "periods",
            Self::FirstAlone => "a grew",
            Self::SecondAlone => "b grew",
            Self::Replayed => "band grew",
            Self::LaterBand => "band later",
            Self::LaterHold => "hold later",
        }
    }

    fn cell(self, (pair, history): Listing) -> String {
        match self {
            Self::Target => weight(pair.target),
            Self::Band => format!("{:.2} pts", 100.0 * pair.band),
            Self::Growth => growth(pair.growth_per_year),
            Self::Gain => growth(pair.gain_per_year),
            Self::Trades => frequency(pair.trades_per_year),
            Self::Periods => count(pair.periods) + if history.short { SHORT } else { "" },
            Self::FirstAlone => rough(history.growth_a_per_year),
            Self::SecondAlone => rough(history.growth_b_per_year),
            Self::Replayed => rough(history.replayed_per_year),
            Self::LaterBand => pair.later_growth_per_year.map(rough).unwrap_or_default(),
            Self::LaterHold => pair.later_hold_per_year.map(rough).unwrap_or_default(),
        }
    }
}

/// The field that the order follows.
pub(super) fn ranked(scan: &Scan) -> Field {
    match scan.rank {
        Rank::Growth => Field::Growth,
        _ => Field::Gain,
    }
}

/// The two names, then those of the fields that the scan has.
pub(super) fn table(scan: &Scan, listings: &[Listing], fields: &[Field]) -> Table {
    let applies = |field: &&Field| {
        scan.holdout.is_some() || ![Field::LaterBand, Field::LaterHold].contains(field)
    };
    let fields = || fields.iter().filter(applies);
    let mut table = Table::new(&["asset a", "asset b"]);
    let titles = fields().map(|field| field.title().into());
    table.header.extend(titles);
    table.names = 2;
    for &(pair, history) in listings {
        let marked = |name: &String| {
            let is_doubted = history.doubts.iter().any(|doubt| doubt.asset == *name);
            format!("{name}{}", if is_doubted { DOUBTFUL } else { "" })
        };
        let cells = fields().map(|field| field.cell((pair, history)));
        let names = [&pair.asset_a, &pair.asset_b].map(marked);
        table.push(names.into_iter().chain(cells));
    }
    table
}

/// What the marks in a table of these pairs mean.
pub(super) fn footnotes(scan: &Scan, listings: &[Listing]) -> Vec<String> {
    const MOST_NAMED: usize = 6;
    let all = || listings.iter().flat_map(|(_, history)| &history.doubts);
    let mut assets: Vec<&String> = Vec::new();
    for doubt in all() {
        if assets.len() <= MOST_NAMED && !assets.contains(&&doubt.asset) {
            assets.push(&doubt.asset);
        }
    }
    let in_words = |asset: &String| {
        let own = all().filter(|doubt| doubt.asset == *asset);
        let mut kinds: Vec<&str> = own.flat_map(|doubt| &doubt.kinds).copied().collect();
        kinds.sort_unstable();
        kinds.dedup();
        format!("{asset} ({})", kinds.join(", "))
    };
    let mut doubts: Vec<String> = assets.into_iter().map(in_words).collect();
    if let Some(last) = doubts.get_mut(MOST_NAMED) {
        *last = "and others".into();
    }
    let doubtful = (!doubts.is_empty()).then(|| {
        format!(
            "{DOUBTFUL} Doubtful prices, which may be all of the gain: {}. --max-move and --max-stale leave such assets out.",
            doubts.join(", ")
        )
    });
    let is_any_short = listings.iter().any(|(_, history)| history.short);
    let least = count(scan.short_below);
    let short =
        is_any_short.then(|| format!("{SHORT} Fewer than {least} returns, so ranked last."));
    doubtful.into_iter().chain(short).collect()
}

/// A row for each case, led by its value along each axis; and the pairs in it.
pub(super) fn best_of_each_case<'a>(
    scan: &'a Scan,
    axes: &[SweptAxis],
    fields: &[Field],
) -> (Table, Vec<Listing<'a>>) {
    let mut best = BTreeMap::new();
    for (listing, row) in scan.pairs.iter().zip(&scan.history).zip(&scan.kept.listed) {
        best.entry(row.case as usize).or_insert(listing);
    }
    let listings: Vec<Listing> = best.values().copied().collect();
    let mut table = table(scan, &listings, fields);
    (table.header).splice(0..0, axes.iter().map(|axis| axis.name().into()));
    for (row, &case) in table.rows.iter_mut().zip(best.keys()) {
        row.splice(0..0, axes.iter().map(|axis| axis.label(case)));
    }
    table.names += axes.len();
    (table, listings)
}

pub(super) const LEGEND: &str =
    "Rates are log growth a year, and the target is the weight of asset a.";

pub(crate) fn text(scan: &Scan) -> String {
    use Field::*;
    let ranked = ranked(scan);
    let model = [Target, Band, ranked, Trades, Periods];
    let real = [FirstAlone, SecondAlone, Replayed, LaterBand, LaterHold];
    let fields = [model, real].concat();
    let lines =
        |lines: Vec<String>| -> String { lines.iter().map(|line| plain(line) + "\n").collect() };
    let mut text = String::new();
    if let Some(&best) = listings(scan, 0).first() {
        let headline = bold(&plain(&headline(scan, best.0)));
        text = format!("{headline}\n{}\n", plain(&model_and_history(scan, best)));
        let (axes, cases) = (swept_axes(scan), scan.kept.cases.count());
        let varied = axes.iter().filter(|axis| axis.labels.len() > 1).count();
        let is_brief = varied > 1 && cases > MOST_LISTS;
        let mut all = Vec::new();
        for case in 0..if is_brief { 1 } else { cases } {
            let listings = listings(scan, case);
            let heading = case_in_words(&axes, case).map(|case| capitalised(&case) + ":\n");
            text += &format!("\n{}", heading.unwrap_or_default());
            text += &table(scan, &listings, &fields).to_string();
            if let Some(later) = HoldoutSummary::of(&listings) {
                text += &format!("\n{}\n", later.in_words(scan));
            }
            all.extend(listings);
        }
        if is_brief {
            let fields = [Target, Band, ranked, Trades, Periods, LaterBand, LaterHold];
            let (table, best) = best_of_each_case(scan, &axes, &fields);
            let cases = count(cases);
            text += &format!(
                "\nThe best pair in each of the {cases} cases (--json has each one's list):\n{table}"
            );
            all.extend(best);
        }
        text += &format!("\n{}{LEGEND}\n", lines(footnotes(scan, &all)));
    }
    text + &lines([vec![caveat(scan).into()], notes(scan)].concat())
}

/// The warning that the top of a ranking is partly luck, with what to do about it.
pub(super) fn caveat(scan: &Scan) -> &'static str {
    match (scan.holdout, scan.screened.is_empty()) {
        (Some(_), _) => "The top of a ranking is partly luck, and so is one holdout.",
        (None, false) => {
            "The top of a ranking is partly luck: test it on later dates with --holdout."
        }
        (None, true) => {
            "The top of a ranking is partly luck, and favours the most volatile: screen with --max-volatility, and test with --holdout."
        }
    }
}

/// What was assumed, and what became of the pairs.
pub(super) fn notes(scan: &Scan) -> Vec<String> {
    let also = |number: usize, what: &str| match number {
        0 => String::new(),
        _ => format!(", {} {what}", count(number)),
    };
    let mut assumptions = assumed(scan);
    if let Some(horizon) = scan.horizon {
        assumptions += &format!(" Scores are over the first {} periods.", count(horizon));
    }
    if !scan.screened.is_empty() {
        let (screened, assets) = (count(scan.screened.len()), count(scan.assets.len()));
        assumptions += &format!(" The screens left out {screened} of the {assets} assets.");
    }
    let device = (scan.adapter.as_ref()).filter(|_| scan.device == Device::Gpu);
    let device = device.map(|adapter| format!("{adapter}, checked on the CPU,"));
    let work = format!(
        "{} pairs ranked{}{}{}{}, by {} on {} in {:.2} s; numerical error at most {:.2} bp a year.",
        count(scan.scanned),
        match scan.pruned {
            0 => String::new(),
            pruned => format!(" ({} ruled out by a bound)", count(pruned)),
        },
        also(scan.left_out, "left out for too few returns"),
        also(scan.skipped_count, "skipped"),
        also(scan.resumed, "taken from the checkpoint"),
        name_of(&scan.method),
        device.as_deref().unwrap_or("the CPU"),
        scan.seconds,
        (100.0 * scan.error_per_year / BASIS_POINT).ceil() / 100.0,
    );
    let on_cpu = scan.gpu.filter(|gpu| gpu.pairs_on_cpu > 0).map(|gpu| {
        let pairs = count(gpu.pairs_on_cpu);
        format!("Of these, {pairs} did not fit the GPU and went to the CPU.")
    });
    let surface = scan.surface_candidates.map(|candidates| {
        let error = (scan.surface_error_per_period).map(|error| {
            format!("; the largest error in a sample of them is {error:.1e} a period")
        });
        let (candidates, error) = (count(candidates as usize), error.unwrap_or_default());
        format!("That time includes the surface, which holds {candidates} candidates{error}.")
    });
    [assumptions, work]
        .into_iter()
        .chain(on_cpu)
        .chain(surface)
        .collect()
}
