//! Help, completions and colour.

mod config;
mod hints;
mod outputs;

use crate::common::*;

const ORDERS: &str = "orders --holdings A=7,B=3 --target 0.5 --band 5%";

#[test]
fn each_command_that_help_lists_has_examples_and_is_completed() {
    let help = succeeds("--help").stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.contains(&"orders"), "{help}");
    for name in &commands {
        assert!(
            succeeds(&format!("{name} --help"))
                .stdout
                .contains(&format!("\n  driftband {name} ")),
            "{name}"
        );
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = succeeds(&format!("completions {shell}")).stdout;
        assert!(
            commands
                .iter()
                .chain(&["whole-shares"])
                .all(|word| script.contains(word)),
            "{shell}"
        );
    }
}

#[cfg(unix)]
#[test]
fn bash_completes_an_option() {
    let script = succeeds("completions bash").stdout
        + "\nCOMP_WORDS=(driftband orders --whol); COMP_CWORD=2; _driftband driftband --whol orders; echo ${COMPREPLY[@]}";
    let run =
        finish(std::process::Command::new("bash").arg(Scratch::new().file("try.bash", script)));
    assert_eq!(run.stdout.trim(), "--whole-shares", "{}", run.stderr);
}

/// Whether the output has colour, with only these variables set.
fn is_coloured(mut command: std::process::Command, variables: &[(&str, &str)]) -> bool {
    for name in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE", "CI"] {
        command.env_remove(name);
    }
    let run = finish(command.env("TERM", "xterm").envs(variables.iter().copied()));
    let output = run.stdout + &run.stderr;
    assert!(
        output.contains("Trade") || output.contains("--holdings"),
        "{output}"
    );
    output.contains('\u{1b}')
}

#[test]
fn a_pipe_has_no_colour_unless_it_is_forced() {
    for arguments in [ORDERS, "orders --holdings A=x", "orders --help"] {
        assert!(!is_coloured(command(arguments), &[]), "{arguments}");
        assert!(
            is_coloured(command(arguments), &[("CLICOLOR_FORCE", "1")]),
            "{arguments}"
        );
    }
}

/// `script` runs a command in a terminal of its own.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_has_colour_unless_no_color_is_set() {
    for arguments in [ORDERS, "orders --holdings A=x", "orders --help"] {
        let in_terminal = || {
            let mut script = std::process::Command::new("script");
            script.args([
                "-qc",
                &format!("'{}' {arguments}", env!("CARGO_BIN_EXE_driftband")),
                "/dev/null",
            ]);
            script
        };
        assert!(is_coloured(in_terminal(), &[]), "{arguments}");
        assert!(
            !is_coloured(in_terminal(), &[("NO_COLOR", "1")]),
            "{arguments}"
        );
    }
}

#[test]
fn the_generated_files_are_current() {
    for file in ["docs/options.md", "src/python/driftband/_keywords.py"] {
        let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(file);
        let name = path.file_name().unwrap().to_str().unwrap();
        assert!(
            succeeds(&format!("--generate {name}")).stdout
                == std::fs::read_to_string(&path).unwrap(),
            "{file} is out of date: run tests/regenerate"
        );
    }
}

#[test]
fn short_help_fits_one_screen_and_says_where_the_rest_is() {
    for name in [
        "optimize", "evaluate", "orders", "backtest", "scan", "inspect",
    ] {
        let help = succeeds(&format!("{name} -h")).stdout;
        assert!(help.lines().count() <= 24, "{help}");
        assert_eq!(help.matches('[').count(), help.matches(']').count());
        assert!(
            help.lines().all(|line| line.chars().count() <= 80),
            "{help}"
        );
        assert!(
            help.contains("--help") && !help.contains("--encoding"),
            "{help}"
        );
        assert!(
            succeeds(&format!("{name} --help"))
                .stdout
                .contains("--encoding")
        );
    }
}
