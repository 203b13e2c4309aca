//! Reads the maker's sheet of a label's isotope impurities, and undoes them.
//!
//! A sheet has a row for each channel and a column for each isotope, such as `-1` or `+13C`. Its values are percent.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::{
    channels,
    sheet::{self, Line, Sheet, key},
};
use crate::{
    formats::text::{self, excerpt},
    measure::labels::{CARBON_13_DA, DEUTERIUM_DA, Kit, NITROGEN_15_DA},
};

/// No usable label is less pure. A sheet that says so has been misread.
const MIN_OWN_SHARE: f64 = 0.6;
/// Each round gains at least a digit, as the channels hardly overlap.
const MAX_ROUNDS: usize = 200;

pub struct Impurities {
    name: String,
    rows: Vec<Row>,
}

#[derive(Debug, PartialEq)]
struct Row {
    line: u64,
    channel: String,
    /// The distance of each isotope from the reporter, 0 for its own, and its share of the whole.
    shares: Vec<(f64, f64)>,
}

/// `columns[label][channel]` is the share of a label's ions that is seen in a channel.
pub struct Mixing {
    columns: Vec<Vec<(usize, f64)>>,
}

impl Impurities {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let rows =
            parse(&text::read_to_string(path)?).with_context(|| format!("cannot read the impurities in {name}"))?;
        Ok(Self { name, rows })
    }

    pub fn kit(&self) -> Result<Kit> {
        let kit = channels::smallest_kit(self.rows.iter().map(|row| row.channel.as_str()));
        kit.with_context(|| format!("no kit has all the channels of {}: name one with --quant", self.name))
    }

    /// The sheet may be that of a larger kit, of which this one is a part.
    pub fn mixing(&self, kit: &Kit) -> Result<Mixing> {
        let reach_da = if kit.is_unit_spaced() { 0.5 } else { kit.least_gap_da() / 3.0 };
        let mut columns = vec![Vec::new(); kit.channels.len()];
        for row in &self.rows {
            let place = format!("{}, line {}", self.name, row.line);
            let Some(label) = channels::position(kit, &row.channel) else {
                let larger = channels::smallest_kit([row.channel.as_str()].into_iter());
                let is_spare = larger.is_some_and(|it| {
                    it.reagent.is_tmt() == kit.reagent.is_tmt() && it.channels.len() > kit.channels.len()
                });
                ensure!(
                    is_spare,
                    "{place}: {} has no channel {}, but {}",
                    kit.method,
                    row.channel,
                    channels::listed(kit)
                );
                continue;
            };
            ensure!(columns[label].is_empty(), "{place}: the channel {} has a row already", row.channel);
            let lands_in =
                |da: f64| kit.channels.iter().position(|to| (to.mz - kit.channels[label].mz - da).abs() < reach_da);
            let mut column = vec![0.0; kit.channels.len()];
            row.shares
                .iter()
                .filter_map(|&(da, share)| Some((lands_in(da)?, share)))
                .for_each(|(to, share)| column[to] += share);
            columns[label] = column.into_iter().enumerate().filter(|entry| entry.1 > 0.0).collect();
        }
        let lacking = kit.channels.iter().zip(&columns).filter(|(_, column)| column.is_empty());
        let lacking = Vec::from_iter(lacking.map(|(channel, _)| channel.name.clone()));
        ensure!(
            lacking.is_empty(),
            "{} has no row for channel {} of {}",
            self.name,
            sheet::some_of(&lacking),
            kit.method
        );
        Ok(Mixing { columns })
    }
}

impl Mixing {
    /// The amounts of the labels, none below zero, whose mixture is nearest to what was seen in the least squares.
    ///
    /// One amount at a time is set to its best value given the others, which converges since the problem is convex.
    pub fn unmix(&self, seen: &[f32]) -> Vec<f32> {
        let mut unexplained = Vec::from_iter(seen.iter().map(|&intensity| f64::from(intensity)));
        let precision = 1e-7 * unexplained.iter().sum::<f64>();
        let mut amounts = vec![0.0; seen.len()];
        for _ in 0..MAX_ROUNDS {
            let mut largest_step: f64 = 0.0;
            for (amount, column) in amounts.iter_mut().zip(&self.columns) {
                let pull: f64 = column.iter().map(|&(to, share)| share * unexplained[to]).sum();
                let step = (pull / column.iter().map(|(_, share)| share * share).sum::<f64>()).max(-*amount);
                column.iter().for_each(|&(to, share)| unexplained[to] -= step * share);
                *amount += step;
                largest_step = largest_step.max(step.abs());
            }
            if largest_step <= precision {
                break;
            }
        }
        // A channel without a peak has no value, and what is left of a pure impurity is only rounding.
        let value =
            |(amount, &seen): (f64, &f32)| if seen > 0.0 && amount > 10.0 * precision { amount as f32 } else { 0.0 };
        amounts.into_iter().zip(seen).map(value).collect()
    }
}

/// The distance from the reporter that a column's name stands for. A plain number counts atoms of carbon-13.
fn column_da(name: &str) -> Option<f64> {
    if ["monoisotopic", "mono", "main", "m"].contains(&&*key(name)) {
        return Some(0.0);
    }
    let name = name.to_lowercase().replace(['\u{2212}', '\u{2013}'], "-").replace('×', "x");
    let name = name.replace(|letter: char| letter.is_whitespace() || "%'()".contains(letter), "");
    let sign = if name.chars().find(|letter| "+-".contains(*letter)) == Some('-') { -1.0 } else { 1.0 };
    let atoms = [("13c", CARBON_13_DA), ("15n", NITROGEN_15_DA), ("2h", DEUTERIUM_DA)];
    let count = |atom: &str| name.matches(atom).count() + name.matches(&format!("2x{atom}")).count();
    let named_da: f64 = atoms.iter().map(|&(atom, da)| count(atom) as f64 * da).sum();
    let number = name.trim_start_matches("of").trim_start_matches('m').trim_end_matches("da");
    let counted =
        || text::integer(number).filter(|count| (-4..=4).contains(count)).map(|count| count as f64 * CARBON_13_DA);
    if named_da > 0.0 { Some(sign * named_da) } else { counted() }
}

fn parse(text: &str) -> Result<Vec<Row>> {
    let is_header = |cells: &[String]| {
        let isotopes = Vec::from_iter(cells.iter().filter_map(|cell| column_da(cell)));
        let is_of_a_channel = cells.iter().any(|cell| channels::plain_name(cell).is_some());
        isotopes.iter().any(|&da| da < 0.0) && isotopes.iter().any(|&da| da > 0.0) && !is_of_a_channel
    };
    let sheet = Sheet::parse(text, is_header).context("no line is a header, with columns such as -2, -1, +1 and +2")?;
    let columns = Vec::from_iter(sheet.header.cells.iter().map(|cell| column_da(cell)));
    let mut rows = Vec::new();
    for line in &sheet.rows {
        let read = row(&sheet, &columns, line).with_context(|| format!("line {}", line.number))?;
        rows.extend(read);
    }
    ensure!(!rows.is_empty(), "no row under the header starts with a channel");
    let has_own = columns.contains(&Some(0.0));
    let largest = rows.iter().flat_map(|row| &row.shares).map(|share| share.1).fold(0.0, f64::max);
    ensure!(
        has_own || text.contains('%') || largest == 0.0 || largest > 0.25,
        "no value is above {largest}, so they may be fractions and not percent: write them as in 7.5%"
    );
    for row in &mut rows {
        let listed: f64 = row.shares.iter().map(|share| share.1).sum();
        if !has_own {
            row.shares.push((0.0, 100.0 - listed));
        }
        // Some makers give the reporter itself as 100%, and some its share of the whole.
        let whole = if has_own { listed } else { 100.0 };
        row.shares.iter_mut().for_each(|share| share.1 /= whole);
        let is_pure = row.shares.iter().any(|share| share.0 == 0.0 && share.1 >= MIN_OWN_SHARE);
        ensure!(is_pure, "line {}: by its values, channel {} is mostly impurities", row.line, row.channel);
    }
    Ok(rows)
}

/// None for a footnote: a line with no channel, and with no number in the isotopes' columns.
fn row(sheet: &Sheet, columns: &[Option<f64>], line: &Line) -> Result<Option<Row>> {
    let cells = || columns.iter().enumerate().map(|(at, da)| (*da, line.cell(at)));
    let names = Vec::from_iter(cells().filter(|cell| cell.0.is_none()).filter_map(|cell| channels::plain_name(cell.1)));
    // A column of masses reads as the channel without its letter.
    let Some(channel) = names.into_iter().rev().max_by_key(String::len) else {
        ensure!(
            !cells().any(|cell| cell.0.is_some() && percent(cell.1).is_ok_and(|it| it > 0.0)),
            "it names no channel"
        );
        return Ok(None);
    };
    sheet.check_width(line)?;
    // What stands before the channel may be a count of rows. After it, a percentage must not be passed over.
    let after = cells().zip(&sheet.header.cells).skip_while(|(cell, _)| channels::plain_name(cell.1).is_none());
    for ((_, cell), name) in after.filter(|(cell, _)| cell.0.is_none()) {
        let is_share = percent(cell).is_ok_and(|value| value > 0.0);
        ensure!(!is_share, "{} is under {}, which is no isotope such as -1 or +13C", excerpt(cell), excerpt(name));
    }
    let share = |(da, cell): (Option<f64>, &str)| da.map(|da| Ok((da, percent(cell)?)));
    Ok(Some(Row { line: line.number, channel, shares: cells().filter_map(share).collect::<Result<_>>()? }))
}

/// As in `7.5`, `7,5 %`, `7.5% (128C)` or `N/A`.
fn percent(cell: &str) -> Result<f64> {
    let number = cell.split('(').next().unwrap_or("").replace('%', "");
    match text::number(&number) {
        Some(value) if (0.0..=100.0).contains(&value) => Ok(value),
        None if ["", "na", "nd"].contains(&&*key(&number)) && !text::starts_with_lost_cell(cell) => Ok(0.0),
        _ => bail!("{} is no percentage", excerpt(cell)),
    }
}

#[cfg(test)]
mod tests;
