//! The one place where an engine is chosen. The engines' tables decide `auto`, and which options apply.

use driftband_base::options::name_of;
use driftband_base::options::names::{
    ASSETS, DEVICE, GRID, HORIZON, MAX_STATES, METHOD, RESOLUTION, SURFACE,
};
use driftband_base::{Device, Error, Result};
use driftband_model::policy::Scope;
use driftband_model::problem::{Method, Objective, Problem, Settings};

use super::{basket, horizon, lattice, mesh};
use crate::Solver;
use crate::many::ChainUse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    Lattice,
    Mesh,
    Basket,
    Horizon,
}

/// `auto` takes the first row that fits, in this order.
const ENGINES: [(EngineKind, &[Support]); 4] = [
    (EngineKind::Lattice, lattice::SUPPORT),
    (EngineKind::Mesh, mesh::SUPPORT),
    (EngineKind::Basket, basket::SUPPORT),
    (EngineKind::Horizon, horizon::SUPPORT),
];

/// The kinds of problem that engines tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    /// Two assets in the long run, with one band and a proportional cost.
    Pair,
    /// Two assets in the long run, with two edges or in a real account.
    PairAccount,
    /// Three or more assets in the long run.
    Many,
    /// As `Pair`, over a horizon.
    PairHorizon,
    /// Any other problem over a horizon.
    ManyHorizon,
}

/// A question that an engine answers by one method, and the options that it then takes.
#[derive(Clone, Copy)]
pub struct Support {
    pub question: Question,
    pub method: Method,
    pub gpu: bool,
    /// Whether it scores a whole grid, and so gives a surface.
    pub grid: bool,
    pub resolution: bool,
}

impl Support {
    /// On the CPU only, with no grid and no resolution.
    pub const fn new(question: Question, method: Method) -> Self {
        Self {
            question,
            method,
            gpu: false,
            grid: false,
            resolution: false,
        }
    }

    pub const fn gpu(self) -> Self {
        Self { gpu: true, ..self }
    }

    pub const fn grid(self) -> Self {
        Self { grid: true, ..self }
    }

    pub const fn resolution(mut self) -> Self {
        self.resolution = true;
        self
    }

    /// The first option of the settings that this row does not take, and whether that is the GPU.
    fn refuses(&self, settings: &Settings) -> Option<(String, bool)> {
        if settings.device == Device::Gpu && !self.gpu {
            return Some((format!("{DEVICE} gpu"), true));
        }
        let options = [
            (GRID, settings.grid.is_some() && !self.grid),
            (SURFACE, settings.surface && !self.grid),
            (
                RESOLUTION,
                settings.resolution.is_some() && !self.resolution,
            ),
        ];
        let refused = options.into_iter().find(|option| option.1);
        refused.map(|(option, _)| (option.to_string(), false))
    }
}

/// Whether the problem is one band, checked every period, with nothing but a proportional cost.
fn is_plain(problem: &Problem) -> bool {
    let rules = &problem.rules;
    !rules.two_edges && (problem.market.assets() == 2 || rules.scope != Some(Scope::Needed))
}

impl Question {
    pub fn of(problem: &Problem) -> Self {
        match (
            problem.objective,
            problem.market.assets(),
            is_plain(problem),
        ) {
            (Objective::LongRun, 2, true) => Self::Pair,
            (Objective::LongRun, 2, false) => Self::PairAccount,
            (Objective::LongRun, ..) => Self::Many,
            (Objective::Horizon(_), 2, true) => Self::PairHorizon,
            (Objective::Horizon(_), ..) => Self::ManyHorizon,
        }
    }

    /// Whether one number on a line is all the state that there is, which the quickest kernels need.
    pub fn is_one_band_pair(self) -> bool {
        matches!(self, Self::Pair | Self::PairHorizon)
    }

    /// Every way of answering this, the default first.
    pub fn support(self) -> impl Iterator<Item = (EngineKind, &'static Support)> {
        let rows = |(engine, rows): (_, &'static [_])| rows.iter().map(move |row| (engine, row));
        let all = ENGINES.into_iter().flat_map(rows);
        all.filter(move |(_, row): &(_, &Support)| row.question == self)
    }

    fn in_words(self) -> String {
        match self {
            Self::Pair => "two assets in the long run".into(),
            Self::PairAccount => "two edges or a real account".into(),
            Self::Many => "three or more assets".into(),
            Self::PairHorizon => HORIZON.to_string(),
            Self::ManyHorizon => {
                format!("{HORIZON} with three or more assets, two edges or a real account")
            }
        }
    }

    /// Why no engine can do as the settings say. `refused` is what the method that they name objects to.
    fn refusal(self, settings: &Settings, refused: Option<(String, bool)>) -> Error {
        let others: Vec<String> = (self.support())
            .filter(|(_, row)| row.method != Method::Auto && row.refuses(settings).is_none())
            .map(|(_, row)| name_of(&row.method))
            .collect();
        let method = format!("{METHOD} {}", name_of(&settings.method));
        let what = self.in_words();
        let culprit = if others.is_empty() { &what } else { &method };
        let mut message = match refused {
            None => format!("{method} does not apply to {what}"),
            Some((gpu, true)) => format!("{culprit} runs on the CPU only, not on {gpu}"),
            Some((option, false)) => format!("{option} does not apply to {culprit}"),
        } + ": leave it out";
        if !others.is_empty() {
            message += &format!(", or use {METHOD} {}", others.join(" or "));
        }
        if matches!(self, Self::Many | Self::ManyHorizon) {
            message += &format!(", or choose two assets with {ASSETS}");
        }
        if settings.horizon.is_some() && settings.resolution.is_some() {
            message += &format!(", or use {MAX_STATES} for {RESOLUTION}");
        }
        Error::Usage(message)
    }
}

/// An engine, and how it is to work.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub question: Question,
    pub engine: EngineKind,
    method: Method,
    /// Whether there is more to the problem than one band at a proportional cost.
    pub real_account: bool,
}

impl Choice {
    /// The engine that the settings ask for, or why none can do as they say.
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        Ok(Self {
            real_account: !is_plain(problem),
            ..Self::for_question(Question::of(problem), settings)?
        })
    }

    /// The same for plain problems that are yet to be set up, such as the pairs of a scan.
    pub fn for_question(question: Question, settings: &Settings) -> Result<Self> {
        let is_asked = |row: &Support| [Method::Auto, row.method].contains(&settings.method);
        let asked = || question.support().filter(|(_, row)| is_asked(row));
        let Some((engine, row)) = asked().find(|(_, row)| row.refuses(settings).is_none()) else {
            let refused = asked().find_map(|(_, row)| row.refuses(settings));
            return Err(question.refusal(settings, refused));
        };
        Ok(Self {
            question,
            engine,
            method: row.method,
            real_account: false,
        })
    }

    /// For figures that are only quoted beside a result: the default, whatever scored the result.
    /// Three or more assets are still simulated if the settings insist on that.
    pub fn for_side_figures(problem: &Problem, settings: &Settings) -> Result<Self> {
        let simulates = problem.market.assets() > 2 && settings.method == Method::Simulate;
        let method = if simulates {
            Method::Simulate
        } else {
            Method::Auto
        };
        Self::new(problem, &Settings::default().method(method))
    }

    /// How a finite chain is solved.
    pub fn solver(self) -> Solver {
        match self.method {
            Method::Ladder => Solver::Ladder,
            Method::Dense => Solver::Dense,
            _ => Solver::Power,
        }
    }

    /// When three or more assets are scored on their chain, and when by simulation.
    pub fn chain_use(self) -> ChainUse {
        match self.method {
            Method::Simulate => ChainUse::Never,
            Method::Power | Method::Dense => ChainUse::Always(self.solver()),
            _ => ChainUse::IfSmall,
        }
    }

    /// The method to report. `auto` learns only by trying whether it must simulate.
    pub fn method(self, simulated: bool) -> Method {
        match self.method {
            Method::Auto if simulated => Method::Simulate,
            Method::Auto => Method::Power,
            chosen => chosen,
        }
    }
}
