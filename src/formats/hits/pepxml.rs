//! pepXML, from Comet, MSFragger, the Trans-Proteomic Pipeline and converters.

use anyhow::Result;

use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault, plain_da},
    scores,
    tree::{self, Layout, Node},
};
use crate::chemistry::{
    mass::mz_of,
    modification::{Modification, Position},
    proforma::{CTERM_GROUP_DA, NTERM_GROUP_DA},
};

const LAYOUT: Layout =
    Layout { records: &["search_summary", "spectrum_query"], headings: &["msms_run_summary"], is_outer: |_| true };

/// What the open run says of all its queries.
#[derive(Default)]
struct Run {
    source: String,
    average: bool,
    fixed: Vec<Modification>,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    let mut run = Run::default();
    tree::walk(text, hits, &LAYOUT, |hits, node| {
        match node.name.as_str() {
            "msms_run_summary" => {
                run = Run { source: node.get("base_name").unwrap_or_default().into(), ..Run::default() }
            }
            "search_summary" => {
                let declared = run.declare(hits, node);
                hits.keep(node.line, declared)?;
            }
            _ => run.query(hits, node)?,
        }
        Ok(())
    })?;
    hits.engine.get_or_insert_with(|| "pepXML".into());
    Ok(())
}

impl Run {
    fn declare(&mut self, hits: &mut Hits, summary: &Node) -> Result<(), Fault> {
        hits.engine = hits.engine.take().or(summary.get("search_engine").map(String::from));
        self.average = summary.is("precursor_mass_type", "average");
        for parameter in summary.children("parameter") {
            hits.counts_decoys |= parameter.is("name", "decoy_search") && parameter.is("value", "1");
            if parameter.is("name", "decoy_prefix") {
                hits.decoy_prefix = parameter.get("value").map(String::from);
            }
        }
        self.fixed.clear();
        let declared = summary.children("aminoacid_modification").chain(summary.children("terminal_modification"));
        for node in declared.filter(|node| node.is("variable", "N")).take(hit::MAX_FIXED_MODS) {
            let terminus = node.get("terminus").or(node.get("peptide_terminus")).map(str::to_ascii_lowercase);
            let position = match (terminus.as_deref(), node.is("protein_terminus", "Y")) {
                (Some("n"), false) => Position::PeptideN,
                (Some("c"), false) => Position::PeptideC,
                (Some("n"), true) => Position::ProteinN,
                (Some("c"), true) => Position::ProteinC,
                _ => Position::Anywhere,
            };
            let residues = node.get("aminoacid").unwrap_or_default().to_ascii_uppercase().into_bytes();
            self.fixed.push(Modification::new(position, residues, node.float("massdiff")?.unwrap_or(0.0)));
        }
        Ok(())
    }

    fn query(&self, hits: &mut Hits, node: &Node) -> Result<()> {
        let Some((locator, charge)) = hits.keep(node.line, self.locator(node))? else { return Ok(()) };
        let mut query = Query { line: node.line, locator, ..Query::default() };
        for found in node.descendants("search_hit") {
            if let Some((hit, qualified)) = hits.keep(found.line, self.hit(found, charge))? {
                query.hits.push(hit);
                query.qualified = query.qualified.max(qualified);
            }
        }
        hits.add(query)
    }

    fn locator(&self, query: &Node) -> Result<(Locator, Option<u8>), Fault> {
        let charge = hit::charge(query.need("assumed_charge")?)?;
        let mut locator = Locator {
            source: self.source.clone(),
            scan: query.get("start_scan").map(|scan| hit::whole("start_scan", scan)).transpose()?,
            precursor_mz: query.float("precursor_neutral_mass")?.zip(charge).map(|(da, charge)| mz_of(da, charge)),
            ..Locator::default()
        };
        [query.get("spectrumNativeID"), query.get("spectrum")].into_iter().flatten().for_each(|id| locator.add_id(id));
        Ok((locator, charge))
    }

    /// The hit and its count of qualified peptides.
    fn hit(&self, node: &Node, charge: Option<u8>) -> Result<(Hit, Option<u64>), Fault> {
        if node.is("xlink_type", "xl") || node.is("xlink_type", "loop") {
            return Err(Fault::unsupported("cross-linked peptides cannot be scored"));
        }
        let mut peptide = hit::sequence(node.need("peptide")?)?;
        for info in node.children("modification_info") {
            // Each mass is that of the whole residue or terminal group.
            peptide.nterm_da =
                info.float("mod_nterm_mass")?.filter(|da| *da != 0.0).map_or(0.0, |da| da - NTERM_GROUP_DA);
            peptide.cterm_da =
                info.float("mod_cterm_mass")?.filter(|da| *da != 0.0).map_or(0.0, |da| da - CTERM_GROUP_DA);
            for site in info.children("mod_aminoacid_mass") {
                let at = hit::offset(&peptide, site.whole("position")?)?;
                let whole_da = hit::float("mass", site.need("mass")?)?;
                peptide.shifts_da[at] = whole_da - plain_da(peptide.residues[at], self.average);
            }
        }
        let named = node.children("search_score").filter_map(|score| score.get("name").zip(score.get("value")));
        let (score, evalue) = scores::pick(named);
        let flanks = node.get("peptide_prev_aa").zip(node.get("peptide_next_aa"));
        let mut hit = Hit {
            peptide,
            charge,
            flanks: flanks.map(|(before, after)| [hit::flank(before), hit::flank(after)]),
            score,
            evalue,
            engine_mass_da: node.float("calc_neutral_pep_mass")?,
            ..Hit::default()
        };
        hit.add_protein(node.need("protein")?, None);
        for other in node.children("alternative_protein") {
            hit.add_protein(other.need("protein")?, None);
        }
        hit.restore_fixed(&self.fixed);
        let qualified = node.get("num_matched_peptides").map(|count| hit::count("num_matched_peptides", count));
        Ok((hit.checked()?, qualified.transpose()?))
    }
}
