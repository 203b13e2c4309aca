//! What a FASTA header says of its protein: the accession, the description and the gene.

use super::{Protein, decoy};

/// How UniProt, Ensembl and NCBI name the gene.
const GENE_KEYS: [&str; 3] = ["GN=", "gene_symbol:", "[gene="];

/// A protein without its sequence.
pub fn parse(header: &str) -> Protein {
    let (first, mut rest) = split_word(header);
    // Quotes that open a header enclose a name. Anywhere else they are part of it.
    let mut accession = if first.starts_with('"') { first.trim_matches('"') } else { first }.to_owned();
    let (second, after) = split_word(rest);
    // A mark in front of a whole header, as in `>Reverse >sp|P1|A`, would give all decoys one accession.
    let name = second.trim_start_matches('>');
    let is_mark = second.starts_with('>') || decoy::stands_before(first, second);
    if is_mark && name.starts_with(char::is_alphabetic) {
        (accession, rest) = (format!("{accession}_{name}"), after);
    }
    // NCBI joins the headers of identical proteins with this character.
    let rest = rest.split('\u{1}').next().unwrap_or_default();
    let gene = rest.split_whitespace().find_map(|word| GENE_KEYS.iter().find_map(|key| word.strip_prefix(key)));
    let description = rest.split_once("description:").map_or(rest, |ensembl| ensembl.1);
    let description = description.split_once(" OS=").map_or(description, |uniprot| uniprot.0);
    Protein {
        accession,
        description: description.replace(char::is_control, " ").trim().to_owned(),
        gene: gene.unwrap_or_default().trim_end_matches(']').to_owned(),
        ..Protein::default()
    }
}

/// The rest of a cell that a spreadsheet put in quotes, without the empty cells after it.
pub fn unquoted(cell: &str) -> String {
    let cell = cell.trim_end_matches(|c: char| c.is_whitespace() || c == ',' || c == ';');
    cell.strip_suffix('"').unwrap_or(cell).replace("\"\"", "\"")
}

fn split_word(text: &str) -> (&str, &str) {
    let is_blank = |c: char| c.is_whitespace() || c.is_control();
    let text = text.trim_start_matches(is_blank);
    text.split_at(text.find(is_blank).unwrap_or(text.len()))
}
