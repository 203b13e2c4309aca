use super::*;

fn canonical(text: &str) -> String {
    text.parse::<Peptide>().unwrap().to_string()
}

#[test]
fn every_notation_of_one_peptide_reads_alike() {
    for text in [
        "[+42.0106]-PEM[+15.9949]K",
        "[Acetyl]-PEM[Oxidation]K/2",
        "[UNIMOD:1]-PEM[U:Oxidation]K",
        "[Formula:C2H2O]-PEM[MOD:00719|Obs:+15.9949|INFO:seen twice]K",
        "[acetyl]-pem[oxidation#g1(0.9)]k[#g1(0.1)]",
        "<[Oxidation]@M><[Acetyl]@N-term:P,N-term:A>PEMK",
        "_(ac)PEM(ox)K_",
        "_(Acetyl (Protein N-term))PEM(Oxidation (M))K_",
        ".(UniMod:1)PEM(UniMod:35)K.",
        "R.n[42.0106]PEM[15.9949]K.-",
        "[R].n[43]PEM[147]K.[A]",
        "+42.0106PEM+15.9949K",
        " [+42,0106]-PEM(+15,9949)K ",
    ] {
        assert_eq!(canonical(text), "[+42.0106]-PEM[+15.9949]K", "{text}");
    }
}

#[test]
fn termini_labels_and_stacked_modifications_keep_their_place() {
    assert_eq!(canonical("PEPK-[Amidated]"), "PEPK-[-0.9840]");
    assert_eq!(canonical("PEPKc[16]"), "PEPK-[-0.9840]");
    assert_eq!(canonical("n[Deamidated]pec[cam]"), "N[+0.9840]PEC[+57.0215]");
    assert_eq!(canonical("Q-17.0265PEK[Label:13C(6)15N(2)][Acetyl]"), "Q[-17.0265]PEK[+50.0248]");
    assert_eq!(canonical("PEK[Formula:[13C6]C-6]"), "PEK[+6.0201]");
    assert_eq!(canonical("C[160]K[229.1629]K[357]S[167]"), "C[+57.0215]K[+229.1629]K[+229.1629]S[+79.9663]");
}

#[test]
fn flanks_and_charge_are_kept() {
    let ion = parse_ion("k.peptide.-/3").unwrap();
    assert_eq!((ion.flanks, ion.charge), (Some(*b"K-"), Some(3)));
    // pyteomics.mass.calculate_mass("PEPTIDE")
    assert!((ion.peptide.mass_da() - 799.359_964).abs() < 1e-5);
}

#[test]
fn what_cannot_be_scored_is_refused_with_its_reason() {
    for (text, reason) in [
        ("[Phospho]?PESK", "unknown position"),
        ("{Glycan:Hex}PESK", "labile"),
        ("PR(ESF)[+19.05]K", "unplaced"),
        ("(?DQ)NGK", "uncertain order"),
        ("PEK[+138.07#XL1]R//PEK[#XL1]R", "cross-linked"),
        ("PEK+PER", "chimeric"),
        ("<15N>PEK", "isotope labels"),
        ("PEXK", "no single mass"),
        ("PEM*K", "which modification"),
        ("PEpSK", "small letters"),
        ("PEM[Rust]K", "no known modification"),
        ("PEM[333.3]K", "with its sign"),
        ("PEM[+16K", "never closed"),
        ("PEM[+nan]K", "within"),
        ("PEG[-50]K", "leaves less"),
        ("PEK/-2", "charge"),
        ("K", "from 2"),
        ("", "from 2"),
    ] {
        let message = text.parse::<Peptide>().unwrap_err();
        assert!(message.contains(reason), "{text}: {message}");
    }
}

#[test]
fn a_written_peptide_reads_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let residues: Vec<u8> = (0..rng.usize(2..30)).map(|_| b"ACDEFGHIKLMNPQRSTUVWY"[rng.usize(..21)]).collect();
        let mut shift = || if rng.u8(..4) == 0 { f64::from(rng.i32(-180_000..9_000_000)) / 1e4 } else { 0.0 };
        let shifts_da = residues.iter().map(|_| shift()).collect();
        let peptide = Peptide { residues, shifts_da, nterm_da: shift(), cterm_da: shift() };
        assert_eq!(peptide.to_string().parse(), Ok(peptide));
    }
}
