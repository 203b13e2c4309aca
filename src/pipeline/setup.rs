//! Takes what the settings leave open from the first part of a run: the chemistry and the tolerances.
//!
//! That part is searched widely, chunk by chunk, until there are enough confident matches. If there are few, its
//! likeliest spectra are tried with other labels and with no enzyme.

use std::{ops::Range, sync::Arc};

use anyhow::Result;
use futures::{Stream, future::try_join_all};

use super::{
    Pipeline,
    follower::Step,
    head::{CHUNK_SPECTRA, Head},
    reader::BATCH_ENTRIES,
};
use crate::{
    chemistry::enzyme,
    measure::labels::Reagent,
    search::Engine,
    settings::{Chemistry, Choice, Findable, Settings, Statistics, Switch, Tolerances},
    setup::{chemistry, digests::Peptides, evidence::Evidence, looks, tolerances},
};

const ENOUGH_MATCHES: usize = 200;
/// The first part also ends when this many candidates have been scored, which bounds the time of an unspecific search.
const MAX_CANDIDATES: usize = 30_000_000;
/// After this many spectra, only the likeliest quarter of each chunk is searched: a run with few matches stays cheap.
const SEARCHED_IN_FULL: usize = 512;
/// Other chemistries are tried after this many spectra, and again at the first part's end. Many runs begin blank.
const FIRST_TRIAL: usize = 1024;
/// Each is tried on so many spectra. More would tell a rarer sample, and with no enzyme each takes a tenth of a second.
const TRIAL_SPECTRA: usize = 48;
/// A chemistry that identifies this share of them is not doubted.
const GOOD_SHARE: f64 = 0.3;
/// The first part goes on until this many peptides agree on their cysteines, since those that elute early have few.
const ENOUGH_CYSTEINES: usize = 4;

/// One run's search for its settings.
struct Inquiry<'a> {
    pipeline: &'a Pipeline,
    peptides: &'a Peptides,
    head: &'a mut Head,
    /// With the chemistry that is believed so far.
    settings: Settings,
    find: Vec<Findable>,
    /// What that chemistry has found.
    evidence: Evidence,
    reasons: Vec<String>,
}

impl Pipeline {
    /// The steps that it takes are left in `head`.
    pub(super) async fn set_up(
        &self,
        settings: &Settings,
        peptides: &Peptides,
        steps: &mut (impl Stream<Item = Result<Step>> + Unpin),
        head: &mut Head,
    ) -> Result<Choice> {
        let (evidence, find) = (Evidence::default(), settings.setup.find.clone());
        if find.is_empty() && tolerances::are_settled(settings) {
            return Ok(tolerances::choose(&evidence, settings));
        }
        let mut inquiry =
            Inquiry { pipeline: self, peptides, head, settings: settings.clone(), find, evidence, reasons: Vec::new() };
        inquiry.gather(steps).await?;
        if inquiry.evidence.is_telling() {
            inquiry.check_enzyme();
            inquiry.check_alkylation(steps).await?;
        }
        Ok(inquiry.choice())
    }

    /// An engine that gives only the selected precursor's best match, and no exact P-value.
    pub(super) async fn scout(&self, settings: &Settings, choice: Choice, peptides: &Peptides) -> Result<Arc<Engine>> {
        let (mut settings, peptides) = (settings.clone(), peptides.clone());
        settings.histogram.statistics = Statistics::Fast;
        (settings.combiner.top, settings.combiner.keep_evalue, settings.precursors.coisolated) = (1, 0.0, Switch::Off);
        let make =
            move || peptides.plain(&settings).and_then(|plain| Engine::new(&settings, &choice, plain.clone(), plain));
        self.workers.run(make).await.map(|engine| Arc::new(engine.for_strong_matches()))
    }
}

impl Inquiry<'_> {
    async fn gather(&mut self, steps: &mut (impl Stream<Item = Result<Step>> + Unpin)) -> Result<()> {
        let (mut engine, mut has_seen_reporters, mut has_tried) = (None, false, false);
        loop {
            let chunk = self.head.grow(steps).await?;
            if self.find.contains(&Findable::Label)
                && !has_seen_reporters
                && let Some((label, count)) = looks::label(self.head.spectra(chunk.clone()))
            {
                let reason = format!("{count} of {} spectra show the reporters of {}", chunk.len(), label.name());
                self.believe(&self.chemistry().labelled(Some(label)), reason);
                (engine, has_seen_reporters, self.evidence) = (None, true, Evidence::default());
            }
            let count = if chunk.end > SEARCHED_IN_FULL { CHUNK_SPECTRA / 4 } else { CHUNK_SPECTRA };
            let numbers = self.likeliest_of(chunk.clone(), count);
            let scout = match engine.take() {
                Some(scout) => scout,
                None => self.wide_scout(&self.settings).await?,
            };
            self.evidence.append(self.search(engine.insert(scout), &numbers).await?);

            let is_enough = self.evidence.matches.len() >= ENOUGH_MATCHES || self.evidence.candidates >= MAX_CANDIDATES;
            let is_last = is_enough || self.head.is_whole;
            let is_poor = (self.evidence.matches.len() as f64) < GOOD_SHARE * self.evidence.searched as f64;
            let is_due =
                if has_tried { is_last && !self.evidence.is_telling() } else { is_last || chunk.end >= FIRST_TRIAL };
            if is_poor && is_due {
                has_tried = true;
                if self.try_others().await? {
                    engine = None;
                }
            }
            if is_last {
                return Ok(());
            }
        }
    }

    /// Says whether another chemistry did clearly better.
    async fn try_others(&mut self) -> Result<bool> {
        let (believed, mut others) = (self.chemistry(), Vec::new());
        if self.find.contains(&Findable::Label) {
            let is_visible = looks::could_show_reporters(self.head.spectra(0..self.head.len()), &self.head.gaps);
            // TMT and TMTpro share reporters, and a search cannot tell the mass of iTRAQ 8-plex from TMTpro's.
            let labels =
                [Reagent::Tmt, Reagent::TmtPro, Reagent::Itraq4].into_iter().filter(|&label| match believed.label() {
                    Some(seen) => seen != label && seen.is_tmt() && label.is_tmt(),
                    None => !is_visible,
                });
            others.extend(labels.map(|label| (believed.labelled(Some(label)), label.name())));
        }
        if self.find.contains(&Findable::Enzyme) && believed.enzyme.is_specific() {
            others.push((Chemistry { enzyme: enzyme::NONE, ..believed.clone() }, "no enzyme"));
        }
        let numbers = looks::likeliest(&self.head.gaps, TRIAL_SPECTRA);
        if others.is_empty() || numbers.is_empty() {
            return Ok(false);
        }
        let before = self.search(&self.wide_scout(&self.settings).await?, &numbers).await?.distinct().len();
        for (mut other, name) in others.into_iter().filter(|_| (before as f64) < GOOD_SHARE * numbers.len() as f64) {
            let found = self.search(&self.wide_scout(&self.settings.with(Some(&other))).await?, &numbers).await?;
            let (count, total) = (found.distinct().len(), numbers.len());
            if count >= 2 * before + 4 {
                let mut reason =
                    format!("the {total} likeliest spectra give {count} peptides with {name}, and {before} otherwise");
                if other.enzyme != believed.enzyme {
                    let (enzyme, explained) = chemistry::enzyme_of(&found);
                    let name = if enzyme.is_specific() {
                        format!("{enzyme} made both ends of {explained}")
                    } else {
                        "no enzyme explains their ends".into()
                    };
                    (other.enzyme, reason) = (enzyme, format!("{reason}, and {name}"));
                }
                self.believe(&other, reason);
                self.evidence = found;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn check_enzyme(&mut self) {
        let narrower = chemistry::narrower_enzyme(&self.evidence, self.settings.candidates.enzyme);
        if let Some((enzyme, count)) = narrower.filter(|_| self.find.contains(&Findable::Enzyme)) {
            let reason = format!("{enzyme} made both ends of {count} of {} peptides", self.evidence.distinct().len());
            self.believe(&Chemistry { enzyme, ..self.chemistry() }, reason);
        }
    }

    async fn check_alkylation(&mut self, steps: &mut (impl Stream<Item = Result<Step>> + Unpin)) -> Result<()> {
        if chemistry::has_cysteines(&self.evidence) || !self.find.contains(&Findable::Alkylation) {
            return Ok(());
        }
        let mut trial = self.settings.with(Some(&self.chemistry().alkylated(None)));
        trial.candidates.variable_mods = chemistry::ALKYLATIONS.map(|known| chemistry::on_cysteine(known.1)).to_vec();
        trial.candidates.max_mods = 1;
        // These spectra are not recalibrated yet, so their tolerances must span the drift.
        trial.setup.recalibrate = Switch::Off;
        let scout = self.pipeline.scout(&trial, tolerances::choose(&self.evidence, &trial), self.peptides).await?;
        let mut found = self.search(&scout, &looks::likeliest(&self.head.gaps, CHUNK_SPECTRA)).await?;
        while chemistry::alkylation(&found).1 < ENOUGH_CYSTEINES
            && found.matches.len() < 2 * ENOUGH_MATCHES
            && found.candidates < MAX_CANDIDATES / 10
            && !self.head.is_whole
        {
            let chunk = self.head.grow(steps).await?;
            found.append(self.search(&scout, &self.likeliest_of(chunk, CHUNK_SPECTRA / 2)).await?);
        }
        let (alkylation, count) = chemistry::alkylation(&found);
        let chemistry = self.chemistry().alkylated(alkylation.map(|found| found.1));
        if count >= 2 && chemistry != self.chemistry() {
            let name = alkylation.map_or("free", |found| found.0);
            self.believe(&chemistry, format!("{count} peptides have {name} cysteines, and no other kind is as common"));
        }
        Ok(())
    }

    fn choice(self) -> Choice {
        let (mut choice, spectra) = (tolerances::choose(&self.evidence, &self.settings), self.head.len());
        let basis = format!("{} confident matches in the first {spectra} spectra", self.evidence.matches.len());
        let Tolerances { precursor_tolerance, isotope_errors, fragment_tolerance } = &choice.tolerances;
        let isotopes = Vec::from_iter(isotope_errors.iter().map(i8::to_string)).join(",");
        let flags = format!(
            "--precursor-tolerance {precursor_tolerance} --isotope-errors {isotopes} --fragment-tolerance {fragment_tolerance}"
        );
        let resolution = if fragment_tolerance.is_unit_resolution() { "unit" } else { "high" };
        if !self.find.is_empty() && (self.evidence.is_telling() || !self.reasons.is_empty()) {
            let why = if self.reasons.is_empty() { format!("it gives {basis}") } else { self.reasons.join("; ") };
            choice.reasons.push(format!("chose {}, since {why}", self.chemistry().flags()));
            choice.chemistry = Some(self.chemistry());
        }
        if !tolerances::are_settled(&self.settings) && spectra > 0 {
            choice.reasons.push(match self.evidence.is_telling() {
                true => format!("chose {flags} ({resolution} resolution), from {basis}"),
                false => format!("fell back on {flags}, since {basis} tell too little"),
            });
        }
        if !self.evidence.is_telling() && spectra > 0 {
            choice.reasons.push(format!("the likely cause of so few matches is {}", self.likely_cause()));
        }
        choice
    }

    fn likely_cause(&self) -> String {
        let (head, chemistry) = (&*self.head, self.chemistry());
        let shown = looks::label(head.spectra(0..head.len())).filter(|shown| chemistry.label() != Some(shown.0));
        if let Some((label, count)) = shown {
            let flags = chemistry.labelled(Some(label)).flags();
            format!("a label that is not searched: {count} spectra show the reporters of {}. Try {flags}", label.name())
        } else if !looks::are_of_peptides(&head.gaps) {
            "a blank run: hardly any of its spectra has peaks that lie a residue apart".into()
        } else if self.find.contains(&Findable::Enzyme) && self.find.contains(&Findable::Label) {
            "a FASTA of another organism: the spectra are of peptides, and no label or enzyme finds them".into()
        } else {
            format!(
                "a FASTA of another organism, or a sample that is not {}: the spectra are of peptides",
                chemistry.flags()
            )
        }
    }

    fn likeliest_of(&self, chunk: Range<usize>, count: usize) -> Vec<usize> {
        looks::likeliest(&self.head.gaps[chunk.clone()], count).iter().map(|at| chunk.start + at).collect()
    }

    fn chemistry(&self) -> Chemistry {
        self.settings.candidates.chemistry()
    }

    fn believe(&mut self, chemistry: &Chemistry, reason: String) {
        self.settings = self.settings.with(Some(chemistry));
        self.reasons.push(reason);
    }

    fn wide_scout(&self, settings: &Settings) -> impl Future<Output = Result<Arc<Engine>>> + use<> {
        let (pipeline, peptides, settings) = (self.pipeline.clone(), self.peptides.clone(), settings.clone());
        let wide = tolerances::widest(&settings, looks::are_accurate(&self.head.gaps));
        async move { pipeline.scout(&settings, wide.into(), &peptides).await }
    }

    async fn search(&self, engine: &Arc<Engine>, numbers: &[usize]) -> Result<Evidence> {
        let jobs = numbers.chunks(BATCH_ENTRIES / 2).map(|numbers| {
            let (engine, spectra) =
                (engine.clone(), Vec::from_iter(numbers.iter().map(|&at| self.head.spectrum(at).clone())));
            self.pipeline.workers.run(move || Ok(Evidence::of(&engine, spectra, tolerances::WIDE_FRAGMENT_DA)))
        });
        let mut evidence = Evidence::default();
        try_join_all(jobs).await?.into_iter().for_each(|found| evidence.append(found));
        Ok(evidence)
    }
}
