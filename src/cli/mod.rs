//! The command line: arguments are matched, handed to a command, and its reply printed.

mod arguments;
mod generated;
mod terminal;

use std::ffi::OsString;

use clap::error::{ContextKind, ErrorKind};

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
    let matches =
        arguments::grammar(words.iter().any(|word| word == "-h")).try_get_matches_from(&words);
    let status = match matches {
        Ok(matches) => dispatch(&matches, &words),
        Err(message) => unknown_option(&message, &words)
            .map(Err)
            .unwrap_or_else(|| {
                // Help that cannot be printed has no reader to tell.
                let _ = message.print();
                Ok(if message.use_stderr() { 2 } else { 0 })
            }),
    };
    status.unwrap_or_else(|error| {
        terminal::error(&error);
        match error {
            Error::Usage(_) => 2,
            Error::Interrupted => 130,
            _ => 1,
        }
    })
}

/// Clap's own guess goes by spelling alone, and offers `--seed` for `--fee`.
fn unknown_option(message: &clap::Error, words: &[OsString]) -> Option<Error> {
    let spec = Spec::named(words.get(1)?.to_str()?)?;
    let flag = message.get(ContextKind::InvalidArg)?.to_string();
    (message.kind() == ErrorKind::UnknownArgument && flag.starts_with("--")).then(|| {
        let (command, hint) = (spec.command.name(), spec.hint(&flag[2..]));
        Error::Usage(format!("{command} has no option {flag}: {hint}"))
    })
}

fn dispatch(matches: &clap::ArgMatches, words: &[OsString]) -> Result<u8> {
    let Some((name, matches)) = matches.subcommand() else {
        return Ok(0);
    };
    if let Some(spec) = Spec::named(name) {
        let terminal = Terminal {
            json: matches.get_flag("json"),
            status: 0.into(),
        };
        let request = arguments::request(spec, matches, words);
        (spec.run)(&mut Call::new(spec, request, &terminal)?)?;
        return Ok(terminal.status.into_inner());
    }
    let mut script = Vec::new();
    if let Some(&shell) = matches.get_one::<clap_complete::Shell>("shell") {
        let grammar = &mut arguments::grammar(false);
        clap_complete::generate(shell, grammar, "driftband", &mut script);
    }
    terminal::print(&String::from_utf8_lossy(&script)).map(|()| 0)
}
