//! The markup of a plot: title, legend, grid, series and labels, from top to bottom.

use std::fmt::{self, Display, Formatter};

use quick_xml::escape::escape;

use super::{Mark, Plot, Series, marks};

/// The area inside the axes, whose top left corner is the origin, and the margins around it.
pub(super) const WIDTH: f64 = 440.0;
pub(super) const HEIGHT: f64 = 230.0;
const LEFT: f64 = 66.0;
const RIGHT: f64 = 22.0;
const BOTTOM: f64 = 46.0;
const LINE: f64 = 20.0;
/// SVG cannot measure text, so the legend allows each letter the width of a broad one.
pub(super) const LETTER: f64 = 8.0;
/// The most that is shown of a category's name, or a point's.
const NAME_LETTERS: usize = 18;

pub(super) struct Drawing<'a>(pub &'a Plot);

impl Display for Drawing<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (plot, legend) = (self.0, self.legend());
        let legend_height = LINE * legend.last().map_or(0.0, |entry| entry.1 + 1.0);
        let top = 18.0 + legend_height + if plot.title.is_empty() { 0.0 } else { LINE + 4.0 };
        let (width, height) = (LEFT + WIDTH + RIGHT, top + HEIGHT + BOTTOM + self.slant_height());
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-{LEFT} -{top} {width} {height}" role="img" "#)?;
        writeln!(f, r##"font-family="system-ui, sans-serif" font-size="13" fill="#4a5565">"##)?;
        let against = if plot.x.label.is_empty() { "" } else { " against " };
        writeln!(f, "<title>{}{against}{}</title>", escape(&plot.y.label), escape(&plot.x.label))?;
        writeln!(f, r##"<rect class="paper" x="-{LEFT}" y="-{top}" width="{width}" height="{height}" fill="#fff"/>"##)?;
        if !plot.title.is_empty() {
            writeln!(f, r#"<text y="{}" font-weight="bold">{}</text>"#, LINE - top, escape(&plot.title))?;
        }
        writeln!(f, r#"<g class="legend">"#)?;
        for (x, row, series) in legend {
            let y = LINE * row - legend_height - 4.0;
            let sample = if series.mark == Mark::Points { vec![(x + 9.0, y)] } else { vec![(x, y), (x + 18.0, y)] };
            let mark = if matches!(series.mark, Mark::Bars | Mark::Boxes) { Mark::Area } else { series.mark };
            let mark = if mark == Mark::Sticks { Mark::Line } else { mark };
            marks::path(f, mark, series.color, &sample, y + 5.0)?;
            writeln!(f, r#"<text x="{:.0}" y="{}">{}</text>"#, x + 23.0, y + 4.0, escape(&series.name))?;
        }
        writeln!(f, "</g>")?;
        self.axes(f)?;
        marks::draw(f, plot)?;
        if let Some(y) = plot.level.filter(|&y| plot.y.scale.holds(y)) {
            let y = HEIGHT * (1.0 - plot.y.share(y));
            writeln!(f, r##"<path class="rule" d="M0 {y:.1}H{WIDTH}" stroke="#1b2430" stroke-dasharray="4 4"/>"##)?;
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
            let width = 40.0 + LETTER * series.name.chars().count() as f64;
            if x > 0.0 && x + width > WIDTH + RIGHT {
                (x, row) = (0.0, row + 1.0);
            }
            entries.push((x, row, series));
            x += width;
        }
        entries
    }

    /// What the names of categories need below the axis, beyond one line, if they have no room to lie level.
    fn slant_height(&self) -> f64 {
        let ticks = self.0.x.ticks();
        let longest =
            LETTER * ticks.iter().map(|tick| tick.1.chars().count().min(NAME_LETTERS)).max().unwrap_or(0) as f64;
        let fits = self.0.x.names.is_empty() || longest <= WIDTH / ticks.len() as f64;
        // At 60 degrees the first name stays inside the left margin.
        if fits { 0.0 } else { (0.87 * longest - if self.0.x.label.is_empty() { 24.0 } else { 0.0 }).max(1.0).round() }
    }

    fn axes(&self, f: &mut Formatter) -> fmt::Result {
        for (share, name) in self.0.y.ticks() {
            let y = (HEIGHT * (1.0 - share)).round();
            write!(f, r##"<path class="grid" d="M0 {y}H{WIDTH}" stroke="#e1e6ec"/>"##)?;
            writeln!(f, r#"<text x="-7" y="{}" text-anchor="end">{}</text>"#, y + 4.0, escape(&name))?;
        }
        writeln!(f, r#"<g text-anchor="middle">"#)?;
        let slant_height = self.slant_height();
        for (share, name) in self.0.x.ticks() {
            let x = (WIDTH * share).round();
            write!(f, r##"<path class="grid" d="M{x} 0V{}" stroke="#e1e6ec"/>"##, HEIGHT + 4.0)?;
            if slant_height > 0.0 {
                write!(
                    f,
                    r#"<text transform="translate({} {}) rotate(-60)" text-anchor="end">"#,
                    x + 4.0,
                    HEIGHT + 10.0
                )?;
            } else {
                write!(f, r#"<text x="{x}" y="{}">"#, HEIGHT + 19.0)?;
            }
            writeln!(f, "{}</text>", escape(shortened(&name)))?;
        }
        let label_y = HEIGHT + 39.0 + slant_height;
        writeln!(f, r#"<text x="{}" y="{label_y}">{}</text>"#, WIDTH / 2.0, escape(&self.0.x.label))?;
        let turn = format!("translate({} {}) rotate(-90)", 14.0 - LEFT, HEIGHT / 2.0);
        writeln!(f, r#"<text transform="{turn}">{}</text></g>"#, escape(&self.0.y.label))
    }
}

/// Keeps both ends of a long name, since names of runs tend to differ at one of them.
pub(super) fn shortened(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    if letters.len() <= NAME_LETTERS {
        return name.into();
    }
    let (head, tail) = (NAME_LETTERS / 3, NAME_LETTERS - NAME_LETTERS / 3 - 1);
    letters[..head].iter().chain(&['…']).chain(&letters[letters.len() - tail..]).collect()
}
