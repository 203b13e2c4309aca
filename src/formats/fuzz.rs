//! A mutation fuzzer and awkward readers, for the tests of every parser.
//!
//! A `fuzz_*` test runs a few hundred seeded cases. With `ALLPEP_FUZZ_SECONDS` set it runs for that long instead, from
//! `ALLPEP_FUZZ_SEED`. An input that fails is saved, and its path is printed.

use std::{
    io::{self, Cursor, Read, Write},
    panic::{AssertUnwindSafe, catch_unwind},
    time::{Duration, Instant},
};

use fastrand::Rng;

const SEEDED_CASES: u64 = 500;
const MAX_INPUT_BYTES: usize = 256 << 10;
#[rustfmt::skip]
const TOKENS: [&[u8]; 30] = [
    b"\n", b"\r", b"\t", b" ", b"\0", b",", b".", b"=", b"-", b"+", b"<", b">", b"/>", b"</", b"\"", b"&", b"&#0;",
    b"<!--", b"<![CDATA[", b"\xff\xfe", b"\xc2\xa0", b"\xf0\x9f\xa7\xac", b"0", b"-1", b"256", b"4294967296",
    b"99999999999999999999", b"1e308", b"1e-320", b"NaN",
];

/// Calls `check`, which must not panic, on each seed and on mutants of the seeds.
pub fn run(name: &str, seeds: &[impl AsRef<[u8]>], check: impl Fn(&[u8])) {
    let setting = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().expect(name));
    let deadline = setting("ALLPEP_FUZZ_SECONDS").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let mut random = Rng::with_seed(setting("ALLPEP_FUZZ_SEED").unwrap_or(0));
    seeds.iter().for_each(|seed| check(seed.as_ref()));
    let mut cases = 0;
    while deadline.map_or(cases < SEEDED_CASES, |deadline| Instant::now() < deadline) {
        let mut input = seeds[random.usize(..seeds.len())].as_ref().to_vec();
        for _ in 0..1 << random.u8(..4) {
            mutate(&mut input, seeds[random.usize(..seeds.len())].as_ref(), &mut random);
        }
        if catch_unwind(AssertUnwindSafe(|| check(&input))).is_err() {
            let path = std::env::temp_dir().join(format!("allpep-fuzz-{name}-{cases}"));
            std::fs::write(&path, &input).unwrap();
            panic!("{name} failed on case {cases}, saved as {}", path.display());
        }
        cases += 1;
    }
    println!("{name}: {cases} cases");
}

fn mutate(input: &mut Vec<u8>, donor: &[u8], random: &mut Rng) {
    let span = |length: usize, random: &mut Rng| {
        let (start, most) = (random.usize(..=length), 1 << random.u8(..10));
        start..length.min(start + random.usize(..=most))
    };
    let place = span(input.len(), random);
    let token = TOKENS[random.usize(..TOKENS.len())].to_vec();
    let (place, replacement) = match random.u8(..16) {
        0 => (place.start..input.len(), Vec::new()),
        1 | 2 => (place, Vec::new()),
        3 | 4 => (place.start..input.len().min(place.start + 1), vec![random.u8(..)]),
        5 | 6 => (place.start..input.len().min(place.start + 1), vec![random.alphanumeric() as u8]),
        7 | 8 => (place.start..place.start, token),
        9 => (place.clone(), input[place].repeat(random.usize(2..200))),
        10 | 11 => (place.start..place.start, donor[span(donor.len(), random)].to_vec()),
        12 => (run_from(input, place.start, |byte| byte != b'\n'), Vec::new()),
        // Whole numbers are replaced, since that is how counts and sizes go wrong.
        _ => (run_from(input, place.start, |byte| byte.is_ascii_digit() || byte == b'.'), token),
    };
    input.splice(place, replacement);
    input.truncate(MAX_INPUT_BYTES);
}

/// The first whole run of `inside` bytes that starts after `from`.
fn run_from(input: &[u8], from: usize, inside: fn(u8) -> bool) -> std::ops::Range<usize> {
    let past = |start: usize, wanted| start + input[start..].iter().take_while(|&&byte| inside(byte) == wanted).count();
    let start = past(past(from, true), false);
    start..past(start, true)
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Gives its bytes a few at a time, as a pipe may.
pub struct Trickle {
    bytes: Cursor<Vec<u8>>,
    chunk_bytes: usize,
}

impl Trickle {
    pub fn new(bytes: &[u8], chunk_bytes: usize) -> Self {
        Self { bytes: Cursor::new(bytes.to_vec()), chunk_bytes }
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = buffer.len().min(self.chunk_bytes);
        self.bytes.read(&mut buffer[..count])
    }
}
