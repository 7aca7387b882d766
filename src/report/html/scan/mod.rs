//! The page of `scan`. Its size is bounded however many pairs there are.

mod charts;
mod map;
mod sweep;

use driftband_model::problem::BASIS_POINT;
use driftband_scan::Row;

use super::{Page, Report, Section};
use crate::report::format::{count, growth};
use crate::report::scan::Field::*;
use crate::report::scan::sweep::{case_in_words, swept_axes};
use crate::report::scan::{
    HoldoutSummary, LEGEND, Listing, caveat, footnotes, headline, listings, model_and_history,
    notes, rough, table,
};
use crate::{Data, Result, Scan, ScannedPair};

/// How many pairs the page lists, unless more were asked for. In a universe of at most as many assets, it
/// also lists each asset's best pair.
const LISTED: usize = 1000;
/// The most pairs that are set beside their history.
const COMPARED: usize = 20;

/// What the page needs from one pass over the ranking.
struct RankingSummary {
    /// The rows to list, each with its rank. The first `leading` are the top of the ranking.
    rows: Vec<(usize, Row)>,
    leading: usize,
    /// How many pairs gain a basis point or more.
    gaining: usize,
    /// The assets that are in some pair, from the most total gain to the least.
    assets: Vec<usize>,
}

/// The rows of a sweep's first case, or all of them.
fn first_case(scan: &Scan) -> impl Iterator<Item = Result<Row>> + '_ {
    scan.rows()
        .filter(|row| !row.as_ref().is_ok_and(|row| row.case > 0))
}

impl RankingSummary {
    fn of(scan: &Scan) -> Result<Self> {
        let (mut rows, mut gaining, mut leading) = (Vec::new(), 0, LISTED.max(scan.pairs.len()));
        let mut totals: Vec<Option<f64>> = vec![None; scan.assets.len()];
        for (row, rank) in first_case(scan).zip(1..) {
            let row = row?;
            let is_an_assets_best = row.pair.iter().any(|&at| totals[at as usize].is_none());
            for asset in row.pair {
                *totals[asset as usize].get_or_insert(0.0) += row.gain;
            }
            gaining += usize::from(row.gain >= BASIS_POINT);
            if rank <= leading || (is_an_assets_best && scan.assets.len() <= LISTED) {
                rows.push((rank, row));
            }
        }
        if scan.kept.each_once {
            let listed = scan.kept.listed.iter().filter(|row| row.case == 0);
            rows = (1..).zip(listed.copied()).collect();
            leading = rows.len();
        }
        let known = |(asset, total): (usize, Option<f64>)| Some((asset, total?));
        let mut assets: Vec<(usize, f64)> = (0..).zip(totals).filter_map(known).collect();
        assets.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Self {
            leading: leading.min(rows.len()),
            rows,
            gaining,
            assets: assets.into_iter().map(|(asset, _)| asset).collect(),
        })
    }
}

impl Report {
    /// The page for what [`scan`](crate::scan) gave for this data.
    pub fn of_scan(scan: &Scan, data: &Data) -> Result<Self> {
        let summary = RankingSummary::of(scan)?;
        let (ranks, rows): (Vec<usize>, Vec<Row>) = summary.rows.iter().copied().unzip();
        let pairs: Vec<ScannedPair> = rows.iter().map(|row| scan.pair(row)).collect();
        let histories = scan.histories_in(data, &rows)?;
        let ranked: Vec<Listing> = pairs.iter().zip(&histories).collect();
        let listed = listings(scan, 0);

        let best = ranked.first().copied();
        let title = best.map_or("No pair is listed.".into(), |best| headline(scan, best.0));
        let mut page = Page {
            kind: "Ranking of pairs",
            headline: title,
            ..Page::default()
        };
        page.lead = best
            .map(|best| model_and_history(scan, best))
            .unwrap_or_default();
        if let Some(case) =
            case_in_words(&swept_axes(scan), 0).filter(|_| scan.kept.cases.count() > 1)
        {
            page.lead += &format!(
                " Unless it says otherwise, everything here is for the first case of the sweep: {case}."
            );
        }
        let later = HoldoutSummary::of(&listed);
        page.figures = figures(scan, &summary, later.as_ref());
        page.warnings = scan.warnings.clone();
        page.assumptions = vec![data.summary()];
        if let Some(range) = data.universe("scan")?.date_range() {
            let dates =
                format!("The prices run from {range}; each pair uses the dates that both have.");
            page.assumptions.push(dates);
        }
        page.assumptions.extend(notes(scan));

        let sections = &mut page.sections;
        sections.extend(later.map(|later| charts::later(&listed, later.in_words(scan))));
        if !listed.is_empty() {
            sections.push(compared(scan, &listed[..listed.len().min(COMPARED)]));
        }
        sections.extend(sweep::sections(scan));
        sections.push(ranking(scan, &ranked, &ranks, summary.leading));
        if scan.kept.ranking.is_some() {
            sections.push(map::map(scan, &summary.assets)?);
        }
        Ok(Self(page))
    }
}

fn figures(
    scan: &Scan,
    summary: &RankingSummary,
    later: Option<&HoldoutSummary>,
) -> Vec<(&'static str, String)> {
    let pairs = ("pairs ranked", count(scan.scanned));
    if let Some(later) = later {
        let (predicted, lead) = (rough(later.predicted), rough(later.band - later.hold));
        let ahead = format!("{} of {}", count(later.ahead), count(later.pairs));
        return vec![
            pairs,
            ("predicted gain a year, mean of the list", predicted),
            ("later, band less buy-and-hold", lead),
            ("bands ahead later", ahead),
        ];
    }
    let best = summary.rows.first().map_or(0.0, |(_, row)| row.gain);
    vec![
        ("assets", count(scan.assets.len() - scan.screened.len())),
        pairs,
        match scan.kept.ranking {
            Some(_) => ("pairs that gain 1 bp or more", count(summary.gaining)),
            None => ("ruled out by a bound", count(scan.pruned)),
        },
        ("top pair's gain a year, in the model", growth(best)),
    ]
}

fn compared(scan: &Scan, listed: &[Listing]) -> Section {
    let fields = [
        Gain,
        LaterBand,
        LaterHold,
        Replayed,
        FirstAlone,
        SecondAlone,
    ];
    let later = match scan.holdout {
        Some(_) => {
            " The later columns are for the band and for buying and holding, over the periods that were held out."
        }
        None => "",
    };
    let notes = [vec![caveat(scan).into()], footnotes(scan, listed)].concat();
    let text = format!(
        "What the model predicts, beside how the band and each asset alone really grew over the dates of the fit.{later} {}",
        notes.join(" ")
    );
    let table = table(scan, listed, &fields);
    Section::table("The model and what happened", text, table)
}

fn ranking(scan: &Scan, ranked: &[Listing], ranks: &[usize], leading: usize) -> Section {
    // The gain comes first, where a phone shows it without scrolling.
    let fields = [
        Gain, LaterBand, LaterHold, Target, Band, Growth, Trades, Periods,
    ];
    let mut table = table(scan, ranked, &fields);
    table.header.insert(0, "rank".into());
    for (row, &rank) in table.rows.iter_mut().zip(ranks) {
        row.insert(0, count(rank));
    }
    table.names += 1;
    let mut text = vec![
        "The gain is over the better of the two assets held alone.".into(),
        LEGEND.into(),
    ];
    if ranked.len() < scan.scanned {
        let others = match (scan.kept.each_once, ranked.len() > leading) {
            (true, _) => ", with no asset twice",
            (_, true) => ", then the best pair of each asset that is not among them",
            _ => "",
        };
        let (best, all) = (count(leading), count(scan.scanned));
        text.push(format!("These are the best {best} of {all} pairs{others}."));
    }
    text.extend(footnotes(scan, ranked));
    Section {
        sortable: true,
        long: ranked.len() > 15,
        ..Section::table("The ranking", text.join(" "), table)
    }
}
