//! Pipeline files: the presets, reading, writing, and the checks that every `Settings` has passed.

use anyhow::{Result, anyhow, bail, ensure};

use super::{Settings, VERSION};
use crate::chemistry::tolerance::Tolerance;

const PRESETS: [(&str, &str); 9] = [
    ("auto", include_str!("../../pipelines/auto.toml")),
    ("high-res", include_str!("../../pipelines/high-res.toml")),
    ("hla", include_str!("../../pipelines/hla.toml")),
    ("low-res", include_str!("../../pipelines/low-res.toml")),
    ("open", include_str!("../../pipelines/open.toml")),
    ("paper", include_str!("../../pipelines/paper.toml")),
    ("phospho", include_str!("../../pipelines/phospho.toml")),
    ("semi-tryptic", include_str!("../../pipelines/semi-tryptic.toml")),
    ("tmt", include_str!("../../pipelines/tmt.toml")),
];

impl Settings {
    /// What a search uses when it is given no pipeline.
    pub fn auto() -> Self {
        Self::preset("auto").expect("the presets are tested")
    }

    /// A preset that is built in, such as `high-res` or `low-res`.
    pub fn preset(name: &str) -> Result<Self> {
        match PRESETS.iter().find(|preset| preset.0.eq_ignore_ascii_case(name)) {
            Some((_, text)) => Self::from_toml(text),
            None => bail!("no preset is named `{name}`: choose from {}", PRESETS.map(|preset| preset.0).join(", ")),
        }
    }

    /// Reads the text of a pipeline file. Keys that it leaves out keep their defaults.
    pub fn from_toml(text: &str) -> Result<Self> {
        let table: toml::Table = text.parse()?;
        if let Some(version) = table.get("version").and_then(toml::Value::as_integer) {
            ensure!(version == i64::from(VERSION), "this allpep reads pipeline version {VERSION}, not {version}");
        }
        let settings: Self = toml::from_str(text).map_err(|error| match suggestion(error.message()) {
            Some(advice) => anyhow!("{error}{advice}"),
            None => anyhow!(error),
        })?;
        settings.check()?;
        Ok(settings)
    }

    /// The settings as a pipeline file, with every key.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("settings are plain tables")
    }

    pub fn check(&self) -> Result<()> {
        let within = |tolerance: Option<Tolerance>, low, high| {
            tolerance.is_none_or(|tolerance| (low..=high).contains(&tolerance.da_at(1000.0)))
        };
        let candidates = &self.candidates;
        ensure!(
            within(self.filter.fragment_tolerance.given(), 0.001, 2.0),
            "the fragment tolerance must lie between 1ppm (0.001Da) and 2Da"
        );
        ensure!(within(candidates.precursor_tolerance.given(), 0.0, 50.0), "the precursor tolerance is above 50Da");
        if let Some(errors) = candidates.isotope_errors.given() {
            let sound = !errors.is_empty() && errors.iter().all(|error| (-5..=5).contains(error));
            ensure!(sound, "isotope errors must be one or more whole numbers from -5 to 5");
        }
        ensure!(candidates.max_mods <= 8, "a peptide can have at most 8 variable modifications");
        ensure!(candidates.variable_mods.len() <= 16, "a search can have at most 16 variable modifications");
        ensure!(!self.scorer.scorers.is_empty(), "at least one scorer is needed");
        ensure!(self.scorer.max_fragment_charge >= 1, "max_fragment_charge must be 1 or more");
        ensure!(self.combiner.top >= 1, "top must be 1 or more");
        ensure!(self.combiner.keep_evalue >= 0.0, "the E-value to keep must be 0 or more");
        Ok(())
    }
}

/// For the parser's complaint about an unknown key, the known key that is most like it, from any section.
fn suggestion(message: &str) -> Option<String> {
    let unknown = message.strip_prefix("unknown field `")?.split('`').next()?.to_ascii_lowercase();
    let defaults = toml::Table::try_from(Settings::default()).ok()?;
    let known = defaults.iter().flat_map(|(section, value)| {
        let keys = value.as_table().into_iter().flat_map(|table| table.keys());
        keys.map(move |key| (key, format!(" under [{section}]"))).chain([(section, String::new())])
    });
    let likeness = |key: &str| strsim::jaro_winkler(key, &unknown);
    let (key, place) = known.max_by(|a, b| likeness(a.0).total_cmp(&likeness(b.0)))?;
    Some(format!("did you mean `{key}`{place}?"))
}
