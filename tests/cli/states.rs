//! The achievable portfolios, and their matrices.

use serde_json::Value;

use crate::common::*;

fn portfolios(answer: &Value) -> &[Value] {
    answer["achievable"]["portfolios"].as_array().unwrap()
}

#[test]
fn the_reference_counts() {
    let rows = reference("long_run.csv");
    for row in rows.iter().filter(|row| !row["states"].is_empty()) {
        let arguments = format!("evaluate {} --states --horizon 1", options_of(row));
        let answer = json(&arguments);
        assert_eq!(answer["states"].to_string(), row["states"], "{arguments}");
        assert_eq!(portfolios(&answer).len().to_string(), row["states"]);
        assert_eq!(answer["finite_states"], true);
    }
}

#[test]
fn a_fair_walk_spends_its_time_in_a_triangle() {
    // Six steps on each side are inside the band, and the seventh returns to the target.
    let question = "evaluate --binomial 0.03 --target 0.5 --band 5% --states";
    let answer = json(question);
    assert_near(
        number(&answer["achievable"]["lattice_step"]),
        0.03,
        1e-14,
        "step",
    );
    assert_eq!(portfolios(&answer).len(), 13);
    for (steps, portfolio) in (-6..).zip(portfolios(&answer)) {
        let weight = 1.0 / (1.0 + (-0.03 * f64::from(steps)).exp());
        assert_near(number(&portfolio["weights"][0]), weight, 1e-14, "weight");
        let share = f64::from(7 - i32::abs(steps)) / 49.0;
        assert_near(
            number(&portfolio["probability"]),
            share,
            1e-12,
            "probability",
        );
        assert_eq!(portfolio["is_target"], steps == 0);
    }
    let text = succeeds(question).stdout;
    assert!(
        text.contains("is finite, of size 13") && text.contains("6 (target)"),
        "{text}"
    );
}

#[test]
fn powers_of_the_exported_matrices_give_the_reference_wealth() {
    let scratch = Scratch::new();
    let (out, matrices) = (scratch.path("states.csv"), scratch.path("pq.csv"));
    // The rows whose chains are finite.
    for mut row in [0, 1, 2, 3, 6].map(|row| reference("horizon.csv").swap_remove(row)) {
        let periods: usize = row["horizon"].parse().unwrap();
        let question = format!("evaluate {} --risk-aversion 3", options_of(&row));
        let growth =
            number(&json(&format!("{question} --matrices {matrices}"))["growth_per_period"]);
        row.remove("horizon");
        succeeds(&format!(
            "evaluate {} --states --out {out}",
            options_of(&row)
        ));
        let (states, entries) = (read_csv(&out), read_csv(&matrices));
        let times = |vector: Vec<f64>, matrix: &str| {
            let mut product = vec![0.0; vector.len()];
            for entry in &entries {
                let [from, to]: [usize; 2] = ["from", "to"].map(|end| entry[end].parse().unwrap());
                product[to] += vector[from] * entry[matrix].parse::<f64>().unwrap();
            }
            product
        };
        let after = |matrix: &str| -> f64 {
            let start = states
                .iter()
                .map(|state| f64::from(state["is_target"] == "true"));
            let end = (0..periods).fold(start.collect(), |vector, _| times(vector, matrix));
            end.iter().sum()
        };
        assert_near(after("p"), 1.0, 1e-13, &question);
        assert_near(
            after("q"),
            row["expected_wealth"].parse().unwrap(),
            1e-9,
            &question,
        );
        assert_near(
            after("q_utility").ln() / (-2.0 * periods as f64),
            growth,
            1e-12,
            &question,
        );
        let shares: Vec<f64> = states
            .iter()
            .map(|state| state["probability"].parse().unwrap())
            .collect();
        for (share, next) in shares.iter().zip(times(shares.clone(), "p")) {
            assert_near(next, *share, 1e-11, &question);
        }
    }
}

#[test]
fn an_infinite_set_says_why_and_its_list_is_labelled() {
    let scratch = Scratch::new();
    let question = "evaluate data/synthetic_funds.csv --assets stocks,bonds --target 0.6 --states";
    let answer = json(&format!("{question} --band 5%"));
    assert_eq!(
        (&answer["states"], &answer["finite_states"]),
        (&Value::Null, &false.into())
    );
    assert!(answer["achievable"]["approximating_step"].is_f64());
    let squares = portfolios(&answer).iter().map(|portfolio| {
        number(&portfolio["probability"]) * (number(&portfolio["weights"][0]) - 0.6).powi(2)
    });
    assert_near(
        squares.sum::<f64>().sqrt(),
        number(&answer["typical_drift"]),
        5e-4,
        "drift",
    );
    let text = succeeds(&format!("{question} --band 5%")).stdout;
    assert!(
        ["is infinite", "no lattice", "approximation"]
            .iter()
            .all(|words| text.contains(words)),
        "{text}"
    );

    let out = scratch.path("states.csv");
    refuses(
        &format!("{question} --band 70% --out {out}"),
        1,
        &["infinite", "dwindle"],
    );
}

#[test]
fn a_finite_set_is_never_called_infinite() {
    let answer = json("evaluate --binomial 0.03 --target 0.5 --band 5% --states --max-states 5");
    assert_eq!(
        (&answer["states"], &answer["finite_states"]),
        (&13.into(), &true.into())
    );
    assert!(portfolios(&answer).is_empty());

    // Off any lattice, but the weight only ever moves one way.
    let scratch = Scratch::new();
    let file = scratch.file("up.csv", "probability,A,B\n0.5,1,1.0011\n0.5,1,1.0027\n");
    let answer = json(&format!(
        "evaluate {file} --target 0.5 --band 10% --horizon 2"
    ));
    let (small, large, room) = (1.0011_f64.ln(), 1.0027_f64.ln(), 1.5_f64.ln());
    let fitting = |larges: i32| ((room - f64::from(larges) * large) / small).ceil().max(0.0);
    assert_eq!(
        number(&answer["states"]),
        (0..999).map(fitting).sum::<f64>()
    );

    let file = scratch.file(
        "slow.csv",
        "probability,A,B\n0.5,1,1.00011\n0.5,1,1.00027\n",
    );
    let answer = json(&format!(
        "evaluate {file} --target 0.5 --band 10% --horizon 2"
    ));
    assert_eq!(
        (&answer["states"], &answer["finite_states"]),
        (&Value::Null, &true.into())
    );
}
