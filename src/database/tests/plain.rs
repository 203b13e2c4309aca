//! The database's slow and obvious twin: it tries every stretch of every protein, and lists every form.

use std::collections::BTreeMap;

use crate::{
    candidates::Kind,
    chemistry::{
        mass::{fold_leucine, residue_da},
        modification::{self, Modification, Position},
        peptide::Peptide,
    },
    formats::fasta::Protein,
    settings::{Candidates, Cleavage, Decoys},
    table::row::Origin,
};

/// Marks the decoys of the FASTAs in these tests.
pub const MARK: &str = "rev_";

#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub peptide: Peptide,
    pub origin: Origin,
    pub kind: Kind,
}

struct Place {
    accession: String,
    start: usize,
    residues: Vec<u8>,
    flanks: [u8; 2],
    /// Whether the protein begins and ends here.
    ends: [bool; 2],
    kind: Kind,
}

pub fn all_forms(proteins: &[Protein], settings: &Candidates) -> Vec<Listed> {
    let mut proteins = proteins.to_vec();
    proteins.sort_by_key(|protein| (protein.accession.clone(), protein.sequence.clone()));
    let mut by_peptide: BTreeMap<String, Vec<Place>> = BTreeMap::new();
    for place in proteins.iter().flat_map(|protein| places(protein, settings)) {
        by_peptide.entry(folded(&with_fixed(&place, settings), settings)).or_default().push(place);
    }
    let generates = settings.decoys == Decoys::Auto && !proteins.iter().any(|p| p.accession.starts_with(MARK));
    let mut listed = Vec::new();
    for places in by_peptide.values() {
        let is_decoy = places.iter().all(|place| place.accession.starts_with(MARK));
        if is_decoy && settings.decoys == Decoys::None {
            continue;
        }
        let places: Vec<_> = places.iter().filter(|place| place.accession.starts_with(MARK) == is_decoy).collect();
        let kind = Kind::ALL.into_iter().find(|&kind| places.iter().any(|place| place.kind == kind)).unwrap();
        let mut forms: BTreeMap<String, Listed> = BTreeMap::new();
        for place in &places {
            for peptide in with_variable(place, settings) {
                let missed_cleavages = settings.enzyme.missed_cleavages(&place.residues) as u8;
                let origin = Origin { is_decoy, flanks: place.flanks, missed_cleavages, ..Origin::default() };
                let origin =
                    &mut forms.entry(folded(&peptide, settings)).or_insert(Listed { peptide, origin, kind }).origin;
                origin.enzymatic_termini = origin.enzymatic_termini.max(if place.kind == Kind::Full { 2 } else { 1 });
                if origin.proteins.iter().all(|(accession, _)| *accession != place.accession) {
                    origin.proteins.push((place.accession.clone(), place.start as u32 + 1));
                }
            }
        }
        if generates && !by_peptide.contains_key(&folded(&reversed(with_fixed(places[0], settings)), settings)) {
            for mut form in forms.values().cloned() {
                form.origin.is_decoy = true;
                form.origin.proteins.iter_mut().for_each(|(accession, _)| accession.insert_str(0, "DECOY_"));
                listed.push(Listed { peptide: reversed(form.peptide), ..form });
            }
        }
        listed.extend(forms.into_values());
    }
    listed
}

fn places(protein: &Protein, settings: &Candidates) -> Vec<Place> {
    let (sequence, enzyme) = (&protein.sequence, settings.enzyme);
    let letter = |at: Option<usize>| at.and_then(|at| sequence.get(at).copied()).filter(|&letter| letter != b'*');
    let mut places = Vec::new();
    for start in 0..sequence.len() {
        for len in usize::from(settings.length.min)..=usize::from(settings.length.max) {
            let Some(residues) = sequence.get(start..start + len) else { continue };
            let (before, after) = (letter(start.checked_sub(1)), letter(Some(start + len)));
            let begins = before.is_none() || (before == Some(b'M') && letter(start.checked_sub(2)).is_none());
            let n = begins || before.is_some_and(|before| enzyme.cuts(before, residues[0]));
            let c = after.is_none_or(|after| enzyme.cuts(residues[len - 1], after));
            let kind = match (n, c, settings.cleavage) {
                _ if !enzyme.is_specific() => Kind::Full,
                (true, true, _) => Kind::Full,
                (true, false, Cleavage::Semi) => Kind::OnlyN,
                (false, true, Cleavage::Semi) => Kind::OnlyC,
                _ => continue,
            };
            if residues.iter().all(|&letter| residue_da(letter).is_some())
                && enzyme.missed_cleavages(residues) <= usize::from(settings.missed_cleavages)
            {
                let (accession, flanks) = (protein.accession.clone(), [before, after].map(|l| l.unwrap_or(b'-')));
                let ends = [begins, after.is_none()];
                places.push(Place { accession, start, residues: residues.to_vec(), flanks, ends, kind });
            }
        }
    }
    places
}

/// The shifts that fit each residue, then the N-terminus, then the C-terminus.
fn shifts(place: &Place, modifications: &[Modification]) -> Vec<Vec<f64>> {
    let at = |letter, positions: &[Position]| {
        let fitting = modifications.iter().filter(|m| positions.contains(&m.position) && m.fits(letter));
        fitting.map(|modification| modification.shift_da).collect()
    };
    let residues = &place.residues;
    let n = at(residues[0], &[Position::PeptideN, Position::ProteinN][..1 + usize::from(place.ends[0])]);
    let c =
        at(residues[residues.len() - 1], &[Position::PeptideC, Position::ProteinC][..1 + usize::from(place.ends[1])]);
    residues.iter().map(|&letter| at(letter, &[Position::Anywhere])).chain([n, c]).collect()
}

fn shift(peptide: &mut Peptide, site: usize, da: f64) {
    *peptide.shifts_da.iter_mut().chain([&mut peptide.nterm_da, &mut peptide.cterm_da]).nth(site).unwrap() += da;
}

fn with_fixed(place: &Place, settings: &Candidates) -> Peptide {
    let mut peptide = Peptide::unmodified(&place.residues);
    for (site, shifts) in shifts(place, &settings.fixed_mods).into_iter().enumerate() {
        shifts.into_iter().for_each(|da| shift(&mut peptide, site, da));
    }
    peptide
}

fn with_variable(place: &Place, settings: &Candidates) -> Vec<Peptide> {
    let mut forms = vec![(with_fixed(place, settings), 0)];
    for (site, shifts) in
        shifts(place, &modification::net(&settings.fixed_mods, &settings.variable_mods)).into_iter().enumerate()
    {
        for (form, placed) in forms.clone().into_iter().filter(|form| form.1 < settings.max_mods) {
            for &da in &shifts {
                let mut form = form.clone();
                shift(&mut form, site, da);
                forms.push((form, placed + 1));
            }
        }
    }
    forms.into_iter().map(|form| form.0).collect()
}

fn reversed(mut peptide: Peptide) -> Peptide {
    let last = peptide.residues.len() - 1;
    peptide.residues[1..last].reverse();
    peptide.shifts_da[1..last].reverse();
    peptide
}

fn folded(peptide: &Peptide, settings: &Candidates) -> String {
    let is_labelled_apart = settings.fixed_mods.iter().any(|fixed| fixed.fits(b'I') != fixed.fits(b'L'));
    let fold = |letter| if letter == b'I' && is_labelled_apart { letter } else { fold_leucine(letter) };
    peptide.to_string().bytes().map(|letter| fold(letter) as char).collect()
}
