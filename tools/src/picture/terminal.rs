//! The picture in characters.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::{Picture, State};

const COLUMNS: usize = 64;
const ROWS: usize = 12;
const SHADES: [char; 3] = ['░', '▒', '█'];

impl Picture {
    /// Indented lines, or none if there is no interval.
    pub fn as_text(&self) -> String {
        if self.levels.is_empty() {
            return String::new();
        }
        let mut text = String::new();
        for (levels, bars) in self.rows(ROWS) {
            let mut cells = [' '; COLUMNS];
            for bar in &bars {
                let first = ((bar.span.start * COLUMNS as f64) as usize).min(COLUMNS - 1);
                let end =
                    ((bar.span.end * COLUMNS as f64).ceil() as usize).clamp(first + 1, COLUMNS);
                cells[first..end].fill(SHADES[bar.state as usize]);
            }
            let size = indicatif::HumanBytes(bars.iter().map(|bar| bar.bytes).sum());
            let more = if levels > 1 { format!(" in {levels} more levels") } else { String::new() };
            let _ = writeln!(text, "  │{}│ {size}{more}", String::from_iter(cells));
        }
        let [first, last] = &self.labels;
        let gap = (COLUMNS + 2).saturating_sub(first.width() + last.width()).max(2);
        let legend = State::ALL.map(|state| format!("{} {}", SHADES[state as usize], state.name()));
        text + &format!("  {first}{:gap$}{last}\n  {}\n", "", legend.join("  "))
    }
}
