//! Blind fuzzing: `cargo bench --bench fuzz -- prices=1000000 policies=5000000`.
//!
//! It mutates the seeds and whatever libFuzzer has gathered in `fuzz/corpus`. With no coverage to
//! follow it finds no new paths, but it tries those many times faster.

#[path = "../tests/cli/fuzzed/checks.rs"]
mod checks;

use std::path::Path;
use std::{fs, panic};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const LONGEST: usize = 1000;

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    pool.use_current_thread().build_global().unwrap();
    let words = fs::read_to_string("fuzz/words.dict").unwrap();
    let words = (words.lines().filter(|line| !line.contains('\\')))
        .filter_map(|line| line.strip_prefix('"')?.strip_suffix('"'));
    let words: Vec<&str> = words.collect();
    let mut failed = false;
    for job in std::env::args() {
        if let Some((target, runs)) = job.split_once('=') {
            failed |= !run(target, runs.parse().unwrap(), &words);
        }
    }
    assert!(!failed, "the inputs that failed are in fuzz/artifacts");
}

/// Whether every input passed. It stops at the tenth that fails.
fn run(target: &str, runs: u64, words: &[&str]) -> bool {
    let check = match target {
        "prices" => checks::prices,
        "holdings" => checks::holdings,
        "policies" => checks::policies,
        "checkpoints" => checks::checkpoints,
        _ => panic!("there is no target {target}"),
    };
    let folders = ["tests/cli/fuzzed/seeds", "fuzz/corpus"].map(Path::new);
    let [seeds, gathered] = folders.map(|folder| {
        let files = folder.join(target).read_dir().into_iter().flatten();
        let mut files = Vec::from_iter(files.map(|file| fs::read(file.unwrap().path()).unwrap()));
        files.sort();
        files
    });
    let mut random = Xoshiro256PlusPlus::seed_from_u64(runs);
    let (mut tried, mut accepted, mut failures) = (0, 0, 0);
    while tried < runs && failures < 10 {
        let [mut input, other] = [(); 2].map(|()| {
            let is_seed = gathered.is_empty() || random.random();
            let from = if is_seed { &seeds } else { &gathered };
            from[random.random_range(0..from.len())].clone()
        });
        for _ in 0..random.random_range(1..=4) {
            mutate(&mut input, &other, words, &mut random);
        }
        input.truncate(LONGEST);
        tried += 1;
        match panic::catch_unwind(|| check(&input)) {
            Ok(is_accepted) => accepted += u64::from(is_accepted),
            Err(_) => {
                failures += 1;
                fs::create_dir_all("fuzz/artifacts").unwrap();
                fs::write(format!("fuzz/artifacts/{target}-{tried}"), input).unwrap();
            }
        }
    }
    println!("{target}: {tried} inputs, {accepted} accepted, {failures} failed");
    failures == 0
}

/// Puts something else in the place of a few bytes, a cell or a line.
fn mutate(input: &mut Vec<u8>, other: &[u8], words: &[&str], random: &mut impl RngExt) {
    let ends = [&b""[..], b",;\t\n:[]{}\"", b"\n"][random.random_range(0..3)];
    let mut piece = |bytes: &[u8]| {
        let at = random.random_range(0..=bytes.len());
        if ends.is_empty() {
            return at..bytes.len().min(at + random.random_range(0..3));
        }
        let start = bytes[..at].iter().rposition(|byte| ends.contains(byte));
        let length = bytes[at..].iter().take_while(|byte| !ends.contains(byte));
        start.map_or(0, |start| start + 1)..at + length.count()
    };
    let (place, own, others) = (piece(input), piece(input), piece(other));
    let new = match random.random_range(0..8) {
        0 => Vec::new(),
        1 => vec![random.random()],
        2 => vec![b"0123456789.,;-\n \""[random.random_range(0..17)]],
        3 => [&input[own], b"\n", &input[place.clone()]].concat(),
        4 => input[own].to_vec(),
        5 => other[others].to_vec(),
        _ => words[random.random_range(0..words.len())].into(),
    };
    input.splice(place, new);
}
