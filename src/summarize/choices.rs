//! Saves the chemistry that the runs showed in the folder's pipeline file.

use std::path::Path;

use anyhow::Result;

use crate::{
    results::folder::{PIPELINE, PSMS},
    table::{reader::TableReader, staged::StagedFile},
};

/// So many runs are named in the file, where they disagree.
const NAMED_RUNS: usize = 100;

/// Where the runs agree, the file asks for their chemistry. Where not, it goes on asking each run, and names theirs.
pub fn write(folder: &Path) -> Result<()> {
    let stamp = TableReader::open(&folder.join(PSMS))?.stamp().clone();
    let found = stamp.tolerances.iter().filter_map(|(source, choice)| Some((source, choice.chemistry.as_ref()?)));
    let found = Vec::from_iter(found);
    let Some(&(source, first)) = found.first() else { return Ok(()) };
    let text = if found.iter().all(|(_, chemistry)| *chemistry == first) {
        format!(
            "# The enzyme and the fixed modifications were found from the spectra.\n{}",
            stamp.settings_of(source)?.to_toml()
        )
    } else {
        let named =
            found.iter().take(NAMED_RUNS).map(|(source, chemistry)| format!("# {source:?}: {}\n", chemistry.flags()));
        format!("# The runs differ in the chemistry that was found.\n{}{}", String::from_iter(named), stamp.settings)
    };
    StagedFile::write(&folder.join(PIPELINE), text.as_bytes())
}
