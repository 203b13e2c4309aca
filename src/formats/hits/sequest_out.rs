//! SEQUEST's `.out`: a printed page for one spectrum at one charge. Several pages may be joined in one file.

use anyhow::Result;

use super::{
    Hit, Hits, Query, Text,
    hit::{self, Fault, float},
    sequest::Declared,
};
use crate::chemistry::mass::{PROTON, mz_of};

#[derive(Default)]
struct Page {
    query: Query,
    charge: Option<u8>,
    declared: Declared,
    /// The names of the table's columns, once its header has come.
    columns: Vec<String>,
    /// The rank of the last row, and whether it gave a hit that further proteins can join.
    rank: u32,
    row_is_open: bool,
    /// The table has ended, or the page's header was damaged.
    closed: bool,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    hits.engine = Some("SEQUEST".into());
    let (mut page, mut name) = (Page::default(), String::new());
    hits.for_lines(text, |hits, number, line| {
        let line = line.trim();
        let lower = line.to_ascii_lowercase();
        if lower.ends_with(".out") || lower.ends_with(".dta") {
            name = line[..line.len() - 4].rsplit(['/', '\\']).next().unwrap_or_default().into();
            page.row_is_open = false;
        } else if lower.contains("sequest v") {
            // The next page's banner would pass for a further protein of the last hit.
            page.row_is_open = false;
        } else if let Some(precursor) = lower.strip_prefix("(m+h)+ mass") {
            std::mem::take(&mut page).close(hits)?;
            let started = page.start(number, &std::mem::take(&mut name), precursor);
            page.closed = hits.keep(number, started)?.is_none();
        } else if page.charge.is_some() && !page.closed && page.columns.is_empty() {
            page.closed = hits.keep(number, page.heading(line, &lower))?.is_none();
        } else if page.charge.is_some() && !page.closed {
            page.row(hits, number, line)?;
        }
        Ok(())
    })?;
    page.close(hits)
}

impl Page {
    /// `precursor` is as in ` = 1966.7911 ~ 2.5000 (+3), fragment tol = 0.0000, mono/mono`.
    fn start(&mut self, line: u64, name: &str, precursor: &str) -> Result<(), Fault> {
        let mass = precursor.split(['=', '~']).nth(1).unwrap_or_default();
        let charge = hit::charge(precursor.split(['(', ')']).nth(1).unwrap_or_default())?.ok_or("the charge is 0")?;
        self.query.line = line;
        self.query.locator.precursor_mz = Some(mz_of(float("the precursor's mass", mass)? - PROTON, charge));
        self.query.locator.ids = vec![name.into()];
        // The name is `run.first scan.last scan.charge`.
        if let [_, _, scan, run] = name.rsplitn(4, '.').collect::<Vec<_>>()[..] {
            (self.query.locator.scan, self.query.locator.source) = (scan.parse().ok(), run.into());
        }
        self.declared.average = precursor.contains("avg/");
        self.charge = Some(charge);
        Ok(())
    }

    fn heading(&mut self, line: &str, lower: &str) -> Result<(), Fault> {
        if let Some((_, count)) = lower.split_once("# matched peptides") {
            let count = count.trim_start_matches([' ', '=']).split([' ', ',']).next().unwrap_or_default();
            self.query.qualified = Some(hit::count("the number of matched peptides", count)?);
        } else if lower.contains("rank/sp") {
            self.columns = lower.split_whitespace().skip(2).map(String::from).collect();
        } else if lower.contains("enzyme:") || line.starts_with(['(', '+']) || line.as_bytes().get(1) == Some(&b'=') {
            // As in `(M* +15.995) (ct[ +2.000) +Nterm-pep=3.000 C=160.038 Enzyme:Trypsin`.
            let mut words = line[..lower.find("enzyme:").unwrap_or(line.len())].split_whitespace();
            while let Some(word) = words.next() {
                if let Some(sites) = word.strip_prefix('(') {
                    self.declared.variable(sites, words.next().unwrap_or_default().trim_end_matches(')'))?;
                } else if let Some((site, mass)) = word.split_once('=') {
                    self.declared.fixed(site, mass)?;
                }
            }
        }
        Ok(())
    }

    fn row(&mut self, hits: &mut Hits, number: u64, line: &str) -> Result<()> {
        let words: Vec<&str> = line.split_whitespace().collect();
        match words[0].strip_suffix('.').and_then(|rank| rank.parse::<u32>().ok()) {
            // Below the table, the proteins' descriptions are numbered from 1 again.
            Some(rank) if rank <= self.rank => self.closed = true,
            Some(rank) => {
                let hit = hits.keep(number, self.hit(line))?;
                (self.rank, self.row_is_open) = (rank, hit.is_some());
                self.query.hits.extend(hit);
            }
            None if line.starts_with("---") || line.starts_with('#') => {}
            None if line.contains(" /") && words.len() >= self.columns.len() + 2 && self.hit(line).is_ok() => {
                self.row_is_open = false;
                hits.damage(number, "this row has no number")?;
            }
            None => {
                let has_id = self.columns.iter().any(|column| column == "id#");
                let name =
                    if has_id { words.get(1).filter(|_| words[0].parse::<u64>().is_ok()) } else { words.first() };
                if let (true, Some(hit), Some(name)) = (self.row_is_open, self.query.hits.last_mut(), name) {
                    hit.add_protein(name, None);
                }
            }
        }
        Ok(())
    }

    /// As in `1.   1 / 80   0 1967.0013  0.0000  1.5789  310.3  18/ 64  gi|544379  +2  C.ETQAWSIATK.-`.
    fn hit(&self, line: &str) -> Result<Hit, Fault> {
        let (_, after_rank) = line.split_once('/').ok_or("this row has no Rank/Sp")?;
        let tight = after_rank.replace("/  ", "/").replace("/ ", "/");
        let cells: Vec<&str> = tight.split_whitespace().skip(1).collect();
        if cells.len() < self.columns.len() {
            return Err(format!("this row has {} cells, not {}", cells.len(), self.columns.len()).into());
        }
        let cell = |name: &str| Some(cells[self.columns.iter().position(|column| column == name)?]);
        let mut hit = Hit {
            charge: self.charge,
            engine_mass_da: Some(float("(M+H)+", cell("(m+h)+").unwrap_or_default())? - PROTON),
            score: Some(float("XCorr", cell("xcorr").unwrap_or_default())?),
            ..self.declared.hit(cells[cells.len() - 1])?
        };
        if hit.flanks.is_none() {
            return Err("the peptide lacks its flanks, so it may be cut short".into());
        }
        hit.add_protein(cell("reference").unwrap_or_default(), None);
        hit.checked()
    }

    fn close(self, hits: &mut Hits) -> Result<()> {
        match self.charge {
            Some(_) if !self.columns.is_empty() => hits.add(self.query),
            Some(_) if !self.closed => hits.damage(self.query.line, "this page ends before its table"),
            _ => Ok(()),
        }
    }
}
