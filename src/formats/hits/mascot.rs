//! Mascot's `.dat`: MIME sections of `key=value` lines, which hold the hits, any decoy hits, and the spectra.

mod masses;

use std::collections::BTreeMap;

use anyhow::{Result, anyhow, ensure};

use self::masses::Masses;
use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault, float},
};
use crate::{
    formats::text::{excerpt, integer, number},
    spectrum::{Peak, Peaks, Spectrum},
};

/// The values of a section, or of one hit, by lower-case key, and the line where they start.
#[derive(Default)]
struct Fields {
    line: u64,
    values: BTreeMap<String, String>,
}

impl Fields {
    fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key).map(String::as_str)
    }
}

/// What the sections say of one query.
#[derive(Default)]
struct Gathered {
    query: Query,
    charge: Option<u8>,
    /// Qualified targets and decoys.
    qmatch: [Option<u64>; 2],
}

#[derive(Default)]
struct Reader {
    section: String,
    /// The open section's values or, among peptides, those of the open hit.
    fields: Fields,
    /// The query and rank of the open hit.
    open: Option<(u64, u64)>,
    parameters: Fields,
    masses: Option<Masses>,
    queries: BTreeMap<u64, Gathered>,
    ended: bool,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    hits.engine = Some("Mascot".into());
    let mut reader = Reader::default();
    hits.for_lines(text, |hits, number, line| reader.line(hits, number, line.trim()))?;
    ensure!(reader.masses.is_some(), "it has no `masses` section");
    if !reader.ended {
        // What was open may be cut in the middle of a value, and so is dropped.
        hits.damage(reader.fields.line, "the file is cut short")?;
    }
    for Gathered { mut query, qmatch: [targets, decoys], .. } in reader.queries.into_values() {
        query.locator.source = reader.parameters.get("file").unwrap_or_default().into();
        query.qualified = targets.map(|targets| targets.saturating_add(decoys.unwrap_or(0)));
        hits.counts_decoys |= decoys.is_some();
        hits.queries.push(query);
    }
    Ok(())
}

impl Reader {
    fn line(&mut self, hits: &mut Hits, number: u64, line: &str) -> Result<()> {
        let Some((key, value)) = line.split_once('=').filter(|_| !line.starts_with("--")) else {
            if line.starts_with("--") && !line.starts_with("-->") {
                self.close(hits)?;
                (self.section, self.ended) = (String::new(), line.len() > 4 && line.ends_with("--"));
            } else if self.section.ends_with("peptides") && !line.starts_with('#') {
                hits.damage(number, format!("{} is no key and value", excerpt(line)))?;
            }
            return Ok(());
        };
        let (key, value) = (key.trim().to_ascii_lowercase(), value.trim());
        if key.starts_with("content-type") && key.contains("x-mascot") {
            self.close(hits)?;
            (self.section, self.ended) = (value.trim_matches('"').to_ascii_lowercase(), false);
            self.fields.line = number;
            if self.section == "et_peptides" {
                hits.notes.push("the second pass of its error-tolerant search is left out".into());
            }
            return Ok(());
        }
        match self.section.as_str() {
            "summary" | "decoy_summary" => {
                let summed = self.summary(number, &key, value);
                hits.keep(number, summed)?;
                hits.grow(usize::from(key.starts_with("qexp") || key.starts_with("qmatch")))?;
            }
            "peptides" | "decoy_peptides" if !key.starts_with('#') => {
                let Some((place, detail)) = hits.keep(number, hit_key(&key))? else { return Ok(()) };
                if self.open != Some(place) {
                    self.close(hits)?;
                    (self.open, self.fields.line) = (Some(place), number);
                }
                self.fields.values.insert(detail.into(), value.into());
            }
            name if name == "parameters" || name == "masses" || name.starts_with("query") => {
                self.fields.values.insert(key, value.into());
            }
            _ => {}
        }
        ensure!(self.fields.values.len() <= 10_000, "line {number}: a section has more than 10000 keys");
        Ok(())
    }

    fn summary(&mut self, line: u64, key: &str, value: &str) -> Result<(), Fault> {
        let is_decoy = self.section != "summary";
        if let Some(query) = key.strip_prefix("qmatch") {
            let gathered = self.queries.entry(hit::count("a query's number", query)?).or_default();
            gathered.qmatch[usize::from(is_decoy)] = Some(hit::count("qmatch", value)?);
        } else if let Some(query) = key.strip_prefix("qexp").filter(|_| !is_decoy) {
            let gathered = self.queries.entry(hit::count("a query's number", query)?).or_default();
            let (mz, charge) = value.rsplit_once(',').ok_or("qexp has no charge")?;
            gathered.query.line = line;
            gathered.query.locator.precursor_mz = Some(float("qexp", mz)?);
            // `Mr` says that the mass is the neutral one.
            gathered.charge = if charge == "Mr" { None } else { hit::charge(charge)? };
        }
        Ok(())
    }

    /// Uses the fields gathered so far.
    fn close(&mut self, hits: &mut Hits) -> Result<()> {
        let fields = std::mem::take(&mut self.fields);
        if let Some((query, _)) = self.open.take().filter(|_| fields.get("") != Some("-1")) {
            if let Some(hit) = hits.keep(fields.line, self.hit(query, &fields))? {
                self.queries.entry(query).or_default().query.hits.push(hit);
                hits.grow(1)?;
            }
        } else if self.section == "parameters" {
            self.parameters = fields;
        } else if self.section == "masses" {
            let average = self.parameters.get("mass").is_some_and(|mode| mode.eq_ignore_ascii_case("average"));
            let masses = Masses::new(&fields, average);
            self.masses = Some(masses.map_err(|fault| anyhow!("line {}: {}", fields.line, fault.cause))?);
        } else if let Some(number) = self.section.strip_prefix("query").and_then(|number| number.parse::<u64>().ok()) {
            let gathered = self.queries.entry(number).or_default();
            let title = fields.get("title").map(unescape);
            let scan = fields.get("scans").and_then(|scans| integer(unescape(scans).split(['-', ',']).next()?));
            let index = fields.get("index").and_then(|index| index.parse().ok());
            let precursor_mz = gathered.query.locator.precursor_mz;
            gathered.query.locator =
                Locator { index, scan, ids: title.into_iter().collect(), precursor_mz, ..Locator::default() };
            let spectrum = spectrum(number, gathered, &fields);
            gathered.query.hold(number.saturating_sub(1), fields.line, spectrum);
            hits.grow(1)?;
        }
        Ok(())
    }

    /// The main value is `missed,mass,error,ions,PEPTIDE,peaks,mods,score,...;"protein":frame:start:end:count,...`.
    fn hit(&self, query: u64, fields: &Fields) -> Result<Hit, Fault> {
        let gathered = self.queries.get(&query).ok_or("the summary lacks this hit's query")?;
        let masses = self.masses.as_ref().ok_or("no `masses` section comes before this hit")?;
        let (main, proteins) =
            fields.get("").and_then(|value| value.split_once(';')).ok_or("a hit lacks its proteins")?;
        let [_, mass, _, _, letters, _, mods, score, _, _, _] = main.split(',').collect::<Vec<_>>()[..] else {
            return Err("a hit does not have 11 values before its proteins".into());
        };
        let (mass_da, score) = (float("the peptide's mass", mass)?, float("the score", score)?);
        let is_decoy = self.section != "peptides";
        let terms = fields.get("terms").and_then(|terms| terms.split_once(','));
        let mut hit = Hit {
            peptide: masses.peptide(letters, mods, mass_da, fields)?,
            charge: gathered.charge,
            flanks: terms.map(|(before, after)| [hit::flank(before), hit::flank(after)]),
            decoy: Some(is_decoy),
            score: Some(score),
            // Mascot's own formula: it gives the expectation values that Mascot exports to mzIdentML.
            evalue: gathered.qmatch[usize::from(is_decoy)].map(|n| 0.05 * n as f64 * 10f64.powf(-score / 10.0)),
            engine_mass_da: Some(mass_da),
            ..Hit::default()
        };
        let mut parts = proteins.split('"').skip(1);
        while let (Some(name), Some(place)) = (parts.next(), parts.next()) {
            // Mascot's decoy proteins keep the accessions of their targets.
            hit.add_protein(&format!("{}{name}", if is_decoy { "DECOY_" } else { "" }), place.split(':').nth(2));
        }
        hit.checked()
    }
}

/// Splits `q12_p3_terms` into (12, 3) and `terms`.
fn hit_key(key: &str) -> Result<((u64, u64), &str), Fault> {
    let parts = || {
        let (query, rest) = key.strip_prefix('q')?.split_once("_p")?;
        let (rank, detail) = rest.split_once('_').unwrap_or((rest, ""));
        Some(((query.parse().ok()?, rank.parse().ok()?), detail))
    };
    parts().ok_or_else(|| format!("{} names no hit", excerpt(key)).into())
}

fn spectrum(query: u64, gathered: &Gathered, fields: &Fields) -> Result<Spectrum, Fault> {
    let mut peaks = Vec::new();
    for series in ["ions1", "ions2", "ions3"].into_iter().filter_map(|key| fields.get(key)) {
        for peak in series.trim_start_matches(['b', 'y', '-']).split(',').filter(|peak| !peak.is_empty()) {
            let mut values = peak.split(':');
            let mz = float("a peak's m/z", values.next().unwrap_or_default())?;
            peaks.push(Peak { mz, intensity: float("a peak's intensity", values.next().unwrap_or("1"))? as f32 });
        }
    }
    let locator = &gathered.query.locator;
    Ok(Spectrum {
        index: query.saturating_sub(1),
        id: locator.ids.first().cloned().unwrap_or_else(|| format!("query={query}")),
        scan: locator.scan,
        retention_time_s: fields.get("rtinseconds").and_then(|time| number(unescape(time).split('-').next()?)),
        precursor_mz: locator.precursor_mz.filter(|mz| *mz > 0.0).ok_or("the summary lacks this query's precursor")?,
        charges: gathered.charge.into_iter().collect(),
        peaks: Peaks::new(peaks)?,
        acquisition: Default::default(),
        survey: None,
        drift: None,
    })
}

/// Titles are escaped as in a URL.
fn unescape(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.split_at_checked(2).and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|error| encoding_rs::WINDOWS_1252.decode(error.as_bytes()).0.into_owned())
}
