//! Caps the candidates that are on their way from the generator to the combiner.
//!
//! Channels count batches, but an unspecific search has a million candidates for each spectrum. Past the cap a
//! spectrum travels on without them, and the combiner's worker finds, scores and drops them in one go.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use crate::{
    search::{Combined, Engine, Generated, Prepared, Scored},
    spectrum::Skipped,
};

/// About 20 MB, with their scores.
const MAX_CANDIDATES: usize = 1 << 18;

/// How many candidates are on their way.
#[derive(Clone, Default)]
pub struct Budget(Arc<AtomicUsize>);

pub enum Budgeted<T> {
    Within(T, Share),
    Deferred(Box<Prepared>),
}

/// A part of the budget, given back when it is dropped.
pub struct Share(Budget, usize);

impl Budget {
    pub fn generate(&self, engine: &Engine, prepared: Prepared) -> Result<Budgeted<Generated>, Skipped> {
        if self.0.load(Relaxed) >= MAX_CANDIDATES {
            return Ok(Budgeted::Deferred(Box::new(prepared)));
        }
        let generated = engine.generate(prepared)?;
        let count = generated.len();
        self.0.fetch_add(count, Relaxed);
        Ok(Budgeted::Within(generated, Share(self.clone(), count)))
    }
}

impl Budgeted<Generated> {
    pub fn score(self, engine: &Engine) -> Budgeted<Scored> {
        match self {
            Self::Within(generated, share) => Budgeted::Within(engine.score(generated), share),
            Self::Deferred(prepared) => Budgeted::Deferred(prepared),
        }
    }
}

impl Budgeted<Scored> {
    pub fn combine(self, engine: &Engine) -> Result<Combined, Skipped> {
        Ok(match self {
            Self::Within(scored, _share) => engine.combine(scored),
            Self::Deferred(prepared) => engine.combine(engine.score(engine.generate(*prepared)?)),
        })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.0.0.fetch_sub(self.1, Relaxed);
    }
}
