//! Random search results, and each engine's way of writing them.

use std::fmt::Write;

use fastrand::Rng;

use crate::chemistry::{
    mass::{PROTON, mz_of, residue_da},
    peptide::Peptide,
};

/// A spectrum's hits. Every C is carbamidomethylated, and some M are oxidised.
pub struct Case {
    pub scan: i64,
    pub charge: u8,
    pub mass_da: f64,
    pub qualified: u64,
    /// Peptide, protein and score.
    pub hits: Vec<(Peptide, String, f64)>,
}

pub struct Format {
    pub name: &'static str,
    pub write: fn(&[Case]) -> String,
    pub has_count: bool,
}

pub const FORMATS: [Format; 6] = [
    Format { name: "mascot", write: mascot, has_count: true },
    Format { name: "tandem", write: tandem, has_count: false },
    Format { name: "out", write: out, has_count: true },
    Format { name: "sqt", write: sqt, has_count: true },
    Format { name: "pepxml", write: pepxml, has_count: true },
    Format { name: "mzidentml", write: mzidentml, has_count: false },
];

pub fn cases(seed: u64) -> Vec<Case> {
    let mut random = Rng::with_seed(seed);
    let hit = |random: &mut Rng| {
        let residues: Vec<u8> = (0..random.usize(6..20)).map(|_| b"ACDEFGHIKLMNPQRSTVWY"[random.usize(..20)]).collect();
        let mut peptide = Peptide::unmodified(&residues);
        for (letter, shift) in residues.iter().zip(&mut peptide.shifts_da) {
            *shift = match letter {
                b'C' => 57.021464,
                b'M' if random.bool() => 15.994915,
                _ => 0.0,
            };
        }
        let protein = format!("{}sp|P{}|X", if random.bool() { "DECOY_" } else { "" }, random.u16(..));
        (peptide, protein, f64::from(random.u16(1..9000)) / 100.0)
    };
    let case = |scan| Case {
        scan,
        charge: random.u8(1..5),
        mass_da: f64::from(random.u32(600_000..3_000_000)) / 1000.0,
        qualified: random.u64(1..100_000),
        hits: (0..random.usize(1..4)).map(|_| hit(&mut random)).collect(),
    };
    (11..15).map(case).collect()
}

/// Position from 1, letter and shift of each modified residue.
fn sites(peptide: &Peptide) -> impl Iterator<Item = (usize, u8, f64)> {
    let all = peptide.residues.iter().zip(&peptide.shifts_da).zip(1..);
    all.map(|((&letter, &shift), at)| (at, letter, shift)).filter(|site| site.2 != 0.0)
}

fn starred(peptide: &Peptide) -> String {
    peptide.to_string().replace("[+57.0215]", "").replace("[+15.9949]", "*")
}

macro_rules! put {
    ($text:ident, $($format:tt)*) => { writeln!($text, $($format)*).unwrap() };
}

fn mascot(cases: &[Case]) -> String {
    let section = |name: &str| format!("--gc0p\nContent-Type: application/x-Mascot; name=\"{name}\"\n\n");
    let (mut summary, mut peptides, mut spectra) = (section("summary"), section("peptides"), String::new());
    for (case, q) in cases.iter().zip(1..) {
        put!(summary, "qexp{q}={},{}+\nqmatch{q}={}", mz_of(case.mass_da, case.charge), case.charge, case.qualified);
        for ((peptide, protein, score), p) in case.hits.iter().zip(1..) {
            let mods: String = peptide.shifts_da.iter().map(|&da| if da == 15.994915 { '1' } else { '0' }).collect();
            let (mass, letters) = (peptide.mass_da(), peptide.sequence());
            put!(peptides, "q{q}_p{p}=0,{mass},0.1,5,{letters},9,0{mods}0,{score},0002,0,0;\"{protein}\":0:7:14:1");
            put!(peptides, "q{q}_p{p}_terms=K,A");
        }
        spectra += &section(&format!("query{q}"));
        put!(spectra, "title=my%20run%2e{0}\nscans={0}\nIons1=300.5:20,200.25:10", case.scan);
    }
    let (parameters, masses) = (section("parameters"), section("masses"));
    format!(
        "MIME-Version: 1.0\n{parameters}MASS=Monoisotopic\n{masses}C=160.030649\ndelta1=15.994915,Oxidation (M)\n\
         {summary}{peptides}{spectra}--gc0p--\n"
    )
}

fn tandem(cases: &[Case]) -> String {
    let mut text = String::from("<?xml version=\"1.0\"?>\n<bioml label=\"models from 'run.mgf'\">\n");
    for case in cases {
        put!(text, r#"<group id="{}" mh="{}" z="{}" type="model">"#, case.scan, case.mass_da + PROTON, case.charge);
        for (peptide, protein, score) in &case.hits {
            put!(text, r#"<protein label="cut..."><note label="description">{protein} R&amp;D</note><peptide>"#);
            let letters = peptide.sequence();
            put!(text, r#"<domain start="7" expect="1e-3" hyperscore="{score}" pre="AAAK" post="AG" seq="{letters}">"#);
            sites(peptide).for_each(|(at, _, da)| put!(text, r#"<aa at="{}" modified="{da}"/>"#, at + 6));
            put!(text, "</domain></peptide></protein>");
        }
        text += r#"<group type="support"><GAML:trace type="tandem mass spectrum">
            <GAML:Xdata><GAML:values>200.25 300.5</GAML:values></GAML:Xdata>
            <GAML:Ydata><GAML:values>10 20</GAML:values></GAML:Ydata></GAML:trace></group></group>"#;
    }
    text + "\n<group type=\"parameters\"><note label=\"a\">b</note></group></bioml>\n"
}

fn out(cases: &[Case]) -> String {
    let mut text = String::new();
    for Case { scan, charge, mass_da, qualified, hits } in cases {
        put!(text, "\n run.{scan}.{scan}.{charge}.out\n SEQUEST v.27");
        put!(text, " (M+H)+ mass = {} ~ 2.5 (+{charge}), fragment tol = 0.0, MONO/MONO", mass_da + PROTON);
        put!(
            text,
            " total inten = 7.7, # matched peptides = {qualified}\n (M* +15.994915) C=160.030649 Enzyme:Trypsin"
        );
        put!(text, "  #   Rank/Sp  (M+H)+   deltCn   XCorr    Sp   Ions  Reference  Peptide\n ---  ----");
        for ((peptide, protein, score), rank) in hits.iter().zip(1..) {
            let mh = peptide.mass_da() + PROTON;
            put!(text, "  {rank}.   {rank} / 80 {mh} 0.0 {score} 310.3  8/ 64  {protein}  K.{}.A", starred(peptide));
        }
    }
    text
}

fn sqt(cases: &[Case]) -> String {
    let mut text = String::from("H\tSQTGenerator SEQUEST\nH\tStaticMod\tC=160.030649\nH\tDiffMod\tM*=+15.994915\n");
    for Case { scan, charge, mass_da, qualified, hits } in cases {
        put!(text, "S\t{scan}\t{scan}\t{charge}\t0\thost\t{}\t31.4\t7.2\t{qualified}", mass_da + PROTON);
        for (peptide, protein, score) in hits {
            let mh = peptide.mass_da() + PROTON;
            put!(text, "M\t1\t1\t{mh}\t0.0\t{score}\t15.6\t10\t14\tK.{}.A\tU\nL\t{protein}", starred(peptide));
        }
    }
    text
}

/// The fixed modification is stated in the header alone.
fn pepxml(cases: &[Case]) -> String {
    let mut text = String::from(
        r#"<msms_pipeline_analysis><msms_run_summary base_name="run"><search_summary search_engine="Comet">
        <aminoacid_modification aminoacid="C" massdiff="57.021464" variable="N"/></search_summary>"#,
    );
    for Case { scan, charge, mass_da, qualified, hits } in cases {
        put!(text, r#"<spectrum_query start_scan="{scan}" assumed_charge="{charge}" "#);
        put!(text, r#"precursor_neutral_mass="{mass_da}"><search_result>"#);
        for (peptide, protein, score) in hits {
            let letters = peptide.sequence();
            put!(text, r#"<search_hit peptide="{letters}" protein="{protein}" num_matched_peptides="{qualified}">"#);
            put!(text, "<modification_info>");
            for (at, letter, da) in sites(peptide).filter(|site| site.1 == b'M') {
                put!(text, r#"<mod_aminoacid_mass position="{at}" mass="{}"/>"#, residue_da(letter).unwrap() + da);
            }
            put!(text, r#"</modification_info><search_score name="xcorr" value="{score}"/></search_hit>"#);
        }
        put!(text, "</search_result></spectrum_query>");
    }
    text + "</msms_run_summary></msms_pipeline_analysis>\n"
}

fn mzidentml(cases: &[Case]) -> String {
    let (mut text, mut results) = (String::from("<MzIdentML>\n"), String::new());
    for case in cases {
        put!(results, r#"<SpectrumIdentificationResult spectrumID="controllerType=0 scan={}">"#, case.scan);
        for ((peptide, protein, score), rank) in case.hits.iter().zip(1..) {
            let (id, mz) = (format!("{}_{rank}", case.scan), mz_of(case.mass_da, case.charge));
            put!(text, r#"<DBSequence id="D{id}" accession="{protein}"/>"#);
            put!(text, r#"<Peptide id="P{id}"><PeptideSequence>{}</PeptideSequence>"#, peptide.sequence());
            for (at, _, da) in sites(peptide) {
                put!(text, r#"<Modification location="{at}" monoisotopicMassDelta="{da}"/>"#);
            }
            put!(text, r#"</Peptide><PeptideEvidence id="E{id}" dBSequence_ref="D{id}" start="7" pre="K" post="A"/>"#);
            put!(results, r#"<SpectrumIdentificationItem peptide_ref="P{id}" chargeState="{}""#, case.charge);
            put!(results, r#"experimentalMassToCharge="{mz}"><PeptideEvidenceRef peptideEvidence_ref="E{id}"/>"#);
            put!(results, r#"<cvParam name="MS-GF:RawScore" value="{score}"/></SpectrumIdentificationItem>"#);
        }
        put!(results, "</SpectrumIdentificationResult>");
    }
    text + &results + "</MzIdentML>\n"
}

pub fn list(cases: &[Case]) -> String {
    let mut text = String::from("scan\tpeptide\tcharge\tproteins\n");
    for Case { scan, charge, hits, .. } in cases {
        hits.iter().for_each(|(peptide, protein, _)| put!(text, "{scan}\t{peptide}\t{charge}\t{protein}"));
    }
    text
}
