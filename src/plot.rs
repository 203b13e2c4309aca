//! Charts as SVG: lines, points and histograms on linear or logarithmic axes.
//!
//! The drawing stands alone as a file, and can be put into a page, whose style sheet may recolour it by class.

mod axis;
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
}

impl Series {
    /// A point that an axis has no place for, such as NaN, or 0 on a logarithmic axis, is not drawn.
    pub fn new(name: &str, mark: Mark, color: Color, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), mark, color, points: points.into_iter().collect() }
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
}

impl Plot {
    /// Points past the end of an axis are drawn at that end.
    pub fn new(x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Self { title: String::new(), x, y, series, rule: None }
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
