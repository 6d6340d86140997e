//! Chooses among the encodings that are not Unicode.
//!
//! `chardetng` goes by which letters follow each other, which takes a fair amount of prose. A table
//! may have no more than one sign on every row, or a few names. So its choice is checked against
//! what the words look like in Windows-1252, and against which characters are common in each East
//! Asian encoding.

use std::collections::BTreeSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1252};

/// With this many different words to go by, the detector is believed.
const TELLING_WORDS: usize = 12;

/// No more words than this are looked at.
const MAX_WORDS: usize = 2000;

/// The letters beyond ASCII of the languages that Windows-1252 is for.
const ALPHABETS: [&str; 9] = [
    "àâæçéèêëîïôœùûüÿ",
    "äöüßé",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àèéìíòóùúïç",
    "åäöéšžü",
    "åæøéó",
    "áðéíóúýþæö",
    "äöõüšž",
];

/// The signs that Western text has within a word or at its end.
const ATTACHED_SIGNS: &str = "’‘´“”„«»‹›–—…·•®™©°²ºªµ€×§\u{a0}\u{ad}";

/// The likeliest encoding, and any others that would do about as well.
pub fn choose(text: &[u8]) -> (&'static Encoding, Vec<&'static Encoding>) {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(text, false);
    let detected = detector.guess(None, Utf8Detection::Deny);
    let words = words_beyond_ascii(text);
    let western =
        Vec::from_iter(words.iter().map(|word| WINDOWS_1252.decode_without_bom_handling(word).0));
    let odd_words = western.iter().filter(|word| !is_western(word)).count();
    let is_plausible = odd_words * 20 <= words.len();
    let reads_otherwise = |other: &'static Encoding| {
        let mut pairs = words.iter().zip(&western);
        pairs.any(|(word, western)| other.decode_without_bom_handling(word).0 != *western)
    };
    let has_letters =
        |word: &str| word.chars().any(|next| !next.is_ascii() && next.is_alphabetic());
    let is_telling = western.iter().filter(|word| has_letters(word)).count() >= TELLING_WORDS;

    if is_plausible && !reads_otherwise(detected) {
        (WINDOWS_1252, Vec::new())
    } else if is_plausible && !is_telling {
        (WINDOWS_1252, vec![detected])
    } else if is_plausible {
        (detected, vec![WINDOWS_1252])
    } else {
        check_east_asian(detected, &words)
    }
}

/// The different words that are not all ASCII. Digits are no part of any, so `£5` and `£6` are one.
fn words_beyond_ascii(text: &[u8]) -> Vec<&[u8]> {
    // These signs can be the second byte of a character.
    let is_gap = |byte: &u8| *byte < b'@';
    let mut words = BTreeSet::new();
    for word in text.split(is_gap).filter(|word| !word.is_ascii()) {
        words.insert(word);
        if words.len() == MAX_WORDS {
            break;
        }
    }
    words.into_iter().collect()
}

fn is_western(word: &str) -> bool {
    let all = Vec::from_iter(word.chars());
    let is_letter = |next: &char| next.is_alphabetic() && !ATTACHED_SIGNS.contains(*next);
    let accented = Vec::from_iter(all.iter().filter(|next| !next.is_ascii() && is_letter(next)));
    let is_of = |alphabet: &&str| {
        accented.iter().flat_map(|next| next.to_lowercase()).all(|next| alphabet.contains(next))
    };
    let letters = all.iter().filter(|next| is_letter(next)).count();

    let is_fitting_sign = |(at, &sign): (usize, &char)| match sign {
        _ if sign.is_ascii() || is_letter(&sign) || ATTACHED_SIGNS.contains(sign) => true,
        _ if sign.is_control() => false,
        '¡' | '¿' => at == 0,
        '³' => all[..at].ends_with(&['m']) || all.len() == 1,
        // As in `£m` and `GB£`.
        '£' | '¥' => accented.is_empty() && letters <= 2 && all.len() == letters + 1,
        _ => all.len() == 1,
    };
    let has_capital_within = all
        .windows(2)
        .any(|pair| pair[0].is_lowercase() && pair[1].is_uppercase() && !pair[1].is_ascii());
    let is_all_foreign = all.len() > 1
        && !all.iter().any(char::is_ascii)
        && word.chars().any(|next| is_letter(&next));
    let has_long_run = all.windows(4).any(|four| !four.iter().any(char::is_ascii));
    ALPHABETS.iter().any(is_of)
        && all.iter().enumerate().all(is_fitting_sign)
        && !(has_capital_within || is_all_foreign || has_long_run)
}

/// These encodings share most of their byte pairs, but put their common characters in other places.
fn check_east_asian(
    detected: &'static Encoding,
    words: &[&[u8]],
) -> (&'static Encoding, Vec<&'static Encoding>) {
    const MARGIN: f64 = 0.1;
    let shares = [GBK, BIG5, EUC_KR, EUC_JP, SHIFT_JIS]
        .map(|encoding| (encoding, common_share(encoding, words)));
    let best = shares.iter().map(|(_, share)| *share).fold(0.0, f64::max);
    let is_close = |&(_, share): &(_, f64)| share > 0.5 && share + MARGIN >= best;
    let mut close =
        Vec::from_iter(shares.into_iter().filter(is_close).map(|(encoding, _)| encoding));
    // A few words of an alphabet can pass for pairs by chance.
    let stands = close.is_empty()
        || close.contains(&detected)
        || (detected.is_single_byte() && (best < 0.95 || words.len() < 3));
    let chosen = if stands { detected } else { close[0] };
    close.retain(|&other| other != chosen);
    (chosen, close)
}

/// How many of the words' characters are among the encoding's common ones, from 0 to 1. Words that
/// it cannot decode count heavily against it.
fn common_share(encoding: &'static Encoding, words: &[&[u8]]) -> f64 {
    let is_common = |lead: u8, trail: u8| match lead {
        _ if encoding == SHIFT_JIS => matches!(lead, 0x81..=0x83 | 0x88..=0x97),
        _ if encoding == BIG5 => matches!(lead, 0xa1 | 0xa4..=0xc5),
        _ if trail < 0xa1 => false,
        0xa1 | 0xa3 | 0xb0..=0xc8 => true,
        _ if encoding == GBK => matches!(lead, 0xc9..=0xd7),
        _ => encoding == EUC_JP && matches!(lead, 0xa4 | 0xa5 | 0xc9..=0xcf),
    };
    let (mut common, mut all, mut broken) = (0, 0, 0);
    for mut word in words.iter().copied() {
        broken += usize::from(
            encoding.decode_without_bom_handling_and_without_replacement(word).is_none(),
        );
        while let [lead, rest @ ..] = word {
            word = rest;
            if !lead.is_ascii() {
                all += 1;
                common +=
                    u32::from(word.split_off_first().is_some_and(|&trail| is_common(*lead, trail)));
            }
        }
    }
    // The text may end within its last word.
    if broken * 50 > words.len() { 0.0 } else { f64::from(common) / f64::from(all.max(1)) }
}
