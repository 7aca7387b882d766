//! Which method can answer what, and on which device. `auto` and every refusal come from here.

use driftband_base::options::name_of;
use driftband_base::{Device, Error, Result};

use self::Question::{Account, Many, ManyHorizon, Pair, PairHorizon};
use super::Method::{self, Dense, Ladder, Power, Recursion, Simulate};
use super::{Problem, Settings};

const ON_GPU: &str = "--device gpu";

/// The kinds of question, each answered by a module of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    /// Two assets in the long run, with one band and a proportional cost.
    Pair,
    /// Two assets in the long run, with two edges or in a real account.
    Account,
    /// Three or more assets in the long run.
    Many,
    PairHorizon,
    /// A horizon for three or more assets, or for a real account.
    ManyHorizon,
}

/// A method that can answer a question.
struct Ability {
    question: Question,
    method: Method,
    on_gpu: bool,
    /// Whether it takes `--grid` and `--surface`.
    grids: bool,
    /// Whether it takes `--resolution`.
    lattices: bool,
}

const fn can(question: Question, method: Method, [on_gpu, grids, lattices]: [bool; 3]) -> Ability {
    Ability {
        question,
        method,
        on_gpu,
        grids,
        lattices,
    }
}

/// `auto` takes the first row that fits.
#[rustfmt::skip]
const ABILITIES: &[Ability] = &[
    //                          GPU    grids  lattices
    can(Pair,        Ladder,    [true,  true,  true]),
    can(Pair,        Power,     [true,  true,  true]),
    can(Pair,        Dense,     [false, true,  true]),
    can(Pair,        Simulate,  [true,  false, false]),
    can(Account,     Dense,     [false, true,  true]),
    can(Account,     Power,     [true,  true,  true]),
    can(Account,     Simulate,  [true,  false, false]),
    // Power where the chain is finite and small, which only trying can tell; else simulation.
    can(Many,        Method::Auto, [true, false, false]),
    can(Many,        Power,     [true,  false, false]),
    can(Many,        Dense,     [false, false, false]),
    can(Many,        Simulate,  [true,  false, false]),
    can(PairHorizon, Recursion, [true,  true,  false]),
    can(ManyHorizon, Recursion, [false, false, false]),
];

impl Question {
    pub fn of(problem: &Problem, horizon: Option<usize>) -> Self {
        match (horizon, problem.market.assets(), problem.is_plain()) {
            (Some(_), 2, true) => PairHorizon,
            (Some(_), ..) => ManyHorizon,
            (None, 2, true) => Pair,
            (None, 2, false) => Account,
            (None, ..) => Many,
        }
    }

    fn in_words(self) -> &'static str {
        match self {
            Pair => "two assets in the long run",
            Account => "two edges or a real account",
            Many => "three or more assets",
            PairHorizon => "--horizon",
            ManyHorizon => "--horizon with three or more assets, two edges or a real account",
        }
    }

    /// The method that the settings ask for, or why none can do as they say.
    pub fn method(self, settings: &Settings) -> Result<Method> {
        let able = || ABILITIES.iter().filter(|row| row.question == self);
        let asked = || able().filter(|row| [Method::Auto, row.method].contains(&settings.method));
        let unmet = |row: &Ability| {
            let needs = [
                (ON_GPU, settings.device == Device::Gpu, row.on_gpu),
                ("--grid", settings.grid.is_some(), row.grids),
                ("--surface", settings.surface, row.grids),
                ("--resolution", settings.resolution.is_some(), row.lattices),
            ];
            needs
                .into_iter()
                .find(|&(_, given, taken)| given && !taken)
                .map(|need| need.0)
        };
        if let Some(row) = asked().find(|row| unmet(row).is_none()) {
            return Ok(row.method);
        }
        let others: Vec<String> = able()
            .filter(|row| row.method != Method::Auto && unmet(row).is_none())
            .map(|row| name_of(&row.method))
            .collect();
        let (method, what) = (name_of(&settings.method), self.in_words());
        let fault = match asked().find_map(unmet) {
            None => format!("--method {method} does not apply to {what}"),
            Some(ON_GPU) if others.is_empty() => {
                format!("{what} runs on the CPU only, not on {ON_GPU}")
            }
            Some(ON_GPU) => format!("--method {method} runs on the CPU only, not on {ON_GPU}"),
            Some(option) if others.is_empty() => format!("{option} does not apply to {what}"),
            Some(option) => format!("{option} does not apply to --method {method}"),
        };
        let mut ways = vec!["leave it out".to_owned()];
        ways.extend((!others.is_empty()).then(|| format!("use --method {}", others.join(" or "))));
        ways.extend(
            matches!(self, Many | ManyHorizon).then(|| "choose two assets with --assets".into()),
        );
        let sizes_a_horizon = settings.horizon.is_some() && settings.resolution.is_some();
        ways.extend(sizes_a_horizon.then(|| "use --max-states for --resolution".into()));
        Err(Error::Usage(format!("{fault}: {}", ways.join(", or "))))
    }
}
