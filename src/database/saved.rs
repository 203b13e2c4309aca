//! The index file: written once, then mapped into memory by each search.
//!
//! It holds the magic bytes, the version and the sizes of five parts; the parts, each padded to eight bytes; and a
//! checksum of all that. The parts are a JSON header, the proteins' starts, their text, the buckets and the entries.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufWriter, Write},
    ops::Range,
    path::Path,
    sync::Arc,
};

use anyhow::{Context, Result, bail, ensure};
use memmap2::Mmap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::{
    Database, Source,
    digest::Digest,
    index::{Entries, Index},
    proteins::{END, Note, Proteins},
};
use crate::{
    chemistry::modification::{self, Modification},
    formats::fasta::{Annotation, Protein},
    settings::Candidates,
    table::staged::StagedFile,
};

const MAGIC: &[u8; 8] = b"allpepIX";
/// Numbers are in the machine's byte order, so a machine of the other order sees another version.
const VERSION: u64 = 2;
const PARTS: usize = 5;
const WORD: usize = size_of::<u64>();

#[derive(Serialize, Deserialize)]
struct Header {
    settings: BTreeMap<String, String>,
    source: Source,
    accessions: Vec<String>,
    targets: usize,
    /// Version 1 has none.
    #[serde(default)]
    notes: Vec<Note>,
    /// The pieces are made again from the notes, and the entries hold only if they come out with this hash.
    #[serde(default)]
    pieces_hash: u64,
}

/// The settings that shape an index, by their flags.
fn shaping(settings: &Candidates) -> BTreeMap<String, String> {
    let list = |modifications: Vec<Modification>| {
        let mut words: Vec<_> =
            modifications.into_iter().map(|m| Modification { name: None, ..m }.to_string()).collect();
        words.sort();
        if words.is_empty() { "none".to_owned() } else { words.join(" ") }
    };
    let flags = [
        ("--enzyme", settings.enzyme.to_string()),
        ("--cleavage", settings.cleavage.to_string()),
        ("--missed-cleavages", settings.missed_cleavages.to_string()),
        ("--length", settings.length.to_string()),
        ("--fixed-mod", list(modification::fixed_once(&settings.fixed_mods))),
        ("--variable-mod", list(modification::net(&settings.fixed_mods, &settings.variable_mods))),
        ("--decoys", settings.decoys.to_string()),
        ("--decoy-mark", settings.decoy_mark.clone().unwrap_or_else(|| "not given".into())),
    ];
    flags.into_iter().map(|(flag, value)| (flag.to_owned(), value)).collect()
}

pub fn write(database: &Database, path: &Path) -> Result<()> {
    let proteins = &database.digest.proteins;
    let header = serde_json::to_vec(&Header {
        settings: shaping(&database.digest.settings),
        source: database.source.clone(),
        accessions: proteins.accessions.clone(),
        targets: proteins.targets,
        pieces_hash: pieces_hash(proteins),
        notes: proteins.notes[..proteins.accessions.len()].to_vec(),
    })?;
    let (buckets, entries) = database.index.as_ref().map(|index| (&index.buckets[..], index.entries())).unzip();
    let parts: [&[u8]; PARTS] = [
        &header,
        bytemuck::cast_slice(&proteins.starts),
        &proteins.text[..proteins.pieces_start],
        bytemuck::cast_slice(buckets.unwrap_or_default()),
        bytemuck::cast_slice(entries.unwrap_or_default()),
    ];
    let numbers: Vec<u64> = [VERSION].into_iter().chain(parts.map(|part| part.len() as u64)).collect();
    let staged = StagedFile::create(path)?;
    let write = || {
        let (mut out, mut checksum) = (BufWriter::new(staged.file()), Xxh3::new());
        for part in [MAGIC, bytemuck::cast_slice(&numbers)].into_iter().chain(parts) {
            for bytes in [part, &[0; WORD][..part.len().next_multiple_of(WORD) - part.len()]] {
                checksum.update(bytes);
                out.write_all(bytes)?;
            }
        }
        out.write_all(&checksum.digest().to_ne_bytes())?;
        out.flush()
    };
    write().with_context(|| format!("cannot write {}", path.display()))?;
    staged.commit()
}

pub fn read(path: &Path, settings: &Candidates, threads: usize, say: &mut dyn FnMut(String)) -> Result<Database> {
    let file = map(path)?;
    let (version, [header, starts, text, buckets, entries]) = parts(&file)?;
    let mut header: Header =
        serde_json::from_slice(&file[header]).context("it is damaged: its header is unreadable")?;
    let starts: Vec<u32> = bytemuck::try_cast_slice(&file[starts]).unwrap_or_default().to_vec();
    let buckets: Vec<u64> = bytemuck::try_cast_slice(&file[buckets]).unwrap_or_default().to_vec();
    let text = file[text].to_vec();
    let is_sound = starts.len() == header.accessions.len()
        && header.targets <= starts.len()
        && starts.is_sorted_by(|a, b| a < b)
        && starts.last().is_none_or(|&start| (start as usize) < text.len())
        && [text.first(), text.last()] == [Some(&END); 2]
        && buckets.is_sorted()
        && entries.len().is_multiple_of(WORD)
        && buckets.last().copied().unwrap_or(0) == (entries.len() / WORD) as u64;
    ensure!(is_sound, "it is damaged: its parts disagree");
    header.notes.resize(starts.len(), Note::default());
    let proteins = Proteins::new(header.accessions, Arc::from(header.notes), starts, header.targets, text);
    if version < VERSION {
        say(format!(
            "{} is an older index, so its proteins are digested anew: `allpep index` saves that time",
            path.display()
        ));
        return digest_anew(&proteins, header.source, settings, threads);
    }
    check_settings(&header.settings, settings)?;
    let fits = |(protein, _, annotation): (_, _, &Annotation)| annotation.is_sound(proteins.residues(protein).len());
    ensure!(proteins.annotations().all(fits), "it is damaged: its annotations do not fit its proteins");
    let digest = Digest::new(proteins, settings)?;
    ensure!(
        pieces_hash(&digest.proteins) == header.pieces_hash,
        "its annotations give other peptides here: give the same --max-mods, or run `allpep index` again"
    );
    let index = (!buckets.is_empty()).then(|| Index { buckets, entries: Entries::Mapped(file, entries) });
    Ok(Database::assemble(digest, index, header.source))
}

fn pieces_hash(proteins: &Proteins) -> u64 {
    xxh3_64(&proteins.text[proteins.pieces_start..])
}

/// Version 1 took some decoys for targets, and gave I the label of L. Only its proteins can be trusted.
fn digest_anew(proteins: &Proteins, source: Source, settings: &Candidates, threads: usize) -> Result<Database> {
    let named = proteins.accessions.iter().enumerate().map(|(at, name)| Protein::new(name, proteins.sequence(at)));
    let mut database = Database::build(named.collect(), settings, threads)?;
    (database.source.fasta, database.source.fingerprint) = (source.fasta, source.fingerprint);
    Ok(database)
}

fn check_settings(saved: &BTreeMap<String, String>, settings: &Candidates) -> Result<()> {
    let differences: Vec<_> = (shaping(settings).into_iter())
        .filter_map(|(flag, wanted)| {
            let saved = saved.get(&flag).map_or("unknown", String::as_str);
            (saved != wanted).then(|| format!("{flag} is {saved} in the index and {wanted} here"))
        })
        .collect();
    ensure!(
        differences.is_empty(),
        "it was made with other settings: {}. Give the same settings, or run `allpep index` again",
        differences.join("; ")
    );
    Ok(())
}

#[expect(unsafe_code)]
fn map(path: &Path) -> Result<Mmap> {
    ensure!(path.metadata()?.is_file(), "it is not a plain file");
    let file = File::open(path)?;
    // SAFETY: the file must not change while it is mapped. `write` replaces an index by renaming, which leaves the
    // old bytes to those who have them open. Mapping lets all searches on a machine share one copy of the entries.
    Ok(unsafe { Mmap::map(&file) }?)
}

/// The version and where the parts lie, in a file that is whole and unchanged.
fn parts(file: &[u8]) -> Result<(u64, [Range<usize>; PARTS])> {
    const CUT: &str = "it is cut short; copy it again, or run `allpep index` again";
    ensure!(file.starts_with(MAGIC), "it is not a peptide index; `allpep index` makes one");
    let word = |at: usize| file.get(at..at + WORD).map(bytemuck::pod_read_unaligned::<u64>).context(CUT);
    let version = word(WORD)?;
    if !(1..=VERSION).contains(&version) {
        bail!("it has format version {version}, and this allpep reads up to {VERSION}; run `allpep index` again");
    }
    let mut parts = [const { 0..0 }; PARTS];
    let mut at = (2 + PARTS) * WORD;
    for (number, part) in parts.iter_mut().enumerate() {
        let size = word((2 + number) * WORD)?;
        ensure!(size <= file.len() as u64, CUT);
        *part = at..at + size as usize;
        at = part.end.next_multiple_of(WORD);
    }
    let is_intact = word(at)? == xxh3_64(&file[..at]) && file.len() == at + WORD;
    ensure!(is_intact, "it is damaged: its checksum is wrong; copy it again, or run `allpep index` again");
    Ok((version, parts))
}
