//! What every reader of hits gives, and the checks that they share.

use crate::{
    chemistry::{
        mass::residue_da,
        modification::{Modification, Position},
        peptide::Peptide,
        proforma,
    },
    formats::text::{excerpt, integer, number},
    spectrum::{Entry, Reason, Skipped, Spectrum},
};

/// More than any search declares. Each one is tried on every hit.
pub const MAX_FIXED_MODS: usize = 64;

/// The hits for one spectrum. A spectrum that was tried at several charges may have a query for each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    /// Where it starts in the file.
    pub line: u64,
    pub locator: Locator,
    pub hits: Vec<Hit>,
    /// How many peptides the engine compared with the spectrum, decoys included.
    pub qualified: Option<u64>,
    /// The peaks, if the result file holds them.
    pub spectrum: Option<Entry>,
}

/// All that a file says about which spectrum it means.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Locator {
    /// The path or name of the spectrum file; empty if unknown.
    pub source: String,
    /// Position in that file, from 0.
    pub index: Option<u64>,
    /// Engines that find no scan number put the spectrum's position here.
    pub scan: Option<i64>,
    /// Native ids and titles.
    pub ids: Vec<String>,
    pub precursor_mz: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hit {
    /// From an engine, with its fixed modifications too.
    pub peptide: Peptide,
    pub charge: Option<u8>,
    /// Accessions in rising order, each with the peptide's position in it from 1, or 0 where unknown.
    pub proteins: Vec<(String, u32)>,
    pub flanks: Option<[u8; 2]>,
    /// None where the file names neither a protein nor a kind.
    pub decoy: Option<bool>,
    pub score: Option<f64>,
    pub evalue: Option<f64>,
    /// The neutral mass that the engine calculated.
    pub engine_mass_da: Option<f64>,
}

impl Query {
    /// Keeps the spectrum that starts at this line, or why it cannot be read. That matters only if it is to be used.
    pub(super) fn hold(&mut self, index: u64, line: u64, spectrum: Result<Spectrum, Fault>) {
        let id = self.locator.ids.first().cloned().unwrap_or_default();
        let skipped = |Fault { reason, cause }| Skipped { index, id, reason, detail: format!("line {line}: {cause}") };
        self.spectrum = Some(spectrum.map_err(skipped).map_or_else(Entry::Skipped, Entry::Spectrum));
    }
}

impl Locator {
    /// Takes a native id or a title, and the position or scan number that a native id holds.
    pub(super) fn add_id(&mut self, id: &str) {
        let value = |key| id.split_whitespace().find_map(|word| word.strip_prefix(key));
        self.index = self.index.or(value("index=").and_then(|index| index.parse().ok()));
        self.scan = self.scan.or(value("scan=").and_then(|scan| scan.parse().ok()));
        self.ids.push(id.trim().into());
    }
}

impl Hit {
    pub fn is_decoy(&self) -> bool {
        self.decoy == Some(true)
    }

    /// Adds fixed modifications, unless they would leave too little of a residue to score.
    pub fn fix(&mut self, fixed: &[Modification]) {
        let peptide = self.with_fixed(fixed);
        if proforma::check(&peptide).is_ok() {
            self.peptide = peptide;
        }
    }

    /// The peptide with these modifications on each fitting residue and terminus that carries none.
    fn with_fixed(&self, fixed: &[Modification]) -> Peptide {
        let (bare, mut peptide) = (&self.peptide, self.peptide.clone());
        let [starts_protein, ends_protein] = self.flanks.unwrap_or_default().map(|flank| flank == b'-');
        for modification in fixed {
            let fits = |letter: Option<&u8>| letter.is_some_and(|&letter| modification.fits(letter));
            // A terminal modification of one residue, such as pyroglutamate, may be written on that residue.
            let is_free = |terminus_da: f64, residue_da: Option<&f64>| {
                terminus_da == 0.0 && residue_da.is_some_and(|da| (da - modification.shift_da).abs() > 0.01)
            };
            let at_start = fits(bare.residues.first()) && is_free(bare.nterm_da, bare.shifts_da.first());
            let at_end = fits(bare.residues.last()) && is_free(bare.cterm_da, bare.shifts_da.last());
            match modification.position {
                Position::PeptideN if at_start => peptide.nterm_da += modification.shift_da,
                Position::ProteinN if at_start && starts_protein => peptide.nterm_da += modification.shift_da,
                Position::PeptideC if at_end => peptide.cterm_da += modification.shift_da,
                Position::ProteinC if at_end && ends_protein => peptide.cterm_da += modification.shift_da,
                Position::Anywhere => (0..bare.residues.len())
                    .filter(|&at| bare.shifts_da[at] == 0.0 && fits(bare.residues.get(at)))
                    .for_each(|at| peptide.shifts_da[at] += modification.shift_da),
                _ => {}
            }
        }
        peptide
    }

    /// Some writers state fixed modifications only in their header. The engine's own mass shows whether this one did.
    pub(super) fn restore_fixed(&mut self, fixed: &[Modification]) {
        let restored = self.with_fixed(fixed);
        let is_closer = |da: f64| (restored.mass_da() - da).abs() < (self.peptide.mass_da() - da).abs();
        if self.engine_mass_da.is_none_or(is_closer) {
            self.peptide = restored;
        }
    }

    /// Keeps the first word of a protein's header, as a search does.
    pub(super) fn add_protein(&mut self, header: &str, start: Option<&str>) {
        let start = start.and_then(integer).and_then(|start| i32::try_from(start).ok()).unwrap_or(0).max(0);
        self.proteins.extend(header.split_whitespace().next().map(|name| (name.to_owned(), start as u32)));
    }

    /// Passes a hit whose peptide can be scored.
    pub(super) fn checked(mut self) -> Result<Self, Fault> {
        let Peptide { shifts_da, nterm_da, cterm_da, .. } = &mut self.peptide;
        // A shift found by subtraction keeps the rounding of the engine's own residue masses.
        shifts_da.iter_mut().chain([nterm_da, cterm_da]).filter(|da| da.abs() < 1e-3).for_each(|da| *da = 0.0);
        let cause = |why| format!("{} cannot be scored: {why}", excerpt(&self.peptide.residues));
        proforma::check(&self.peptide).map_err(|why| Fault::unsupported(cause(why)))?;
        self.evalue = self.evalue.filter(|evalue| evalue.is_finite() && *evalue >= 0.0);
        Ok(self)
    }
}

/// Why one hit or spectrum is lost. Plain text converts to damage.
#[derive(Clone, Debug)]
pub struct Fault {
    pub reason: Reason,
    pub cause: String,
}

impl Fault {
    pub fn unsupported(cause: impl Into<String>) -> Self {
        Self { reason: Reason::Unsupported, cause: cause.into() }
    }
}

impl<T: Into<String>> From<T> for Fault {
    fn from(cause: T) -> Self {
        Self { reason: Reason::Damaged, cause: cause.into() }
    }
}

/// A peptide of bare letters.
pub fn sequence(text: &str) -> Result<Peptide, Fault> {
    let text = text.trim();
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'*') {
        return Err(format!("{} is no peptide sequence", excerpt(text)).into());
    }
    Ok(Peptide::unmodified(text.to_ascii_uppercase().as_bytes()))
}

/// The offset of a residue that is counted from 1.
pub fn offset(peptide: &Peptide, position: i64) -> Result<usize, Fault> {
    if position < 1 || position > peptide.residues.len() as i64 {
        return Err(format!("a modification at {position} lies outside {}", excerpt(&peptide.residues)).into());
    }
    Ok(position as usize - 1)
}

/// The residue that a text starts with, as a flank.
pub fn flank(text: &str) -> u8 {
    match text.trim().bytes().next() {
        Some(letter) if letter.is_ascii_alphabetic() => letter.to_ascii_uppercase(),
        Some(b'?') | None => b'X',
        Some(_) => b'-',
    }
}

pub fn float(name: &str, text: &str) -> Result<f64, Fault> {
    number(text).ok_or_else(|| format!("{name} is {}, not a number", excerpt(text)).into())
}

pub fn whole(name: &str, text: &str) -> Result<i64, Fault> {
    integer(text).ok_or_else(|| format!("{name} is {}, not a whole number", excerpt(text)).into())
}

pub fn count(name: &str, text: &str) -> Result<u64, Fault> {
    u64::try_from(whole(name, text)?).map_err(|_| format!("{name} is below zero").into())
}

/// As in `2`, `+2` or `2+`. 0 stands for unknown.
pub fn charge(text: &str) -> Result<Option<u8>, Fault> {
    let text = text.trim();
    match whole("the charge", text.trim_end_matches(['+', '-']))? {
        charge if charge < 0 || text.ends_with('-') => Err(Fault::unsupported("negative ions cannot be scored")),
        charge @ 0..=100 => Ok((charge > 0).then_some(charge as u8)),
        charge => Err(format!("the charge is {charge}").into()),
    }
}

/// The mass that an engine gives an unmodified residue, in either of its two modes. 0 for a letter without one.
pub fn plain_da(letter: u8, average: bool) -> f64 {
    #[rustfmt::skip]
    const AVERAGE_DA: [f64; 26] = [
        71.0788, 0.0, 103.1388, 115.0886, 129.1155, 147.1766, 57.0519, 137.1411, 113.1594, 113.1594, 128.1741,
        113.1594, 131.1926, 114.1038, 237.2982, 97.1167, 128.1307, 156.1875, 87.0782, 101.1051, 150.0388, 99.1326,
        186.2132, 0.0, 163.1760, 0.0,
    ];
    residue_da(letter).map_or(0.0, |mono| if average { AVERAGE_DA[usize::from(letter - b'A')] } else { mono })
}
