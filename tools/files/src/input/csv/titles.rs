//! Finds the lines above a header. Leaving out a row would lose it, so they count as titles only if
//! something shows that the header is one.

use notree_text::excerpt;

use super::lines::{Line, columns_of_figures, is_figure, is_over_figures};

const MAX_TITLE_ROWS: usize = 30;

/// Rows above one that could be the header.
pub struct Titles {
    pub rows: usize,
    /// The first cell of the first.
    pub first: String,
    /// Whether they could as well be a table of their own.
    pub are_doubtful: bool,
}

pub fn find(rows: &[Line]) -> Option<Titles> {
    (1..rows.len().min(MAX_TITLE_ROWS)).find_map(|index| {
        let (above, header, below) = (&rows[..index], &rows[index], &rows[index + 1..]);
        let width = header.width();
        let could_be_header = header.filled() > 1.max(width / 2)
            && header.figures() * 2 <= width
            && below.iter().filter(|row| row.fits(width)).count() * 2 > below.len();
        let are_above =
            could_be_header && above.iter().all(|row| could_be_title(row, header, below));
        are_above.then(|| Titles {
            rows: index,
            first: excerpt(&above[0].cells[0]),
            are_doubtful: is_table(above) || !is_clearly_header(header, above, below),
        })
    })
}

fn could_be_title(row: &Line, header: &Line, below: &[Line]) -> bool {
    let is_lone = row.filled() == 1 && !row.cells[0].trim().is_empty();
    match row.width() {
        1 => true,
        _ if is_lone => {
            header.width() > 2 || header.follows_blank || is_over_figures(header, below)
        }
        width => {
            row.filled() < header.filled()
                && header.follows_blank
                && header.figures() == 0
                && (width != header.width() || is_over_figures(header, below))
        }
    }
}

fn is_clearly_header(header: &Line, above: &[Line], below: &[Line]) -> bool {
    // After the commas of prose there is a space, and a value comes again in its column.
    let is_name = |(column, cell): (usize, &String)| {
        let recurs = |row: &Line| row.cells.get(column) == Some(cell) && row.cells != header.cells;
        cell.is_empty() || (!cell.starts_with(' ') && !below.iter().any(recurs))
    };
    let has_names = header.cells.iter().enumerate().all(is_name);
    if is_over_figures(header, below) {
        return has_names || header.follows_blank || above.len() == 1;
    }
    let is_caption = |row: &Line| row.width() > 1 || row.cells[0].trim().contains(' ');
    let is_under_captions = header.width() > 2
        && header.figures() == 0
        && above.iter().all(is_caption)
        && (above.len() == 1 || !header.cells.iter().any(|cell| is_figure(cell)));
    has_names && (header.follows_blank || is_under_captions)
}

/// Whether some of these rows are a header and two rows of figures under it.
fn is_table(rows: &[Line]) -> bool {
    rows.windows(3).any(|three| {
        let (header, below) = (&three[0], &three[1..]);
        header.filled() > 1
            && below.iter().all(|row| row.fits(header.width()) && row.figures() > 0)
            && columns_of_figures(below, header.width())
                .iter()
                .all(|&at| !header.cells[at].is_empty())
            && is_over_figures(header, below)
    })
}
