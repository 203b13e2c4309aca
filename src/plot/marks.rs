//! What lies inside a plot's axes: each series as one path, and the names of points.

use std::fmt::{self, Formatter};

use quick_xml::escape::escape;

use super::{
    Color, Mark, Plot, Series,
    svg::{HEIGHT, LETTER, WIDTH, shortened},
};

/// The share of a category's width that its bars, or its box, take.
const FILLED: f64 = 0.7;
/// Keeps the bar of a lone category from filling the plot.
const WIDEST_BAR: f64 = 60.0;
const LABEL_HEIGHT: f64 = 13.0;

/// In the drawing's units.
type Point = (f64, f64);

pub(super) fn draw(f: &mut Formatter, plot: &Plot) -> fmt::Result {
    let floor = if plot.y.scale.holds(0.0) { HEIGHT * (1.0 - plot.y.share(0.0)) } else { HEIGHT };
    let bar_series = plot.series.iter().filter(|series| series.mark == Mark::Bars).count().max(1) as f64;
    let width = (FILLED * WIDTH / plot.x.names.len().max(1) as f64 / bar_series).min(WIDEST_BAR);
    let mut left = -width * bar_series / 2.0;
    for series in &plot.series {
        let points: Vec<Point> = placed(plot, series).flatten().collect();
        match series.mark {
            Mark::Bars => {
                open(f, series.mark, series.color)?;
                points
                    .iter()
                    .try_for_each(|(x, y)| write!(f, "M{:.1} {floor:.1}V{y:.1}h{width:.1}V{floor:.1}", x + left))?;
                writeln!(f, r#""/>"#)?;
                left += width;
            }
            Mark::Boxes => points.as_chunks().0.iter().try_for_each(|five| a_box(f, series.color, five, width))?,
            mark => path(f, mark, series.color, &points, floor)?,
        }
    }
    labels(f, plot)
}

/// None for a point that an axis has no place for.
fn placed(plot: &Plot, series: &Series) -> impl Iterator<Item = Option<Point>> {
    series.points.iter().map(|&(x, y)| {
        let is_held = plot.x.scale.holds(x) && plot.y.scale.holds(y);
        is_held.then(|| (WIDTH * plot.x.share(x), HEIGHT * (1.0 - plot.y.share(y))))
    })
}

fn a_box(f: &mut Formatter, color: Color, points: &[Point; 5], width: f64) -> fmt::Result {
    let (x, [foot, low, median, high, head]) = (points[0].0, points.map(|point| point.1));
    let left = x - width / 2.0;
    open(f, Mark::Boxes, color)?;
    write!(f, "M{left:.1} {low:.1}V{high:.1}h{width:.1}V{low:.1}ZM{left:.1} {median:.1}h{width:.1}")?;
    writeln!(f, r#"M{x:.1} {foot:.1}V{low:.1}M{x:.1} {high:.1}V{head:.1}"/>"#)
}

/// Writes each name on the first side of its point where it covers no earlier name and no named point.
fn labels(f: &mut Formatter, plot: &Plot) -> fmt::Result {
    let named = plot.series.iter().flat_map(|series| placed(plot, series).zip(&series.labels));
    let named: Vec<(Point, &String)> =
        named.filter_map(|(at, name)| at.zip(Some(name))).filter(|one| !one.1.is_empty()).collect();
    // Left, top, right and bottom.
    let mut taken: Vec<[f64; 4]> = named.iter().map(|&((x, y), _)| [x - 3.0, y - 3.0, x + 3.0, y + 3.0]).collect();
    for ((x, y), name) in named {
        let short = shortened(name);
        let width = 0.8 * LETTER * short.chars().count() as f64;
        let corners = [
            (x + 6.0, y - 7.0),
            (x - 6.0 - width, y - 7.0),
            (x - width / 2.0, y - 7.5 - LABEL_HEIGHT),
            (x - width / 2.0, y + 6.5),
        ];
        let is_free = |a: &[f64; 4]| {
            let overlaps = |b: &[f64; 4]| a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
            a[0] >= 0.0 && a[2] <= WIDTH + 20.0 && a[1] >= -10.0 && a[3] <= HEIGHT + 6.0 && !taken.iter().any(overlaps)
        };
        if let Some(room) = corners.map(|(x, y)| [x, y, x + width, y + LABEL_HEIGHT]).into_iter().find(is_free) {
            let (middle, base) = (room[0] + width / 2.0, room[3] - 2.0);
            write!(
                f,
                r#"<text x="{middle:.0}" y="{base:.0}" text-anchor="middle" font-size="11">{}</text>"#,
                escape(&short)
            )?;
            taken.push(room);
        }
        writeln!(f, r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" opacity="0"><title>{}</title></circle>"#, escape(name))?;
    }
    Ok(())
}

/// A line, dots or sticks through the points. An area is filled, and a stick drawn, down to `floor`.
pub(super) fn path(f: &mut Formatter, mark: Mark, color: Color, points: &[Point], floor: f64) -> fmt::Result {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return Ok(()) };
    let is_cloud = mark == Mark::Points && points.len() > CLOUD;
    open_as(f, if is_cloud { FAINT_DOTS } else { style(mark) }, color)?;
    match mark {
        // A round cap on a line of no length is a dot.
        Mark::Points => points.iter().try_for_each(|(x, y)| write!(f, "M{x:.1} {y:.1}h0"))?,
        Mark::Sticks => points.iter().try_for_each(|(x, y)| write!(f, "M{x:.1} {floor:.1}V{y:.1}"))?,
        mark => {
            write!(f, "M{:.1} {:.1}", first.0, if mark == Mark::Area { floor } else { first.1 })?;
            points.iter().try_for_each(|(x, y)| write!(f, "L{x:.1} {y:.1}"))?;
            if mark == Mark::Area {
                write!(f, "L{:.1} {floor}", last.0)?;
            }
        }
    }
    writeln!(f, r#""/>"#)
}

/// More points than this are drawn small and faint, so that they do not merge into one blot.
const CLOUD: usize = 300;
const FAINT_DOTS: &str = r#"fill="none" stroke-width="2.5" stroke-linecap="round" stroke-opacity="0.6""#;

fn style(mark: Mark) -> &'static str {
    match mark {
        Mark::Line | Mark::Sticks => r#"fill="none" stroke-width="2" stroke-linejoin="round""#,
        Mark::Dashed => r#"fill="none" stroke-width="1.5" stroke-dasharray="6 4""#,
        Mark::Points => r#"fill="none" stroke-width="6" stroke-linecap="round""#,
        Mark::Area | Mark::Bars | Mark::Boxes => r#"fill="currentColor" fill-opacity="0.35" stroke-width="1.2""#,
    }
}

fn open(f: &mut Formatter, mark: Mark, color: Color) -> fmt::Result {
    open_as(f, style(mark), color)
}

/// Starts a path, up to its data.
fn open_as(f: &mut Formatter, style: &str, color: Color) -> fmt::Result {
    let (class, color) = match color {
        Color::Blue => ("blue", "#0072b2"),
        Color::Orange => ("orange", "#d55e00"),
        Color::Green => ("green", "#009e73"),
        Color::Pink => ("pink", "#cc79a7"),
        Color::Sky => ("sky", "#56b4e9"),
        Color::Amber => ("amber", "#e69f00"),
        Color::Slate => ("slate", "#1b2430"),
        Color::Grey => ("grey", "#8b97a6"),
    };
    write!(f, r#"<path class="{class}" color="{color}" stroke="currentColor" {style} d=""#)
}
