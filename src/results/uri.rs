//! File paths as URI references, for links in the report and locations in mzIdentML.

/// Percent-encodes all but letters, digits and `-._~/`, so that no name is taken for a scheme, query or fragment.
pub fn encode(path: &str) -> String {
    let encode = |byte: u8| match byte {
        b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'-' | b'.' | b'_' | b'~' | b'/' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    path.bytes().map(encode).collect()
}
