//! Channels as people name them: `127N`, `TMT127n`, `TMTpro-127N`, `iTRAQ114`, `NT=TMT126;AC=PRIDE:0000285`.

use crate::{formats::text::integer, measure::labels::Kit};

/// A channel's plain name, such as `127N`, if the text holds one.
pub fn plain_name(text: &str) -> Option<String> {
    let text = integer(text).map_or(text.to_ascii_uppercase(), |number| number.to_string());
    let mut rest = text.split(';').find_map(|part| part.trim().strip_prefix("NT=")).unwrap_or(&text);
    loop {
        rest = &rest[rest.find(|letter: char| letter.is_ascii_digit())?..];
        let (number, after) = rest.split_at(rest.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(rest.len()));
        if number.len() == 3 && ("113"..="135").contains(&number) {
            let word = after.trim_start_matches([' ', '_', '-']).split(|letter: char| !letter.is_alphabetic()).next();
            let letters = word.filter(|word| ["N", "C", "D", "ND", "CD"].contains(word) && number != "126");
            return Some(format!("{number}{}", letters.unwrap_or("")));
        }
        rest = after;
    }
}

/// The kit's channel of this plain name. The letter may be left out, or added, where the kit has one of that mass.
pub fn position(kit: &Kit, name: &str) -> Option<usize> {
    let names = || kit.channels.iter().map(|channel| channel.name.as_str()).enumerate();
    let same_mass = Vec::from_iter(names().filter(|ours| ours.1.get(..3) == name.get(..3)));
    match same_mass[..] {
        [(at, ours)] if name.len() == 3 || (ours.len() == 3 && is_in_six_plex(name)) => Some(at),
        // The 10-plex's `131` kept its name in many tables when 131C was added.
        _ => names().find(|ours| ours.1 == name || (name == "131" && ours.1 == "131N")).map(|ours| ours.0),
    }
}

fn is_in_six_plex(name: &str) -> bool {
    ["127N", "128C", "129N", "130C", "131N"].contains(&name)
}

/// The smallest kit that has all these channels.
pub fn smallest_kit<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Option<Kit> {
    Kit::all().find(|kit| names.clone().all(|name| position(kit, name).is_some()))
}

pub fn listed(kit: &Kit) -> String {
    Vec::from_iter(kit.channels.iter().map(|channel| channel.name.as_str())).join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_are_found_in_the_names_that_people_give_them() {
        let names = [
            ("tmt10-127n", "127N"),
            ("TMTpro 18plex_135 ND", "135ND"),
            ("AC=PRIDE:0000114;NT=TMT128C", "128C"),
            ("iTRAQ4plex-114", "114"),
            ("126,00", "126"),
            ("1.14E+02", "114"),
            ("TMT126C", "126"),
        ];
        names.iter().for_each(|(text, name)| assert_eq!(plain_name(text).as_deref(), Some(*name)));
        assert_eq!([plain_name("label free sample"), plain_name("1270"), plain_name("136N")], [None, None, None]);
    }

    #[test]
    fn the_smallest_kit_with_every_channel_is_taken() {
        let kit = |names: &str| smallest_kit(names.split(' ')).map(|kit| kit.method.to_string());
        let found = ["126 127 131", "126 127N 127C 131", "131 131C", "134N", "127D", "114 121"].map(kit);
        assert_eq!(found.map(Option::unwrap), ["tmt6", "tmt10", "tmt11", "tmt16", "tmt32", "itraq8"]);
        assert_eq!(kit("114 126"), None);
    }
}
