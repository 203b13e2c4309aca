//! Where proteases cut, alone or together.

use std::{fmt, str::FromStr, sync::Mutex};

/// For several enzymes the fields sum up their rules, and `parts` gives each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Enzyme {
    /// Several are joined by commas.
    pub name: &'static str,
    /// It cuts on the C-terminal side of these residues,
    pub after: &'static [u8],
    /// unless one of these follows,
    pub unless_before: &'static [u8],
    /// and on the N-terminal side of these.
    pub before: &'static [u8],
}

const fn enzyme(name: &'static str, after: &'static str, unless_before: &'static str, before: &'static str) -> Enzyme {
    Enzyme { name, after: after.as_bytes(), unless_before: unless_before.as_bytes(), before: before.as_bytes() }
}

pub const TRYPSIN: Enzyme = enzyme("trypsin", "KR", "P", "");
/// May cut anywhere.
pub const NONE: Enzyme = enzyme("none", "", "", "");

const ENZYMES: [Enzyme; 16] = [
    TRYPSIN,
    enzyme("trypsin/p", "KR", "", ""),
    enzyme("lys-c", "K", "P", ""),
    enzyme("lys-c/p", "K", "", ""),
    enzyme("lys-n", "", "", "K"),
    enzyme("arg-c", "R", "P", ""),
    enzyme("arg-n", "", "", "R"),
    enzyme("lysarginase", "", "", "KR"),
    enzyme("asp-n", "", "", "D"),
    enzyme("glu-c", "DE", "P", ""),
    enzyme("chymotrypsin", "FLWY", "P", ""),
    enzyme("pepsin", "FL", "P", ""),
    enzyme("elastase", "AILV", "P", ""),
    enzyme("cnbr", "M", "", ""),
    enzyme("no-cleavage", "", "", ""),
    NONE,
];

/// Each mixture is made once and kept, so that an `Enzyme` can be copied.
static MIXTURES: Mutex<Vec<Enzyme>> = Mutex::new(Vec::new());

impl Enzyme {
    /// False for `none`, which may cut anywhere. `no-cleavage` is specific, and cuts nowhere.
    pub fn is_specific(self) -> bool {
        self.name != NONE.name
    }

    /// The single enzymes that it is made of.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        self.name.split(',').filter_map(|name| ENZYMES.into_iter().find(|enzyme| enzyme.name == name))
    }

    /// Whether the bond between these two residues is one of its sites. `none` has no sites.
    pub fn cuts(self, left: u8, right: u8) -> bool {
        let is_barred = |part: Self| !part.after.contains(&left) || part.unless_before.contains(&right);
        self.before.contains(&right) || (self.after.contains(&left) && !self.parts().all(is_barred))
    }

    pub fn missed_cleavages(self, residues: &[u8]) -> usize {
        residues.windows(2).filter(|pair| self.cuts(pair[0], pair[1])).count()
    }

    /// The residues that its peptides begin with. Empty for any, as where it also cuts after residues.
    pub fn first_residues(self) -> &'static [u8] {
        if self.after.is_empty() { self.before } else { &[] }
    }

    /// The residues that its peptides end with. Empty for any.
    pub fn last_residues(self) -> &'static [u8] {
        if self.before.is_empty() { self.after } else { &[] }
    }

    /// What it says of the residues of a peptide whose N-terminus alone it made.
    pub fn only_n(self) -> Self {
        Self { after: &[], before: self.first_residues(), ..self }
    }

    /// What it says of the residues of a peptide whose C-terminus alone it made.
    pub fn only_c(self) -> Self {
        Self { after: self.last_residues(), before: &[], ..self }
    }

    fn mixture(parts: &[Self]) -> Self {
        let name = Vec::from_iter(parts.iter().map(|part| part.name)).join(",");
        let mut mixtures = MIXTURES.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        if let Some(&known) = mixtures.iter().find(|mixture| mixture.name == name) {
            return known;
        }
        let letters = |holds: &dyn Fn(&u8) -> bool| &*Vec::from_iter((b'A'..=b'Z').filter(holds)).leak();
        let cutting_after = || parts.iter().filter(|part| !part.after.is_empty());
        let is_barred = |letter: &u8| cutting_after().all(|part| part.unless_before.contains(letter));
        let mixture = Self {
            name: name.leak(),
            after: letters(&|letter| parts.iter().any(|part| part.after.contains(letter))),
            unless_before: letters(&|letter| cutting_after().next().is_some() && is_barred(letter)),
            before: letters(&|letter| parts.iter().any(|part| part.before.contains(letter))),
        };
        mixtures.push(mixture);
        mixture
    }
}

impl FromStr for Enzyme {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let is_named = |enzyme: &Self, word: &str| plain(enzyme.name) == plain(word);
        let words = || text.split([',', '+']);
        if let Some(word) = words().find(|word| !ENZYMES.iter().any(|enzyme| is_named(enzyme, word))) {
            let names = ENZYMES.map(|enzyme| enzyme.name).join(", ");
            return Err(format!("unknown enzyme `{}`: choose from {names}", word.trim()));
        }
        let parts = Vec::from_iter(ENZYMES.into_iter().filter(|enzyme| words().any(|word| is_named(enzyme, word))));
        match (&parts[..], parts.iter().find(|part| part.after.is_empty() && part.before.is_empty())) {
            (&[single], _) => Ok(single),
            (_, Some(part)) => Err(format!("`{part}` cannot be joined with another enzyme")),
            (_, None) => Ok(Self::mixture(&parts)),
        }
    }
}

impl fmt::Display for Enzyme {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}

super::serde_as_text!(Enzyme);

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(name: &str) -> String {
        let enzyme: Enzyme = name.parse().unwrap();
        let pieces = b"AKPRGEPDAKE".chunk_by(|&left, &right| !enzyme.cuts(left, right));
        Vec::from_iter(pieces.map(String::from_utf8_lossy)).join(" ")
    }

    #[test]
    fn each_enzyme_of_a_mixture_keeps_its_own_rule() {
        assert_eq!(digest("trypsin,glu-c"), "AKPR GEPD AK E");
        assert_eq!(digest("trypsin/p,glu-c"), "AK PR GEPD AK E");
        assert_eq!(digest("trypsin,asp-n"), "AKPR GEP DAK E");
        assert_eq!(digest("arg-n"), "AKP RGEPDAKE");
        assert_eq!(digest("LysargiNase"), "A KP RGEPDA KE");
        assert_eq!(digest("no-cleavage"), "AKPRGEPDAKE");
    }

    #[test]
    fn a_mixture_has_one_name_however_it_is_written() {
        assert_eq!("GluC + Trypsin, trypsin".parse::<Enzyme>().unwrap().name, "trypsin,glu-c");
        assert!("trypsin,none".parse::<Enzyme>().unwrap_err().contains("`none` cannot be joined"));
        assert!("trypsin, gluten".parse::<Enzyme>().unwrap_err().contains("`gluten`"));
    }

    #[test]
    fn enzymes_that_cut_on_both_sides_fix_neither_end() {
        let ends = |enzyme: Enzyme| [enzyme.first_residues(), enzyme.last_residues()].map(String::from_utf8_lossy);
        let both: Enzyme = "trypsin,asp-n".parse().unwrap();
        assert!([both, both.only_n(), both.only_c(), TRYPSIN.only_n()].into_iter().all(|free| ends(free) == ["", ""]));
        assert_eq!(ends("trypsin,glu-c".parse::<Enzyme>().unwrap().only_c()), ["", "DEKR"]);
    }
}
