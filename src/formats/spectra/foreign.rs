//! Says what a file is, and what to do about it, when it is not in a format that can be read.

use std::path::Path;

use super::peak_line;
use crate::formats::text::excerpt;

pub const MSCONVERT: &str =
    "name a converter, as in --convert \"msconvert {input} --filter 'peakPicking vendor' -o {folder}\"";
pub const THERMO_PARSER: &str = "name a converter, as in --convert \"ThermoRawFileParser -i={input} -b={output}\"";

/// Advice for vendors' data that can be told by name: folders, and containers that other programs use too.
pub fn by_path(path: &Path) -> Option<String> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let has = |name| path.join(name).exists();
    let what = match extension.to_str()? {
        "d" if has("AcqData") => "an Agilent data folder",
        "d" if path.is_dir() => "a data folder, but not that of a timsTOF",
        "raw" if path.is_dir() => "a Waters data folder",
        "wiff" | "wiff2" if path.is_file() => "a Sciex raw file",
        "tdf" | "tdf_bin" if path.is_file() => return Some("it is part of a Bruker run: name its folder".into()),
        "baf" | "yep" if path.is_file() => "part of a Bruker data folder",
        "lcd" if path.is_file() => "a Shimadzu raw file",
        _ => return None,
    };
    Some(format!("it is {what}; {MSCONVERT}"))
}

/// The message for a file whose decoded text starts with `head`, and is none of `formats`.
pub fn by_content(head: &str, formats: &[&str]) -> String {
    let start = head.trim_start();
    let lower: String = start.chars().take(1024).map(|c| c.to_ascii_lowercase()).collect();
    let formats = formats.join(", ");
    if lower.replace('\0', "").contains("finnigan") && start.starts_with('\u{1}') {
        "it is a Thermo raw file, which cannot be read gzipped or from a pipe".to_owned()
    } else if lower.contains("<html") || lower.contains("<!doctype html") {
        "it is a web page; did its download fail?".to_owned()
    } else if lower.starts_with("version https://git-lfs") {
        "it is a Git LFS pointer; fetch the file itself with `git lfs pull`".to_owned()
    } else if start.starts_with('>') {
        "it looks like FASTA; proteins go after --fasta".to_owned()
    } else if lower.contains('\0') {
        format!("it is binary, and none of {formats}; if it is a vendor's file, {MSCONVERT}")
    } else if is_mostly_numbers(start) {
        let first = excerpt(start.lines().next().unwrap_or_default());
        format!("it has rows of numbers, but {first} is not the precursor row that DTA and PKL files start with")
    } else {
        format!("it is none of {formats}: it starts with {}", excerpt(start))
    }
}

fn is_mostly_numbers(text: &str) -> bool {
    let lines = || text.lines().take(100);
    2 * lines().filter(|line| peak_line::starts_with_number(line)).count() > lines().count()
}
