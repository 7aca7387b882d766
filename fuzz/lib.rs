//! What the fuzz targets share. The checks live with the tests, which run them on every seed.

#[path = "../tests/cli/fuzzed/checks.rs"]
pub mod checks;

/// Coverage is only repeatable on one thread.
pub fn use_one_thread() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    pool.use_current_thread().build_global().unwrap();
}
