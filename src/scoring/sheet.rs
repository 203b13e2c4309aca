//! One side's evidence while it is being painted: a plane of values for each lane, so that neighbouring cells fill one
//! vector. A fine grid's slots are known only when all strokes are in, so strokes are listed first and applied later.

use fearless_simd::{Simd, f32x8, i32x8, prelude::*};

use super::side::{HITS, Lanes, Side, Word, slot};

/// The most cells of one stroke.
pub const WIDTH: usize = 8;

/// How a peak's evidence falls with an ion's error e, which is a share of the peak's reach.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Flat,
    /// Half as high outside the middle third.
    Flanked,
    /// The height times exp(−e).
    Falling,
    /// The height less this many times e², down to 0.
    Parabola(f32),
}

#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub first: u32,
    pub cells: u8,
    pub lane: u8,
    pub shape: Shape,
    pub height: f32,
    /// The signed error at the first cell, and what each further cell adds to it.
    pub error: f32,
    pub per_cell: f32,
}

pub struct Sheet {
    /// Cells from this one on hold nothing.
    pub cells: u32,
    pub strokes: Vec<Stroke>,
    /// As in `Side`.
    words: Vec<Word>,
    owners: Vec<u32>,
    /// Eight planes, each a whole number of vectors with room for a stroke at its end.
    planes: Vec<f32>,
}

impl Shape {
    #[inline(always)]
    fn at<S: Simd>(self, simd: S, height: f32, errors: f32x8<S>) -> f32x8<S> {
        let splat = |value: f32| f32x8::splat(simd, value);
        match self {
            Self::Flat => splat(height),
            Self::Flanked => errors.simd_gt(splat(1.0 / 3.0)).select(splat(0.5 * height), splat(height)),
            Self::Falling => {
                // Taylor's series about one half is right to four digits from 0 to 1.
                let (x, mut sum) = (splat(0.5) - errors, splat(1.0 / 120.0));
                for coefficient in [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
                    sum = sum * x + coefficient;
                }
                sum * (height / std::f32::consts::E.sqrt())
            }
            Self::Parabola(steepness) => (splat(height) - errors * errors * steepness).max(splat(0.0)),
        }
    }
}

impl Sheet {
    pub fn new(cells: u32, is_unit: bool) -> Self {
        let planes = if is_unit { vec![0.0; 8 * padded(cells)] } else { Vec::new() };
        Self { cells, strokes: Vec::with_capacity(2048), words: Vec::new(), owners: Vec::new(), planes }
    }

    /// One lane's values by slot. A fine grid has them only once the strokes are applied.
    #[inline(always)]
    pub fn plane(&mut self, lane: usize) -> &mut [f32] {
        let size = self.planes.len() / 8;
        &mut self.planes[lane * size..][..size]
    }

    /// All planes, as vectors.
    #[inline(always)]
    pub fn planes(&mut self) -> [&mut [[f32; 8]]; 8] {
        let size = self.planes.len() / 8;
        let mut planes = self.planes.chunks_exact_mut(size).map(|plane| plane.as_chunks_mut().0);
        std::array::from_fn(|_| planes.next().unwrap_or_default())
    }

    #[inline(always)]
    pub fn apply_strokes<S: Simd>(&mut self, simd: S) {
        let is_unit = !self.planes.is_empty();
        if !is_unit {
            self.give_slots();
        }
        let (size, counted) = (self.planes.len() / 8, i32x8::from_fn(simd, |within| within as i32));
        let steps = f32x8::from_fn(simd, |within| within as f32);
        let slot = |stroke: &Stroke| if is_unit { stroke.first } else { slot(&self.words, stroke.first) as u32 };
        let mut slots = vec![0; self.strokes.len()];
        for (to, stroke) in slots.iter_mut().zip(&self.strokes) {
            *to = slot(stroke);
        }
        for (stroke, first) in self.strokes.iter().zip(slots) {
            let first = first as usize;
            let is_inside = counted.simd_lt(i32x8::splat(simd, stroke.cells.into()));
            let values = stroke.shape.at(simd, stroke.height, (steps * stroke.per_cell + stroke.error).abs());
            let painted = &mut self.planes[usize::from(stroke.lane) * size + first..][..WIDTH];
            (f32x8::from_slice(simd, painted) + is_inside.select(values, f32x8::splat(simd, 0.0))).store_slice(painted);
            if let Some(owners) = self.owners.get_mut(first..first + WIDTH) {
                let owners: &mut [i32] = bytemuck::cast_slice_mut(owners);
                is_inside.select(counted + stroke.first as i32, i32x8::from_slice(simd, owners)).store_slice(owners);
            }
        }
    }

    #[inline(always)]
    fn give_slots(&mut self) {
        self.words = vec![Word::default(); self.cells as usize / 64 + 2];
        for stroke in &self.strokes {
            let (bits, shift) = ((1u64 << stroke.cells) - 1, stroke.first % 64);
            let words = &mut self.words[stroke.first as usize / 64..][..2];
            words[0].bits |= bits << shift;
            words[1].bits |= bits >> 1 >> (63 - shift);
        }
        let mut before = 0;
        for word in &mut self.words {
            (word.before, before) = (before, before + word.bits.count_ones());
        }
        (self.owners, self.planes) = (vec![u32::MAX; padded(before + 1)], vec![0.0; 8 * padded(before + 1)]);
        self.owners[0] = 0;
    }

    /// Brings each cell's lanes together, so that one look-up serves all scorers.
    #[inline(always)]
    pub fn into_side<S: Simd>(mut self, simd: S) -> Side {
        let planes = self.planes();
        let (mut values, mut hits) = (Vec::<[Lanes; 8]>::with_capacity(planes[0].len()), Vec::with_capacity(256));
        for at in 0..planes[0].len() {
            let mut block = [f32x8::splat(simd, 0.0); 8];
            for (row, plane) in block.iter_mut().zip(&planes) {
                *row = f32x8::from_slice(simd, &plane[at]);
            }
            let mut bits = block[HITS].simd_gt(f32x8::splat(simd, 0.0)).to_bitmask();
            while bits != 0 {
                hits.push(8 * at as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
            // Three perfect shuffles transpose a block.
            let [a, b, c, d, e, f, g, h] = shuffled(shuffled(shuffled(block)));
            values.push([a.into(), b.into(), c.into(), d.into(), e.into(), f.into(), g.into(), h.into()]);
        }
        if !self.owners.is_empty() {
            hits.iter_mut().for_each(|hit| *hit = self.owners[*hit as usize]);
        }
        Side { words: self.words, cells: self.owners, values: values.into_flattened(), hits }
    }
}

fn padded(slots: u32) -> usize {
    (slots as usize).next_multiple_of(8) + WIDTH
}

#[inline(always)]
fn shuffled<S: Simd>([a, b, c, d, e, f, g, h]: [f32x8<S>; 8]) -> [f32x8<S>; 8] {
    let (ae, bf, cg, dh) = (a.interleave(e), b.interleave(f), c.interleave(g), d.interleave(h));
    [ae.0, ae.1, bf.0, bf.1, cg.0, cg.1, dh.0, dh.1]
}
