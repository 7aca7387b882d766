//! What the strategies are ranked by, and what is said of luck.

use super::{FUNDS, figure};
use crate::common::*;

const TARGET: &str = "--assets stocks,bonds --target 60/40 --band 5% --train 0 --risk-aversion 3";
const CANNOT_TELL: &str = "This history cannot tell the rules apart";

/// The names in the first table.
fn ranked(text: &str) -> Vec<&str> {
    let rows = text.split("\n\n").nth(1).unwrap().lines().skip(1);
    rows.map(|row| row.split(' ').next().unwrap()).collect()
}

#[test]
fn a_target_ranks_those_that_hold_it_by_shortfall() {
    let command = format!("{FUNDS} {TARGET}");
    let (result, text) = (json(&command), succeeds(&command).stdout);
    let names = ranked(&text);
    assert_eq!(
        (names.len(), result["strategies"].as_object().unwrap().len()),
        (7, 12)
    );
    assert!(
        names.is_sorted_by_key(|name| figure(&result, name, "shortfall_per_year")),
        "{text}"
    );
    assert!(
        !text.contains("cover ") && text.contains("compound/yr") && text.contains("log growth/yr")
    );
    for name in names.into_iter().filter(|&name| name != "band") {
        let (row, own) = (&result["strategies"][name], |key| {
            figure(&result, name, key)
        });
        let [low, lead, high] =
            ["low", "per_year", "high"].map(|key| number(&row["shortfall_lead"][key]));
        assert_near(
            lead,
            own("shortfall_per_year") - figure(&result, "band", "shortfall_per_year"),
            1e-12,
            name,
        );
        assert!(low <= lead && lead <= high);
        let growth_lead = figure(&result, "band", "growth_per_year") - own("growth_per_year");
        assert_near(
            number(&row["growth_lead"]["per_year"]),
            growth_lead,
            1e-12,
            name,
        );
        assert_near(
            own("compound_return_per_year").ln_1p(),
            own("growth_per_year"),
            1e-14,
            name,
        );
    }
    assert_eq!(
        ranked(&succeeds(&format!("{command} --strategies cover,band")).stdout),
        ["band", "cover"]
    );
}

#[test]
fn the_headline_claims_a_win_or_a_loss_only_beyond_luck() {
    for (options, words) in [
        ("--strategies band,fixed-5", CANNOT_TELL),
        ("--strategies band,every-period --cost 1%", "The band beat"),
        (
            "--strategies band,every-period --cost 0",
            "every-period, beat the band",
        ),
    ] {
        let text = succeeds(&format!("{FUNDS} {TARGET} {options}")).stdout;
        assert!(text.lines().next().unwrap().contains(words), "{text}");
    }
    let text = succeeds(&format!(
        "{FUNDS} --assets stocks,gold --strategies band,yearly"
    ))
    .stdout;
    assert!(
        text.starts_with(CANNOT_TELL) && text.contains("95% range from -"),
        "{text}"
    );
}

#[test]
fn over_paths_the_range_is_about_two_standard_errors() {
    let result =
        json("backtest --binomial 0.03 --cost 1% --periods 300 --paths 200 --strategies band,hold");
    let lead = &result["strategies"]["hold"]["growth_lead"];
    let width = (number(&lead["high"]) - number(&lead["low"]))
        / figure(&result, "hold", "gap_error_per_year");
    assert_near(width, 2.0 * 1.96, 0.3, "the width");
}

#[test]
fn realised_shortfall_bears_out_the_model_in_a_real_account() {
    let result = json(
        "backtest --binomial 0.02 --target 50/50 --band-below 4% --band-above 9% --buy-cost 10bp --sell-cost 60bp \
         --yearly-deposit 2% --check-every 5 --periods 10000 --paths 30 --strategies band",
    );
    let fit = &result["fits"][0];
    assert_near(
        number(&fit["shortfall_per_year"]) / number(&fit["predicted_shortfall_per_year"]),
        1.0,
        0.05,
        "shortfall",
    );
}
