//! Unimod's modifications (<https://www.unimod.org>), by name, by accession, and by mass and site.

use std::sync::LazyLock;

use super::mass::fold_leucine;

/// The accessions that a bare mass is likeliest to mean. Of two with one mass, the more usual comes first.
const COMMON: &[u32] = &[
    4, 35, 21, 1, 7, 737, 2016, 28, 27, 214, 730, 34, 36, 37, 121, 2, 3, 5, 6, 11, 17, 23, 24, 26, 30, 31, 39, 40, 41,
    43, 44, 45, 47, 53, 55, 58, 64, 92, 105, 106, 108, 122, 188, 199, 213, 254, 259, 267, 275, 298, 299, 312, 330, 345,
    351, 354, 359, 365, 368, 374, 385, 401, 425, 481, 510, 530, 535, 738, 739, 747, 888, 889, 951, 1289, 1291, 1302,
    1363, 2017, 2114,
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

/// In order of mass.
static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let lines = include_str!("unimod/entries.tsv").lines().filter(|line| !line.starts_with('#'));
    let mut entries = Vec::from_iter(lines.map(|line| Entry::parse(line).expect("a test reads the whole table")));
    entries.sort_by(|a, b| a.shift_da.total_cmp(&b.shift_da));
    entries
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub name: &'static str,
    pub accession: u32,
    /// Monoisotopic.
    pub shift_da: f64,
    /// As in `K* S nterm* protein-nterm-G`, with a star on the usual ones.
    sites: &'static str,
    /// Its place in `COMMON`, or else behind them all.
    rarity: usize,
}

/// Where a mass was seen. A terminus alone has no letter, and a residue at an end of its peptide is both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Site {
    pub letter: Option<u8>,
    pub is_first: bool,
    pub is_last: bool,
}

impl Site {
    /// A residue inside a peptide.
    pub fn residue(letter: u8) -> Self {
        Self { letter: Some(letter), ..Self::default() }
    }

    /// Whether it is the place that the table writes so.
    fn is(self, place: &str) -> bool {
        let place = place.trim_end_matches('*').trim_start_matches("protein-");
        let (is_there, letter) = match place.split_at_checked("nterm".len()) {
            Some((end, letter)) => (if end == "nterm" { self.is_first } else { self.is_last }, letter.bytes().last()),
            None => (true, place.bytes().next()),
        };
        is_there && letter.is_none_or(|letter| self.letter.map(fold_leucine) == Some(fold_leucine(letter)))
    }
}

impl Entry {
    fn parse(line: &'static str) -> Option<Self> {
        let mut fields = line.split('\t');
        let (accession, name, shift_da) = (fields.next()?.parse().ok()?, fields.next()?, fields.next()?.parse().ok()?);
        let rarity = COMMON.iter().position(|&common| common == accession).unwrap_or(COMMON.len());
        Some(Self { name, accession, shift_da, sites: fields.next()?, rarity })
    }

    /// Whether Unimod lists it for this site. I and L are one residue, and a peptide's end may be its protein's.
    pub fn fits(&self, site: Site) -> bool {
        self.sites.split(' ').any(|place| site.is(place))
    }

    /// Whether the site is on Unimod's short list, which search forms show by default.
    pub fn is_usual_at(&self, site: Site) -> bool {
        self.sites.split(' ').any(|place| place.ends_with('*') && site.is(place))
    }

    /// Whether it is one of the few dozen that most searches and samples have.
    pub fn is_common(&self) -> bool {
        self.rarity < COMMON.len()
    }

    /// Whether it puts one standard residue in the place of another, as `Ala->Ser` does.
    pub fn is_substitution(&self) -> bool {
        const CODES: &str = "Ala Arg Asn Asp Cys Gln Glu Gly His Lys Met Phe Pro Ser Thr Trp Tyr Val Xle";
        self.name.split_once("->").is_some_and(|(_, to)| CODES.split(' ').any(|code| code == to))
    }

    /// Whether it only exchanges isotopes, and so leaves its site free for another modification.
    pub fn is_isotopic(&self) -> bool {
        self.name.starts_with("Label:") && !self.name.contains('+')
    }

    fn facts(&self) -> (&'static str, u32, f64) {
        (self.name, self.accession, self.shift_da)
    }
}

/// The entry with this name, or `UNIMOD:35`, in any letter case. A list of sites, as in `Oxidation (M)`, may follow.
pub fn by_name(name: &str) -> Option<&'static Entry> {
    let exact = |name: &str| match name.split_once(':') {
        Some((prefix, number)) if prefix.eq_ignore_ascii_case("unimod") => by_accession(number.trim().parse().ok()?),
        _ => match ALIASES.iter().find(|alias| alias.0.eq_ignore_ascii_case(name)) {
            Some(alias) => by_accession(alias.1),
            None => ENTRIES.iter().find(|entry| entry.name.eq_ignore_ascii_case(name)),
        },
    };
    let name = name.trim();
    exact(name).or_else(|| exact(name.strip_suffix(')')?.rsplit_once(" (")?.0.trim_end()))
}

pub fn by_accession(accession: u32) -> Option<&'static Entry> {
    ENTRIES.iter().find(|entry| entry.accession == accession)
}

/// The mass shift of what `by_name` finds.
pub fn shift_da(name: &str) -> Option<f64> {
    Some(by_name(name)?.shift_da)
}

/// The name that a mistyped one is most like.
pub fn likest(name: &str) -> &'static str {
    let likeness = |entry: &&Entry| strsim::jaro_winkler(&entry.name.to_lowercase(), &name.trim().to_lowercase());
    ENTRIES.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).map_or("", |entry| entry.name)
}

/// Every entry within this distance of the mass shift, lightest first.
pub fn near(shift_da: f64, tolerance_da: f64) -> &'static [Entry] {
    let rest = &ENTRIES[ENTRIES.partition_point(|entry| entry.shift_da < shift_da - tolerance_da)..];
    &rest[..rest.partition_point(|entry| entry.shift_da <= shift_da + tolerance_da)]
}

/// The likeliest entry of this mass that Unimod lists for this site: a usual one, then a common one, then the nearest.
pub fn by_mass_at(shift_da: f64, tolerance_da: f64, site: Site) -> Option<&'static Entry> {
    let rank = |entry: &Entry| (!entry.is_usual_at(site), entry.rarity, entry.is_substitution());
    let distance = |entry: &Entry| (entry.shift_da - shift_da).abs();
    let fitting = near(shift_da, tolerance_da).iter().filter(|entry| entry.fits(site));
    fitting.min_by(|a, b| rank(a).cmp(&rank(b)).then(distance(a).total_cmp(&distance(b))))
}

/// The name, accession and mass of the commonest modification of about this mass, for where the site is not known.
pub fn by_mass(shift_da: f64, tolerance_da: f64) -> Option<(&'static str, u32, f64)> {
    let common = near(shift_da, tolerance_da).iter().filter(|entry| entry.is_common());
    common.min_by_key(|entry| entry.rarity).map(Entry::facts)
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
        assert_eq!((shift_da("Oxygen"), likest("oxidaton")), (None, "Oxidation"));
        assert!(ALIASES.iter().all(|alias| by_name(alias.0).is_some_and(|entry| entry.accession == alias.1)));
        assert!(ENTRIES.len() > 1500 && ENTRIES.iter().all(|entry| by_name(entry.name) == Some(entry)));
        assert_eq!(ENTRIES.iter().filter(|entry| entry.is_common()).count(), COMMON.len());
    }

    #[test]
    fn a_mass_finds_the_usual_name() {
        assert_eq!(by_mass(42.0106, 0.001).unwrap().0, "Acetyl");
        assert_eq!(by_mass(42.047, 0.001).unwrap().0, "Trimethyl");
        assert_eq!(by_mass(144.1021, 0.001).unwrap().0, "iTRAQ4plex");
        assert_eq!(by_mass(12.345, 0.001), None);
    }

    #[test]
    fn one_mass_has_a_name_for_each_site() {
        let name = |shift_da, site| by_mass_at(shift_da, 0.001, site).map(|entry| entry.name);
        let first = |letter| Site { letter, is_first: true, is_last: false };
        assert_eq!(name(-17.0265, first(Some(b'Q'))), Some("Gln->pyro-Glu"));
        assert_eq!(name(-17.0265, first(Some(b'C'))), Some("Ammonia-loss"));
        assert_eq!(name(-17.0265, Site::residue(b'Q')), None);
        assert_eq!(name(-18.0106, Site::residue(b'S')), Some("Dehydrated"));
        assert_eq!(name(15.9949, Site::residue(b'M')), Some("Oxidation"));
        assert_eq!(name(15.9949, Site::residue(b'A')), Some("Ala->Ser"));
        assert_eq!(b"STY".map(|letter| name(79.9663, Site::residue(letter))), [Some("Phospho"); 3]);
        assert_eq!(b"NQ".map(|letter| name(0.984, Site::residue(letter))), [Some("Deamidated"); 2]);
        assert_eq!(name(229.1629, first(None)), Some("TMT6plex"));
        assert_eq!(name(79.9663, first(None)), None);
        assert_eq!(name(-0.984, Site { is_last: true, ..Site::residue(b'V') }), Some("Amidated"));
    }

    #[test]
    fn the_entries_near_a_mass_are_those_that_a_scan_finds() {
        for shift_da in (-200..600).map(f64::from) {
            let scanned = ENTRIES.iter().filter(|entry| (entry.shift_da - shift_da).abs() <= 0.05);
            assert!(scanned.eq(near(shift_da, 0.05)), "{shift_da}");
        }
    }
}
