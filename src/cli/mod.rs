//! The command line: arguments are matched, handed to a command, and its reply printed.

mod arguments;
mod generated;
mod terminal;

use std::ffi::OsString;

use self::terminal::Terminal;
use crate::commands::{Call, Spec};
use crate::{Error, Result};

/// Runs the command line, and returns the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let words: Vec<OsString> = arguments.into_iter().collect();
    if let [_, flag, name] = &words[..]
        && flag == "--generate"
        && let Some(text) = name.to_str().and_then(generated::file)
    {
        return terminal::print(&text).is_err().into();
    }
    let matches = match arguments::grammar().try_get_matches_from(&words) {
        Ok(matches) => matches,
        Err(message) => {
            // Help that cannot be printed has no reader to tell.
            let _ = message.print();
            return if message.use_stderr() { 2 } else { 0 };
        }
    };
    let Some(Err(error)) =
        (matches.subcommand()).map(|(name, given)| dispatch(name, given, &words))
    else {
        return 0;
    };
    terminal::error(&error);
    match error {
        Error::Usage(_) => 2,
        Error::Interrupted => 130,
        _ => 1,
    }
}

fn dispatch(name: &str, matches: &clap::ArgMatches, words: &[OsString]) -> Result<()> {
    if let Some(spec) = Spec::named(name) {
        let terminal = Terminal {
            json: matches.get_flag("json"),
        };
        let request = arguments::request(spec, matches, words);
        return (spec.run)(&mut Call::new(spec, request, &terminal)?);
    }
    let mut script = Vec::new();
    if let Some(&shell) = matches.get_one::<clap_complete::Shell>("shell") {
        clap_complete::generate(shell, &mut arguments::grammar(), "driftband", &mut script);
    }
    terminal::print(&String::from_utf8_lossy(&script))
}
