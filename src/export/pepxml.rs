//! pepXML 1.22: for each run, what was searched for and then its matches.

mod names;

use std::{
    io::{Result, Write},
    path::Path,
};

use self::names::{SpectrumNames, base_names};
use super::{
    modifications::{Declared, Modifications, total_da, unshifted},
    search::{Protocol, Search, Substitution, extras},
    xml::{Attributes, Xml, now, number, optional},
};
use crate::{
    chemistry::{
        enzyme::Enzyme,
        mass::residue_da,
        modification::Position,
        proforma::{CTERM_GROUP_DA, NTERM_GROUP_DA},
    },
    matched::Hit,
    settings::{Candidates, Cleavage},
};

pub fn write(output: &mut dyn Write, search: &Search, file: Option<&Path>) -> Result<()> {
    let attributes: &Attributes = &[
        ("xmlns", &"http://regis-web.systemsbiology.net/pepXML"),
        ("date", &now()),
        ("summary_xml", &file.unwrap_or(Path::new("-")).display()),
    ];
    Xml::new(output)?.parent("msms_pipeline_analysis", attributes, |xml| {
        let (mut indices, mut names) = (1.., SpectrumNames::default());
        let sources = Vec::from_iter(search.runs().map(|hits| hits[0].source.as_str()));
        search.runs().zip(base_names(&sources)).try_for_each(|(hits, (base_name, extension))| {
            let run = names.run(&hits[0].run);
            let attributes: &Attributes =
                &[("base_name", &base_name), ("raw_data_type", &"raw"), ("raw_data", &extension)];
            xml.parent("msms_run_summary", attributes, |xml| {
                search
                    .protocol(&hits[0])
                    .candidates
                    .iter()
                    .try_for_each(|candidates| sample_enzyme(xml, candidates))?;
                search_summary(xml, search, &hits[0], base_name)?;
                hits.iter().zip(&mut indices).try_for_each(|(hit, index)| {
                    spectrum_query(xml, search, hit, (index, &names.spectrum(&run, hit.scan_or_position(), hit.charge)))
                })
            })
        })
    })
}

fn letters(residues: &[u8]) -> Option<String> {
    (!residues.is_empty()).then(|| String::from_utf8_lossy(residues).into())
}

/// How many of a peptide's ends the enzyme must have made.
fn least_termini(candidates: &Candidates) -> usize {
    match candidates.cleavage {
        _ if !candidates.enzyme.is_specific() => 0,
        Cleavage::Semi => 1,
        Cleavage::Full => 2,
    }
}

fn sample_enzyme(xml: &mut Xml, candidates: &Candidates) -> Result<()> {
    let fidelity = ["nonspecific", "semispecific", "specific"][least_termini(candidates)];
    let name = if candidates.enzyme.is_specific() { candidates.enzyme.name } else { "nonspecific" };
    xml.parent("sample_enzyme", &[("name", &name), ("fidelity", &fidelity)], |xml| {
        for Enzyme { after, unless_before, before, .. } in candidates.enzyme.parts() {
            for (sense, cut, no_cut) in [("C", letters(after), letters(unless_before)), ("N", letters(before), None)] {
                if let Some(cut) = cut {
                    xml.leaf("specificity", &[("sense", &sense), ("cut", &cut), ("no_cut", &optional(no_cut))])?;
                }
            }
        }
        Ok(())
    })
}

fn search_summary(xml: &mut Xml, search: &Search, first: &Hit, base_name: &str) -> Result<()> {
    let Protocol { candidates, modifications } = search.protocol(first);
    let attributes: &Attributes = &[
        ("base_name", &base_name),
        ("search_engine", &"allpep"),
        ("search_engine_version", &env!("CARGO_PKG_VERSION")),
        ("precursor_mass_type", &"monoisotopic"),
        ("fragment_mass_type", &"monoisotopic"),
        ("search_id", &1),
    ];
    xml.parent("search_summary", attributes, |xml| {
        if let Some(fasta) = search.stamp.fasta.first() {
            xml.leaf("search_database", &[("local_path", fasta), ("type", &"AA")])?;
        }
        if let Some(candidates) = candidates.as_ref().filter(|candidates| candidates.enzyme.is_specific()) {
            let attributes: &Attributes = &[
                ("enzyme", &candidates.enzyme),
                ("max_num_internal_cleavages", &candidates.missed_cleavages),
                ("min_number_termini", &least_termini(candidates)),
            ];
            xml.leaf("enzymatic_search_constraint", attributes)?;
        }
        // The schema wants those on residues before those on termini.
        let (on_termini, on_residues): (Vec<_>, _) = modifications.0.iter().partition(|d| d.rule.residues.is_empty());
        on_residues.into_iter().chain(on_termini).try_for_each(|declared| declare(xml, modifications, declared))?;
        let mut parameter = |name: &str, value: String| xml.leaf("parameter", &[("name", &name), ("value", &value)]);
        search.stamp.fasta.iter().skip(1).try_for_each(|fasta| parameter("further_database", fasta.clone()))?;
        if let Some(tolerances) = search.stamp.tolerances.get(&first.source) {
            parameter("precursor_tolerance", tolerances.precursor_tolerance.to_string())?;
            parameter("fragment_tolerance", tolerances.fragment_tolerance.to_string())?;
            let second = tolerances.second_fragment_tolerance;
            second.iter().try_for_each(|second| parameter("second_fragment_tolerance", second.to_string()))?;
        }
        Ok(())
    })
}

fn declare(xml: &mut Xml, modifications: &Modifications, declared: &Declared) -> Result<()> {
    let rule = &declared.rule;
    let (end, group_da) = match rule.position {
        Position::Anywhere => (None, 0.0),
        Position::PeptideN | Position::ProteinN => (Some("n"), NTERM_GROUP_DA),
        Position::PeptideC | Position::ProteinC => (Some("c"), CTERM_GROUP_DA),
    };
    let of_protein = matches!(rule.position, Position::ProteinN | Position::ProteinC);
    let variable = yes_or_no(!declared.is_fixed);
    let mut write = |element, place: &Attributes, letter: Option<u8>, mass_da: f64| {
        let name = optional(declared.unimod(letter).map(|entry| entry.name));
        let (shift, mass) = (daltons(rule.shift_da), daltons(mass_da + rule.shift_da));
        let rest: &Attributes =
            &[("massdiff", &shift), ("mass", &mass), ("variable", &variable), ("description", &name)];
        xml.leaf(element, &[place, rest].concat())
    };
    if rule.residues.is_empty() {
        let place: &Attributes = &[("terminus", &optional(end)), ("protein_terminus", &yes_or_no(of_protein))];
        return write("terminal_modification", place, None, group_da);
    }
    for letter in declared.letters().flatten() {
        // A variable modification's mass counts the fixed one under it.
        let is_under = |d: &&Declared| d.is_fixed && d.rule.position == Position::Anywhere && d.rule.fits(letter);
        let under: Vec<_> = modifications.0.iter().filter(is_under).filter(|_| declared.stacks).collect();
        let terminus = if of_protein { "protein_terminus" } else { "peptide_terminus" };
        let place: &Attributes = &[("aminoacid", &char::from(letter)), (terminus, &optional(end))];
        write("aminoacid_modification", place, Some(letter), residue_da(letter).unwrap_or(0.0) + total_da(&under))?;
    }
    Ok(())
}

fn spectrum_query(xml: &mut Xml, search: &Search, hit: &Hit, (index, name): (u64, &str)) -> Result<()> {
    let scan = hit.scan_or_position();
    let attributes: &Attributes = &[
        ("spectrum", &name),
        ("spectrumNativeID", &hit.spectrum_id),
        ("start_scan", &scan),
        ("end_scan", &scan),
        ("precursor_neutral_mass", &daltons(hit.precursor_mass_da())),
        ("assumed_charge", &hit.charge),
        ("index", &index),
        ("retention_time_sec", &optional(hit.retention_time_s)),
        ("ion_mobility", &optional(hit.ion_mobility)),
        ("compensation_voltage", &optional(hit.faims_cv)),
    ];
    xml.parent("spectrum_query", attributes, |xml| xml.parent("search_result", &[], |xml| search_hit(xml, search, hit)))
}

fn search_hit(xml: &mut Xml, search: &Search, hit: &Hit) -> Result<()> {
    // By the custom of open searches, an unexplained mass is part of `massdiff`, and not of the peptide.
    let mass_da = hit.peptide_mass_da - hit.shift.and_then(|(da, position)| position.and(Some(da))).unwrap_or(0.0);
    let attributes: &Attributes = &[
        ("hit_rank", &1),
        ("peptide", &hit.peptide.sequence()),
        ("peptide_prev_aa", &hit.flanks[0]),
        ("peptide_next_aa", &hit.flanks[1]),
        ("protein", &hit.proteins.first().map_or("unknown", |protein| &protein.0)),
        ("num_tot_proteins", &hit.proteins.len().max(1)),
        ("num_matched_ions", &(hit.detail("matched_b") + hit.detail("matched_y"))),
        ("tot_num_ions", &(2 * (hit.peptide.residues.len() - 1))),
        ("calc_neutral_pep_mass", &daltons(mass_da)),
        ("massdiff", &daltons(hit.precursor_mass_da() - mass_da)),
        ("num_tol_term", &hit.detail("enzymatic_termini")),
        ("num_missed_cleavages", &hit.detail("missed_cleavages")),
        ("num_matched_peptides", &optional(hit.candidates)),
    ];
    xml.parent("search_hit", attributes, |xml| {
        for (protein, _) in hit.proteins.iter().skip(1) {
            xml.leaf("alternative_protein", &[("protein", protein)])?;
        }
        modification_info(xml, search, hit)?;
        let summarized = [("score", hit.score), ("q_value", hit.q_value), ("pep", hit.pep)];
        let scores =
            hit.evalue.map(|evalue| ("expect", evalue)).into_iter().chain(search.scores(hit)).chain(summarized);
        for (name, value) in scores.chain(extras(hit)) {
            xml.leaf("search_score", &[("name", &name), ("value", &number(value))])?;
        }
        hit.variant.iter().try_for_each(|variant| xml.leaf("parameter", &[("name", &"variant"), ("value", variant)]))
    })
}

fn modification_info(xml: &mut Xml, search: &Search, hit: &Hit) -> Result<()> {
    let (peptide, substitutions) = (&unshifted(hit), Substitution::all(hit));
    let sites = search.protocol(hit).modifications.of(peptide);
    if sites.is_empty() && substitutions.is_empty() {
        return Ok(());
    }
    let (mut nterm_da, mut cterm_da, mut shifts_da) = (None, None, vec![0.0; peptide.residues.len()]);
    for (site, parts) in sites {
        // One that needs a certain residue is declared on that residue, even if it is at a terminus.
        for Declared { rule, .. } in parts {
            *match rule.position {
                _ if !rule.residues.is_empty() => &mut shifts_da[site.clamp(1, peptide.residues.len()) - 1],
                Position::PeptideC | Position::ProteinC => cterm_da.get_or_insert(CTERM_GROUP_DA),
                _ => nterm_da.get_or_insert(NTERM_GROUP_DA),
            } += rule.shift_da;
        }
    }
    let [nterm, cterm] = [nterm_da, cterm_da].map(|mass_da| optional(mass_da.map(daltons)));
    xml.parent("modification_info", &[("mod_nterm_mass", &nterm), ("mod_cterm_mass", &cterm)], |xml| {
        let modified = (1..).zip(peptide.residues.iter().zip(shifts_da)).filter(|(_, residue)| residue.1 != 0.0);
        for (position, (&letter, shift_da)) in modified {
            let mass = daltons(residue_da(letter).unwrap_or(0.0) + shift_da);
            xml.leaf("mod_aminoacid_mass", &[("position", &position), ("mass", &mass)])?;
        }
        substitutions.iter().try_for_each(|Substitution { position, original, .. }| {
            xml.leaf("aminoacid_substitution", &[("position", position), ("orig_aa", &char::from(*original))])
        })
    })
}

fn daltons(mass_da: f64) -> String {
    format!("{mass_da:.6}")
}

fn yes_or_no(is_so: bool) -> &'static str {
    if is_so { "Y" } else { "N" }
}
