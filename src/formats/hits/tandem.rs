//! X!Tandem's XML: a group for each spectrum, in which a peptide is repeated under every protein that holds it.

use anyhow::Result;
use rustc_hash::FxHashMap;

use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault, float},
    tree::{self, Layout, Node},
};
use crate::{
    chemistry::mass::{PROTON, mz_of},
    formats::text::number,
    spectrum::{Peak, Peaks, Spectrum},
};

const LAYOUT: Layout =
    Layout { records: &["group"], headings: &["bioml"], is_outer: |group| !group.is("type", "support") };
/// Added to a spectrum's number when it is tried at a second charge.
const SECOND_CHARGE: i64 = 100_000_000;

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    hits.engine = Some("X!Tandem".into());
    let (mut source, mut indices) = (String::new(), FxHashMap::default());
    tree::walk(text, hits, &LAYOUT, |hits, node| {
        if node.name == "bioml" {
            let label = node.get("label").and_then(|label| label.strip_prefix("models from"));
            source = label.unwrap_or_default().trim_matches([' ', '\'']).into();
        } else if !node.is("type", "parameters") {
            model(hits, node, &source, &mut indices)?;
        }
        Ok(())
    })
}

/// `indices` numbers the spectra by their scans, in the order in which they first come.
fn model(hits: &mut Hits, group: &Node, source: &str, indices: &mut FxHashMap<Option<i64>, u64>) -> Result<()> {
    let Some((locator, charge)) = hits.keep(group.line, locator(group, source))? else { return Ok(()) };
    let next = indices.len() as u64;
    let index = *indices.entry(locator.scan).or_insert(next);
    let mut query = Query { line: group.line, locator, ..Query::default() };
    if let Some(spectrum) = spectrum(group, index, &query.locator, charge).transpose() {
        query.hold(index, group.line, spectrum);
    }
    let mut places = FxHashMap::default();
    for protein in group.children("protein") {
        // The label is cut at 80 letters, and with it the mark of a reversed sequence.
        let header = description(protein).or(protein.get("label")).unwrap_or_default();
        let is_reversed = header.ends_with(":reversed");
        for domain in protein.descendants("domain") {
            let Some(hit) = hits.keep(domain.line, hit(domain, charge))? else { continue };
            let at = *places.entry(hit.peptide.to_string()).or_insert(query.hits.len());
            if at == query.hits.len() {
                query.hits.push(hit);
            }
            let hit = &mut query.hits[at];
            // Reversed proteins keep the accessions of their targets.
            hit.add_protein(&format!("{}{header}", if is_reversed { "DECOY_" } else { "" }), domain.get("start"));
        }
    }
    hits.add(query)
}

fn description(node: &Node) -> Option<&str> {
    let note = node.children("note").find(|note| note.is("label", "description"))?;
    Some(note.text.trim()).filter(|text| !text.is_empty())
}

fn locator(group: &Node, source: &str) -> Result<(Locator, u8), Fault> {
    let charge = hit::charge(group.need("z")?)?.ok_or("the charge is 0")?;
    let mut locator = Locator {
        source: source.into(),
        scan: Some(group.whole("id")? % SECOND_CHARGE),
        precursor_mz: Some(mz_of(float("mh", group.need("mh")?)? - PROTON, charge)),
        ..Locator::default()
    };
    // X!Tandem appends an MGF's retention time to its title.
    let title = group.children("group").find_map(description);
    title.and_then(|title| title.split("RTINSECONDS=").next()).into_iter().for_each(|title| locator.add_id(title));
    Ok((locator, charge))
}

fn hit(domain: &Node, charge: u8) -> Result<Hit, Fault> {
    let mut peptide = hit::sequence(domain.need("seq")?)?;
    for site in domain.children("aa") {
        let at = hit::offset(&peptide, site.whole("at")?.saturating_sub(domain.whole("start")?).saturating_add(1))?;
        peptide.shifts_da[at] += float("modified", site.need("modified")?)?;
    }
    let before = domain.get("pre").and_then(|pre| pre.get(pre.len() - 1..));
    let hit = Hit {
        peptide,
        charge: Some(charge),
        flanks: before.zip(domain.get("post")).map(|(before, after)| [hit::flank(before), hit::flank(after)]),
        score: domain.float("hyperscore")?,
        evalue: domain.float("expect")?,
        engine_mass_da: domain.float("mh")?.map(|mh| mh - PROTON),
        ..Hit::default()
    };
    hit.checked()
}

/// The peaks that X!Tandem's filter left, if the file holds them.
fn spectrum(group: &Node, index: u64, locator: &Locator, charge: u8) -> Result<Option<Spectrum>, Fault> {
    let Some(trace) = group.descendants("trace").find(|trace| trace.is("type", "tandem mass spectrum")) else {
        return Ok(None);
    };
    let axis = |name| -> Result<Vec<f64>, Fault> {
        let values = trace.children(name).flat_map(|axis| axis.children("values"));
        values.flat_map(|values| values.text.split_whitespace()).map(|value| float("a peak's value", value)).collect()
    };
    let (mzs, intensities) = (axis("xdata")?, axis("ydata")?);
    if mzs.len() != intensities.len() {
        return Err(format!("the spectrum has {} m/z values and {} intensities", mzs.len(), intensities.len()).into());
    }
    let peaks = mzs.into_iter().zip(intensities).map(|(mz, intensity)| Peak { mz, intensity: intensity as f32 });
    Ok(Some(Spectrum {
        index,
        id: locator.ids.first().map_or(group.need("id")?, String::as_str).into(),
        scan: locator.scan,
        retention_time_s: group.get("rt").and_then(|time| number(time.trim_start_matches("PT").trim_end_matches('S'))),
        precursor_mz: locator.precursor_mz.filter(|mz| *mz > 0.0).ok_or("the precursor's mass is not above zero")?,
        charges: vec![charge],
        peaks: Peaks::new(peaks.collect())?,
        acquisition: Default::default(),
        survey: None,
        drift: None,
    }))
}
