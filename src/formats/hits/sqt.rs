//! SQT, from SEQUEST, Comet, Crux and ProLuCID: `H` header lines, then for each spectrum and charge an `S` line, for
//! each of its hits an `M` line, and for each of that hit's proteins an `L` line.

use anyhow::{Result, anyhow};

use super::{
    Hit, Hits, Locator, Query, Text,
    hit::{self, Fault, float},
    sequest::Declared,
};
use crate::{
    chemistry::mass::{PROTON, mz_of},
    formats::text::excerpt,
};

#[derive(Default)]
struct Reader {
    declared: Declared,
    is_comet: bool,
    /// The open spectrum with its charge, and the open hit with its line. None while a damaged one is passed.
    query: Option<(Query, u8)>,
    hit: Option<(Hit, u64)>,
    /// Whether an `S` line, sound or not, has come.
    started: bool,
}

pub fn read(text: Text, hits: &mut Hits) -> Result<()> {
    let mut reader = Reader::default();
    hits.engine = Some("SEQUEST".into());
    hits.for_lines(text, |hits, number, line| reader.line(hits, number, line))?;
    reader.close_query(hits)
}

impl Reader {
    fn line(&mut self, hits: &mut Hits, number: u64, line: &str) -> Result<()> {
        let fields: Vec<&str> = line.split_whitespace().collect();
        match fields[0] {
            // Every hit would be misread without its modifications, so damage to those ends the reading.
            "H" | "h" => self.header(hits, &fields[1..]).map_err(|fault| anyhow!("line {number}: {}", fault.cause))?,
            "S" | "s" => {
                self.close_query(hits)?;
                self.started = true;
                self.query = hits.keep(number, spectrum(number, &fields))?;
            }
            "M" | "m" if self.started => {
                self.close_hit(hits)?;
                if let Some((_, charge)) = self.query {
                    self.hit = hits.keep(number, self.matched(&fields, charge))?.map(|hit| (hit, number));
                }
            }
            "L" | "l" if self.started => {
                if let (Some((hit, _)), Some(name)) = (&mut self.hit, fields.get(1)) {
                    hit.add_protein(name, fields.get(2).copied().filter(|_| self.is_comet));
                }
            }
            comment if comment.starts_with('#') => {}
            _ => {
                // It may have been an `S` line, and the hits below it would go to the wrong spectrum.
                self.close_query(hits)?;
                hits.damage(number, format!("{} has no place in an SQT file", excerpt(line)))?;
            }
        }
        Ok(())
    }

    fn header(&mut self, hits: &mut Hits, fields: &[&str]) -> Result<(), Fault> {
        let Some((key, values)) = fields.split_first() else { return Ok(()) };
        let joined = values.join(" ").replace(" =", "=").replace("= ", "=");
        let mut pairs = joined.split(' ').filter_map(|pair| pair.split_once('='));
        match key.to_ascii_lowercase().as_str() {
            "sqtgenerator" if !values.is_empty() => {
                self.is_comet = values[0].eq_ignore_ascii_case("comet");
                hits.engine = Some(values[0].into());
                self.declared = Declared::default();
            }
            "precursormasses" => self.declared.average = joined.to_ascii_lowercase().starts_with("av"),
            "staticmod" => pairs.try_for_each(|(site, mass)| self.declared.fixed(site, mass))?,
            "diffmod" | "dynamicmod" => pairs.try_for_each(|(sites, mass)| self.declared.variable(sites, mass))?,
            "cometparams" => match pairs.next() {
                Some(("decoy_prefix", prefix)) => hits.decoy_prefix = Some(prefix.into()),
                Some(("decoy_search", "1")) => hits.counts_decoys = true,
                _ => {}
            },
            _ => {}
        }
        Ok(())
    }

    fn matched(&self, fields: &[&str], charge: u8) -> Result<Hit, Fault> {
        let is_peptide = |field: &&&str| field.as_bytes().get(1) == Some(&b'.') && field.matches('.').count() >= 2;
        let peptide = fields.iter().skip(9).find(is_peptide).ok_or("the M line has no peptide with its flanks")?;
        // Comet puts its E-value in the place of Sp, and then writes it with an exponent.
        let has_evalue = self.is_comet && fields[6].contains(['E', 'e']);
        let hit = Hit {
            charge: Some(charge),
            engine_mass_da: Some(float("the peptide's mass", fields[3])? - PROTON),
            score: Some(float("the score", fields[5])?),
            evalue: has_evalue.then(|| float("the E-value", fields[6])).transpose()?,
            ..self.declared.hit(peptide)?
        };
        hit.checked()
    }

    fn close_hit(&mut self, hits: &mut Hits) -> Result<()> {
        match (self.hit.take(), &mut self.query) {
            // Without its proteins a decoy would pass for a target.
            (Some((hit, line)), _) if hit.proteins.is_empty() => {
                hits.damage(line, "no L line follows this M line")?;
            }
            (Some((hit, _)), Some((query, _))) => {
                query.hits.push(hit);
                hits.grow(1)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn close_query(&mut self, hits: &mut Hits) -> Result<()> {
        self.close_hit(hits)?;
        hits.queries.extend(self.query.take().map(|open| open.0));
        hits.grow(1)
    }
}

fn spectrum(line: u64, fields: &[&str]) -> Result<(Query, u8), Fault> {
    // The server's name may be empty, or hold spaces, so the last four fields are counted from the end.
    let [_, scan, _, charge, _, .., mass, _, _, qualified] = fields else {
        return Err(format!("the S line has {} fields, not 10", fields.len()).into());
    };
    let charge = hit::charge(charge)?.ok_or("the charge is 0")?;
    let precursor_mz = Some(mz_of(float("the precursor's mass", mass)? - PROTON, charge));
    let locator = Locator { scan: Some(hit::whole("the scan", scan)?), precursor_mz, ..Locator::default() };
    let qualified = Some(hit::count("the number of matched peptides", qualified)?);
    Ok((Query { line, locator, qualified, ..Query::default() }, charge))
}
