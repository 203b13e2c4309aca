//! Follows each m/z through the MS1 scans, and cuts its trace at the valleys into features.
//!
//! All peaks of a scan can be off together, by ten ppm and more, as when a lock mass comes and goes or the trap is
//! overfilled. So the traces first jump with each scan, by the median distance of the tallest ones from its peaks. A
//! feature's m/z is *steadied*: the recent jumps are taken out, which leaves an error that changes slowly in time.

use super::labels::between;
use crate::{spectrum::Peak, table::features::Feature};

/// How far a peak may lie from its trace. Wider joins neighbours; narrower breaks up the weak traces of a TOF.
const TOLERANCE_PPM: f64 = 10.0;
/// A trace survives this many scans without a peak, as weak ions drop under the noise.
const MAX_MISSED_SCANS: u8 = 1;
/// A valley parts two features if both rise to this many times its height. Less would cut peaks at their noise.
const VALLEY_DEPTH: f32 = 2.0;
/// A trace that has run for so many scans without a valley is background, and is cut to keep memory bounded.
const MAX_POINTS: usize = 1024;
/// A feature's area leaves out its foot, which only tall features show above the noise.
const FOOT_SHARE: f32 = 0.03;
/// The largest jump between two scans that is followed.
const MAX_JUMP_PPM: f64 = 30.0;
/// A jump is measured on at most so many traces, and believed from so many.
const GUIDES: (usize, usize) = (100, 10);
/// A jump is believed if half of those traces agree on it this well.
const AGREEMENT_PPM: f64 = 4.0;
/// The share of the past jumps that steadying forgets at each scan. Less lets their errors add up, and more lets the
/// jumps through.
const LEAK: f64 = 0.03;
/// A Gaussian's full width at half height, over its area by its height.
const HALF_WIDTH_SHARE: f32 = 0.9394;

#[derive(Clone, Copy)]
struct Point {
    /// Steadied.
    mz: f64,
    time_s: f32,
    height: f32,
}

/// One m/z since its last valley.
struct Trace {
    /// Where the next peak is expected, before steadying.
    mz: f64,
    points: Vec<Point>,
    /// The time of the scan before the first point.
    before_s: f32,
    /// The positions of the highest point, and of the lowest after it.
    top: usize,
    low: usize,
    missed: u8,
}

/// Traces the scans of one FAIMS voltage.
pub struct Tracer {
    pub faims_cv: Option<f32>,
    /// In rising m/z.
    open: Vec<Trace>,
    /// A raw m/z over its steadied one.
    stretch: f64,
    last_s: Option<f32>,
}

impl Tracer {
    pub fn new(faims_cv: Option<f32>) -> Self {
        Self { faims_cv, open: Vec::new(), stretch: 1.0, last_s: None }
    }

    pub fn push(&mut self, time_s: f32, peaks: &[Peak], done: &mut Vec<Feature>) {
        if self.last_s.is_some_and(|last_s| time_s < last_s) {
            self.finish(done);
        }
        let before_s = self.last_s.replace(time_s).unwrap_or(time_s);
        let jump = self.jump(peaks).unwrap_or(1.0);
        self.open.iter_mut().for_each(|trace| trace.mz *= jump);
        self.stretch = 1.0 + (1.0 - LEAK) * (self.stretch * jump - 1.0);
        let mut taken: Vec<Option<Point>> = vec![None; self.open.len()];
        let (mut fresh, mut above) = (Vec::new(), 0);
        for peak in peaks {
            let point = Point { mz: peak.mz / self.stretch, time_s, height: peak.intensity };
            above += self.open[above..].iter().take_while(|trace| trace.mz < peak.mz).count();
            let distance = |at: usize| (self.open[at].mz - peak.mz).abs();
            let beside = above.saturating_sub(1)..self.open.len().min(above + 1);
            match beside.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
                // Of two peaks that are this close, the lower is a side lobe or a split of the other.
                Some(at) if distance(at) <= TOLERANCE_PPM * 1e-6 * point.mz => {
                    taken[at] = taken[at].filter(|rival| rival.height >= point.height).or(Some(point));
                }
                _ => fresh.push(Trace { mz: peak.mz, points: vec![point], before_s, top: 0, low: 0, missed: 0 }),
            }
        }
        let (mut taken, faims_cv, stretch) = (taken.into_iter(), self.faims_cv, self.stretch);
        self.open.retain_mut(|trace| {
            match taken.next().flatten() {
                Some(point) => done.extend(trace.extend(point, point.mz * stretch, faims_cv)),
                None => trace.missed += 1,
            }
            if trace.missed > MAX_MISSED_SCANS {
                done.extend(feature(&trace.points, trace.before_s, None, faims_cv));
            }
            trace.missed <= MAX_MISSED_SCANS
        });
        self.open.append(&mut fresh);
        // Two runs that are all but sorted, which this sort merges in one pass.
        self.open.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    }

    pub fn finish(&mut self, done: &mut Vec<Feature>) {
        let faims_cv = self.faims_cv;
        done.extend(self.open.drain(..).filter_map(|trace| feature(&trace.points, trace.before_s, None, faims_cv)));
        self.last_s = None;
    }

    /// From the tallest trace in each stretch of the m/z range, and the tallest peak near it.
    fn jump(&self, peaks: &[Peak]) -> Option<f64> {
        let height = |trace: &Trace| if trace.missed == 0 { trace.points[trace.points.len() - 1].height } else { 0.0 };
        let ratio = |traces: &[Trace]| {
            let guide = traces.iter().max_by(|a, b| height(a).total_cmp(&height(b)))?;
            let (mz, reach) = (guide.mz, MAX_JUMP_PPM * 1e-6 * guide.mz);
            let peak = between(peaks, mz - reach, mz + reach).iter().max_by(|a, b| a.intensity.total_cmp(&b.intensity));
            Some(peak?.mz / guide.mz)
        };
        let mut ratios = Vec::from_iter(self.open.chunks(self.open.len() / GUIDES.0 + 1).filter_map(ratio));
        let middle = ratios.len() / 2;
        let median = (ratios.len() >= GUIDES.1).then(|| *ratios.select_nth_unstable_by(middle, f64::total_cmp).1)?;
        let agreeing = ratios.iter().filter(|&ratio| (ratio - median).abs() <= AGREEMENT_PPM * 1e-6).count();
        (agreeing >= middle).then_some(median)
    }
}

impl Trace {
    /// Gives the feature that this point shows to have ended.
    fn extend(&mut self, point: Point, raw_mz: f64, faims_cv: Option<f32>) -> Option<Feature> {
        let (top, low) = (self.points[self.top].height, self.points[self.low].height);
        let is_past_valley = top.min(point.height) >= VALLEY_DEPTH * low;
        let mut ended = None;
        if is_past_valley || self.points.len() >= MAX_POINTS {
            let cut = if is_past_valley { self.low } else { self.points.len() - 1 };
            // The valley's point is in both features, each of which takes its own side of it.
            let valley_s = self.points[cut].time_s;
            ended = feature(&self.points[..=cut], self.before_s, Some(valley_s), faims_cv);
            self.points.drain(..cut);
            (self.before_s, self.top, self.low) = (valley_s, 0, 0);
        }
        let last = self.points[self.points.len() - 1].height;
        self.mz += (raw_mz - self.mz) * f64::from(point.height / (point.height + 2.0 * last));
        if point.height > self.points[self.top].height {
            (self.top, self.low) = (self.points.len(), self.points.len());
        } else if point.height < self.points[self.low].height {
            self.low = self.points.len();
        }
        self.points.push(point);
        self.missed = 0;
        ended
    }
}

/// The trapezoid rule, from nothing at `before_s` to nothing at `after_s`, or one step after the last point.
fn feature(points: &[Point], before_s: f32, after_s: Option<f32>, faims_cv: Option<f32>) -> Option<Feature> {
    let [.., previous, last] = points else { return None };
    let after_s = after_s.unwrap_or(2.0 * last.time_s - previous.time_s);
    let top = points.iter().map(|point| point.height).fold(0.0, f32::max);
    let (mut area, mut upper, mut mz, mut time_s) = (0.0, 0.0, 0.0, 0.0);
    for (at, point) in points.iter().enumerate().filter(|(_, point)| point.height >= FOOT_SHARE * top) {
        let from_s = if at == 0 { before_s } else { points[at - 1].time_s };
        let to_s = points.get(at + 1).map_or(after_s, |next| next.time_s);
        area += point.height * (to_s - from_s) / 2.0;
        // The centre is that of the upper three quarters, which a tail does not move.
        let weight = f64::from(point.height - top / 4.0).max(0.0);
        upper += weight;
        mz += weight * point.mz;
        time_s += weight * f64::from(point.time_s);
    }
    (area > 0.0 && area.is_finite()).then(|| Feature {
        mz: mz / upper,
        time_s: (time_s / upper) as f32,
        start_s: before_s,
        end_s: after_s,
        width_s: HALF_WIDTH_SHARE * area / top,
        area,
        faims_cv,
    })
}
