//! Writes a run into a folder at an instrument's pace, for `allpep watch` to follow:
//! `cargo run --release --example replay -- run.mzML incoming/run.mzML --rate 20`.

use std::{
    fs::File,
    io::{BufRead, BufReader, BufWriter, Read, Write},
    path::PathBuf,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use flate2::bufread::MultiGzDecoder;

/// Copy a run one spectrum at a time
#[derive(Parser)]
struct Args {
    /// Spectra in any text format, gzipped or not
    from: PathBuf,
    /// A new file, which is never gzipped
    to: PathBuf,
    /// Spectra a second
    #[arg(long, default_value_t = 20.0)]
    rate: f64,
}

fn main() -> Result<()> {
    let args = Args::parse();
    ensure!(args.rate >= 0.001, "the rate must be at least 0.001");
    let mut file = BufReader::new(File::open(&args.from).with_context(|| args.from.display().to_string())?);
    let is_gzipped = file.fill_buf()?.starts_with(b"\x1f\x8b");
    let content: Box<dyn Read> = if is_gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut from = BufReader::new(content);
    let mut to = BufWriter::new(File::create_new(&args.to).with_context(|| args.to.display().to_string())?);

    let (started, mut spectra) = (Instant::now(), 0.0);
    let (mut line, mut after_peak) = (Vec::new(), false);
    while from.read_until(b'\n', &mut line)? > 0 {
        to.write_all(&line)?;
        let text = line.trim_ascii();
        let is_peak = text.first().is_some_and(u8::is_ascii_digit);
        // XML closes a spectrum. In the other formats it ends with the first line after its peaks.
        if text.ends_with(b"</spectrum>") || text.ends_with(b"</peaks>") || (after_peak && !is_peak) {
            to.flush()?;
            spectra += 1.0;
            thread::sleep(Duration::from_secs_f64(spectra / args.rate).saturating_sub(started.elapsed()));
        }
        after_peak = is_peak;
        line.clear();
    }
    Ok(to.flush()?)
}
