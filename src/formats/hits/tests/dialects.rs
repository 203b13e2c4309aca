//! What is particular to each format, on small samples.

use super::parse;
use crate::{formats::hits::Hits, spectrum::Reason};

pub const MASCOT: &str = r#"--b
Content-Type: application/x-Mascot; name="masses"
K=357.257895
N_term=230.170757
delta1=42.010565,Acetyl (K)
--b
Content-Type: application/x-Mascot; name="summary"
qexp1=500.5,2+
qmatch1=21446
--b
Content-Type: application/x-Mascot; name="decoy_summary"
qmatch1=54
--b
Content-Type: application/x-Mascot; name="peptides"
q1_p1=0,688.432,0,2,AXAK,9,000010,13.49,0,0,0;"P1":0:5:8:1,"P0":0:9:12:1
q1_p1_subst=2,X,T
q1_p2=-1
--b
Content-Type: application/x-Mascot; name="decoy_peptides"
q1_p1=0,789.495,0,2,GAGK,9,000000,3,0,0,0;"P1":0:5:8:1
--b--
"#;

pub const TANDEM: &str = r#"<bioml><group id="100000007" mh="900.4" z="3" type="model">
<protein label="B"><peptide><domain start="5" pre="[" post="]" seq="QCK" expect="2e-2">
<aa at="5" modified="-17.0265"/></domain></peptide></protein>
<protein label="A"><peptide><domain start="9" seq="QCK"><aa at="9" modified="-17.0265"/></domain></peptide></protein>
<protein><note label="description">A kinase:reversed</note><peptide><domain start="1" seq="KCQ"/></peptide></protein>
<group type="support"><note label="Description">a &lt;b&gt; RTINSECONDS=3 </note></group></group></bioml>"#;

pub const OUT: &str = " C:\\data\\a.b.13.14.2.out
 (M+H)+ mass = 866.6 ~ 1.3 (+2), fragment tol = 0.3, MONO/MONO
 (ST# +79.9663) (ct[ +2.0) (nt] +42.0106) +Nterm-prot=4.0 Enzyme:None
  #   Rank/Sp  Id#  (M+H)+  deltCn  XCorr  Sp  Ions  Reference  Peptide
  1.   1 /117    0  549.2   0.0     1.5   2.4  7/12  first +1   -.A]S#GTA[.K
                 0  second protein
  1. first is described here
";

pub const COMET_SQT: &str = "H\tSQTGenerator Comet
H\tCometParams\tdecoy_prefix = BAD
H\tCometParams\tdecoy_search = 1
S\t5\t5\t2\t0\t\t900.5\t1.0\t2.0\t77
M\t1\t1\t463.2\t0.0\t2.5\t1.5E-03\t5\t8\tK.n[42.0106]AM[15.9949]GKc[-0.9840].A\tU
L\tBADP1\t12
";

pub const PEPXML: &str = r#"<p:msms_pipeline_analysis><msms_run_summary base_name="/data/a">
<search_summary search_engine="X"><terminal_modification terminus="n" massdiff="229.1629" variable="N"/></search_summary>
<spectrum_query spectrum="a.5.5.2" spectrumNativeID="index=4" assumed_charge="2"><search_result>
<search_hit peptide="AGK" protein="DECOY_A"><alternative_protein protein="B"/>
<search_score name="expect" value="1E-2"/></search_hit>
<search_hit peptide="GAK" protein="DECOY_A"><modification_info mod_nterm_mass="43.0184" mod_cterm_mass="16.0187"/>
</search_hit>
<search_hit peptide="AXK" protein="C"/><search_hit peptide="AKK" protein="C" xlink_type="xl"/>
</search_result></spectrum_query></msms_run_summary></p:msms_pipeline_analysis>"#;

pub const MZIDENTML: &str = r#"<MzIdentML><DBSequence id="D" accession="A"/>
<AnalysisSoftware id="S" name="Suite"><ContactRole><Role><cvParam name="software vendor"/></Role></ContactRole>
<SoftwareName><cvParam name="Engine"/></SoftwareName></AnalysisSoftware>
<Peptide id="P"><PeptideSequence>AXCK</PeptideSequence><SubstitutionModification location="2" replacementResidue="V"/>
<Modification location="2" residues="X" monoisotopicMassDelta="57.0215"/>
<Modification location="0"><cvParam accession="UNIMOD:1"/></Modification>
<Modification location="5" monoisotopicMassDelta="-0.984"/></Peptide>
<PeptideEvidence id="E" dBSequence_ref="D" isDecoy="true"/>
<SpectrumIdentificationProtocol id="I" analysisSoftware_ref="S">
<SearchModification fixedMod="true" massDelta="57.0215" residues="C"/></SpectrumIdentificationProtocol>
<SpectraData id="F" location="file:///a.mgf"/>
<SpectrumIdentificationResult spectrumID="index=3" spectraData_ref="F">
<SpectrumIdentificationItem peptide_ref="P" chargeState="1" calculatedMassToCharge="518.28">
<PeptideEvidenceRef peptideEvidence_ref="E"/><cvParam name="MS-GF:SpecEValue" value="1e-9"/>
<cvParam name="MS-GF:EValue" value="1e-3"/></SpectrumIdentificationItem>
<cvParam accession="MS:1001030" value="40"/></SpectrumIdentificationResult></MzIdentML>"#;

pub const SPREADSHEET: &str = "My hits;;\n;;\nSpectrum Index;Note;Peptide\n\
    3,0;\"two\nlines; \"\"quoted\"\"\";pem[+15,9949]k\n;;\n# done\n4;;K.AGK.R/2\n";

fn peptides(hits: &Hits) -> Vec<String> {
    hits.all().map(|hit| hit.peptide.to_string()).collect()
}

fn refusal(text: &str) -> String {
    format!("{:#}", parse(text).unwrap_err())
}

#[test]
fn mascot_has_substitutions_a_decoy_section_and_mods_that_replace_fixed_ones() {
    let hits = parse(MASCOT).unwrap();
    assert_eq!(peptides(&hits), ["[+229.1629]-ATAK[+42.0106]", "[+229.1629]-GAGK[+229.1629]"]);
    let query = &hits.queries[0];
    assert_eq!((query.qualified, query.hits[1].is_decoy()), (Some(21500), true));
    assert_eq!(query.hits[0].proteins, [("P0".into(), 9), ("P1".into(), 5)]);
    // Mascot 2.3 exports this expectation value for this score and count.
    assert!((query.hits[0].evalue.unwrap() - 48.008_297).abs() < 1e-5);
}

#[test]
fn tandem_repeats_a_peptide_for_each_protein_and_marks_reversed_ones() {
    let hits = parse(TANDEM).unwrap();
    assert_eq!(peptides(&hits), ["Q[-17.0265]CK", "KCQ"]);
    let query = &hits.queries[0];
    assert_eq!(query.hits[0].proteins, [("A".into(), 9), ("B".into(), 5)]);
    assert_eq!((query.hits[0].flanks, query.hits[1].is_decoy()), (Some(*b"--"), true));
    assert_eq!((query.locator.scan, &query.locator.ids[..]), (Some(7), &["a <b>".to_owned()][..]));
}

#[test]
fn sequest_explains_its_symbols_in_its_header() {
    let hits = parse(OUT).unwrap();
    assert_eq!(peptides(&hits), ["[+46.0106]-AS[+79.9663]GTA-[+2.0000]"]);
    let query = &hits.queries[0];
    assert_eq!((&query.locator.source[..], query.locator.scan, query.hits[0].proteins.len()), ("a.b", Some(13), 2));
}

#[test]
fn comet_writes_masses_an_evalue_and_its_decoy_prefix_into_sqt() {
    let hits = parse(COMET_SQT).unwrap();
    assert_eq!(peptides(&hits), ["[+42.0106]-AM[+15.9949]GK-[-0.9840]"]);
    let hit = &hits.queries[0].hits[0];
    assert_eq!((hit.evalue, hit.is_decoy(), hits.counts_decoys()), (Some(1.5e-3), true, true));
}

#[test]
fn pepxml_has_termini_shared_peptides_and_hits_that_cannot_be_scored() {
    let hits = parse(PEPXML).unwrap();
    assert_eq!(peptides(&hits), ["[+229.1629]-AGK", "[+42.0106]-GAK-[-0.9840]"]);
    assert_eq!(hits.all().map(|hit| hit.is_decoy()).collect::<Vec<_>>(), [false, true]);
    assert_eq!(hits.queries[0].locator.index, Some(4));
    assert_eq!(hits.flaws.iter().map(|flaw| flaw.reason).collect::<Vec<_>>(), [Reason::Unsupported; 2]);
}

#[test]
fn mzidentml_has_named_substituted_and_undeclared_modifications() {
    let hits = parse(MZIDENTML).unwrap();
    assert_eq!(peptides(&hits), ["[+42.0106]-AVC[+57.0215]K-[-0.9840]"]);
    let query = &hits.queries[0];
    assert_eq!((hits.engine.as_deref(), query.locator.index, query.qualified), (Some("Engine"), Some(3), Some(40)));
    assert_eq!((query.hits[0].evalue, query.hits[0].is_decoy()), (Some(1e-3), true));
}

#[test]
fn a_list_may_come_from_a_spreadsheet_or_be_bare_peptides() {
    let hits = parse(SPREADSHEET).unwrap();
    assert_eq!(peptides(&hits), ["PEM[+15.9949]K", "AGK"]);
    assert_eq!(hits.queries.iter().map(|query| query.locator.index).collect::<Vec<_>>(), [Some(3), Some(4)]);
    assert_eq!(peptides(&parse("PEPTIDE\n\n\"AGK\",,\n").unwrap()), ["PEPTIDE", "AGK"]);
    assert_eq!(parse("peptide\nAGK\n").unwrap().unassigned.len(), 1);
}

#[test]
fn a_spreadsheets_error_is_damage_and_no_comment() {
    for text in ["scan,peptide\n#REF!,GAK\n# note\n2,AGK\n", "# note\n#NAME?\nAGK\n"] {
        let hits = parse(text).unwrap();
        assert_eq!((hits.count(), hits.flaws.len()), (1, 1), "{text}");
        assert!(hits.flaws[0].detail.starts_with("line 2: "), "{:?}", hits.flaws);
    }
}

#[test]
fn names_tell_decoys_only_where_the_file_calls_no_hit_one() {
    let decoys = |second: &str| {
        let hits = parse(format!("peptide,protein,is_decoy\nAGK,rev_P1,false\nGAK,P2,{second}\n")).unwrap();
        (hits.all().map(|hit| hit.is_decoy()).collect::<Vec<_>>(), hits.decoy_example)
    };
    assert_eq!(decoys("false"), (vec![true, false], Some("`rev_P1`".into())));
    assert_eq!(decoys("true"), (vec![false, true], None));
}

#[test]
fn a_record_that_is_not_well_formed_costs_that_record() {
    let query = |inside: &str| {
        format!("<spectrum_query assumed_charge='2'><search_hit protein='A' peptide='AGK'>{inside}</spectrum_query>\n")
    };
    for broken in [query(""), query("<a b></a></search_hit>"), query("</search_hit>").replace("</spectrum_query>", "")]
    {
        let sound = query("</search_hit>");
        let hits = parse(format!("<msms_pipeline_analysis>\n{sound}{broken}{sound}</msms_pipeline_analysis>")).unwrap();
        assert_eq!((hits.count(), hits.flaws.len()), (2, 1), "{broken}");
        assert!(hits.flaws[0].detail.starts_with("line 3: "), "{:?}", hits.flaws);
    }
}

#[test]
fn declared_entities_stay_as_written_and_depth_is_bounded() {
    let declared = r#"<!DOCTYPE bioml [<!ENTITY a "xx"><!ENTITY b "&a;&a;">]>"#;
    let hits = parse(declared.to_owned() + &TANDEM.replace("&lt;b&gt;", "&b;")).unwrap();
    assert_eq!(hits.queries[0].locator.ids, ["a &b;"]);
    assert!(refusal(&format!("<bioml><group>{}", "<a>".repeat(100))).contains("nested deeper"));
}

#[test]
fn other_kinds_of_file_are_named() {
    assert!(refusal("BEGIN IONS\nEND IONS\n").contains("holds spectra"));
    assert!(refusal(">P1\nAGK\n").contains("--fasta"));
    assert!(refusal("<mzML/>").contains("not pepXML"));
    assert!(refusal(" \n").contains("empty"));
    assert!(refusal("3\tAGK\n").contains("needs a header"));
}
