//! What the prompt understands beside SQL.

pub const HELP: &str = "\
Statements end in a semicolon, and may take several lines:
  SHOW TABLES;
  DESCRIBE flights;
  SELECT origin, avg(delay) FROM flights WHERE month = 7 GROUP BY origin;
  UPDATE flights SET delay = 0 WHERE delay < 0;
  DELETE FROM flights WHERE delay IS NULL;

These need none:
  cut off   Show results whole. `cut on` cuts them to the screen again.
  help      Show this.
  exit      Leave, as Ctrl-D does.

Tab completes a name. Ctrl-C stops a statement, or drops what you have typed.
";

pub enum Word {
    Help,
    Exit,
    /// Whether results are cut to the screen from now on.
    Cut(bool),
}

impl Word {
    /// It may also be spelt as at the prompts of SQLite and PostgreSQL.
    pub fn read(line: &str) -> Option<Self> {
        let line = line.trim().trim_start_matches('.').trim_end_matches(';').to_lowercase();
        match Vec::from_iter(line.split_whitespace())[..] {
            ["help" | "?" | "\\?"] => Some(Self::Help),
            ["exit" | "quit" | "\\q"] => Some(Self::Exit),
            ["cut", setting @ ("on" | "off")] => Some(Self::Cut(setting == "on")),
            _ => None,
        }
    }
}
