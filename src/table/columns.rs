//! The columns of the matches table. One list gives both the schema and the data.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray,
    builder::{Int32Builder, ListBuilder, StringBuilder},
};
use arrow_schema::SchemaRef;

use super::row::{Match, SpectrumRows};

/// Which of the optional columns a table has.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub scorers: Vec<&'static str>,
    pub exact: bool,
    pub engine: bool,
}

struct Row<'a> {
    spectrum: &'a SpectrumRows,
    rank: i32,
    hit: &'a Match,
}

/// Named arrays, each with whether it may hold nulls.
struct Columns<'a> {
    rows: Vec<Row<'a>>,
    done: Vec<(String, ArrayRef, bool)>,
}

impl<'a> Columns<'a> {
    fn add(&mut self, name: &str, array: impl arrow_array::Array + 'static, nullable: bool) {
        self.done.push((name.into(), Arc::new(array), nullable));
    }

    fn text<T: AsRef<str>>(&mut self, name: &str, get: impl Fn(&Row<'a>) -> T) {
        self.add(name, StringArray::from_iter_values(self.rows.iter().map(get)), false);
    }

    fn int(&mut self, name: &str, get: impl Fn(&Row) -> i32) {
        self.add(name, Int32Array::from_iter_values(self.rows.iter().map(get)), false);
    }

    fn float(&mut self, name: &str, get: impl Fn(&Row) -> f64) {
        self.add(name, Float64Array::from_iter_values(self.rows.iter().map(get)), false);
    }

    fn float_or_null(&mut self, name: &str, get: impl Fn(&Row) -> Option<f64>) {
        self.add(name, self.rows.iter().map(get).collect::<Float64Array>(), true);
    }

    fn long_or_null(&mut self, name: &str, get: impl Fn(&Row) -> Option<i64>) {
        self.add(name, self.rows.iter().map(get).collect::<Int64Array>(), true);
    }

    fn text_or_null(&mut self, name: &str, get: impl Fn(&Row<'a>) -> Option<&'a str>) {
        self.add(name, self.rows.iter().map(get).collect::<StringArray>(), true);
    }

    fn significance(&mut self, scorer: &str, pvalue: impl Fn(&Match) -> f64) {
        self.float(&format!("{scorer}_pvalue"), |row| pvalue(row.hit));
        self.float_or_null(&format!("{scorer}_evalue"), |row| Some(row.hit.candidates? as f64 * pvalue(row.hit)));
    }

    fn proteins(&mut self) {
        let (mut names, mut starts) = (ListBuilder::new(StringBuilder::new()), ListBuilder::new(Int32Builder::new()));
        for proteins in self.rows.iter().map(|row| &row.hit.origin.proteins) {
            names.append_value(proteins.iter().map(|protein| Some(&protein.0)));
            starts.append_value(proteins.iter().map(|protein| (protein.1 > 0).then_some(protein.1 as i32)));
        }
        self.add("proteins", names.finish(), false);
        self.add("protein_starts", starts.finish(), false);
    }
}

impl Layout {
    pub fn schema(&self) -> SchemaRef {
        self.batch("", "", &[]).schema()
    }

    /// The rows of some spectra of one run.
    pub fn batch(&self, source: &str, run: &str, spectra: &[SpectrumRows]) -> RecordBatch {
        let rows = spectra
            .iter()
            .flat_map(|spectrum| spectrum.matches.iter().zip(1..).map(move |(hit, rank)| Row { spectrum, rank, hit }));
        let mut c = Columns { rows: rows.collect(), done: Vec::new() };
        c.text("source", |_| source);
        c.text("run", |_| run);
        let indices = Int64Array::from_iter_values(c.rows.iter().map(|row| row.spectrum.index as i64));
        c.add("spectrum_index", indices, false);
        c.text("spectrum_id", |row| &row.spectrum.id);
        c.long_or_null("scan", |row| row.spectrum.scan);
        c.float_or_null("retention_time_s", |row| row.spectrum.retention_time_s);
        c.float("precursor_mz", |row| row.hit.precursor.mz.unwrap_or(row.spectrum.precursor_mz));
        c.int("charge", |row| row.hit.charge.into());
        c.int("rank", |row| row.rank);
        c.text("peptide", |row| row.hit.peptide.to_string());
        c.text("sequence", |row| String::from_utf8_lossy(&row.hit.peptide.residues));
        c.proteins();
        let decoys: Vec<bool> = c.rows.iter().map(|row| row.hit.origin.is_decoy).collect();
        c.add("is_decoy", BooleanArray::from(decoys), false);
        c.float("peptide_mass", |row| row.hit.peptide.mass_da());
        c.float("mass_error_ppm", |row| row.hit.mass_error_ppm);
        c.int("isotope_error", |row| row.hit.isotope_error.into());
        c.long_or_null("candidates", |row| row.hit.candidates.map(|n| n as i64));
        for (at, scorer) in self.scorers.iter().enumerate() {
            c.float(&format!("{scorer}_score"), |row| row.hit.scores[at].score);
            c.significance(scorer, |hit| hit.scores[at].pvalue);
            if self.exact {
                c.float_or_null(&format!("{scorer}_best_possible"), |row| Some(row.hit.scores[at].exact?.0));
                c.float_or_null(&format!("{scorer}_peptides_above"), |row| Some(row.hit.scores[at].exact?.1));
            }
        }
        c.float("fisher_pvalue", |row| row.hit.fisher_pvalue);
        c.float_or_null("fisher_evalue", |row| row.hit.fisher_evalue);
        c.float("combined_score", |row| row.hit.combined_score);
        c.significance("combined", |hit| hit.combined_pvalue);
        c.float("combined_gap", |row| row.hit.combined_gap);
        c.text("residue_before", |row| String::from_utf8_lossy(&row.hit.origin.flanks[..1]));
        c.text("residue_after", |row| String::from_utf8_lossy(&row.hit.origin.flanks[1..]));
        c.int("missed_cleavages", |row| row.hit.origin.missed_cleavages.into());
        c.int("enzymatic_termini", |row| row.hit.origin.enzymatic_termini.into());
        c.int("matched_b", |row| row.hit.fragments.matched_b.into());
        c.int("matched_y", |row| row.hit.fragments.matched_y.into());
        c.int("longest_series", |row| row.hit.fragments.longest_series.into());
        c.float("matched_intensity", |row| row.hit.fragments.matched_intensity);
        c.float("fragment_error_da", |row| row.hit.fragments.error_da);
        c.float("fragment_error_spread_da", |row| row.hit.fragments.error_spread_da);
        c.float("fragment_error_ppm", |row| row.hit.fragments.error_ppm);
        c.text_or_null("activation", |row| Some(row.spectrum.activation?.name()));
        c.text_or_null("analyser", |row| Some(row.spectrum.analyser?.name()));
        c.float_or_null("ion_mobility", |row| row.spectrum.ion_mobility);
        c.float_or_null("faims_cv", |row| row.spectrum.faims_cv);
        c.float_or_null("mass_correction_ppm", |row| row.spectrum.mass_correction_ppm);
        c.int("precursor", |row| row.hit.precursor.number.into());
        c.text("precursor_origin", |row| row.hit.precursor.found.name());
        c.float_or_null("precursor_intensity", |row| Some(row.hit.precursor.envelope?.intensity));
        c.float_or_null("precursor_share", |row| Some(row.hit.precursor.envelope?.share));
        c.float_or_null("isotope_fit", |row| Some(row.hit.precursor.envelope?.fit));
        c.float_or_null("shift_da", |row| Some(row.hit.shift?.da));
        let positions: Int32Array = c.rows.iter().map(|row| Some(i32::from(row.hit.shift?.position?))).collect();
        c.add("shift_position", positions, true);
        c.text_or_null("variant", |row| row.hit.origin.variant.as_deref());
        if self.engine {
            c.text("engine", |row| row.hit.engine.as_ref().map_or("", |engine| &engine.name));
            c.float_or_null("engine_score", |row| row.hit.engine.as_ref()?.score);
            c.float_or_null("engine_evalue", |row| row.hit.engine.as_ref()?.evalue);
            c.float_or_null("engine_combined_evalue", |row| row.hit.engine.as_ref()?.combined_evalue);
        }
        RecordBatch::try_from_iter_with_nullable(c.done).expect("every column has one value for each row")
    }
}
