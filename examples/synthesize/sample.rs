//! A made-up experiment: random proteins, and noisy spectra of their tryptic peptides.
//!
//! It shares no code with the search, so tests can take its peptides as the right answers.

use fastrand::Rng;

const PROTEINS: usize = 120;
/// The share of spectra whose peptide is in none of the proteins.
const FOREIGN_SHARE: f64 = 0.2;
pub const PROTON: f64 = 1.007276;
pub const WATER: f64 = 18.010565;
pub const ISOTOPE: f64 = 1.003355;
const OXYGEN: f64 = 15.994915;
/// Letter, mass, and frequency in percent. C is carbamidomethylated.
#[rustfmt::skip]
const RESIDUES: [(char, f64, usize); 20] = [
    ('A', 71.037114, 8), ('C', 160.030649, 2), ('D', 115.026943, 5), ('E', 129.042593, 6), ('F', 147.068414, 4),
    ('G', 57.021464, 7), ('H', 137.058912, 2), ('I', 113.084064, 5), ('K', 128.094963, 6), ('L', 113.084064, 9),
    ('M', 131.040485, 2), ('N', 114.042927, 5), ('P', 97.052764, 5), ('Q', 128.058578, 4), ('R', 156.101111, 5),
    ('S', 87.032028, 7), ('T', 101.047679, 6), ('V', 99.068414, 7), ('W', 186.079313, 2), ('Y', 163.063329, 3),
];

/// The errors of a mass spectrometer: an offset, and standard deviations.
#[derive(Clone, Copy)]
pub struct Instrument {
    pub precursor_offset_ppm: f64,
    pub precursor_ppm: f64,
    pub fragment_da: f64,
}

pub const ORBITRAP: Instrument = Instrument { precursor_offset_ppm: 1.0, precursor_ppm: 1.5, fragment_da: 0.003 };

pub struct Sample {
    pub proteins: Vec<String>,
    pub scans: Vec<Scan>,
}

#[derive(Clone)]
pub struct Scan {
    /// From 1.
    pub number: usize,
    pub sequence: String,
    pub is_foreign: bool,
    pub charge: u8,
    pub precursor_mz: f64,
    pub retention_time_s: f64,
    /// m/z and intensity.
    pub peaks: Vec<(f64, f64)>,
}

impl Sample {
    /// The same seed gives the same proteins, whatever the rest.
    pub fn new(seed: u64, spectra: usize, instrument: Instrument) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let proteins = Vec::from_iter((0..PROTEINS).map(|_| protein(rng)));
        let scan = |number| {
            let is_foreign = rng.f64() < FOREIGN_SHARE;
            // A few proteins give most of the spectra, as in a real sample.
            let source = (rng.f64().powi(2) * PROTEINS as f64) as usize;
            let protein = if is_foreign { protein(rng) } else { proteins[source].clone() };
            Scan { number, is_foreign, ..Scan::of(peptide(&protein, rng), instrument, rng) }
        };
        let mut scans = Vec::from_iter((1..=spectra).map(scan));
        scans.iter_mut().for_each(|scan| scan.retention_time_s = 300.0 + 2.0 * scan.number as f64);
        Self { proteins, scans }
    }

    pub fn fasta(&self) -> String {
        let entry = |(at, protein): (usize, &String)| {
            let lines = Vec::from_iter(protein.as_bytes().chunks(60).map(String::from_utf8_lossy));
            format!(">SYN{:03} synthetic protein of random residues\n{}\n", at + 1, lines.join("\n"))
        };
        self.proteins.iter().enumerate().map(entry).collect()
    }

    pub fn mgf(&self) -> String {
        let notice = "# Synthetic spectra from examples/synthesize. No instrument measured them.\n".to_owned();
        [notice].into_iter().chain(self.scans.iter().map(Scan::mgf)).collect()
    }
}

impl Scan {
    pub fn of(sequence: String, instrument: Instrument, rng: &mut Rng) -> Self {
        let mut masses = Vec::from_iter(sequence.chars().map(residue_mass));
        if let Some(at) = sequence.find('M').filter(|_| rng.f64() < 0.3) {
            masses[at] += OXYGEN;
        }
        let mass = masses.iter().sum::<f64>() + WATER;
        let charge = if sequence.len() > 14 && rng.bool() { 3 } else { 2 };
        let picked = mass + if rng.f64() < 0.08 { ISOTOPE } else { 0.0 };
        let error_ppm = instrument.precursor_offset_ppm + instrument.precursor_ppm * normal(rng);
        let precursor_mz = (picked / f64::from(charge) + PROTON) * (1.0 + 1e-6 * error_ppm);

        let (mut peaks, mut prefix, quality) = (Vec::new(), 0.0, 0.45 + 0.5 * rng.f64());
        for residue in &masses[..masses.len() - 1] {
            prefix += residue;
            for (mz, chance, height) in [(prefix + PROTON, 0.7, 400.0), (mass - prefix + PROTON, 1.0, 1000.0)] {
                if rng.f64() < chance * quality {
                    peaks.push((mz + instrument.fragment_da * normal(rng), height * (0.7 * normal(rng)).exp()));
                }
            }
        }
        for _ in 0..rng.u32(15..35) {
            peaks.push((100.0 + rng.f64() * (mass - 150.0), 120.0 * (0.8 * normal(rng)).exp()));
        }
        peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { number: 0, sequence, is_foreign: false, charge, precursor_mz, retention_time_s: 0.0, peaks }
    }

    /// The title gives the answer away, for whoever wants to check it.
    pub fn mgf(&self) -> String {
        let Self { number, sequence, charge, precursor_mz, retention_time_s, .. } = self;
        let origin = if self.is_foreign { "not in the FASTA" } else { "in the FASTA" };
        let peaks = String::from_iter(self.peaks.iter().map(|(mz, height)| format!("{mz:.4} {:.0}\n", height.ceil())));
        format!(
            "BEGIN IONS\nTITLE=synthetic {sequence}, {origin}\nSCANS={number}\nRTINSECONDS={retention_time_s}\n\
             PEPMASS={precursor_mz:.5}\nCHARGE={charge}+\n{peaks}END IONS\n"
        )
    }
}

fn protein(rng: &mut Rng) -> String {
    let letters =
        Vec::from_iter(RESIDUES.iter().flat_map(|&(letter, _, percent)| std::iter::repeat_n(letter, percent)));
    let length = rng.u32(250..500);
    ['M'].into_iter().chain((0..length).map(|_| letters[rng.u32(..letters.len() as u32) as usize])).collect()
}

/// A tryptic peptide of 8 to 24 residues, now and then with a missed cleavage.
pub fn peptide(protein: &str, rng: &mut Rng) -> String {
    let letters = protein.as_bytes();
    let cuts = (1..letters.len()).filter(|&at| b"KR".contains(&letters[at - 1]) && letters[at] != b'P');
    let sites = Vec::from_iter([0].into_iter().chain(cuts).chain([letters.len()]));
    loop {
        let first = rng.u32(..sites.len() as u32) as usize;
        let end = sites.get(first + if rng.f64() < 0.15 { 2 } else { 1 });
        if let Some(&end) = end.filter(|&end| (8..=24).contains(&(end - sites[first]))) {
            return protein[sites[first]..end].into();
        }
    }
}

pub fn residue_mass(letter: char) -> f64 {
    RESIDUES.iter().find(|residue| residue.0 == letter).expect("proteins are made of these").1
}

/// Nearly normal, as a sum of twelve uniform numbers.
pub fn normal(rng: &mut Rng) -> f64 {
    (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0
}
