//! Everything that is said to the user. It all goes to standard error, above the progress bar if there is one.

use std::{
    fmt::Display,
    io::{self, Write},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

#[derive(Clone)]
pub struct Console {
    quiet: bool,
    bar: ProgressBar,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, bar: ProgressBar::hidden() }
    }

    /// `--quiet` silences this, but for lines that start with `warning:`.
    pub fn say(&self, text: impl Display) {
        for line in text.to_string().lines().filter(|line| !self.quiet || line.starts_with("warning:")) {
            self.print(line);
        }
    }

    pub fn warn(&self, text: impl Display) {
        self.print(&format!("warning: {text}"));
    }

    pub fn fail(&self, error: &anyhow::Error) {
        self.hide_progress();
        self.print(format!("error: {error:#}").trim_end());
    }

    /// On a terminal, shows a bar of this length, or a spinner where the length is unknown.
    pub fn show_progress(&self, length: Option<u64>) {
        if self.quiet {
            return;
        }
        let template = if length.is_some() { "{wide_bar} {percent:>3}%  {msg}  {eta} left" } else { "{spinner} {msg}" };
        self.bar.set_style(ProgressStyle::with_template(template).expect("the template is sound"));
        self.bar.set_length(length.unwrap_or(0));
        self.bar.set_draw_target(ProgressDrawTarget::stderr_with_hz(8));
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(125));
        }
    }

    pub fn progress(&self, position: u64, message: impl FnOnce() -> String) {
        if !self.bar.is_hidden() {
            self.bar.set_position(position);
            self.bar.set_message(message());
        }
    }

    pub fn hide_progress(&self) {
        self.bar.finish_and_clear();
    }

    fn print(&self, text: &str) {
        // Names from users' files must not steer the terminal.
        let text = text.replace(|letter: char| letter.is_control() && letter != '\n', " ");
        // A closed standard error is no reason to lose a search.
        self.bar.suspend(|| writeln!(io::stderr(), "{text}").ok());
    }
}
