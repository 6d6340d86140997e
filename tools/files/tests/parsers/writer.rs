//! Makes a table and a dialect out of any bytes, and writes the one in the other.

use notree_files::{CommentMark, Escapes, LineEnd, Quoting, ReadOptions};

/// What cells are made of: all that a dialect gives a meaning to, and some letters.
const PIECES: [&str; 24] = [
    "a", "word", "é", "日本", "N", "n", "7", "x y", " ", ",", ";", "\t", "|", "\"", "'", "\\",
    "\n", "\r\n", "\r", "#", "# ", "\\N", "\u{feff}", "\\.",
];

pub type Cell = Option<String>;

/// Bytes that stand for choices. Once they are used up, each choice is the first.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % bound)
    }

    pub fn of<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Each row begins with its number.
    pub fn table(&mut self) -> Vec<Vec<Cell>> {
        let (width, kinds) = (2 + self.below(4), 1 + self.below(PIECES.len()));
        let mut rows = Vec::new();
        while !self.0.is_empty() || rows.is_empty() {
            let mut row = vec![Some(rows.len().to_string())];
            for _ in 1..width {
                let pieces = self.below(6).checked_sub(1);
                row.push(
                    pieces.map(|count| (0..count).map(|_| self.of(&PIECES[..kinds])).collect()),
                );
            }
            rows.push(row);
        }
        rows
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Style {
    /// Only where a cell needs them.
    Quotes,
    QuotedText,
    SingleQuotes,
    BackslashQuotes,
    PostgreSql,
    MySql,
    MySqlWithQuotes,
}

pub const CSV_STYLES: [Style; 4] =
    [Style::Quotes, Style::QuotedText, Style::SingleQuotes, Style::BackslashQuotes];
pub const DUMP_STYLES: [Style; 3] = [Style::PostgreSql, Style::MySql, Style::MySqlWithQuotes];

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    style: Style,
    separator: char,
    line_end: &'static str,
    ends_last_line: bool,
    encoding: &'static str,
}

impl Dialect {
    pub fn choose(choices: &mut Choices<'_>, styles: &[Style]) -> Self {
        let style = choices.of(styles);
        // MySQL escapes only the first character of a line end.
        let line_ends =
            if DUMP_STYLES.contains(&style) { &["\n"][..] } else { &["\n", "\r\n", "\r"] };
        Self {
            style,
            separator: choices.of(&[',', '\t', ';', '|']),
            line_end: choices.of(line_ends),
            ends_last_line: choices.of(&[true, false]),
            encoding: choices.of(&["utf-8", "utf-8 with a mark", "utf-16le", "utf-16be"]),
        }
    }

    /// The options that leave nothing to be detected.
    pub fn options(self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.separator = Some(self.separator.to_string().parse().unwrap());
        options.quote = Some(match self.style {
            Style::Quotes | Style::QuotedText => Quoting::Double,
            Style::SingleQuotes => Quoting::Single,
            Style::BackslashQuotes | Style::MySqlWithQuotes => Quoting::Backslash,
            Style::PostgreSql | Style::MySql => Quoting::None,
        });
        let is_dump = DUMP_STYLES.contains(&self.style);
        options.escapes = Some(if is_dump { Escapes::Backslash } else { Escapes::None });
        options.line_end = Some(match self.line_end {
            "\n" => LineEnd::Lf,
            "\r" => LineEnd::Cr,
            _ => LineEnd::Crlf,
        });
        (options.skip, options.skip_under_header) = (Some(0), Some(0));
        options.comment = Some(CommentMark::NONE);
        options
    }

    /// The columns are `c0`, `c1` and so on.
    pub fn write(self, rows: &[Vec<Cell>]) -> Vec<u8> {
        let separator = self.separator.to_string();
        let quote = if self.style == Style::SingleQuotes { "'" } else { "" };
        let names =
            Vec::from_iter((0..rows[0].len()).map(|column| format!("{quote}c{column}{quote}")));
        let line = |row: &Vec<Cell>| {
            let cells = row[1..].iter().map(|cell| self.field(cell.as_deref()));
            Vec::from_iter(row[0].clone().into_iter().chain(cells)).join(&separator)
        };
        let lines =
            Vec::from_iter([names.join(&separator)].into_iter().chain(rows.iter().map(line)));
        let mut text = lines.join(self.line_end);
        // A dump that stops at an escaped line feed is refused, since it may be cut short there.
        if self.ends_last_line || text.ends_with("\\\n") {
            text += self.line_end;
        }
        let marked = format!("\u{feff}{text}");
        match self.encoding {
            "utf-8" => text.into(),
            "utf-16le" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            "utf-16be" => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => marked.into(),
        }
    }

    /// What a cell is read back as. Without quotes, empty text and null are written alike.
    pub fn kept(self, cell: &Cell) -> Cell {
        let tells_empty =
            !matches!(self.style, Style::PostgreSql | Style::MySql | Style::SingleQuotes);
        cell.clone().filter(|text| tells_empty || !text.is_empty())
    }

    fn field(self, cell: Option<&str>) -> String {
        let Some(text) = cell else {
            return if DUMP_STYLES.contains(&self.style) { "\\N" } else { "" }.to_owned();
        };
        let escaped = |special: &[char]| -> String {
            let with_escape =
                |next: char| special.contains(&next).then_some('\\').into_iter().chain([next]);
            text.chars().flat_map(with_escape).collect()
        };
        match self.style {
            Style::Quotes
                if !text.is_empty() && !text.contains([self.separator, '"', '\n', '\r']) =>
            {
                text.to_owned()
            }
            Style::Quotes | Style::QuotedText => format!("\"{}\"", text.replace('"', "\"\"")),
            Style::SingleQuotes => format!("'{}'", text.replace('\'', "''")),
            Style::BackslashQuotes => format!("\"{}\"", escaped(&['\\', '"'])),
            Style::MySqlWithQuotes => format!("\"{}\"", escaped(&['\\', '"', '\n'])),
            Style::MySql => escaped(&['\\', '\n', self.separator]),
            Style::PostgreSql => {
                let special = if self.separator == '\t' { '\\' } else { self.separator };
                escaped(&['\\', special])
                    .replace('\n', "\\n")
                    .replace('\r', "\\r")
                    .replace('\t', "\\t")
            }
        }
    }
}
