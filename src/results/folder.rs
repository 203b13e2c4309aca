//! The results folder: where each file goes, and what may be replaced.

use std::{
    fmt::Display,
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};

use crate::table::{Part, staged::StagedFile};

pub const PSMS: &str = "psms.parquet";
pub const PEPTIDES: &str = "peptides.parquet";
pub const PROTEINS: &str = "proteins.parquet";
pub const COISOLATED: &str = "coisolated.parquet";
pub const REPORTERS: &str = "reporters.parquet";
pub const IONS: &str = "ions.parquet";
pub const PEPTIDE_QUANT: &str = "peptide_quant.parquet";
pub const PROTEIN_QUANT: &str = "protein_quant.parquet";
pub const PROTEIN_QUANT_WIDE: &str = "protein_quant.tsv";
pub const SITES: &str = "sites.parquet";
pub const SHIFTS: &str = "shifts.parquet";
/// The search's own copies of the files that `--samples` and `--impurities` named.
pub const SAMPLES: &str = "_samples.txt";
pub const IMPURITIES: &str = "_impurities.txt";
pub const SKIPPED: &str = "skipped.parquet";
pub const PIPELINE: &str = "pipeline.toml";
pub const REPORT: &str = "report.html";
pub const STATUS: &str = "_status.json";
/// What a watch was begun with, and what it keeps in the folder of each run.
pub const WATCH: &str = "_watch.json";
pub const RUN_RECORD: &str = "_run.json";
/// There while a cluster's tasks are filling the folder.
pub const UNFINISHED: &str = "_unfinished";
/// The folder of the searched proteins' descriptions and sequences.
pub const CATALOGUE: &str = "_proteins";
const RUNS: &str = "runs";

/// The files that a search or a watch writes at the top of the folder, or of a run's.
const OUR_FILES: &[&str] = &[
    PSMS,
    COISOLATED,
    PEPTIDES,
    PROTEINS,
    SKIPPED,
    REPORTERS,
    IONS,
    PEPTIDE_QUANT,
    PROTEIN_QUANT,
    PROTEIN_QUANT_WIDE,
    SITES,
    SHIFTS,
    SAMPLES,
    IMPURITIES,
    REPORT,
    STATUS,
    WATCH,
    RUN_RECORD,
    PIPELINE,
    UNFINISHED,
];

/// What a file is to its folder, in the order in which a folder is best filled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// What a summary needs beside the matches.
    Input,
    Matches,
    Summary,
    Watch,
}

impl Role {
    /// From a name within the folder, with `/` between its steps. None for a file that is not ours.
    pub fn of(name: &str) -> Option<Self> {
        let holds_parts = |folder| folder == CATALOGUE || Part::ALL.map(Part::folder_name).contains(&folder);
        match Vec::from_iter(name.split('/'))[..] {
            [PIPELINE | SAMPLES | IMPURITIES | UNFINISHED] => Some(Self::Input),
            [STATUS | WATCH] => Some(Self::Watch),
            [file] => OUR_FILES.contains(&file).then_some(Self::Summary),
            [RUNS, _, file] => OUR_FILES.contains(&file).then_some(Self::Watch),
            [folder, file] if holds_parts(folder) && is_part(file) && !file.contains('\\') => {
                Some(if folder == Part::Matches.folder_name() { Self::Matches } else { Self::Input })
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
}

impl Folder {
    /// Starts an empty results folder. With `force`, earlier results in it are removed; other files always stay.
    pub fn create(path: &Path, force: bool, settings_toml: &str) -> Result<Self> {
        let (folder, shown) = (Self { path: path.into() }, path.display());
        ensure!(path.is_dir() || !path.exists(), "{shown} is a file, not a folder");
        if !entries(path)?.is_empty() {
            check_replaceable(&shown, path.join(Part::Matches.folder_name()).is_dir(), force)?;
            folder.clear().with_context(|| format!("cannot clear {shown}"))?;
        }
        folder.create_part_folders()?;
        StagedFile::write(&path.join(PIPELINE), settings_toml.as_bytes())?;
        Ok(folder)
    }

    pub fn open(path: &Path) -> Result<Self> {
        ensure!(path.exists(), "{} does not exist", path.display());
        check_finished(&path.display(), path.join(UNFINISHED).exists())?;
        ensure!(
            path.join(Part::Matches.folder_name()).is_dir(),
            "{} is not a results folder: it has no matches/",
            path.display()
        );
        Ok(Self { path: path.into() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// An older folder may lack some.
    pub fn create_part_folders(&self) -> Result<()> {
        let created = self.part_folders().try_for_each(fs::create_dir_all);
        created.with_context(|| format!("cannot create {}", self.path.display()))
    }

    pub fn part(&self, part: Part, name: &str) -> PathBuf {
        self.path.join(part.folder_name()).join(format!("{name}.parquet"))
    }

    /// Where the proteins with this fingerprint are described.
    pub fn catalogue(&self, fingerprint: u64) -> PathBuf {
        self.path.join(CATALOGUE).join(format!("{fingerprint:016x}.parquet"))
    }

    /// Where a watch puts the tables of one run, relative to the folder.
    pub fn run_tables(name: &str) -> PathBuf {
        Path::new(RUNS).join(name)
    }

    /// The finished parts of a table, by name.
    pub fn parts(&self, part: Part) -> Result<Vec<PathBuf>> {
        parts(&self.path.join(part.folder_name()))
    }

    fn part_folders(&self) -> impl Iterator<Item = PathBuf> {
        Part::ALL.map(Part::folder_name).into_iter().chain([CATALOGUE]).map(|name| self.path.join(name))
    }

    /// The folders that a watch has made for its runs, by name.
    pub fn run_folders(&self) -> Result<Vec<PathBuf>> {
        Ok(entries(&self.path.join(RUNS))?.into_iter().filter(|path| path.is_dir()).collect())
    }

    /// Removes the parts that a process was writing when it died.
    pub fn remove_unfinished_parts(&self) -> Result<()> {
        let all = self.part_folders().map(|parts| entries(&parts)).collect::<Result<Vec<_>>>()?.concat();
        let mut unfinished = all.iter().filter(|path| final_name(path) != name(path));
        unfinished
            .try_for_each(|path| fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display())))
    }

    fn clear(&self) -> Result<()> {
        // A watch's terms go first, so that a folder that is left half cleared is never resumed.
        fs::remove_file(self.path.join(WATCH)).ok();
        let mut ours = Vec::new();
        for parts in self.part_folders() {
            let is_part = |path: &PathBuf| final_name(path).ends_with(".parquet");
            ours.extend(entries(&parts)?.into_iter().filter(is_part));
        }
        let runs = self.run_folders()?;
        for tables in runs.iter().chain([&self.path]) {
            ours.extend(entries(tables)?.into_iter().filter(|path| OUR_FILES.contains(&final_name(path).as_str())));
        }
        ours.iter().try_for_each(|path| fs::remove_file(path).with_context(|| path.display().to_string()))?;
        // A folder that still holds the user's own files refuses to go, as it should.
        for emptied in runs.iter().chain([&self.path.join(RUNS)]) {
            fs::remove_dir(emptied).ok();
        }
        Ok(())
    }
}

/// For a folder that is not empty.
pub fn check_replaceable(folder: &dyn Display, has_results: bool, force: bool) -> Result<()> {
    ensure!(
        has_results,
        "{folder} is not empty, and holds no allpep results that --force could replace: choose another folder"
    );
    ensure!(force, "{folder} already holds results: choose another folder, or replace them with --force");
    Ok(())
}

pub fn check_finished(folder: &dyn Display, is_marked: bool) -> Result<()> {
    ensure!(
        !is_marked,
        "the search that writes {folder} has not finished, so spectra are missing. To use what there is, remove \
         {UNFINISHED} from it"
    );
    Ok(())
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The name that a file has, or would have had if its writer had finished.
fn final_name(path: &Path) -> String {
    let name = name(path);
    name.strip_prefix('.').and_then(|hidden| hidden.strip_suffix(".tmp")).unwrap_or(&name).into()
}

/// Names that start with `.` or `_` are unfinished or bookkeeping, for us as for Spark.
fn is_part(name: &str) -> bool {
    name.ends_with(".parquet") && !name.starts_with(['.', '_'])
}

fn parts(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries(folder)?.into_iter().filter(|path| is_part(&name(path))).collect())
}

/// Sorted. A folder that does not exist has none.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = match listed {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        listed => listed.with_context(|| format!("cannot list {}", folder.display()))?,
    };
    paths.sort();
    Ok(paths)
}
