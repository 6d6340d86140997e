//! Horizontal bars, each of one or more parts.
//!
//! Invariant: bars start at zero and share one linear scale, so their lengths are their ratios.

use super::svg::{CHARACTER_WIDTH, Canvas, WIDTH};

const ROW_HEIGHT: f64 = 26.0;
const BAR_HEIGHT: f64 = 17.0;

pub struct Bar {
    pub label: String,
    /// Each part's length and colour.
    pub parts: Vec<(f64, &'static str)>,
    /// What is written after the bar.
    pub text: String,
}

impl Bar {
    fn length(&self) -> f64 {
        self.parts.iter().map(|part| part.0).sum()
    }
}

pub fn draw(mut canvas: Canvas, bars: &[Bar]) -> String {
    let width_of = |text: &str| text.chars().count() as f64 * CHARACTER_WIDTH + 10.0;
    let left = bars.iter().map(|bar| width_of(&bar.label)).fold(0.0, f64::max);
    // The largest scale at which every bar leaves room for its text.
    let fitting_scale = |bar: &Bar| (WIDTH - left - width_of(&bar.text)).max(1.0) / bar.length();
    let scale = bars.iter().filter(|bar| bar.length() > 0.0).map(fitting_scale).reduce(f64::min);
    let mut middle = canvas.top + ROW_HEIGHT / 2.0;
    for bar in bars {
        canvas.text(left - 8.0, middle, "end", &bar.label);
        let mut end = left;
        for &(length, colour) in &bar.parts {
            let width = length * scale.unwrap_or(0.0);
            canvas.rectangle(end, middle - BAR_HEIGHT / 2.0, width, BAR_HEIGHT, colour);
            end += width;
        }
        canvas.text(end + 6.0, middle, "start", &bar.text);
        middle += ROW_HEIGHT;
    }
    canvas.finish(middle - ROW_HEIGHT / 2.0 + 4.0)
}
