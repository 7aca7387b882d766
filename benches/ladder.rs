//! A candidate of the full grid against one replay of the history, with `power` and `dense` on a
//! sample: `driftband bench`, on comme and meico if `DRIFTBAND_MARKET_DATA` is set.

use std::path::PathBuf;
use std::process::ExitCode;

fn main() -> std::io::Result<ExitCode> {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_driftband"));
    command.arg("bench");
    if let Some(folder) = std::env::var_os("DRIFTBAND_MARKET_DATA") {
        command
            .arg(PathBuf::from(folder).join("nyse_1962_1984.csv"))
            .args(["--assets", "comme,meico"]);
    }
    Ok(if command.status()?.success() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
