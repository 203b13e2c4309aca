//! The modifications that each run of a table was searched with.

use std::collections::BTreeMap;

use super::layout::Rules;
use crate::{settings::Settings, table::writer::Stamp};

pub struct Rulebook {
    asked: Rules,
    /// For the runs that showed a chemistry of their own.
    found: BTreeMap<String, Rules>,
}

impl Rulebook {
    /// None if no run had a variable modification, or the table does not say.
    pub fn new(stamp: &Stamp) -> Option<Self> {
        let settings = Settings::from_toml(&stamp.settings).ok().filter(|_| !stamp.settings.is_empty())?;
        let own = stamp.tolerances.iter().filter(|(_, choice)| choice.chemistry.is_some()).map(|(source, choice)| {
            (source.clone(), Rules::new(&settings.clone().with(choice.chemistry.as_ref()).candidates))
        });
        let book = Self { asked: Rules::new(&settings.candidates), found: own.collect() };
        let has_any = book.found.values().chain([&book.asked]).any(|rules| rules.variable_da().next().is_some());
        has_any.then_some(book)
    }

    pub fn of(&self, source: &str) -> &Rules {
        self.found.get(source).unwrap_or(&self.asked)
    }
}
