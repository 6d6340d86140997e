//! Lines over a logarithmic scale, since engines differ by orders of magnitude.
//!
//! Invariant: the scale runs between powers of ten that enclose every point drawn.

use super::svg::{Canvas, WIDTH, colour_of};
use crate::results::outcome::Outcome;

const LEFT: f64 = 48.0;
const RIGHT: f64 = WIDTH - 32.0;
const PLOT_HEIGHT: f64 = 220.0;

/// Draws what `points` gives for each outcome: places from 0 to 1, and values. `marks` are spread
/// evenly along the bottom. There is no chart if there is no point.
pub fn draw(
    title: &str,
    marks: &[String],
    outcomes: &[Outcome],
    points: impl Fn(&Outcome) -> Vec<(f64, f64)>,
) -> Option<String> {
    let mut lines = Vec::new();
    for outcome in outcomes {
        let mut points = points(outcome);
        points.retain(|point| point.1.is_finite() && point.1 > 0.0);
        if !points.is_empty() {
            lines.push((outcome.label(), colour_of(&outcome.engine), points));
        }
    }
    let powers = || lines.iter().flat_map(|line| &line.2).map(|point| point.1.log10());
    let lowest = powers().reduce(f64::min)?.floor();
    let highest = powers().reduce(f64::max)?.ceil().max(lowest + 1.0);

    let mut canvas = Canvas::new(title);
    canvas.legend(lines.iter().map(|line| (line.0.as_str(), line.1)));
    let bottom = canvas.top + 6.0 + PLOT_HEIGHT;
    let across = |place: f64| LEFT + place * (RIGHT - LEFT);
    let down = |value: f64| bottom - (value.log10() - lowest) / (highest - lowest) * PLOT_HEIGHT;
    let steps: &[f64] = if highest - lowest > 3.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
    for power in lowest as i32..=highest as i32 {
        for step in steps.iter().filter(|&&step| power < highest as i32 || step == 1.0) {
            let value = step * 10f64.powi(power);
            canvas.grid_line(LEFT, down(value), RIGHT);
            canvas.text(LEFT - 6.0, down(value), "end", &short_number(value));
        }
    }
    for (number, mark) in marks.iter().enumerate() {
        canvas.text(
            across(number as f64 / (marks.len() - 1) as f64),
            bottom + 16.0,
            "middle",
            mark,
        );
    }
    for (_, colour, points) in &lines {
        let points: Vec<_> = points.iter().map(|point| (across(point.0), down(point.1))).collect();
        canvas.line(&points, colour);
    }
    Some(canvas.finish(bottom + 28.0))
}

/// Such as `0.5`, `20k` or `12.5M`.
pub fn short_number(value: f64) -> String {
    let units = [(1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, suffix) = units.into_iter().find(|unit| value >= unit.0).unwrap_or((1.0, ""));
    format!("{}{suffix}", (value / unit * 1e3).round() / 1e3)
}
