//! The command line's grammar, built from the options' declarations.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};
use driftband_base::options::{OUTPUT, OptionInfo, ValueKind, Written};

use crate::commands::{COMMANDS, Prices, Request, Spec};

const JSON_HELP: &str = "Print JSON instead of text";

/// If it is `brief`, a command's help fits one screen.
pub(super) fn grammar(brief: bool) -> clap::Command {
    let shell = Arg::new("shell").value_name("SHELL").help("The shell");
    let completions = clap::Command::new("completions")
        .about("Print a script that completes commands and options in a shell")
        .after_help("Examples:\n  driftband completions bash > driftband.bash\n  driftband completions zsh > _driftband")
        .arg(shell.required(true).value_parser(value_parser!(clap_complete::Shell)));
    clap::Command::new("driftband")
        .about("What to hold, and how far to let it drift before trading")
        .version(env!("CARGO_PKG_VERSION"))
        .max_term_width(100)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .after_help(
            "A fraction may be written 0.001, 0.1% or 10bp.\n\
             See `driftband COMMAND -h` for a command's everyday options, and --help for all.",
        )
        .subcommands(COMMANDS.map(|spec| subcommand(spec, brief)))
        .subcommand(completions)
}

fn subcommand(spec: &'static Spec, brief: bool) -> clap::Command {
    let files = Arg::new("files")
        .value_name("FILE")
        .help("Price histories (CSV, a workbook, Parquet, a folder, or - for standard input), joined on their dates; or one table of outcomes")
        .help_heading("Input")
        .action(ArgAction::Append)
        .value_parser(value_parser!(PathBuf));
    let json = Arg::new("json")
        .long("json")
        .help(JSON_HELP)
        .help_heading(OUTPUT.0)
        .action(ArgAction::SetTrue);
    // Clap wants names that last. There are a few, made once.
    let command = clap::Command::new(&*spec.command.name().leak())
        .about(spec.summary)
        .after_help(spec.examples)
        .args(spec.reads_prices().then_some(files))
        .args(spec.options().into_iter().map(argument))
        .arg(json);
    if brief {
        command.override_help(brief_help(spec))
    } else {
        command
    }
}

/// The everyday options, a line each, on one screen of 80 columns.
fn brief_help(spec: &Spec) -> String {
    let name = spec.command.name();
    let files = if spec.reads_prices() { " FILE..." } else { "" };
    let mut help = format!(
        "{}\n\nUsage: driftband {name}{files} [OPTIONS]\n",
        spec.summary
    );
    for option in spec.options().into_iter().filter(|option| option.everyday) {
        let flag = format!("{option} {}", option.placeholder);
        let mut line = format!("  {flag:24} {}", described(option));
        // The default goes first, and then clauses from the end, where the detail is.
        let last_clause = |line: &str| {
            [", ", ": ", "; "]
                .map(|mark| line.rfind(mark))
                .into_iter()
                .max()
        };
        while line.chars().count() > 80
            && let Some(end) = line.rfind(" [default").or_else(|| last_clause(&line)?)
        {
            let is_cut_list = line[end..].starts_with(',');
            line.replace_range(end.., if is_cut_list { "…" } else { "" });
        }
        help += &(line + "\n");
    }
    help + &format!(
        "  {:24} {JSON_HELP}\n\nSee `driftband {name} --help` for every option, and examples.\n",
        "--json"
    )
}

fn described(option: &OptionInfo) -> String {
    let help = match &*option.default {
        "" => option.help.clone(),
        default => format!("{} [default: {default}]", option.help),
    };
    help.replace('`', "")
}

fn argument(option: &'static OptionInfo) -> Arg {
    let named = Arg::new(&*option.name)
        .long(&*option.name)
        .visible_aliases(&option.aliases)
        .help(described(option))
        .help_heading(option.group.0);
    if option.kind == ValueKind::Flag {
        return named.action(ArgAction::SetTrue);
    }
    let named = named.value_name(option.placeholder);
    match option.kind {
        ValueKind::Input | ValueKind::Output => named
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath),
        ValueKind::List => named
            .value_parser(Unparsed(option))
            .value_delimiter(',')
            .action(ArgAction::Append),
        kind => named
            .value_parser(Unparsed(option))
            .allow_hyphen_values(kind == ValueKind::Number),
    }
}

/// Offers an option's choices to help and completion, and leaves the reading to its declaration.
#[derive(Clone)]
struct Unparsed(&'static OptionInfo);

impl TypedValueParser for Unparsed {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        StringValueParser::new().parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let choices = self.0.choices.iter();
        let choices = choices.map(|(word, meaning)| match &**meaning {
            "" => PossibleValue::new(&**word),
            meaning => PossibleValue::new(&**word).help(meaning),
        });
        (!self.0.choices.is_empty()).then(|| Box::new(choices) as _)
    }
}

/// What the matched `words` ask of a command.
pub(super) fn request(spec: &Spec, matches: &ArgMatches, words: &[OsString]) -> Request {
    let written = |option: &OptionInfo| {
        let name = &*option.name;
        let value = match option.kind {
            ValueKind::Flag => matches.get_flag(name).then_some(Written::Flag(true))?,
            ValueKind::Input | ValueKind::Output => Written::Path(matches.get_one(name).cloned()?),
            ValueKind::List => Written::List(matches.get_many(name)?.cloned().collect()),
            ValueKind::Number | ValueKind::Text => Written::Text(matches.get_one(name).cloned()?),
        };
        Some((option.name.clone(), value))
    };
    let files = matches.try_get_many("files").ok().flatten();
    Request {
        written: BTreeMap::from_iter(spec.options().into_iter().filter_map(written)),
        prices: Prices::Files(files.into_iter().flatten().cloned().collect()),
        command_line: Some(command_line(words)),
        ..Request::default()
    }
}

/// The arguments as they could be typed again in a shell.
fn command_line(arguments: &[OsString]) -> String {
    let quoted = |word: &OsString| {
        let word = word.to_string_lossy();
        let is_safe = |c: char| c.is_alphanumeric() || "-_./,=%:@+".contains(c);
        if !word.is_empty() && word.chars().all(is_safe) {
            format!(" {word}")
        } else {
            format!(" '{}'", word.replace('\'', r"'\''"))
        }
    };
    "driftband".to_owned() + &arguments.iter().skip(1).map(quoted).collect::<String>()
}

#[cfg(test)]
mod tests {
    use driftband_base::options::names;

    use super::*;

    #[test]
    fn every_option_that_a_message_can_name_is_declared() {
        for option in names::ALL {
            let takes = |spec: &&Spec| spec.option(&option.name()).is_some();
            assert!(COMMANDS.iter().any(takes), "no command takes {option}");
        }
    }

    #[test]
    fn every_command_is_well_formed_and_has_examples_that_parse() {
        grammar(false).debug_assert();
        for spec in COMMANDS {
            let lines = spec.examples.lines();
            let examples: Vec<&str> = lines
                .filter(|line| line.starts_with("  driftband "))
                .collect();
            assert!(!examples.is_empty(), "{:?}", spec.command);
            for example in examples {
                let words = example.split_whitespace().take_while(|&word| word != ">");
                let matches = grammar(false).try_get_matches_from(words);
                assert!(matches.is_ok(), "{example}");
            }
        }
    }
}
