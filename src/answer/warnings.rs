//! An answer's warnings, in words.

use driftband_base::Result;
use driftband_model::problem::{BASIS_POINT, cautions};
use driftband_score::engine::Setup;
use driftband_search::{Caveat, Part, Solution};

use super::alternative::name;

pub(super) fn of_caveat(
    caveat: &Caveat,
    Setup {
        problem, settings, ..
    }: Setup,
) -> String {
    let row = |kind| format!("the row '{}'", name(kind));
    match *caveat {
        Caveat::LeftOut(part, ref cause) => {
            let part = match part {
                Part::Row(kind) => &row(kind),
                Part::OtherInterval => "another interval between checks",
                Part::UntilSale => "the comparison until sale",
                Part::NearlyAsGood => "the range of edges",
                Part::BestPossible => "the best possible",
                Part::OtherAversion => "another risk aversion",
            };
            format!("{part} is left out: {cause}")
        }
        Caveat::CoarseMesh => "the best possible is left out: its mesh is too coarse for this market".into(),
        Caveat::PairMovesTogether => "the two assets always move together, so no target or band makes any difference".into(),
        Caveat::AssetsMoveTogether => "the assets always move together, so no target or band makes any difference".into(),
        Caveat::OpenBand => "the band reaches a weight of 0 or 1, where it never triggers: an asset can dwindle away, \
             and these are the limiting figures".into(),
        Caveat::TakesOver(asset) => format!(
            "the bands let {} grow to the whole portfolio without a trade, and these are the limiting figures",
            problem.market.names[asset]
        ),
        Caveat::WidestEdges => "these are about the widest edges that the search tries: rebalancing is worth little or nothing here".into(),
        Caveat::WidestBands => "these are the widest bands that the search tries: rebalancing is worth little or nothing here".into(),
        Caveat::HardlyTrades => "over this horizon rebalancing does not repay its cost: the best band is one that is hardly ever reached".into(),
        Caveat::Unsettled(kind) => format!(
            "the simulation of {} did not settle, because it can go very long without a trade or the risk \
             aversion is extreme for its bands: its figures and their error are rough",
            kind.map_or("this policy".into(), row)
        ),
        Caveat::StoppedEarly { reached, wanted } => {
            let [reached, wanted] = [reached, wanted].map(|error| error / problem.basis_point());
            let advice = match settings.standard_error {
                None => "; give --standard-error to allow it longer",
                Some(_) => "",
            };
            format!(
                "the simulation stopped at its limit on work, with a standard error of {reached:.3} bp a year where {wanted:.3} was wanted{advice}"
            )
        }
        Caveat::NotSimulated { real_account } => format!(
            "no simulation is long enough for a band that reaches a weight of 0 or 1, so {} was used",
            if real_account { "an exact method" } else { "the ladder" }
        ),
    }
}

/// If expected wealth does not fit in a number.
pub(super) fn of_wealth(solution: &Solution) -> Option<String> {
    let wealth = solution.evaluation.final_wealth.as_ref()?;
    let log = Some(wealth.recursion.log_expected_wealth).filter(|log| !log.exp().is_normal())?;
    Some(format!(
        "expected wealth is e^{log:.1}, beyond the range of numbers: use log_expected_wealth"
    ))
}

/// Settings that did less than their user may think, and a score that is only roughly known.
pub(super) fn of_settings(setup: Setup, solution: &Solution) -> Result<Vec<String>> {
    let (problem, settings, target) = (setup.problem, setup.settings, &solution.policy.target);
    let mut warnings = Vec::new();
    if problem.risk_aversion == 0.0 && problem.target.is_none() {
        warnings.push("with no aversion to risk the best answer is always a corner: everything in the asset with the higher mean".into());
    }
    if problem.account.tax > 0.0 && settings.gain.is_none() {
        warnings.push("--tax changes nothing until the unrealised gains are known: give --gain, as a share of each holding, or --holdings".into());
    }
    if target.len() == 2 && !setup.choice.real_account {
        // Only a winner whose band spans much of its smaller weight has a rival among those left out.
        let band = settings
            .band_for(target)?
            .map_or(0.0, |band| band[0].min(band[1]));
        if problem.target.is_none() && band > 0.0 && target[0].min(target[1]) < 2.0 * band + 0.015 {
            warnings.push(cautions::targets_left_out());
        }
        if settings.max_states.is_some() && settings.horizon.is_none() && !settings.states {
            warnings.push(cautions::idle_max_states());
        }
    }
    let error = solution.evaluation.score.error * problem.market.periods_per_year / BASIS_POINT;
    if error > 1.0 {
        warnings.push(format!("the growth is known only to {error:.1} bp a year"));
    }
    Ok(warnings)
}
