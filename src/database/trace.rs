//! The paths of many forms over a grid. This runs for every candidate; `Form::spell` is its plain twin.

use super::{digest::Digest, form::Form, masses::ByLetter};
use crate::{
    candidates::{Candidate, Traces},
    scoring::grid::Grid,
};

pub fn trace(digest: &Digest, candidates: &[Candidate], grid: Grid, traces: &mut Traces) {
    let span = |candidate: &Candidate| Form::from(candidate.key).span();
    let (fetched, spans) = (digest.proteins.fetching(candidates, span), candidates.iter().map(span));
    let steps = ByLetter::only(&digest.masses.letters, |letter| grid.cells(digest.masses.residue_da.of(letter)));
    let mut previous: (Option<Form>, &[u32]) = (None, &[]);
    for (candidate, path) in fetched.zip(traces.lay_out(spans.map(|span| span.len))) {
        let form = Form::from(candidate.key);
        // A decoy follows its target.
        if previous.0.is_some_and(|target| target.reversed() == form && target != form) {
            mirror(previous.1, path);
        } else {
            forwards(digest, form, (grid, &steps), path);
            if form.is_reversed() {
                let unreversed = path.to_vec();
                mirror(&unreversed, path);
            }
        }
        previous = (Some(form), path);
    }
}

/// The path of a form before any reversal.
#[inline(always)]
fn forwards(digest: &Digest, form: Form, (grid, steps): (Grid, &ByLetter<u32>), path: &mut [u32]) {
    let (letters, mut cell) = (digest.proteins.letters(form.span()), 0);
    for (bond, &letter) in path.iter_mut().zip(letters) {
        cell += steps.of(letter);
        *bond = cell;
    }
    let mut reweigh = |position: usize| {
        let step = path[position] - position.checked_sub(1).map_or(0, |before| path[before]);
        let more = grid.cells(form.residue_da(digest, position)).wrapping_sub(step);
        path[position..].iter_mut().for_each(|cell| *cell = cell.wrapping_add(more));
    };
    form.placed().for_each(|(position, _)| reweigh(position));
    if digest.masses.shifts_ends {
        [0, letters.len() - 1].into_iter().for_each(reweigh);
    }
}

/// The path with its inner steps in reverse.
#[inline(always)]
fn mirror(path: &[u32], mirrored: &mut [u32]) {
    let (bonds, end) = (&path[..path.len() - 1], path[path.len() - 1]);
    let axis = bonds[0] + bonds[bonds.len() - 1];
    mirrored.iter_mut().zip(bonds.iter().rev()).for_each(|(to, from)| *to = axis - from);
    mirrored[bonds.len()] = end;
}
