//! What a table's metadata says of the search that made it.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use crate::settings::{Choice, Settings};

/// Raised when a column changes its meaning or goes away; a new column does not raise it.
const FORMAT_VERSION: u32 = 1;

const FORMAT_KEY: &str = "allpep.format_version";
const VERSION_KEY: &str = "allpep.version";
const SETTINGS_KEY: &str = "allpep.settings";
const FASTA_KEY: &str = "allpep.fasta";
const TOLERANCES_KEY: &str = "allpep.tolerances";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamp {
    /// A pipeline file's text. Empty where another program wrote the table.
    pub settings: String,
    pub fasta: Vec<String>,
    /// By source.
    pub tolerances: BTreeMap<String, Choice>,
}

impl Stamp {
    /// The settings that one run was searched with: those that were asked for, with the chemistry that it showed.
    pub fn settings_of(&self, source: &str) -> Result<Settings> {
        let chemistry = self.tolerances.get(source).and_then(|choice| choice.chemistry.as_ref());
        Ok(Settings::from_toml(&self.settings).context("its settings are damaged")?.with(chemistry))
    }

    pub(super) fn to_metadata(&self) -> Result<BTreeMap<String, String>> {
        let pairs = [
            (FORMAT_KEY, FORMAT_VERSION.to_string()),
            (VERSION_KEY, env!("CARGO_PKG_VERSION").into()),
            (SETTINGS_KEY, self.settings.clone()),
            (FASTA_KEY, serde_json::to_string(&self.fasta)?),
            (TOLERANCES_KEY, serde_json::to_string(&self.tolerances)?),
        ];
        Ok(pairs.into_iter().map(|(key, value)| (key.into(), value)).collect())
    }

    /// Keys that are missing leave their fields empty. A newer format is an error.
    pub(super) fn from_metadata(metadata: &BTreeMap<String, String>) -> Result<Self> {
        if let Some(version) = metadata.get(FORMAT_KEY) {
            ensure!(
                version.parse().is_ok_and(|version: u32| version <= FORMAT_VERSION),
                "it has format version {version}, and this allpep reads up to {FORMAT_VERSION}: install a newer allpep"
            );
        }
        Ok(Self {
            settings: metadata.get(SETTINGS_KEY).cloned().unwrap_or_default(),
            fasta: json(metadata, FASTA_KEY)?,
            tolerances: json(metadata, TOLERANCES_KEY)?,
        })
    }
}

fn json<T: Default + serde::de::DeserializeOwned>(metadata: &BTreeMap<String, String>, key: &str) -> Result<T> {
    let Some(text) = metadata.get(key) else { return Ok(T::default()) };
    serde_json::from_str(text).with_context(|| format!("its metadata `{key}` is damaged"))
}
