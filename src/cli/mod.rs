//! The command line: arguments are parsed, resolved into library values, and the result printed.

mod answer;
mod backtest;
mod bench;
mod devices;
mod horizon;
mod input;
mod inspect;
mod model;
mod orders;
mod page;
mod scan;
mod terminal;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use crate::{Error, Result};

/// What to hold, and how far to let it drift before trading
#[derive(Parser)]
#[command(
    name = "driftband",
    version,
    max_term_width = 100,
    after_help = "\
A fraction may be written 0.001, 0.1% or 10bp.
See `driftband COMMAND --help` for a command's options and examples."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find the best target and band; with --target, the best band
    #[command(after_help = answer::OPTIMIZE_EXAMPLES)]
    Optimize(answer::AnswerArgs),
    /// Show what a --target and a --band give
    #[command(after_help = answer::EVALUATE_EXAMPLES)]
    Evaluate(answer::AnswerArgs),
    /// Rank every pair in a universe by what rebalancing gains
    #[command(after_help = scan::EXAMPLES)]
    Scan(scan::ScanArgs),
    /// Say whether to trade today's holdings, and how much
    #[command(after_help = orders::EXAMPLES)]
    Orders(orders::OrdersArgs),
    /// Show how the files were read
    #[command(after_help = inspect::EXAMPLES)]
    Inspect(inspect::InspectArgs),
    /// Time each method on each device of this machine
    #[command(after_help = bench::EXAMPLES)]
    Bench(bench::BenchArgs),
    /// Show how the band would have done out of sample, beside the alternatives
    #[command(after_help = backtest::EXAMPLES)]
    Backtest(backtest::BacktestArgs),
    /// List the GPUs on this machine
    #[command(after_help = "Examples:\n  driftband devices\n  driftband devices --json")]
    Devices(devices::DevicesArgs),
    /// Print a script that completes commands and options in a shell
    #[command(
        after_help = "Examples:\n  driftband completions bash > driftband.bash\n  driftband completions zsh > _driftband"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command line, and returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let words: Vec<OsString> = arguments.into_iter().collect();
    let command = match Arguments::try_parse_from(&words) {
        Ok(arguments) => arguments.command,
        Err(message) => {
            // Help that cannot be printed has no reader to tell.
            let _ = message.print();
            return if message.use_stderr() { 2 } else { 0 };
        }
    };
    let Err(error) = dispatch(command, &page::command_line(&words)) else {
        return 0;
    };
    terminal::error(&error);
    match error {
        Error::Usage(_) => 2,
        Error::Interrupted => 130,
        _ => 1,
    }
}

fn dispatch(command: Command, line: &str) -> Result<()> {
    match command {
        Command::Optimize(arguments) => answer::run(&arguments, line, crate::optimize),
        Command::Evaluate(arguments) => answer::run(&arguments, line, crate::evaluate),
        Command::Orders(arguments) => orders::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Scan(arguments) => scan::run(&arguments, line),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Backtest(arguments) => backtest::run(&arguments, line),
        Command::Devices(arguments) => devices::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "driftband", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_well_formed_and_has_examples_that_parse() {
        Arguments::command().debug_assert();
        for command in Arguments::command().get_subcommands() {
            let help = command
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            let examples: Vec<&str> = help
                .lines()
                .filter(|line| line.starts_with("  driftband "))
                .collect();
            assert!(
                !examples.is_empty(),
                "{} has no examples",
                command.get_name()
            );
            for example in examples {
                let words = example.split_whitespace().take_while(|&word| word != ">");
                assert!(Arguments::try_parse_from(words).is_ok(), "{example}");
            }
        }
    }
}
