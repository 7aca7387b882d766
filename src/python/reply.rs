//! What a command says, gathered for Python.

use std::sync::Mutex;

use driftband_base::locked;
use driftband_base::options::in_keywords;

use crate::Result;
use crate::commands::Front;

#[derive(Default)]
pub(super) struct Reply(Mutex<Parts>);

/// What `_results.py` takes.
#[derive(Default, pyo3::IntoPyObject)]
pub(super) struct Parts {
    json: String,
    text: String,
    pub warnings: Vec<String>,
    /// Each with its name, as JSON.
    tables: Vec<(String, String)>,
}

impl Reply {
    pub fn take(&self) -> Parts {
        std::mem::take(&mut locked(&self.0))
    }
}

impl Front for Reply {
    fn warn(&self, messages: &[String]) {
        let messages = messages.iter().map(|message| in_keywords(message));
        locked(&self.0).warnings.extend(messages);
    }

    fn show(&self, json: &dyn Fn() -> Result<String>, text: &dyn Fn() -> String) -> Result<()> {
        let mut parts = locked(&self.0);
        parts.json = json()?;
        parts.text = anstream::adapter::strip_str(&text()).to_string();
        Ok(())
    }

    fn table(&self, name: &str, json: &dyn Fn() -> Result<String>) -> Result<()> {
        let table = (name.to_owned(), json()?);
        locked(&self.0).tables.push(table);
        Ok(())
    }
}
