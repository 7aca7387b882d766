//! What a question is asked about.

use std::path::Path;

use driftband_base::options::names::BINOMIAL;
use driftband_base::{Error, Result};
use driftband_read::{Input, Inspection, OutcomeTable, ReadOptions, Universe};

/// Price histories, or a table of outcomes.
pub struct Data {
    #[doc(hidden)]
    pub input: Input,
}

impl std::fmt::Debug for Data {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Data")
            .field("assets", &self.assets())
            .finish_non_exhaustive()
    }
}

impl Data {
    /// Reads files or folders of histories, or one table of outcomes.
    pub fn read(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let paths: Vec<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        driftband_read::read(&paths, options).map(|input| Self { input })
    }

    /// Takes a table from memory, with the same checks as a file. There is one column for each
    /// name, NaN is a gap, and dates are seconds since 1970. A column named `probability` makes it
    /// a table of outcomes.
    pub fn from_columns(
        names: Vec<String>,
        dates: Option<Vec<i64>>,
        columns: Vec<Vec<f64>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        driftband_read::from_columns(names, dates, columns, options).map(|input| Self { input })
    }

    /// The sampled Brownian market: asset `A` is constant, and `B` moves by `e^{±step}` with equal odds.
    pub fn binomial(step: f64, options: &ReadOptions) -> Result<Self> {
        if !(1e-5..=2.0).contains(&step) {
            return Err(Error::Usage(format!(
                "{BINOMIAL} {step} is out of range: give a step from 0.00001 to 2, such as 0.03"
            )));
        }
        let names = ["probability", "A", "B"].map(String::from).to_vec();
        let moves = vec![step.exp(), (-step).exp()];
        let columns = vec![vec![0.5, 0.5], vec![1.0, 1.0], moves];
        Self::from_columns(names, None, columns, options)
    }

    /// The chosen assets, in order.
    pub fn assets(&self) -> &[String] {
        match &self.input {
            Input::Histories(universe) => universe.names(),
            Input::Outcomes(OutcomeTable { names, .. }) => names,
        }
    }

    /// One line on how the input was read.
    pub fn summary(&self) -> String {
        match &self.input {
            Input::Histories(universe) => universe.summary(),
            Input::Outcomes(table) => {
                let (outcomes, assets) = (table.probabilities.len(), table.names.len());
                format!("A market of {outcomes} outcomes for {assets} assets.")
            }
        }
    }

    /// What looked doubtful on the dates that all the assets share, for a command that uses them
    /// together.
    #[doc(hidden)]
    pub fn shared_warnings(&self) -> Vec<String> {
        match &self.input {
            Input::Histories(universe) => universe.shared_warnings(),
            Input::Outcomes(_) => Vec::new(),
        }
    }

    /// What looked doubtful in the input, worst first, on the dates that any pair could use.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings_of(|_| true)
    }

    /// The same, for some of the assets.
    #[doc(hidden)]
    pub fn warnings_of(&self, is_used: impl Fn(usize) -> bool) -> Vec<String> {
        match &self.input {
            Input::Histories(universe) => universe.warnings_of(is_used),
            Input::Outcomes(_) => Vec::new(),
        }
    }

    /// How each file and asset was read. Fails if the assets cannot be used together, unless
    /// they merely share no dates or are too many for one portfolio, since pairs of them may do.
    pub fn inspect(&self) -> Result<Inspection> {
        match &self.input {
            Input::Histories(universe) => universe.inspect(),
            Input::Outcomes(table) => Ok(table.inspect()),
        }
    }

    /// The histories, for a command that cannot work on a table of outcomes.
    #[doc(hidden)]
    pub fn universe(&self, command: &str) -> Result<&Universe> {
        match &self.input {
            Input::Histories(universe) => Ok(universe),
            Input::Outcomes(_) => Err(Error::Usage(format!(
                "{command} needs price histories, and this is a table of outcomes"
            ))),
        }
    }
}
