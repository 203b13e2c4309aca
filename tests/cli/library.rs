//! The public Rust interface.

use allpep::{Search, Settings};
use futures::StreamExt;

use crate::harness::{SEARCH, Scratch, Table};

#[tokio::test]
async fn the_stream_has_the_rows_of_the_command_and_goes_on_after_damage() {
    let scratch = Scratch::new(20);
    scratch.write("run.mgf", scratch.sample.mgf().replacen("PEPMASS=", "MASSLESS=", 1));
    let search = Search::new(&[scratch.path("db.fasta")], Settings::preset("high-res").unwrap(), 2).unwrap();
    let (mut rows, mut errors) = (Vec::new(), Vec::new());
    for item in search.run(&scratch.path("run.mgf")).collect::<Vec<_>>().await {
        match item {
            Ok(batch) if batch.schema() == search.empty_table().schema() => rows.extend(Table(batch).rows()),
            other => errors.push(other.unwrap_err().to_string()),
        }
    }
    assert_eq!(rows, Table::from_stream(scratch.expect(3, SEARCH).stdout.as_slice()).rows());
    assert!(errors.len() == 1 && errors[0].contains("spectrum 0 is damaged"), "{errors:?}");

    let missing: Vec<_> = search.run(&scratch.path("missing.mgf")).collect().await;
    assert!(matches!(missing.as_slice(), [Err(error)] if error.to_string().contains("missing.mgf")));
}
