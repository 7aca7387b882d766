//! What a command says, gathered for Python.

use std::sync::{Mutex, MutexGuard, PoisonError};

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
    fn parts(&self) -> MutexGuard<'_, Parts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take(&self) -> Parts {
        std::mem::take(&mut self.parts())
    }
}

impl Front for Reply {
    fn warn(&self, messages: &[String]) {
        let messages = messages.iter().map(|message| in_keywords(message));
        self.parts().warnings.extend(messages);
    }

    fn show(&self, json: &dyn Fn() -> Result<String>, text: &dyn Fn() -> String) -> Result<()> {
        let mut parts = self.parts();
        parts.json = json()?;
        parts.text = anstream::adapter::strip_str(&text()).to_string();
        Ok(())
    }

    fn table(&self, name: &str, json: &dyn Fn() -> Result<String>) -> Result<()> {
        let table = (name.to_owned(), json()?);
        self.parts().tables.push(table);
        Ok(())
    }
}
