//! An axis: its round ticks, their labels, and where a value lies along it.

const BINS: usize = 50;
/// More labels than this would touch.
const MOST_STEPS: f64 = 7.0;
/// More names of categories than this would touch even when slanted, so some are left out.
const MOST_NAMES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    Log,
}

impl Scale {
    pub(super) fn holds(self, value: f64) -> bool {
        self.place(value).is_finite()
    }

    fn place(self, value: f64) -> f64 {
        if self == Self::Log { value.log10() } else { value }
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    pub(super) scale: Scale,
    /// The ends and the distance between ticks: on a logarithmic axis, as powers of ten.
    low: f64,
    high: f64,
    step: f64,
    /// The categories, if it has them: the first lies at 0, the next at 1.
    pub(super) names: Vec<String>,
}

impl Axis {
    /// Reaches from the tick at or below the least of the values to that at or above the greatest.
    pub fn around(label: &str, scale: Scale, values: impl IntoIterator<Item = f64>) -> Self {
        let places = values.into_iter().map(|value| scale.place(value)).filter(|place| place.is_finite());
        let ends = places.map(|place| (place, place)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let is_flat = high - low <= 1e-9 * high.abs().max(1.0);
        let pad = if is_flat { (high.abs() * 1e-6).max(1.0) } else { 0.0 };
        let (low, high) = (low - pad, high + pad);
        let least_step = (high / MOST_STEPS - low / MOST_STEPS).max(if scale == Scale::Log { 1.0 } else { 0.0 });
        let decade = 10f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= least_step).unwrap_or(10.0) * decade;
        let (low, high) = ((low / step).floor() * step, (high / step).ceil() * step);
        Self { label: label.into(), scale, low, high, step, names: Vec::new() }
    }

    /// The first name stands at 0, the next at 1, and so on.
    pub fn categories(label: &str, names: &[impl AsRef<str>]) -> Self {
        let mut names: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
        names.resize(names.len().max(1), String::new());
        Self { label: label.into(), scale: Scale::Linear, low: -0.5, high: names.len() as f64 - 0.5, step: 1.0, names }
    }

    /// From 0, with whole numbers for ticks.
    pub fn counts(label: &str, most: f64) -> Self {
        Self::around(label, Scale::Linear, [0.0, most.max(5.0)])
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        ((self.scale.place(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// The edges of equal bins, and how many of the values lie in each. Those past an end count in the bin at that end.
    pub(super) fn bins(&self, values: &[f64]) -> Vec<(f64, f64, f64)> {
        let edge = |bin: usize| {
            let place = self.low + (self.high - self.low) * (bin as f64 / BINS as f64);
            if self.scale == Scale::Log { 10f64.powf(place) } else { place }
        };
        let mut bins: Vec<_> = (0..BINS).map(|bin| (edge(bin), edge(bin + 1), 0.0)).collect();
        for &value in values {
            bins[((self.share(value) * BINS as f64) as usize).min(BINS - 1)].2 += 1.0;
        }
        bins
    }

    /// Each tick's share of the axis, and its label.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        if !self.names.is_empty() {
            let named = self.names.iter().enumerate().step_by(self.names.len().div_ceil(MOST_NAMES));
            return named.map(|(place, name)| (self.share(place as f64), name.clone())).collect();
        }
        // The cap matters only where values near the largest float make an end infinite.
        let steps = ((self.high - self.low) / self.step).round().min(2.0 * MOST_STEPS);
        let first = (self.low / self.step).round();
        let tick = |at: f64| (at / steps, self.name((first + at) * self.step).replace('-', "−"));
        (0..=steps as u32).map(f64::from).map(tick).collect()
    }

    fn name(&self, place: f64) -> String {
        if self.scale == Scale::Log {
            let power = place.round() as i32;
            let is_short = self.low >= -4.0 && self.high <= 4.0;
            let decimals = (-power).max(0) as usize;
            return if is_short { format!("{:.decimals$}", 10f64.powi(power)) } else { power_of_ten(power) };
        }
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        match self.low.abs().max(self.high.abs()) {
            _ if place == 0.0 => "0".into(),
            1e9.. => format!("{place:.1e}"),
            1e6.. if self.step >= 1e5 => format!("{}M", place / 1e6),
            1e4.. if self.step >= 1e3 => format!("{}k", place / 1e3),
            _ => format!("{place:.decimals$}"),
        }
    }
}

fn power_of_ten(power: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |sign: char| sign.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    if power == 0 { "1".into() } else { format!("10{}", power.to_string().chars().map(raise).collect::<String>()) }
}
