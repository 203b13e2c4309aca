//! The same proteins under each chemistry that a run may turn out to have.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use crate::{
    candidates::Generator,
    database::Database,
    settings::{Candidates, Settings},
    shifts,
};

/// Where a run's candidates come from.
#[derive(Clone)]
pub enum Peptides {
    /// A list, which has its own chemistry and names its own precursors.
    Listed(Arc<dyn Generator>),
    Digested(Arc<Digests>),
}

pub struct Digests {
    first: Digest,
    /// The runs of one search nearly always agree, so one other is all that is kept.
    latest: Mutex<Option<Digest>>,
    threads: usize,
}

struct Digest {
    settings: Candidates,
    database: Arc<Database>,
    /// With the shifts, whose index is made only for a chemistry that was chosen.
    whole: Mutex<Option<Arc<dyn Generator>>>,
}

impl Peptides {
    /// The database must have been made with these settings.
    pub fn of(database: Arc<Database>, settings: &Settings, threads: usize) -> Self {
        let first = Digest { settings: settings.candidates.clone(), database, whole: Mutex::default() };
        Self::Digested(Arc::new(Digests { first, latest: Mutex::default(), threads }))
    }

    /// The peptides that these settings give, without shifts. This may take seconds.
    pub fn plain(&self, settings: &Settings) -> Result<Arc<dyn Generator>> {
        match self {
            Self::Listed(list) => Ok(list.clone()),
            Self::Digested(digests) => digests.with(settings, |digest| Ok(digest.database.clone())),
        }
    }

    /// The same, with any shifts.
    pub fn whole(&self, settings: &Settings) -> Result<Arc<dyn Generator>> {
        let Self::Digested(digests) = self else { return self.plain(settings) };
        digests.with(settings, |digest| {
            let mut whole = digest.whole.lock().unwrap_or_else(PoisonError::into_inner);
            let made = whole
                .clone()
                .map_or_else(|| shifts::generator(digest.database.clone(), settings, digests.threads), Ok)?;
            Ok(whole.insert(made).clone())
        })
    }
}

impl Digests {
    fn with(
        &self,
        settings: &Settings,
        take: impl Fn(&Digest) -> Result<Arc<dyn Generator>>,
    ) -> Result<Arc<dyn Generator>> {
        let settings = &settings.candidates;
        if self.first.settings == *settings {
            return take(&self.first);
        }
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let digest = match latest.take().filter(|digest| digest.settings == *settings) {
            Some(digest) => digest,
            None => {
                let database = Arc::new(self.first.database.with_settings(settings, self.threads)?);
                Digest { settings: settings.clone(), database, whole: Mutex::default() }
            }
        };
        take(latest.insert(digest))
    }
}
