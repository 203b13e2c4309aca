//! A summarized search, read back from its folder in the form that the exports need.

use anyhow::{Context, Result, ensure};
use arrow_array::{BooleanArray, RecordBatch};
use rustc_hash::FxHashMap;

use super::modifications::{Modifications, unshifted};
use crate::{
    matched::{Hit, Matched, names, numbers},
    results::folder::{Folder, PROTEINS, PSMS},
    settings::{Candidates, Chemistry, Settings},
    table::reader::{TableReader, column},
};

pub struct Search {
    /// Never without a hit.
    matched: Matched,
    /// Runs that were searched for the same share one.
    protocols: Vec<Protocol>,
    /// By source, its place in `protocols`.
    protocol_of: FxHashMap<String, usize>,
    pub groups: Vec<Group>,
}

/// What a run was searched for. Its enzyme and fixed modifications may have been found from its own spectra.
pub struct Protocol {
    /// None where the tables do not say.
    pub candidates: Option<Candidates>,
    pub modifications: Modifications,
}

pub struct Group {
    pub proteins: Vec<String>,
    pub is_decoy: bool,
    pub score: f64,
    pub q_value: f64,
}

/// One residue of a peptide that is not the protein's own.
pub struct Substitution {
    /// From 1.
    pub position: usize,
    pub original: u8,
    pub replacement: u8,
}

impl std::ops::Deref for Search {
    type Target = Matched;

    fn deref(&self) -> &Matched {
        &self.matched
    }
}

impl Search {
    pub fn read(folder: &Folder) -> Result<Self> {
        let (matched, path) = (Matched::read(folder.path(), |_| true)?, folder.path().join(PSMS));
        ensure!(!matched.hits.is_empty(), "{} holds no matches to export", path.display());
        let settings = &matched.stamp.settings;
        let settings = (!settings.is_empty()).then(|| Settings::from_toml(settings)).transpose();
        let settings = settings.with_context(|| format!("the settings in {}", path.display()))?;
        let (path, mut groups) = (folder.path().join(PROTEINS), Vec::new());
        for batch in TableReader::open(&path)?.batches(None)? {
            groups.extend(groups_of(&batch?).with_context(|| format!("cannot export {}", path.display()))?);
        }
        let mut alike: Vec<(Option<&Chemistry>, Vec<&[Hit]>)> = Vec::new();
        let mut protocol_of = FxHashMap::default();
        for hits in matched.hits.chunk_by(|a, b| a.source == b.source) {
            let chemistry = matched.stamp.tolerances.get(&hits[0].source).and_then(|choice| choice.chemistry.as_ref());
            let at = alike.iter().position(|known| known.0 == chemistry).unwrap_or(alike.len());
            alike.extend((at == alike.len()).then(|| (chemistry, Vec::new())));
            alike[at].1.push(hits);
            protocol_of.insert(hits[0].source.clone(), at);
        }
        let protocol = |(chemistry, runs): (_, Vec<&[Hit]>)| {
            let candidates = settings.as_ref().map(|settings| settings.with(chemistry).candidates);
            let modifications = Modifications::new(candidates.as_ref(), runs.into_iter().flatten().map(unshifted));
            Protocol { candidates, modifications }
        };
        let protocols = alike.into_iter().map(protocol).collect();
        Ok(Self { matched, protocols, protocol_of, groups })
    }

    /// The same for two hits if their runs were searched for the same.
    pub fn protocol_number(&self, hit: &Hit) -> usize {
        self.protocol_of[&hit.source]
    }

    pub fn protocol(&self, hit: &Hit) -> &Protocol {
        &self.protocols[self.protocol_number(hit)]
    }

    pub fn runs(&self) -> impl Iterator<Item = &[Hit]> {
        self.hits.chunk_by(|a, b| a.source == b.source)
    }
}

impl Substitution {
    /// A variant of several residues gives none, nor does one beside the peptide that only made its end.
    pub fn all(hit: &Hit) -> Vec<Self> {
        hit.variant.iter().flat_map(|names| names.split(';')).filter_map(|name| Self::named(name, hit)).collect()
    }

    fn named(name: &str, hit: &Hit) -> Option<Self> {
        let (accession, change) = name.rsplit_once(':')?;
        let &[original, .., replacement] = change.as_bytes() else { return None };
        let in_protein: i64 = change.get(1..change.len() - 1)?.parse().ok()?;
        let start = hit.proteins.iter().find(|protein| protein.0 == accession)?.1?;
        let at = usize::try_from(in_protein - i64::from(start)).ok()?;
        let holds = original.is_ascii_uppercase() && *hit.peptide.residues.get(at)? == replacement;
        holds.then_some(Self { position: at + 1, original, replacement })
    }
}

/// The numbers that only some matches have, under the names of their columns.
pub fn extras<'a>(hit: &Hit) -> impl Iterator<Item = (&'a str, f64)> + use<'a> {
    let all = [
        ("precursor", (hit.precursor > 0).then_some(hit.precursor.into())),
        ("site_probability", hit.sites.as_ref().map(|sites| sites.probability)),
        ("site_q_value", hit.sites.as_ref().and_then(|sites| sites.q_value)),
        ("shift_da", hit.shift.map(|shift| shift.0)),
        ("shift_position", hit.shift.and_then(|shift| shift.1).map(|position| position as f64)),
    ];
    all.into_iter().filter_map(|(name, value)| Some((name, value?)))
}

fn groups_of(batch: &RecordBatch) -> Result<Vec<Group>> {
    let (proteins, is_decoy) = (column(batch, "proteins")?, column::<BooleanArray>(batch, "is_decoy")?);
    let (scores, q_values) = (numbers(batch, "score")?, numbers(batch, "q_value")?);
    let group = |row| Group {
        proteins: names(proteins, row),
        is_decoy: is_decoy.value(row),
        score: scores.value(row),
        q_value: q_values.value(row),
    };
    Ok((0..batch.num_rows()).map(group).collect())
}
