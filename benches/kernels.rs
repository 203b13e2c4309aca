//! Times the inner routines at both resolutions, and a whole search of the example: `cargo bench`.

use allpep::{Search, Settings, kernels::Kernels};
use divan::Bencher;
use futures::TryStreamExt;

const TOLERANCES_DA: [f64; 2] = [0.5, 0.02];

fn main() {
    divan::main();
}

#[divan::bench(args = TOLERANCES_DA)]
fn filter(bencher: Bencher, tolerance_da: f64) {
    let kernels = Kernels::new(tolerance_da);
    bencher.bench_local(|| kernels.filter());
}

#[divan::bench(args = TOLERANCES_DA)]
fn score_a_candidate(bencher: Bencher, tolerance_da: f64) {
    let kernels = Kernels::new(tolerance_da);
    bencher.bench_local(|| kernels.score());
}

/// With no scorer this is the set-up alone. The third is Hyperscore; each other one is a sweep.
#[divan::bench(args = TOLERANCES_DA, consts = [0, 1, 2, 3, 5])]
fn pvalues_of_scorers<const SCORERS: usize>(bencher: Bencher, tolerance_da: f64) {
    let mut kernels = Kernels::new(tolerance_da);
    bencher.bench_local(|| kernels.tails(SCORERS));
}

#[divan::bench(args = TOLERANCES_DA, consts = [0, 2, 3], sample_count = 3)]
fn histogram_of_scorer<const POSITION: usize>(bencher: Bencher, tolerance_da: f64) {
    let kernels = Kernels::new(tolerance_da);
    bencher.bench_local(|| kernels.histogram(POSITION));
}

#[divan::bench(args = ["low-res", "high-res"], sample_count = 5)]
fn whole_search(bencher: Bencher, preset: &str) {
    let data = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/data");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime starts");
    bencher.bench_local(|| {
        let search = Search::new(&[data.join("synthetic.fasta")], Settings::preset(preset).expect("a preset"), 1);
        let batches = search.expect("the example digests").run(&data.join("synthetic.mgf"));
        runtime.block_on(batches.try_collect::<Vec<_>>()).expect("the example is sound")
    });
}
