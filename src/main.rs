//! The `driftband` command.

fn main() -> std::process::ExitCode {
    // With no desktop session, Mesa's device chooser prints "error: …" although nothing is wrong.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: no other thread exists yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    driftband::cli::run(std::env::args_os()).into()
}
