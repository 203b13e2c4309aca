//! The markup of a plot: title, legend, grid, series and labels, from top to bottom.

use std::fmt::{self, Display, Formatter};

use quick_xml::escape::escape;

use super::{Color, Mark, Plot, Series};

/// The area inside the axes, whose top left corner is the origin, and the margins around it.
const WIDTH: f64 = 440.0;
const HEIGHT: f64 = 230.0;
const LEFT: f64 = 66.0;
const RIGHT: f64 = 22.0;
const BOTTOM: f64 = 46.0;
const LINE: f64 = 20.0;
/// SVG cannot measure text, so the legend allows each letter the width of a broad one.
const LETTER: f64 = 7.2;

pub(super) struct Drawing<'a>(pub &'a Plot);

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (plot, legend) = (self.0, self.legend());
        let legend_height = LINE * legend.last().map_or(0.0, |entry| entry.1 + 1.0);
        let top = 14.0 + legend_height + if plot.title.is_empty() { 0.0 } else { LINE + 4.0 };
        let (width, height) = (LEFT + WIDTH + RIGHT, top + HEIGHT + BOTTOM);
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-{LEFT} -{top} {width} {height}" role="img" "#)?;
        writeln!(f, r##"font-family="system-ui, sans-serif" font-size="13" fill="#4a5565">"##)?;
        writeln!(f, "<title>{} against {}</title>", escape(&plot.y.label), escape(&plot.x.label))?;
        writeln!(f, r##"<rect class="paper" x="-{LEFT}" y="-{top}" width="{width}" height="{height}" fill="#fff"/>"##)?;
        if !plot.title.is_empty() {
            writeln!(f, r#"<text y="{}" font-weight="bold">{}</text>"#, LINE - top, escape(&plot.title))?;
        }
        for (x, row, series) in legend {
            let y = LINE * row - legend_height;
            let sample = if series.mark == Mark::Points { vec![(x + 9.0, y)] } else { vec![(x, y), (x + 18.0, y)] };
            path(f, series, &sample, y + 5.0)?;
            writeln!(f, r#"<text x="{:.0}" y="{}">{}</text>"#, x + 23.0, y + 4.0, escape(&series.name))?;
        }
        self.axes(f)?;
        for series in &plot.series {
            let held = series.points.iter().filter(|point| plot.x.scale.holds(point.0) && plot.y.scale.holds(point.1));
            let points: Vec<_> =
                held.map(|&(x, y)| (WIDTH * plot.x.share(x), HEIGHT * (1.0 - plot.y.share(y)))).collect();
            path(f, series, &points, HEIGHT)?;
        }
        if let Some(x) = plot.rule.filter(|&x| plot.x.scale.holds(x)) {
            let x = WIDTH * plot.x.share(x);
            writeln!(f, r##"<path class="rule" d="M{x:.1} 0V{HEIGHT}" stroke="#1b2430" stroke-dasharray="4 4"/>"##)?;
        }
        writeln!(f, "</svg>")
    }
}

impl Drawing<'_> {
    /// The left edge and the row of each named series.
    fn legend(&self) -> Vec<(f64, f64, &Series)> {
        let (mut x, mut row, mut entries) = (0.0, 0.0, Vec::new());
        for series in self.0.series.iter().filter(|series| !series.name.is_empty()) {
            let width = 34.0 + LETTER * series.name.chars().count() as f64;
            if x > 0.0 && x + width > WIDTH + RIGHT {
                (x, row) = (0.0, row + 1.0);
            }
            entries.push((x, row, series));
            x += width;
        }
        entries
    }

    fn axes(&self, f: &mut Formatter) -> fmt::Result {
        for (share, name) in self.0.y.ticks() {
            let y = (HEIGHT * (1.0 - share)).round();
            write!(f, r##"<path class="grid" d="M0 {y}H{WIDTH}" stroke="#e1e6ec"/>"##)?;
            writeln!(f, r#"<text x="-7" y="{}" text-anchor="end">{name}</text>"#, y + 4.0)?;
        }
        writeln!(f, r#"<g text-anchor="middle">"#)?;
        for (share, name) in self.0.x.ticks() {
            let x = (WIDTH * share).round();
            write!(f, r##"<path class="grid" d="M{x} 0V{}" stroke="#e1e6ec"/>"##, HEIGHT + 4.0)?;
            writeln!(f, r#"<text x="{x}" y="{}">{name}</text>"#, HEIGHT + 19.0)?;
        }
        writeln!(f, r#"<text x="{}" y="{}">{}</text>"#, WIDTH / 2.0, HEIGHT + 39.0, escape(&self.0.x.label))?;
        let turn = format!("translate({} {}) rotate(-90)", 14.0 - LEFT, HEIGHT / 2.0);
        writeln!(f, r#"<text transform="{turn}">{}</text></g>"#, escape(&self.0.y.label))
    }
}

/// Draws points, given in the drawing's units, in the series' style. An area is filled down to `floor`.
fn path(f: &mut Formatter, series: &Series, points: &[(f64, f64)], floor: f64) -> fmt::Result {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return Ok(()) };
    let (class, color) = match series.color {
        Color::Blue => ("blue", "#0072b2"),
        Color::Orange => ("orange", "#d55e00"),
        Color::Green => ("green", "#009e73"),
        Color::Pink => ("pink", "#cc79a7"),
        Color::Sky => ("sky", "#56b4e9"),
        Color::Amber => ("amber", "#e69f00"),
        Color::Slate => ("slate", "#1b2430"),
        Color::Grey => ("grey", "#8b97a6"),
    };
    let style = match series.mark {
        Mark::Line => r#"fill="none" stroke-width="2" stroke-linejoin="round""#,
        Mark::Dashed => r#"fill="none" stroke-width="1.5" stroke-dasharray="6 4""#,
        Mark::Points => r#"fill="none" stroke-width="6" stroke-linecap="round""#,
        Mark::Area => r#"fill="currentColor" fill-opacity="0.35" stroke-width="1.2""#,
    };
    write!(f, r#"<path class="{class}" color="{color}" stroke="currentColor" {style} d=""#)?;
    match series.mark {
        // A round cap on a line of no length is a dot.
        Mark::Points => points.iter().try_for_each(|(x, y)| write!(f, "M{x:.1} {y:.1}h0"))?,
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
