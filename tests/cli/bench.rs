//! `bench`. What it measures is not asserted, only that it compares like with like.

use crate::common::*;

#[test]
fn every_method_and_device_is_listed_and_they_agree() {
    let bench = json("bench");
    let runs = bench["runs"].as_array().unwrap();
    for method in ["ladder", "power", "dense", "recursion", "simulate"] {
        let devices = runs
            .iter()
            .filter(|run| run["method"] == method)
            .map(|run| &run["device"]);
        assert_eq!(
            devices.clone().any(|device| device == "gpu"),
            method != "dense",
            "{method}"
        );
        assert!(devices.count() > 0, "{method}");
    }
    for kind in ["scan", "sweep"] {
        let is_kind =
            |run: &&serde_json::Value| run["workload"].as_str().unwrap().starts_with(kind);
        assert!(
            runs.iter()
                .filter(is_kind)
                .any(|run| run["device"] == "gpu"),
            "{kind}"
        );
    }
    for run in runs.iter().filter(|run| run["seconds"].is_number()) {
        assert_eq!(run["gpu"].is_object(), run["device"] == "gpu", "{run}");
        assert!(
            run["gpu"].is_null()
                || number(&run["gpu"]["dispatches"]) * number(&run["gpu"]["device_seconds"]) > 0.0,
            "{run}"
        );
    }
    assert!(bench["version"].is_string() && bench["os"].is_string());
    assert!(bench["adapter"]["software"].is_boolean());
    let compared: Vec<_> = runs
        .iter()
        .filter(|run| run["disagreement_bp"].is_number())
        .collect();
    assert!(!compared.is_empty());
    for run in compared {
        // Two simulations may differ by a few of their standard errors.
        assert!(
            number(&run["disagreement_bp"])
                < if run["method"] == "simulate" {
                    3.0
                } else {
                    0.2
                },
            "{run}"
        );
    }
}
