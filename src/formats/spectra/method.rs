//! How a scan was taken, from the words that instruments and converters use for it.

use super::draft::Draft;
use crate::{
    formats::text::number,
    spectrum::{Activation, Analyser},
};

/// Takes what a Thermo filter says, such as `FTMS + c NSI cv=-45.00 d Full ms2 797.17@etd14.96@hcd25.00 [120-4000]`.
/// It may stand inside a title. It overrides other terms, since converters have written HCD as CID, and one analyser
/// for a whole run.
pub fn take_filter(text: &str, draft: &mut Draft) {
    let (acquisition, mut activation) = (&mut draft.acquisition, None);
    let mut words = text.split([' ', '"']).peekable();
    let mut last_mz = "";
    while let Some(word) = words.next() {
        if matches!(words.peek(), Some(&"+" | &"-")) {
            acquisition.analyser = analyser(word).or(acquisition.analyser);
        } else if let Some(volts) = word.strip_prefix("cv=") {
            acquisition.faims_cv = number(volts).or(acquisition.faims_cv);
        } else if let Some((mz, steps)) = word.split_once('@').filter(|(mz, _)| number(mz).is_some()) {
            // Another m/z is the next stage of an MS3.
            activation = activation.filter(|_| std::mem::replace(&mut last_mz, mz) == mz);
            last_mz = mz;
            activation = steps.split('@').filter_map(|step| self::activation(step.get(..3)?)).fold(activation, then);
        }
    }
    draft.filter_activation = activation.or(draft.filter_activation);
}

/// By a name such as `HCD`, `ETD+SA` or Mascot's `ETD-TRAP`.
pub fn activation(name: &str) -> Option<Activation> {
    let step = |word: &str| match &*word.to_ascii_lowercase() {
        "hcd" => Some(Activation::Hcd),
        "cid" | "cad" | "pqd" => Some(Activation::Cid),
        "etd" | "ecd" | "ead" | "etcid" | "etcad" => Some(Activation::Etd),
        "ethcd" => Some(Activation::Ethcd),
        _ => None,
    };
    name.split(|c: char| !c.is_ascii_alphabetic()).filter_map(step).fold(None, then)
}

/// By an accession of the PSI-MS vocabulary.
pub fn activation_of_term(accession: &str) -> Option<Activation> {
    match accession {
        "MS:1000422" | "MS:1002481" | "MS:1002678" => Some(Activation::Hcd),
        "MS:1000133" | "MS:1000433" | "MS:1000599" | "MS:1002472" | "MS:1002679" => Some(Activation::Cid),
        "MS:1000598" | "MS:1000250" | "MS:1003294" => Some(Activation::Etd),
        "MS:1002631" => Some(Activation::Ethcd),
        _ => None,
    }
}

/// Two steps as one. The gentle collisions of a trap after ETD only part its c and z ions, and add few b and y ions.
pub fn then(first: Option<Activation>, second: Activation) -> Option<Activation> {
    use Activation::{Cid, Etd, Ethcd};
    Some(match (first.unwrap_or(second), second) {
        (first, second) if first == second => first,
        (Cid, other) | (other, Cid) => other,
        (Etd | Ethcd, _) | (_, Etd | Ethcd) => Ethcd,
        (first, _) => first,
    })
}

/// By Thermo's word for it, or by a name in an mzXML header.
pub fn analyser(name: &str) -> Option<Analyser> {
    match &*name.trim().to_ascii_lowercase() {
        "ftms" | "orbitrap" | "fticr" | "ft-icr" => Some(Analyser::Fourier),
        "tofms" | "astms" | "tof" | "time-of-flight" => Some(Analyser::TimeOfFlight),
        name => (name == "itms" || name.ends_with("ion trap")).then_some(Analyser::IonTrap),
    }
}

/// By an accession of the PSI-MS vocabulary. A quadrupole is left out: in most instruments it only isolates.
pub fn analyser_of_term(accession: &str) -> Option<Analyser> {
    match accession {
        "MS:1000079" | "MS:1000484" => Some(Analyser::Fourier),
        "MS:1000084" | "MS:1003379" => Some(Analyser::TimeOfFlight),
        "MS:1000078" | "MS:1000082" | "MS:1000083" | "MS:1000264" | "MS:1000291" => Some(Analyser::IonTrap),
        _ => None,
    }
}

/// The analysers that a header lists for one instrument.
#[derive(Clone, Copy, Default)]
pub struct Listed {
    first: Option<Analyser>,
    are_several: bool,
}

impl Listed {
    pub fn add(&mut self, analyser: Option<Analyser>) {
        self.are_several |= analyser.is_some_and(|analyser| *self.first.get_or_insert(analyser) != analyser);
    }

    /// Of several, the list does not say which took a scan.
    pub fn only(self) -> Option<Analyser> {
        self.first.filter(|_| !self.are_several)
    }
}
