//! `allpep count`.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use anyhow::Result;

use super::{Outcome, flags, usage};
use crate::{
    chemistry::{
        composition::Composition, enzyme::Enzyme, mass::residue_da, modification::Modification, tolerance::Tolerance,
    },
    statistics::count::{Census, count},
};

const EXAMPLES: &str = "\
Examples:
  allpep count --mass 1500 --tolerance 1Da
  allpep count --mass 1500.75 --tolerance 10ppm --enzyme none --exclude I --variable-mod none

I and L are two residues, and so is each modified form. An enzyme fixes the residue that it cuts at, and no other.";
/// The count of 24,000 Da would pass what a 64-bit float can hold.
const HEAVIEST_DA: f64 = 15_000.0;

/// Count all possible peptides in a window of mass
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Neutral and monoisotopic, water included
    #[arg(long, value_name = "DA")]
    mass: f64,
    /// To either side, as in 1Da or 10ppm
    #[arg(long, value_name = "WIDTH", default_value = "1Da")]
    tolerance: Tolerance,
    /// Residues to leave out, as in IC
    #[arg(long, value_name = "RESIDUES", default_value = "", hide_default_value = true)]
    exclude: String,
    /// A TOML file or a preset, for the enzyme and the modifications
    #[arg(long, value_name = "NAME|FILE")]
    pipeline: Option<PathBuf>,
    /// As in trypsin, lys-c or none [default: trypsin]
    #[arg(long, value_name = "NAME")]
    enzyme: Option<Enzyme>,
    /// Repeatable, or none [default: C+57.021464]
    #[arg(long, value_name = "MOD", value_parser = flags::modification)]
    fixed_mod: Vec<Option<Modification>>,
    /// Repeatable, or none [default: M+15.994915]
    #[arg(long, value_name = "MOD", value_parser = flags::modification)]
    variable_mod: Vec<Option<Modification>>,
}

pub fn run(args: Args) -> Result<Outcome> {
    let tolerance_da = args.tolerance.da_at(args.mass);
    if !(args.mass > 0.0 && args.mass + tolerance_da <= HEAVIEST_DA) {
        return Err(usage(format!("the window of mass must lie between 0 and {HEAVIEST_DA} Da")));
    }
    let Census { peptides, lengths } = count(&args.composition().map_err(usage)?, args.mass, tolerance_da);
    // A float holds whole numbers exactly up to 2⁵³.
    let peptides = if peptides < 9e15 { format!("{peptides}") } else { format!("{peptides:.6e}") };
    let (shortest, longest) = lengths.map_or_else(Default::default, |(a, b)| (a.to_string(), b.to_string()));
    writeln!(io::stdout(), "peptides\tmin_length\tmax_length\n{peptides}\t{shortest}\t{longest}")?;
    Ok(Outcome::Complete)
}

impl Args {
    fn composition(&self) -> Result<Composition> {
        let settings = flags::load(self.pipeline.as_deref())?.candidates;
        let fixed = flags::given_mods(&self.fixed_mod).unwrap_or(settings.fixed_mods);
        let variable = flags::given_mods(&self.variable_mod).unwrap_or(settings.variable_mods);
        let mut composition = Composition::robinson(self.enzyme.unwrap_or(settings.enzyme), &fixed, &variable);
        for letter in self.exclude.to_ascii_uppercase().chars().filter(|letter| !", ".contains(*letter)) {
            let known = u8::try_from(letter).ok().filter(|&letter| residue_da(letter).is_some());
            let letter = known.ok_or_else(|| anyhow::anyhow!("--exclude: `{letter}` is no residue"))?;
            for residues in [&mut composition.first, &mut composition.inner, &mut composition.last] {
                residues.retain(|residue| residue.letter != letter);
            }
        }
        Ok(composition)
    }
}
