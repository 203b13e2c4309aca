//! Where proteases cut.

use std::{fmt, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Enzyme {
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

const ENZYMES: [Enzyme; 13] = [
    TRYPSIN,
    enzyme("trypsin/p", "KR", "", ""),
    enzyme("lys-c", "K", "P", ""),
    enzyme("lys-c/p", "K", "", ""),
    enzyme("lys-n", "", "", "K"),
    enzyme("arg-c", "R", "P", ""),
    enzyme("asp-n", "", "", "D"),
    enzyme("glu-c", "DE", "P", ""),
    enzyme("chymotrypsin", "FLWY", "P", ""),
    enzyme("pepsin", "FL", "P", ""),
    enzyme("elastase", "AILV", "P", ""),
    enzyme("cnbr", "M", "", ""),
    enzyme("none", "", "", ""),
];

impl Enzyme {
    /// False for `none`, which may cut anywhere.
    pub fn is_specific(self) -> bool {
        !(self.after.is_empty() && self.before.is_empty())
    }

    /// Whether the bond between these two residues is one of its sites. `none` has no sites.
    pub fn cuts(self, left: u8, right: u8) -> bool {
        (self.after.contains(&left) && !self.unless_before.contains(&right)) || self.before.contains(&right)
    }

    pub fn missed_cleavages(self, residues: &[u8]) -> usize {
        residues.windows(2).filter(|pair| self.cuts(pair[0], pair[1])).count()
    }
}

impl FromStr for Enzyme {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        ENZYMES.into_iter().find(|enzyme| plain(enzyme.name) == plain(text)).ok_or_else(|| {
            format!("unknown enzyme `{text}`: choose from {}", ENZYMES.map(|enzyme| enzyme.name).join(", "))
        })
    }
}

impl fmt::Display for Enzyme {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)
    }
}

super::serde_as_text!(Enzyme);
