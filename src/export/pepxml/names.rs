//! The names of runs and spectra, which readers take for keys: none may come twice in a file.

use std::path::Path;

use rustc_hash::FxHashMap;

/// Each source as a base and an extension. Readers find the spectra by joining the two, so `.mzML.gz` stays whole, and
/// a source whose base is not its alone is all base.
pub fn base_names<'a>(sources: &[&'a str]) -> Vec<(&'a str, &'a str)> {
    let split = |source: &'a str| {
        let plain = source.strip_suffix(".gz").unwrap_or(source);
        let extension = Path::new(plain).extension().and_then(|extension| extension.to_str());
        let base = extension.and_then(|extension| plain.strip_suffix(extension)?.strip_suffix('.'));
        source.split_at(base.unwrap_or(plain).len())
    };
    let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
    sources.iter().flat_map(|&source| [source, split(source).0]).for_each(|name| *uses.entry(name).or_default() += 1);
    sources.iter().map(|&source| if uses[split(source).0] > 1 { (source, "") } else { split(source) }).collect()
}

/// Each name that was given out, with the last number that was tried to set another apart from it.
#[derive(Default)]
pub struct SpectrumNames {
    runs: FxHashMap<String, u64>,
    spectra: FxHashMap<String, u64>,
}

impl SpectrumNames {
    /// The second run of one name is `name_2`.
    pub fn run(&mut self, name: &str) -> String {
        unused(&mut self.runs, name, "")
    }

    /// As in `run.00012.00012.2`. Readers parse the three numbers, so a repeat changes the run's part.
    pub fn spectrum(&mut self, run: &str, scan: i64, charge: u8) -> String {
        unused(&mut self.spectra, run, &format!(".{scan:05}.{scan:05}.{charge}"))
    }
}

fn unused(given: &mut FxHashMap<String, u64>, stem: &str, tail: &str) -> String {
    let plain = format!("{stem}{tail}");
    let (mut name, mut number) = (plain.clone(), given.get(&plain).copied().unwrap_or(1));
    while given.contains_key(&name) {
        number += 1;
        name = format!("{stem}_{number}{tail}");
    }
    given.insert(name.clone(), 1);
    given.insert(plain, number);
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sources_that_differ_only_in_extension_keep_it() {
        let names = base_names(&["a.mgf", "a.mzML.gz", "b.mzML.gz", "c.d", "c.d.mgf", "e", "é.d/"]);
        let expected = [
            ("a.mgf", ""),
            ("a.mzML.gz", ""),
            ("b", ".mzML.gz"),
            ("c", ".d"),
            ("c.d.mgf", ""),
            ("e", ""),
            ("é.d/", ""),
        ];
        assert_eq!(names, expected);
    }

    #[test]
    fn no_name_comes_twice() {
        let mut names = SpectrumNames::default();
        assert_eq!(["a", "a_2", "a", "a", "a_3"].map(|run| names.run(run)), ["a", "a_2", "a_3", "a_4", "a_3_2"]);
        let spectra = ["a", "a", "a_2"].map(|run| names.spectrum(run, 7, 2));
        assert_eq!(spectra, ["a.00007.00007.2", "a_2.00007.00007.2", "a_2_2.00007.00007.2"]);
    }
}
