//! `s3://bucket/key`, which is given wherever a path may be.

use std::{fmt, path::Path};

use anyhow::{Result, anyhow, ensure};
use object_store::path::Path as Key;

/// The second is Hadoop's name for the same thing.
const SCHEMES: [&str; 2] = ["s3://", "s3a://"];

/// An object, or the folder of those whose keys go on from here. The key is as it is written: nothing is escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    scheme: &'static str,
    pub(super) bucket: String,
    key: String,
}

impl Address {
    /// None for the path of a file.
    pub fn of(path: &Path) -> Option<Self> {
        let (start, rest) = path.to_str()?.split_once("://")?;
        let scheme = SCHEMES.into_iter().find(|scheme| scheme.eq_ignore_ascii_case(&format!("{start}://")))?;
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        Some(Self { scheme, bucket: bucket.into(), key: key.trim_end_matches('/').into() })
    }

    /// What follows the last `/`.
    pub fn name(&self) -> &str {
        self.key.rsplit_once('/').map_or(&self.key, |(_, name)| name)
    }

    pub fn parent(&self) -> Self {
        Self { key: self.key.rsplit_once('/').map_or("", |(folder, _)| folder).into(), ..self.clone() }
    }

    pub fn join(&self, name: &str) -> Self {
        Self { key: if self.key.is_empty() { name.into() } else { format!("{}/{name}", self.key) }, ..self.clone() }
    }

    /// The key, once the whole address is known to be sound.
    pub(super) fn key(&self) -> Result<Key> {
        let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        ensure!(
            self.bucket.starts_with(|first: char| first.is_ascii_alphanumeric()) && self.bucket.chars().all(is_allowed),
            "`{}` is no name of a bucket: write s3://BUCKET/KEY, and name a server in AWS_ENDPOINT_URL",
            self.bucket
        );
        let key = Key::parse(&self.key).ok().filter(|key| key.as_ref() == self.key);
        key.ok_or_else(|| anyhow!("a key may hold no `//`, `.` or `..` between its names, and no control character"))
    }

    /// The rest of a key that lies in this folder.
    pub(super) fn name_within(&self, key: &Key) -> Option<String> {
        let rest = key.as_ref().strip_prefix(&self.key)?;
        let name = if self.key.is_empty() { rest } else { rest.strip_prefix('/')? };
        (!name.is_empty()).then(|| name.into())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}{}{}", self.scheme, self.bucket, if self.key.is_empty() { "" } else { "/" }, self.key)
    }
}

/// Whether a name fits a pattern in which `*` stands for any letters.
pub(super) fn fits(pattern: &str, name: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(first).and_then(|name| name.strip_suffix(last));
    inner.and_then(|inner| middle.split('*').try_fold(inner, |left, piece| Some(left.split_once(piece)?.1))).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(text: &str) -> Address {
        Address::of(Path::new(text)).unwrap()
    }

    #[test]
    fn only_the_scheme_makes_an_address_and_its_key_is_taken_as_written() {
        for path in ["s3", "s3:/b/k", "./s3://b/k", "runs/a.mgf", "gs://b/k"] {
            assert_eq!(Address::of(Path::new(path)), None, "{path}");
        }
        assert_eq!(address("S3://b/a b/100%20#é?.mgf").key().unwrap().as_ref(), "a b/100%20#é?.mgf");
        assert_eq!(address("s3a://b/").join("x").join("y").parent().to_string(), "s3a://b/x");
        for unsound in ["s3://", "s3:///k", "s3://b:9000/k", "s3://../k", "s3://b//k", "s3://b/a//k", "s3://b/../k"] {
            assert!(address(unsound).key().is_err(), "{unsound}");
        }
    }

    #[test]
    fn a_folder_holds_no_neighbour_whose_name_goes_on_from_its_own() {
        let within = |folder, key| address(folder).name_within(&Key::parse(key).unwrap());
        assert_eq!(within("s3://b/out/", "out/matches/a").as_deref(), Some("matches/a"));
        assert_eq!(within("s3://b", "out").as_deref(), Some("out"));
        assert_eq!([within("s3://b/out", "out2/a"), within("s3://b/out", "out")], [None, None]);
    }

    #[test]
    fn a_star_stands_for_any_letters_or_none() {
        for (pattern, name) in [("*", "a"), ("*.mgf", "a.mgf"), ("a*b*c*", "abc"), ("a**a", "aa"), ("*1*1", "1-1-1")] {
            assert!(fits(pattern, name), "{pattern} {name}");
        }
        for (pattern, name) in [("*.mgf", "a.mgf.gz"), ("a*a", "a"), ("*b*c*", "cb"), ("a", "b")] {
            assert!(!fits(pattern, name), "{pattern} {name}");
        }
    }
}
