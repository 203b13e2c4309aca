//! The search as a stream of Arrow record batches:
//! `cargo run --release --example stream examples/data/synthetic.mgf examples/data/synthetic.fasta`.

use std::path::PathBuf;

use allpep::{
    Search, Settings,
    arrow_array::{cast::AsArray, types::Float64Type},
};
use anyhow::{Result, bail};
use futures::TryStreamExt;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let paths = Vec::from_iter(std::env::args_os().skip(1).map(PathBuf::from));
    let [spectra, fasta] = paths.as_slice() else { bail!("usage: stream SPECTRA FASTA") };

    let search = Search::new(&[fasta], Settings::from_toml("combiner.top = 1")?, 2)?;
    let mut batches = search.run(spectra);
    while let Some(batch) = batches.try_next().await? {
        let peptides = batch["peptide"].as_string::<i32>();
        let evalues = batch["combined_evalue"].as_primitive::<Float64Type>();
        for row in (0..batch.num_rows()).filter(|&row| evalues.value(row) <= 0.01) {
            println!("{:.1e}\t{}", evalues.value(row), peptides.value(row));
        }
    }
    Ok(())
}
