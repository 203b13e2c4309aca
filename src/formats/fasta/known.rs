//! From the name that UniProt or PSI-MOD gives a modified residue to the modification's Unimod entry.
//!
//! Both spell it from a group and a residue: `N6-acetyllysine` and `N6-acetyl-L-lysine` are acetyl on lysine. Taking
//! off the residue and the locants leaves the group. Only a group that is known as a whole counts, so
//! `O-(pantetheine 4'-phosphoryl)serine` is no phosphate.

use super::annotation::Group;
use crate::chemistry::unimod::{self, Entry, Site};

/// Where one name ends another, the longer is first.
#[rustfmt::skip]
const RESIDUES: [(&str, u8); 23] = [
    ("phenylalanine", b'F'), ("alanine", b'A'), ("arginine", b'R'), ("asparagine", b'N'), ("aspartate", b'D'),
    ("aspartic acid", b'D'), ("cysteine", b'C'), ("glutamate", b'E'), ("glutamic acid", b'E'), ("glutamine", b'Q'),
    ("glycine", b'G'), ("histidine", b'H'), ("isoleucine", b'I'), ("leucine", b'L'), ("lysine", b'K'),
    ("methionine", b'M'), ("proline", b'P'), ("serine", b'S'), ("threonine", b'T'), ("tryptophan", b'W'),
    ("tyrosine", b'Y'), ("valine", b'V'), ("cystine", b'C'),
];

/// Each group with its Unimod accession.
#[rustfmt::skip]
const GROUPS: [(&str, u32); 49] = [
    ("acetyl", 1), ("amide", 2), ("biotinyl", 3), ("deamidated", 7), ("citrulline", 7), ("phospho", 21),
    ("methyl", 34), ("methylester", 34), ("hydroxy", 35), ("sulfoxide", 35), ("sulfenicacid", 35),
    ("sulfenicacidsoh", 35), ("dimethyl", 36), ("trimethyl", 37), ("sulfo", 40), ("lipoyl", 42), ("linkedglcnac", 43),
    ("linkedglc", 41), ("linkedman", 41), ("linkedfuc", 295), ("farnesyl", 44), ("myristoyl", 45), ("palmitoyl", 47),
    ("geranylgeranyl", 48), ("glutathionyl", 55), ("propionyl", 58), ("succinyl", 64), ("formyl", 122),
    ("adpribosyl", 213), ("nitroso", 275), ("carboxy", 299), ("sulfonicacid", 345), ("nitro", 354), ("hypusine", 379),
    ("amp", 405), ("persulfide", 421), ("sulfone", 425), ("sulfinicacid", 425), ("sulfinicacidso2h", 425),
    ("octanoyl", 426), ("malonyl", 747), ("butyryl", 1289), ("crotonyl", 1363), ("hydroxyisobutyryl", 1849),
    ("lactoyl", 2114), ("phosphorylated", 21), ("acetylated", 1), ("pyrrolidonecarboxylicacid", 28),
    ("pyrrolidonecarboxylicacidgln", 28),
];
const LOCANTS: [&str; 13] =
    ["n", "o", "s", "c", "r", "l", "beta", "omega", "gamma", "tele", "pros", "symmetric", "asymmetric"];
const PYRO_FROM_GLN: u32 = 28;
const PYRO_FROM_GLU: u32 = 27;
const AMIDE: u32 = 2;
const GLY_GLY: u32 = 121;
const SUCCINYL: u32 = 64;
const SUCCINATION: u32 = 957;

/// The modification that this name means on this residue. None if it is unknown, or is one of another residue.
pub fn by_description(description: &str, letter: u8) -> Option<(Group, u32)> {
    let name = description.split(';').next()?.trim().to_ascii_lowercase();
    let name = name.trim_start_matches("(microbial infection) ");
    if name.starts_with("glycyl lysine isopeptide") {
        // Trypsin leaves two glycines of ubiquitin and NEDD8, but much more of SUMO.
        let is_short = name.contains("g-cter in ubiquitin") || name.contains("g-cter in nedd8");
        return (letter == b'K' && is_short).then_some((Group::SideChain, GLY_GLY));
    }
    let residue = RESIDUES.iter().find(|residue| name.contains(residue.0));
    // `(GlcNAc...)` is the root of a larger glycan.
    if residue.is_some_and(|residue| residue.1 != letter) || name.contains("...") {
        return None;
    }
    let rest = residue.map_or(name.to_owned(), |residue| name.replacen(residue.0, " ", 1));
    let words = || rest.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let is_locant = |word: &str| {
        let letters = word.trim_matches(|c: char| c.is_ascii_digit());
        letters.is_empty() || LOCANTS.contains(&letters)
    };
    let group = String::from_iter(words().filter(|word| !is_locant(word)));
    let accession = GROUPS.iter().find(|known| known.0 == group)?.1;
    let is_on_amine = matches!(words().next(), Some("n" | "n2")) && !group.starts_with("linked");
    match (accession, letter) {
        (PYRO_FROM_GLN, b'Q') => Some((Group::Nterm, accession)),
        (PYRO_FROM_GLN, _) => (letter == b'E').then_some((Group::Nterm, PYRO_FROM_GLU)),
        (AMIDE, _) => Some((Group::Cterm, accession)),
        (SUCCINYL, b'C') => Some((Group::SideChain, SUCCINATION)),
        _ => Some((if is_on_amine { Group::Nterm } else { Group::SideChain }, accession)),
    }
}

/// Where on its residue a Unimod entry sits. `is_first` says that the protein may begin there.
pub fn group_of(entry: &Entry, letter: u8, is_first: bool) -> Group {
    let inside = Site::residue(letter);
    let at_n = Site { is_first: true, ..inside };
    if entry.is_usual_at(inside) {
        Group::SideChain
    } else if (is_first && entry.is_usual_at(at_n)) || (!entry.fits(inside) && entry.fits(at_n)) {
        Group::Nterm
    } else if !entry.fits(inside) && entry.fits(Site { is_last: true, ..inside }) {
        Group::Cterm
    } else {
        Group::SideChain
    }
}

/// The modification with this Unimod name or accession.
pub fn by_unimod(name: &str, letter: u8, is_first: bool) -> Option<(Group, u32)> {
    unimod::by_name(name).map(|entry| (group_of(entry, letter, is_first), entry.accession))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_both_vocabularies_find_their_unimod_entries() {
        let cases = [
            ("Phosphoserine; by PKA", b'S', "SideChain Phospho"),
            ("O4'-phospho-L-tyrosine", b'Y', "SideChain Phospho"),
            ("N6-acetyllysine; alternate", b'K', "SideChain Acetyl"),
            ("N-acetyl-L-methionine", b'M', "Nterm Acetyl"),
            ("N,N,N-trimethylalanine", b'A', "Nterm Trimethyl"),
            ("N6,N6-dimethyllysine", b'K', "SideChain Dimethyl"),
            ("Omega-N-methylarginine", b'R', "SideChain Methyl"),
            ("Asymmetric dimethylarginine", b'R', "SideChain Dimethyl"),
            ("(3R)-3-hydroxyaspartate", b'D', "SideChain Oxidation"),
            ("4-carboxyglutamate", b'E', "SideChain Carboxy"),
            ("N-myristoyl glycine", b'G', "Nterm Myristoyl"),
            ("L-valine amide", b'V', "Cterm Amidated"),
            ("Phenylalanine amide", b'F', "Cterm Amidated"),
            ("Pyrrolidone carboxylic acid", b'Q', "Nterm Gln->pyro-Glu"),
            ("S-(2-succinyl)cysteine", b'C', "SideChain 2-succinyl"),
            ("N6-(2-hydroxyisobutyryl)lysine", b'K', "SideChain hydroxyisobutyryl"),
            ("O-linked (GlcNAc) threonine", b'T', "SideChain HexNAc"),
            ("O-linked (Fuc) serine", b'S', "SideChain dHex"),
            ("O-AMP-tyrosine", b'Y', "SideChain Phosphoadenosine"),
            ("Cysteine persulfide", b'C', "SideChain Sulfide"),
            ("Hypusine", b'K', "SideChain Hypusine"),
            ("Glycyl lysine isopeptide (Lys-Gly) (interchain with G-Cter in ubiquitin)", b'K', "SideChain GG"),
            ("Glycyl lysine isopeptide (Lys-Gly) (interchain with G-Cter in SUMO2)", b'K', ""),
            ("N-linked (GlcNAc...) asparagine", b'N', ""),
            ("O-(pantetheine 4'-phosphoryl)serine", b'S', ""),
            ("Phosphoserine", b'T', ""),
            ("half cystine", b'C', ""),
        ];
        for (description, letter, expected) in cases {
            let shown = |(group, accession)| format!("{group:?} {}", unimod::by_accession(accession).unwrap().name);
            assert_eq!(by_description(description, letter).map(shown).unwrap_or_default(), expected, "{description}");
        }
    }

    #[test]
    fn a_unimod_entry_goes_to_the_part_of_the_residue_that_can_carry_it() {
        let cases =
            [("Acetyl", b'K', true), ("Acetyl", b'S', true), ("Acetyl", b'S', false), ("UNIMOD:2", b'V', false)];
        let groups = cases.map(|(name, letter, is_first)| by_unimod(name, letter, is_first).unwrap().0);
        assert_eq!(groups, [Group::SideChain, Group::Nterm, Group::SideChain, Group::Cterm]);
    }
}
