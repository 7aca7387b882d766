//! The page of `scan`. Its size is bounded however many pairs there are.

mod charts;
mod map;

use driftband_model::problem::BASIS_POINT;
use driftband_scan::Row;

use super::{Page, Report, Section};
use crate::report::format::{count, growth};
use crate::report::scan::Field::*;
use crate::report::scan::{
    LEGEND, Later, Listing, footnotes, headline, listings, lowest_cost, luck, notes, reality,
    rough, table,
};
use crate::{Data, Result, Scan, ScannedPair};

/// The best pairs that are listed, unless more were asked for; and the most assets whose own best pair is added.
const LISTED: usize = 1000;
/// The most pairs that are set beside their history.
const COMPARED: usize = 20;

/// What one reading of the ranking finds.
struct Survey {
    /// The rows to list, each with its rank, of which so many are the best.
    rows: Vec<(usize, Row)>,
    leading: usize,
    /// How many pairs gain a basis point or more.
    gaining: usize,
    /// The assets that are in some pair, from the most total gain to the least.
    assets: Vec<usize>,
}

/// The rows at the lowest cost of a sweep, or all of them.
fn cheapest(scan: &Scan) -> impl Iterator<Item = Result<Row>> + '_ {
    scan.rows()
        .filter(|row| !row.as_ref().is_ok_and(|row| row.cost > 0))
}

impl Survey {
    fn of(scan: &Scan) -> Result<Self> {
        let (mut rows, mut gaining, mut leading) = (Vec::new(), 0, LISTED.max(scan.pairs.len()));
        let mut totals: Vec<Option<f64>> = vec![None; scan.assets.len()];
        for (row, rank) in cheapest(scan).zip(1..) {
            let row = row?;
            let is_an_assets_best = row
                .pair
                .iter()
                .any(|&asset| totals[asset as usize].is_none());
            for asset in row.pair {
                *totals[asset as usize].get_or_insert(0.0) += row.gain;
            }
            gaining += usize::from(row.gain >= BASIS_POINT);
            if rank <= leading || (is_an_assets_best && scan.assets.len() <= LISTED) {
                rows.push((rank, row));
            }
        }
        if scan.kept.each_once {
            let listed = scan.kept.listed.iter().filter(|row| row.cost == 0);
            rows = (1..).zip(listed.copied()).collect();
            leading = rows.len();
        }
        let mut assets: Vec<(usize, f64)> = (0..)
            .zip(totals)
            .filter_map(|(asset, total)| Some((asset, total?)))
            .collect();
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
        let survey = Survey::of(scan)?;
        let (ranks, rows): (Vec<usize>, Vec<Row>) = survey.rows.iter().copied().unzip();
        let pairs: Vec<ScannedPair> = rows.iter().map(|row| scan.pair(row)).collect();
        let histories = scan.histories_in(data, &rows)?;
        let (ranked, listed): (Vec<Listing>, _) = (
            pairs.iter().zip(&histories).collect(),
            listings(scan, lowest_cost(scan)),
        );

        let best = ranked.first().copied();
        let title = best.map_or("No pair is listed.".into(), |best| headline(scan, best.0));
        let mut page = Page {
            kind: "Ranking of pairs",
            headline: title,
            ..Page::default()
        };
        page.lead = best.map(|best| reality(scan, best)).unwrap_or_default();
        let later = Later::of(&listed);
        page.figures = figures(scan, &survey, later.as_ref());
        page.warnings = scan.warnings.clone();
        page.assumptions = vec![data.summary()];
        page.assumptions
            .extend(data.universe("scan")?.date_range().map(|range| {
                format!("The prices run from {range}; each pair uses the dates that both have.")
            }));
        page.assumptions.extend(notes(scan));

        page.sections
            .extend(later.map(|later| charts::later(&listed, later.in_words(scan))));
        page.sections.extend(
            (!listed.is_empty()).then(|| compared(scan, &listed[..listed.len().min(COMPARED)])),
        );
        page.sections.extend(charts::by_cost(scan));
        page.sections
            .push(ranking(scan, &ranked, &ranks, survey.leading));
        if scan.kept.ranking.is_some() {
            page.sections.push(map::map(scan, &survey.assets)?);
        }
        Ok(Self(page))
    }
}

fn figures(scan: &Scan, survey: &Survey, later: Option<&Later>) -> Vec<(&'static str, String)> {
    let pairs = ("pairs ranked", count(scan.scanned));
    if let Some(later) = later {
        return vec![
            pairs,
            (
                "predicted gain a year, mean of the list",
                rough(later.predicted),
            ),
            (
                "later, band less buy-and-hold",
                rough(later.band - later.hold),
            ),
            (
                "bands ahead later",
                format!("{} of {}", count(later.ahead), count(later.pairs)),
            ),
        ];
    }
    let best = survey.rows.first().map_or(0.0, |(_, row)| row.gain);
    vec![
        ("assets", count(scan.assets.len() - scan.screened.len())),
        pairs,
        match scan.kept.ranking {
            Some(_) => ("pairs that gain 1 bp or more", count(survey.gaining)),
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
    let text = format!(
        "What the model predicts, beside how the band and each asset alone really grew over the dates of the fit.{later} {}",
        [vec![luck(scan).into()], footnotes(scan, listed)]
            .concat()
            .join(" ")
    );
    Section::table(
        "The model and what happened",
        text,
        table(scan, listed, &fields),
    )
}

fn ranking(scan: &Scan, ranked: &[Listing], ranks: &[usize], leading: usize) -> Section {
    // The gain comes first, where a phone shows it without scrolling.
    let mut table = table(
        scan,
        ranked,
        &[
            Gain, LaterBand, LaterHold, Target, Band, Growth, Trades, Periods,
        ],
    );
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
        text.push(format!(
            "These are the best {} of {} pairs{others}.",
            count(leading),
            count(scan.scanned)
        ));
    }
    text.extend(footnotes(scan, ranked));
    Section {
        sortable: true,
        long: ranked.len() > 15,
        ..Section::table("The ranking", text.join(" "), table)
    }
}
