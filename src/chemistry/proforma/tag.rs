//! The mass shift that the inside of one pair of brackets stands for.

use crate::chemistry::unimod;

/// `site_da` is the mass of the unmodified site, which a number without a sign may include.
pub fn shift_da(tag: &str, site_da: Option<f64>) -> Result<f64, String> {
    let mut refusal = None;
    // `|` parts descriptions of one modification, so the first that has a mass will do.
    for description in tag.split('|') {
        let (description, label) = description.split_once('#').unwrap_or((description, ""));
        if strip(label, "XL").or(strip(label, "BRANCH")).is_some() {
            return Err("cross-linked peptides cannot be scored".into());
        }
        // A bare label marks another possible site of a modification that is written on its likeliest one.
        if strip(description, "INFO:").is_some() || (description.is_empty() && !label.is_empty()) {
            continue;
        }
        match described_da(description.trim(), site_da) {
            Ok(shift) => return Ok(shift),
            Err(why) => refusal = refusal.or(Some(why)),
        }
    }
    refusal.map_or(Ok(0.0), Err)
}

fn described_da(text: &str, site_da: Option<f64>) -> Result<f64, String> {
    if let Some(formula) = strip(text, "Formula:") {
        return formula_da(formula)
            .ok_or_else(|| "a formula may hold C, H, N, O, P, S, Se, Na, K and their labels".into());
    }
    let bare = ["U:", "M:", "R:", "X:", "G:", "Obs:"].iter().find_map(|prefix| strip(text, prefix)).unwrap_or(text);
    match bare.replace(',', ".").parse::<f64>() {
        Ok(number) if bare.starts_with(['+', '-']) => Ok(number),
        Ok(number) => unsigned_da(number, bare, site_da),
        Err(_) => unimod::shift_da(bare).ok_or_else(|| {
            let shown: String = text.chars().take(40).flat_map(char::escape_debug).collect();
            format!("`{shown}` is no known modification; give its mass, as in [+15.9949]")
        }),
    }
}

/// Some programs write `M[15.9949]` for the shift, others `M[147]` for the whole residue.
fn unsigned_da(number: f64, text: &str, site_da: Option<f64>) -> Result<f64, String> {
    let Some(site_da) = site_da else { return Ok(number) };
    let whole_number = !text.contains(['.', ',']);
    let known = |shift: f64| unimod::by_mass(shift, if whole_number { 0.5 } else { 0.006 });
    let (as_shift, as_whole) = (known(number), known(number - site_da));
    // Where both readings are known: the programs that round to whole numbers are those that write whole residues.
    match if whole_number { as_whole.or(as_shift) } else { as_shift.or(as_whole) } {
        Some((_, _, shift)) => Ok(shift),
        None => Err(format!("{number} could be a mass shift or a residue's whole mass; write a shift with its sign")),
    }
}

#[rustfmt::skip]
const ATOMS: [(&str, f64); 14] = [
    ("13C", 13.003_354_838), ("12C", 12.0), ("15N", 15.000_108_898), ("18O", 17.999_161), ("2H", 2.014_101_778),
    ("Na", 22.989_769_281), ("Se", 79.916_521_3), ("C", 12.0), ("H", 1.007_825_032), ("N", 14.003_074_005),
    ("O", 15.994_914_62), ("P", 30.973_761_63), ("S", 31.972_071), ("K", 38.963_706_68),
];

/// As in `C2H2O`, `HN-1O2` or `[13C6]C-6`.
fn formula_da(formula: &str) -> Option<f64> {
    let mut total = None;
    for mut rest in formula.split(['[', ']', ' ']) {
        while !rest.is_empty() {
            let (mass, after) = ATOMS.iter().find_map(|&(atom, mass)| Some((mass, rest.strip_prefix(atom)?)))?;
            let (count, after) =
                after.split_at(after.find(|c: char| c != '-' && !c.is_ascii_digit()).unwrap_or(after.len()));
            *total.get_or_insert(0.0) +=
                mass * f64::from(if count.is_empty() { 1 } else { count.parse::<i16>().ok()? });
            rest = after;
        }
    }
    total
}

fn strip<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}
