//! Finds the landmarks that some items of text share.
//!
//! The first item is taken apart into tokens, which are words and single signs. Each item that does
//! not fit what is left of those is aligned with them, as a diff would, and only the tokens that
//! both have are kept. Tokens that are neighbours in all of them make one landmark.

use super::fields::MAX_COLUMNS;
use super::template::Landmark;
use super::unpacked::Items;

/// Aligning takes time by the square of this.
const MAX_TOKENS: usize = 768;
const MAX_ALIGNMENTS: usize = 10;

#[derive(Clone, Copy)]
struct Token<'a> {
    bytes: &'a [u8],
    /// Whether nothing lies between it and the one before.
    is_joined: bool,
}

/// None if the items are not text, or share little.
pub(super) fn learn(items: Items) -> Vec<Landmark> {
    // The middle one is as good as any, and a block's first is more often odd.
    let Some(mut shared) = tokens(items.get(items.count() / 2)) else { return Vec::new() };
    let (mut landmarks, mut alignments) = (landmarks_of(&shared), 0);
    for index in 0..items.count() {
        if fits(&landmarks, items, index) {
            continue;
        }
        let Some(others) = tokens(items.get(index)) else { continue };
        let common = align(&shared, &others);
        // An item of another kind would leave nothing. But the first loses all its values too.
        if alignments == 0 || 2 * weight(&common) >= weight(&shared) {
            (landmarks, shared) = (landmarks_of(&common), common);
        }
        alignments += 1;
        if alignments == MAX_ALIGNMENTS {
            break;
        }
    }
    landmarks
}

fn fits(landmarks: &[Landmark], items: Items, index: usize) -> bool {
    let (start, end) = (items.bounds[index] as usize, items.bounds[index + 1] as usize);
    let step =
        |from, landmark: &Landmark| Some(landmark.find(items.bytes, from, end)? + landmark.len());
    landmarks.iter().try_fold(start, step).is_some()
}

fn weight(tokens: &[Token]) -> usize {
    tokens.iter().map(|token| token.bytes.len()).sum()
}

/// None if the item is not text, or has too many.
fn tokens(item: &[u8]) -> Option<Vec<Token<'_>>> {
    if item.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
        return None;
    }
    let is_in_word =
        |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"+-._".contains(byte);
    let all = item.chunk_by(|first, second| is_in_word(first) && is_in_word(second));
    let tokens =
        Vec::from_iter(all.take(MAX_TOKENS + 1).map(|bytes| Token { bytes, is_joined: true }));
    (tokens.len() <= MAX_TOKENS).then_some(tokens)
}

fn landmarks_of(tokens: &[Token]) -> Vec<Landmark> {
    let join = |tokens: &[Token]| Vec::from_iter(tokens.iter().map(|token| token.bytes)).concat();
    let stretches = tokens.chunk_by(|_, next| next.is_joined).take(MAX_COLUMNS - 1);
    stretches.map(|tokens| Landmark::new(&join(tokens))).collect()
}

/// The tokens that both have in the same order, with as many bytes as can be.
fn align<'a>(ours: &[Token<'a>], theirs: &[Token]) -> Vec<Token<'a>> {
    let is_equal =
        |our: &Token, their: &Token| our.bytes[0] == their.bytes[0] && our.bytes == their.bytes;
    // For each two places, the bytes that what follows them has in common.
    let width = theirs.len() + 1;
    let mut best = vec![0_u32; (ours.len() + 1) * width];
    for (row, our) in ours.iter().enumerate().rev() {
        for (column, their) in theirs.iter().enumerate().rev() {
            let at = row * width + column;
            best[at] = match is_equal(our, their) {
                true => best[at + width + 1] + our.bytes.len() as u32,
                false => best[at + width].max(best[at + 1]),
            };
        }
    }

    let (mut row, mut column, mut has_skipped, mut common) = (0, 0, false, Vec::new());
    while row < ours.len() && column < theirs.len() {
        let at = row * width + column;
        if is_equal(&ours[row], &theirs[column]) {
            common.push(Token { is_joined: ours[row].is_joined && !has_skipped, ..ours[row] });
            (row, column, has_skipped) = (row + 1, column + 1, false);
        } else if best[at + width] >= best[at + 1] {
            (row, has_skipped) = (row + 1, true);
        } else {
            (column, has_skipped) = (column + 1, true);
        }
    }
    common
}
