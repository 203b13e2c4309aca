//! Writes indented XML in which every value is escaped.

use std::{
    fmt::Display,
    io::{Result, Write},
    time::SystemTime,
};

pub type Attributes<'a> = [(&'a str, &'a dyn Display)];

pub struct Xml<'a> {
    output: &'a mut dyn Write,
    depth: usize,
}

impl<'a> Xml<'a> {
    pub fn new(output: &'a mut dyn Write) -> Result<Self> {
        writeln!(output, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        Ok(Self { output, depth: 0 })
    }

    /// An element around whatever `children` writes.
    pub fn parent(
        &mut self,
        name: &str,
        attributes: &Attributes,
        children: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.start(name, attributes)?;
        writeln!(self.output, ">")?;
        self.depth += 1;
        children(self)?;
        self.depth -= 1;
        writeln!(self.output, "{:1$}</{name}>", "", self.depth)
    }

    pub fn leaf(&mut self, name: &str, attributes: &Attributes) -> Result<()> {
        self.start(name, attributes)?;
        writeln!(self.output, "/>")
    }

    pub fn text(&mut self, name: &str, text: &str) -> Result<()> {
        self.start(name, &[])?;
        writeln!(self.output, ">{}</{name}>", escape(text))
    }

    fn start(&mut self, name: &str, attributes: &Attributes) -> Result<()> {
        write!(self.output, "{:1$}<{name}", "", self.depth)?;
        for (key, value) in attributes {
            let value = value.to_string();
            if value != ABSENT {
                write!(self.output, r#" {key}="{}""#, escape(&value))?;
            }
        }
        Ok(())
    }
}

/// The value of an attribute that is to be left out. XML cannot hold it in any case.
const ABSENT: &str = "\0";

/// An attribute that is written only where it is known.
pub fn optional(value: Option<impl Display>) -> String {
    value.map_or(ABSENT.into(), |value| value.to_string())
}

/// The shortest text that reads back as the same number, with an exponent when it is very small or large.
pub fn number(value: f64) -> String {
    format!("{value:?}").replace("inf", "INF")
}

pub fn now() -> impl Display {
    humantime::format_rfc3339_seconds(SystemTime::now())
}

/// XML 1.0 has no way to write most control characters, so they become U+FFFD.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(letter)),
            ..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(letter),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_stay_text_and_unknown_ones_are_left_out() {
        let mut output = Vec::new();
        let attributes: &Attributes = &[("title", &"\"/><b>\n\u{1}"), ("scan", &optional(None::<i64>))];
        Xml::new(&mut output).unwrap().parent("a", attributes, |xml| xml.text("b", "&]]>")).unwrap();
        let expected = "<a title=\"&quot;/&gt;&lt;b&gt;&#10;\u{fffd}\">\n <b>&amp;]]&gt;</b>\n</a>\n";
        assert_eq!(String::from_utf8(output).unwrap().split_once('\n').unwrap().1, expected);
    }
}
