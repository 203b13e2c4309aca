use std::io::Write;

use super::{lines::MAX_LINE_BYTES, *};
use crate::formats::fuzz::{self, Trickle, gzip};

fn decoded(bytes: &[u8], chunk_bytes: usize) -> io::Result<String> {
    io::read_to_string(decode(Trickle::new(bytes, chunk_bytes))?)
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn any_text_survives_any_encoding_line_end_and_read_size() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..400 {
        let letters = ['a', 'Z', '7', ' ', '\n', '\n', 'é', 'µ', '€', '肽', '🧬'];
        let body: String = (0..random.usize(..40)).map(|_| letters[random.usize(..letters.len())]).collect();
        let text = format!("ab{body}.");
        let mark = ["", "\u{feff}"][random.usize(..2)];
        let saved = format!("{mark}{}", text.replace('\n', ["\n", "\r\n", "\r", "\r\r\n"][random.usize(..4)]));
        let mut bytes = match random.u8(..5) {
            0 => utf16(&saved, u16::to_le_bytes),
            1 => utf16(&saved, u16::to_be_bytes),
            2 => saved.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
            3 => saved.chars().flat_map(|letter| u32::from(letter).to_be_bytes()).collect(),
            _ => saved.clone().into_bytes(),
        };
        for _ in 0..random.u8(..3) {
            let (first, second) = bytes.split_at(random.usize(..bytes.len()));
            bytes = [gzip(first), gzip(second)].concat();
        }
        assert_eq!(decoded(&bytes, random.usize(1..20)).unwrap(), text, "{saved:?}");
    }
}

#[test]
fn bytes_that_are_not_utf8_are_windows_1252() {
    for chunk_bytes in 1..9 {
        assert_eq!(decoded(b"5 \xb5g \x80 \xc3\xa9 caf\xe9", chunk_bytes).unwrap(), "5 µg € é café");
    }
}

#[test]
fn marks_left_by_joining_files_are_dropped() {
    assert_eq!(decoded("\u{feff}a\r\n\u{feff}b\r\n\u{1a}".as_bytes(), 64).unwrap(), "a\nb\n");
}

#[test]
fn other_compression_and_cut_gzip_are_named() {
    assert!(decoded(b"PK\x03\x04....", 64).unwrap_err().to_string().contains("zip archive"));
    let zipped = gzip(b"some text that is long enough");
    assert!(decoded(&zipped[..zipped.len() - 12], 64).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_whole_file_is_decoded_and_a_missing_one_is_named() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&utf16("\u{feff}top = 5\r\n", u16::to_le_bytes)).unwrap();
    assert_eq!(read_to_string(file.path()).unwrap(), "top = 5\n");
    assert!(read_to_string(Path::new("no-such.toml")).unwrap_err().to_string().contains("no-such.toml"));
}

#[test]
fn lines_are_numbered_and_can_be_put_back() {
    let mut lines = Lines::new(decode(Trickle::new(b"one\n\nthree", 2)).unwrap());
    assert_eq!(lines.next_line().unwrap(), Some("one"));
    lines.put_back();
    for (number, line) in (1..).zip(["one", "", "three"]) {
        assert_eq!(lines.next_line().unwrap(), Some(line));
        assert_eq!((lines.number(), lines.was_complete()), (number, number < 3));
    }
    assert_eq!(lines.next_line().unwrap(), None);
}

#[test]
fn an_overlong_line_is_refused_and_the_next_is_read() {
    let long = io::repeat(b'x').take(MAX_LINE_BYTES as u64 + 200_000);
    let mut lines = Lines::new(decode(b"a\n".chain(long).chain(&b"\nc\n"[..])).unwrap());
    assert_eq!(lines.next_line().unwrap(), Some("a"));
    assert!(lines.next_line().unwrap_err().to_string().starts_with("line 2: longer than"));
    assert_eq!(lines.next_line().unwrap(), Some("c"));
    assert_eq!(lines.number(), 3);
}

#[test]
fn numbers_take_decimal_commas_and_unambiguous_groups() {
    for text in ["1234.5", " 1234,5 ", "+1.2345E3", "1,2345e+03", "1,234.5", "1.234,5", "1'234.5", "1\u{a0}234,5"] {
        assert_eq!(number(text), Some(1234.5), "{text}");
    }
    assert_eq!(number("1,234"), Some(1.234));
    assert_eq!(number("\u{2212}1,234,567"), Some(-1_234_567.0));
    for text in ["", ",", "NaN", "inf", "1e999", "1,2,3", "12.5,3", "1234,567.8", "1 2", "0x10"] {
        assert_eq!(number(text), None, "{text}");
    }
    assert_eq!(["7", "7.0", "7,00", "7.5", "7,000"].map(integer), [Some(7), Some(7), Some(7), None, None]);
}

#[test]
fn excerpts_are_short_and_free_of_control_characters() {
    assert_eq!(excerpt("a\u{1b}[2Jb"), "`a [2Jb`");
    assert_eq!(excerpt("é".repeat(500)), format!("`{}...`", "é".repeat(40)));
}

#[test]
fn fuzz_text() {
    let text = "\u{feff}TITLE=µ 🧬\r\n1,5\r1.234,5\n";
    let seeds = [text.into(), utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes), gzip(text.as_bytes())];
    fuzz::run("text", &seeds, |bytes| {
        let Ok(whole) = decoded(bytes, usize::MAX) else { return };
        assert!(!whole.contains('\r'));
        assert_eq!(decoded(bytes, 3).unwrap(), whole);
        let mut lines = Lines::new(whole.as_bytes());
        for expected in whole.lines() {
            assert_eq!(lines.next_line().unwrap(), Some(expected));
            assert!(number(expected).is_some() || integer(expected).is_none());
        }
    });
}
