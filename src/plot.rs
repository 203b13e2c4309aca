//! Charts as SVG: lines, points, bars, boxes and histograms, on linear, logarithmic or named axes.
//!
//! The drawing stands alone as a file, and can be put into a page, whose style sheet may recolour it by class.

mod axis;
mod marks;
mod svg;
#[cfg(test)]
mod tests;

pub use self::axis::{Axis, Scale};

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Line,
    Dashed,
    Points,
    /// A line with what lies under it filled.
    Area,
    /// A thin line from 0 up to each point.
    Sticks,
    /// A bar from 0 up to each point, on an axis of categories. Those of several series stand side by side.
    Bars,
    /// Every five points, which share their category, are the foot, quartiles and head of one box with whiskers.
    Boxes,
}

/// Six hues that stay apart for colour-blind readers, and two greys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Color {
    Blue,
    Orange,
    Green,
    Pink,
    Sky,
    Amber,
    Slate,
    Grey,
}

impl Color {
    /// A colour for each of several series, by its position.
    pub fn nth(position: usize) -> Self {
        let colors = [Self::Blue, Self::Orange, Self::Green, Self::Pink, Self::Sky, Self::Amber, Self::Slate];
        colors[position % colors.len()]
    }
}

#[derive(Clone, Debug)]
pub struct Series {
    /// A series with no name stays out of the legend.
    name: String,
    mark: Mark,
    color: Color,
    points: Vec<(f64, f64)>,
    labels: Vec<String>,
}

impl Series {
    /// A point that an axis has no place for, such as NaN, or 0 on a logarithmic axis, is not drawn.
    pub fn new(name: &str, mark: Mark, color: Color, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), mark, color, points: points.into_iter().collect(), labels: Vec::new() }
    }

    /// Names the points, in their order. A name with no room beside its point shows when the pointer rests there.
    pub fn with_labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { labels: labels.into_iter().map(Into::into).collect(), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Plot {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// Where an upright dashed line stands.
    rule: Option<f64>,
    /// Where a level dashed line lies.
    level: Option<f64>,
}

impl Plot {
    /// Points past the end of an axis are drawn at that end.
    pub fn new(x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: String::new(), x, y, series, rule: None, level: None }
    }

    /// With axes, each given by its label and scale, that hold every point.
    pub fn fit(x: (&str, Scale), y: (&str, Scale), series: Vec<Series>) -> Self {
        let points = || series.iter().flat_map(|series| &series.points).filter(|p| x.1.holds(p.0) && y.1.holds(p.1));
        let x_axis = Axis::around(x.0, x.1, points().map(|point| point.0));
        let y_axis = Axis::around(y.0, y.1, points().map(|point| point.1));
        Self::new(x_axis, y_axis, series)
    }

    /// Histograms of several sets of values, over each other, with what is counted as the label of the upright axis.
    pub fn histograms(x: Axis, counted: &str, sets: &[(&str, Color, &[f64])]) -> Self {
        let outline = |&(name, color, values): &(&str, Color, &[f64])| {
            let steps = x.bins(values).into_iter().flat_map(|(left, right, count)| [(left, count), (right, count)]);
            Series::new(name, Mark::Area, color, steps)
        };
        let series: Vec<Series> = sets.iter().map(outline).collect();
        let most = series.iter().flat_map(|series| &series.points).map(|point| point.1).fold(0.0, f64::max);
        Self::new(x, Axis::counts(counted, most), series)
    }

    /// For each category, a bar of each set. A set has its values in the order of the categories.
    pub fn bars(y_label: &str, categories: &[impl AsRef<str>], sets: &[(&str, Color, &[f64])]) -> Self {
        let values = || sets.iter().flat_map(|set| set.2).copied();
        let y = match values().all(|value| value >= 0.0 && value.fract() == 0.0) {
            true => Axis::counts(y_label, values().fold(0.0, f64::max)),
            false => Axis::around(y_label, Scale::Linear, values().chain([0.0])),
        };
        let bars = |&(name, color, values): &(&str, Color, &[f64])| {
            Series::new(name, Mark::Bars, color, (0..).map(f64::from).zip(values.iter().copied()))
        };
        Self::new(Axis::categories("", categories), y, sets.iter().map(bars).collect())
    }

    /// A box for each named set of values, in any order: its quartiles, and whiskers to its 5th and 95th percentiles.
    pub fn boxes(y: (&str, Scale), sets: &[(&str, Color, &[f64])]) -> Self {
        let summary = |(place, &(_, color, values)): (u32, &(&str, Color, &[f64]))| {
            let mut sorted: Vec<f64> = values.iter().copied().filter(|&value| y.1.holds(value)).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let heights = [0.05, 0.25, 0.5, 0.75, 0.95].into_iter().filter_map(|share| quantile(&sorted, share));
            Series::new("", Mark::Boxes, color, heights.map(|height| (f64::from(place), height)))
        };
        let series: Vec<Series> = (0..).zip(sets).map(summary).collect();
        let y = Axis::around(y.0, y.1, series.iter().flat_map(|series| &series.points).map(|point| point.1));
        Self::new(Axis::categories("", &Vec::from_iter(sets.iter().map(|set| set.0))), y, series)
    }

    pub fn with_level(self, y: Option<f64>) -> Self {
        Self { level: y, ..self }
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    pub fn with_title(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn with_rule(self, x: Option<f64>) -> Self {
        Self { rule: x, ..self }
    }

    /// One `<svg>` element, with all text escaped.
    pub fn to_svg(&self) -> String {
        svg::Drawing(self).to_string()
    }
}

/// Interpolates between the two nearest of the sorted values.
pub fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let place = sorted.len().checked_sub(1)? as f64 * share;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    Some(below + (above - below) * place.fract())
}
