//! Common modifications by their Unimod name and accession (<https://www.unimod.org>).

/// Name, accession and monoisotopic mass shift. Of two with one mass, the more usual comes first.
pub const COMMON: &[(&str, u32, f64)] = &[
    ("Carbamidomethyl", 4, 57.021464),
    ("Oxidation", 35, 15.994915),
    ("Phospho", 21, 79.966331),
    ("Acetyl", 1, 42.010565),
    ("Deamidated", 7, 0.984016),
    ("TMT6plex", 737, 229.162932),
    ("TMTpro", 2016, 304.207146),
    ("Gln->pyro-Glu", 28, -17.026549),
    ("Glu->pyro-Glu", 27, -18.010565),
    ("iTRAQ4plex", 214, 144.102063),
    ("iTRAQ8plex", 730, 304.205360),
    ("Methyl", 34, 14.015650),
    ("Dimethyl", 36, 28.031300),
    ("Trimethyl", 37, 42.046950),
    ("GG", 121, 114.042927),
    ("Amidated", 2, -0.984016),
    ("Biotin", 3, 226.077598),
    ("Carbamyl", 5, 43.005814),
    ("Carboxymethyl", 6, 58.005479),
    ("Met->Hsl", 11, -48.003371),
    ("NIPCAM", 17, 99.068414),
    ("Dehydrated", 23, -18.010565),
    ("Propionamide", 24, 71.037114),
    ("Pyro-carbamidomethyl", 26, 39.994915),
    ("Cation:Na", 30, 21.981943),
    ("Pyridylethyl", 31, 105.057849),
    ("Methylthio", 39, 45.987721),
    ("Sulfo", 40, 79.956815),
    ("Hex", 41, 162.052824),
    ("HexNAc", 43, 203.079373),
    ("Farnesyl", 44, 204.187801),
    ("Myristoyl", 45, 210.198366),
    ("Palmitoyl", 47, 238.229666),
    ("HNE", 53, 156.115030),
    ("Glutathione", 55, 305.068156),
    ("Propionyl", 58, 56.026215),
    ("Succinyl", 64, 100.016044),
    ("NHS-LC-Biotin", 92, 339.161662),
    ("ICAT-C", 105, 227.126991),
    ("ICAT-C:13C(9)", 106, 236.157185),
    ("Nethylmaleimide", 108, 125.047679),
    ("Formyl", 122, 27.994915),
    ("Label:13C(6)", 188, 6.020129),
    ("Dimethyl:2H(4)", 199, 32.056407),
    ("ADP-Ribosyl", 213, 541.061110),
    ("Delta:H(2)C(2)", 254, 26.015650),
    ("Label:13C(6)15N(2)", 259, 8.014199),
    ("Label:13C(6)15N(4)", 267, 10.008269),
    ("Nitrosyl", 275, 28.990164),
    ("Methyl:2H(3)", 298, 17.034480),
    ("Carboxy", 299, 43.989829),
    ("Cysteinyl", 312, 119.004099),
    ("Dimethyl:2H(6)13C(2)", 330, 36.075670),
    ("Trioxidation", 345, 47.984744),
    ("Trp->Kynurenin", 351, 3.994915),
    ("Nitro", 354, 44.985078),
    ("Pro->pyro-Glu", 359, 13.979265),
    ("ICPL", 365, 105.021464),
    ("Cys->Dha", 368, -33.987721),
    ("Dehydro", 374, -1.007825),
    ("Ammonia-loss", 385, -17.026549),
    ("Didehydro", 401, -2.015650),
    ("Dioxidation", 425, 31.989829),
    ("Label:2H(4)", 481, 4.025107),
    ("Dimethyl:2H(4)13C(2)", 510, 34.063117),
    ("Cation:K", 530, 37.955882),
    ("LRGG", 535, 383.228103),
    ("TMT2plex", 738, 225.155833),
    ("TMT", 739, 224.152478),
    ("Malonyl", 747, 86.000394),
    ("mTRAQ", 888, 140.094963),
    ("mTRAQ:13C(3)15N(1)", 889, 144.102063),
    ("Cation:Ca[II]", 951, 37.946941),
    ("Butyryl", 1289, 70.041865),
    ("Dimethyl:2H(6)", 1291, 34.068961),
    ("mTRAQ:13C(6)15N(2)", 1302, 148.109162),
    ("Crotonyl", 1363, 68.026215),
    ("TMTpro_zero", 2017, 295.189592),
    ("Lactylation", 2114, 72.021129),
];

/// What other programs, and people, call some of them.
const ALIASES: &[(&str, u32)] = &[
    ("ac", 1),
    ("Acetylation", 1),
    ("Amidation", 2),
    ("CAM", 4),
    ("Carbamidomethylation", 4),
    ("de", 7),
    ("Deamidation", 7),
    ("ph", 21),
    ("Phosphorylation", 21),
    ("me", 34),
    ("Methylation", 34),
    ("ox", 35),
    ("Oxidized", 35),
    ("GlyGly", 121),
    ("TMT10plex", 737),
    ("TMT11plex", 737),
    ("TMT16plex", 2016),
    ("TMT18plex", 2016),
];

/// The mass shift of a name or of `UNIMOD:35`, in any letter case. A list of sites, as in `Oxidation (M)`, may follow.
pub fn shift_da(name: &str) -> Option<f64> {
    let name = name.trim();
    let exact = |name: &str| {
        let accession = match name.split_once(':') {
            Some((prefix, number)) if prefix.eq_ignore_ascii_case("unimod") => number.trim().parse().ok(),
            _ => (COMMON.iter().map(|entry| (entry.0, entry.1)).chain(ALIASES.iter().copied()))
                .find_map(|(known, accession)| known.eq_ignore_ascii_case(name).then_some(accession)),
        };
        Some(by_accession(accession?)?.2)
    };
    exact(name).or_else(|| exact(name.strip_suffix(')')?.rsplit_once(" (")?.0.trim_end()))
}

pub fn by_accession(accession: u32) -> Option<(&'static str, u32, f64)> {
    COMMON.iter().copied().find(|entry| entry.1 == accession)
}

/// The most usual modification within this distance of the mass shift.
pub fn by_mass(shift_da: f64, tolerance_da: f64) -> Option<(&'static str, u32, f64)> {
    COMMON.iter().copied().find(|entry| (entry.2 - shift_da).abs() <= tolerance_da)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_aliases_and_accessions_agree() {
        for name in ["Oxidation", " OXIDATION ", "ox", "UniMod:35", "Oxidation (M)"] {
            assert_eq!(shift_da(name), Some(15.994915), "{name}");
        }
        assert_eq!(shift_da("Label:13C(6)15N(2) (K)"), Some(8.014199));
        assert_eq!(shift_da("Oxygen"), None);
        assert!(ALIASES.iter().all(|alias| by_accession(alias.1).is_some()));
    }

    #[test]
    fn a_mass_finds_the_usual_name() {
        assert_eq!(by_mass(42.0106, 0.001).unwrap().0, "Acetyl");
        assert_eq!(by_mass(42.047, 0.001).unwrap().0, "Trimethyl");
        assert_eq!(by_mass(144.1021, 0.001).unwrap().0, "iTRAQ4plex");
        assert_eq!(by_mass(12.345, 0.001), None);
    }
}
