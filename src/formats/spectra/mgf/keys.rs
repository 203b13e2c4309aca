//! The `KEY=value` lines of an MGF block.

use crate::formats::{
    spectra::{draft::Draft, fields, method, peak_line},
    text::{excerpt, integer, number},
};

/// A key may start with a digit, as `1/K0` does. So does a peak with a note such as `z=2` after it.
pub fn is_key(text: &str) -> bool {
    let mut columns = peak_line::columns(text);
    !text.starts_with(|c: char| c.is_ascii_digit()) || (columns.next().and_then(number), columns.next()) == (None, None)
}

pub fn set(draft: &mut Draft, key: &str, whole_value: &str, line: u64) {
    // Summed spectra number their keys: SCANS[0], SCANS[1].
    let key = key.split('[').next().unwrap_or_default().trim_start_matches('"');
    let is = |name: &str| key.eq_ignore_ascii_case(name);
    let value = uncommented(whole_value);
    if is("TITLE") {
        whole_value.clone_into(&mut draft.id);
        take_title(whole_value, draft);
    } else if is("PEPMASS") {
        set_precursor(draft, value, line);
    } else if is("CHARGE") {
        match fields::charges(value) {
            Some(charges) if charges.is_empty() => {}
            Some(charges) => draft.charges = charges,
            None => draft.damage(line, not_a_charge(value)),
        }
    } else if is("SCANS") || is("SCAN") {
        draft.scan = draft.scan.or(fields::leading_integer(value));
    } else if is("RTINSECONDS") {
        draft.retention_time_s = draft.retention_time_s.or(fields::first_time(value));
    } else if is("RTINMINUTES") {
        draft.retention_time_s = draft.retention_time_s.or(fields::first_time(value).map(|minutes| minutes * 60.0));
    } else if is("MSLEVEL") {
        draft.ms_level = integer(value).filter(|&level| level > 0);
    } else if is("IONMODE") {
        draft.negative_mode = value.eq_ignore_ascii_case("negative");
    } else {
        set_acquisition(draft, key, value);
    }
}

/// No standard has these keys, so each converter spells them its own way.
fn set_acquisition(draft: &mut Draft, key: &str, value: &str) {
    let key = String::from_iter(key.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_uppercase()));
    let (acquisition, numbers) = (&mut draft.acquisition, || peak_line::columns(value).filter_map(number));
    match &*key {
        // Bruker puts the precursor's m/z first.
        "1K0" | "INVK0" | "OOK0" | "IONMOBILITY" | "MOBILITY" | "INVERSEMOBILITY" | "INVERSEREDUCEDIONMOBILITY" => {
            acquisition.ion_mobility = numbers().last();
        }
        "FAIMS" | "FAIMSCV" | "COMPENSATIONVOLTAGE" | "FAIMSCOMPENSATIONVOLTAGE" => {
            acquisition.faims_cv = numbers().next();
        }
        "ACTIVATION" | "ACTIVATIONMETHOD" | "ACTIVATIONTYPE" | "FRAGMENTATION" | "FRAGMETHOD" | "INSTRUMENT" => {
            acquisition.activation = method::activation(value).or(acquisition.activation);
        }
        _ => {}
    }
}

/// A title may hold Thermo's filter, or Bruker's `1/K0=0.875`.
fn take_title(title: &str, draft: &mut Draft) {
    if title.contains('@') {
        method::take_filter(title, draft);
    }
    if let Some((_, rest)) = title.split_once("1/K0=") {
        let stated = rest.split([' ', ';', '"']).next().and_then(|value| number(value.trim_end_matches(',')));
        draft.acquisition.ion_mobility = draft.acquisition.ion_mobility.or(stated);
    }
}

/// PEPMASS is an m/z, which an intensity and a charge may follow.
fn set_precursor(draft: &mut Draft, value: &str, line: u64) {
    let mut columns = peak_line::columns(value);
    if draft.precursor_mz.is_some() {
        // Before the peaks, further precursors are those of a mixed spectrum.
        if !draft.peaks.is_empty() {
            draft.damage(line, "a second PEPMASS follows the peaks, so two spectra have run together");
        } else if let Some(mz) = columns.next().and_then(number) {
            let charges = columns.nth(1).and_then(fields::charges).unwrap_or_default();
            draft.add_precursor(mz, charges.first().copied().filter(|_| charges.len() == 1));
        }
        return;
    }
    draft.precursor_mz = columns.next().and_then(number);
    if draft.precursor_mz.is_none() {
        draft.damage(line, format_args!("PEPMASS {} is not a number", excerpt(value)));
    }
    if let Some(charges) = columns.nth(1).and_then(fields::charges).filter(|_| draft.charges.is_empty()) {
        draft.charges = charges;
    }
}

pub fn uncommented(value: &str) -> &str {
    // A spreadsheet quotes cells, and fills out short rows with its separator.
    value.split('#').next().unwrap_or_default().trim_matches(|c: char| c.is_whitespace() || "\"',;".contains(c))
}

pub fn not_a_charge(value: &str) -> String {
    format!("CHARGE {} is not a charge", excerpt(value))
}
