//! The few numbers of each best match that the charts need.

use std::collections::BTreeMap;

use anyhow::Result;
use arrow_array::{BooleanArray, Float64Array, StringArray};
use arrow_select::filter::filter_record_batch;

use super::FDR;
use crate::{
    plot::quantile,
    table::reader::{TableReader, column},
};

/// With no decoys there is no FDR, and the charts take matches with this E-value or better.
pub const EVALUE_WITHOUT_DECOYS: f64 = 0.01;

const NUMBERS: [&str; 6] =
    ["score", "q_value", "retention_time_s", "mass_error_ppm", "fragment_error_da", "fragment_error_ppm"];

/// Columns of one length. A null is NaN.
#[derive(Default)]
pub struct Psms {
    /// One row in so many is here.
    pub stride: usize,
    pub is_decoy: Vec<bool>,
    pub has_decoys: bool,
    /// Whether each is a target that the page trusts.
    pub is_confident: Vec<bool>,
    /// The scorers and then their combinations, in the table's order.
    pub scorers: Vec<String>,
    numbers: BTreeMap<String, Vec<f64>>,
    /// Each source with its number of rows, which lie together.
    sources: Vec<(String, usize)>,
}

impl Psms {
    /// At most `most` rows, evenly spaced.
    pub fn read(reader: TableReader, most: usize) -> Result<Self> {
        let names: Vec<String> = reader.schema().fields().iter().map(|field| field.name().clone()).collect();
        let scorers: Vec<String> = names.iter().filter_map(|name| Some(name.strip_suffix("_pvalue")?.into())).collect();
        let is_wanted = |name: &String| {
            NUMBERS.contains(&name.as_str()) || scorers.iter().any(|scorer| *name == format!("{scorer}_evalue"))
        };
        let numbers: Vec<&str> = names.iter().filter(|name| is_wanted(name)).map(String::as_str).collect();
        let (stride, mut seen) = ((reader.rows() as usize).div_ceil(most).max(1), 0);
        let mut psms = Self { stride, scorers, ..Self::default() };
        for batch in reader.batches(Some(&[&numbers[..], &["source", "is_decoy"]].concat()))? {
            let all = batch?;
            let is_taken = Vec::from_iter((seen..seen + all.num_rows()).map(|row| row % stride == 0));
            let batch = filter_record_batch(&all, &is_taken.into())?;
            seen += all.num_rows();
            psms.is_decoy.extend(column::<BooleanArray>(&batch, "is_decoy")?.values());
            for &name in &numbers {
                let values = column::<Float64Array>(&batch, name)?.iter().map(|value| value.unwrap_or(f64::NAN));
                psms.numbers.entry(name.into()).or_default().extend(values);
            }
            for source in column::<StringArray>(&batch, "source")?.iter().map(Option::unwrap_or_default) {
                match psms.sources.last_mut() {
                    Some((last, rows)) if last == source => *rows += 1,
                    _ => psms.sources.push((source.into(), 1)),
                }
            }
        }
        psms.has_decoys = psms.is_decoy.contains(&true);
        let (name, limit) = if psms.has_decoys { ("q_value", FDR) } else { ("combined_evalue", EVALUE_WITHOUT_DECOYS) };
        let passes =
            |row: usize| psms.column(name).get(row).is_some_and(|&value| value <= limit) && !psms.is_decoy[row];
        psms.is_confident = (0..psms.is_decoy.len()).map(passes).collect();
        Ok(psms)
    }

    /// Empty where the table lacks the column.
    pub fn column(&self, name: &str) -> &[f64] {
        self.numbers.get(name).map_or(&[], Vec::as_slice)
    }

    /// A column's finite values in the rows that `keep` accepts, sorted.
    pub fn sorted(&self, name: &str, keep: impl Fn(usize) -> bool) -> Vec<f64> {
        let rows = self.column(name).iter().enumerate();
        sorted(rows.filter(|&(row, _)| keep(row)).map(|(_, &value)| value))
    }

    /// Of the confident matches of each source that has some.
    pub fn median_mass_errors(&self) -> BTreeMap<&str, f64> {
        let mut rows = self.column("mass_error_ppm").iter().zip(&self.is_confident);
        let medians = self.sources.iter().filter_map(|(source, count)| {
            let errors = sorted(rows.by_ref().take(*count).filter(|row| *row.1).map(|row| *row.0));
            Some((source.as_str(), quantile(&errors, 0.5)?))
        });
        medians.collect()
    }
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}
