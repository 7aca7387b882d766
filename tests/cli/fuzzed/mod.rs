//! The fuzzer's checks, on its seeds and on every input that ever failed them.

mod checks;

use std::fs;
use std::path::Path;

/// Some seeds must be accepted, or the fuzzer would start from refusals alone.
fn replay(target: &str, check: fn(&[u8]) -> bool) {
    let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/fuzzed/seeds");
    let mut accepted = 0;
    for seed in seeds.join(target).read_dir().unwrap() {
        let path = seed.unwrap().path();
        println!("{}", path.display());
        accepted += usize::from(check(&fs::read(path).unwrap()));
    }
    assert!(accepted >= 2, "{accepted} seeds of {target} were accepted");
}

#[test]
fn prices() {
    replay("prices", checks::prices);
}

#[test]
fn holdings() {
    replay("holdings", checks::holdings);
}

#[test]
fn policies() {
    replay("policies", checks::policies);
}

#[test]
fn checkpoints() {
    replay("checkpoints", checks::checkpoints);
}
