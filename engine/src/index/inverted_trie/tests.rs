//! The trie against the paper's worked example and against a plain scan.

use super::column_index::PostingList;
use super::*;
use crate::index::image;

const TABLE_3: &str = "\
    USA SOUTH FL FLL FLL N, USA SOUTH FL ORL MCO Y, USA SOUTH FL MIA MIA Y, USA SOUTH FL PBI PBI N,
    USA EAST NY NYC JFK Y, USA EAST NY NYC LGA Y, USA EAST NY NYC EWR Y, USA EAST NY IAG IAG N,
    USA EAST NY BUF BUF N, USA EAST NY HPN HPN N, USA EAST MA BED BED N, USA EAST MA BOS BOS Y,
    USA EAST MA PVC PVC N, IN NORTH PB ASR ATQ Y, IN NORTH PB CHD IXC N, IN NORTH PB LDH LUH N,
    IN CENTER DL DEL DEL Y, IN SOUTH KA MLR IXE N";

type Cells = Vec<Option<Vec<u8>>>;

fn build(rows: &[Cells], columns: usize, leading: &[usize]) -> InvertedTrie {
    of_rows(columns, rows.iter().cloned(), leading, usize::MAX).unwrap()
}

#[test]
fn the_papers_example_finds_orlando_and_miami() {
    let cells = |row: &str| row.split_whitespace().map(|cell| Some(cell.into())).collect();
    let rows: Vec<_> = TABLE_3.split(',').map(cells).collect();
    let trie = build(&rows, 6, &[0, 1, 2, 3, 4, 5]);
    let wanted = [(0, "USA"), (1, "SOUTH"), (5, "Y")].map(|(column, value)| {
        IdSet::of(column, [trie.dictionary(column).seek(value.as_bytes())].into_iter())
    });

    // The paper's text lists nine nodes for "Y", but its table marks eight rows so.
    assert_eq!(wanted.each_ref().map(|id_set| id_set.rows(&trie)), [13, 5, 8]);
    // The paper numbers "USA" 1 and 86, which makes 43 nodes with itself.
    let PostingList::Visits(country) = trie.columns[0].list(wanted[0].ids[0].start) else {
        panic!()
    };
    let starts_node = |row: u32, level: usize| {
        (0..=level).any(|column| trie.id(row, column) != trie.id(row - 1, column))
    };
    let under = country.get(0)..country.get(1);
    let nodes = (0..6).map(|level| under.clone().filter(|&row| starts_node(row, level)).count());
    assert_eq!(nodes.sum::<usize>(), 43);

    let found = Search::new(&trie).rows(&Condition::All(wanted.map(Condition::Among).into()));
    let text = |row, column| str::from_utf8(trie.value(row, column).unwrap()).unwrap();
    let rows = first_in_order(&trie, found, &[], usize::MAX);
    let answer: Vec<_> = rows.iter().map(|&row| (text(row, 4), text(row, 3))).collect();
    assert_eq!(answer, [("MCO", "ORL"), ("MIA", "MIA")]);
}

type Truth = Box<dyn Fn(&Cells) -> bool>;

/// A random condition, and the same as a test of plain cells.
fn condition(
    trie: &InvertedTrie,
    depth: u8,
    random: &mut fastrand::Rng,
) -> (Condition<'static>, Truth) {
    let column = random.usize(..trie.columns.len());
    let dictionary = trie.dictionary(column);
    match random.u8(if depth == 0 { 0..5 } else { 0..12 }) {
        0 => {
            let test = |value: &[u8]| value[0].is_multiple_of(3);
            let truth = move |cells: &Cells| cells[column].as_deref().is_some_and(test);
            (Condition::Passing { column, test: Box::new(test) }, Box::new(truth))
        }
        kind @ 1..5 => {
            let (all, share) = (NULL..dictionary.ids().end, random.f32());
            let first = random.u32(all.clone());
            let ids: Vec<u32> = match kind {
                1 => all.filter(|_| random.f32() < share * share).collect(),
                2 => (first..random.u32(first..=all.end)).collect(),
                _ => vec![first],
            };
            let values = Vec::from_iter(ids.iter().map(|&id| dictionary.get(id).map(Vec::from)));
            let truth = move |cells: &Cells| values.binary_search(&cells[column]).is_ok();
            (Condition::Among(IdSet::of(column, ids.into_iter())), Box::new(truth))
        }
        kind => {
            let (parts, truths): (_, Vec<_>) =
                (0..random.usize(..4)).map(|_| condition(trie, depth - 1, random)).unzip();
            if kind < 10 {
                (Condition::All(parts), Box::new(move |row| truths.iter().all(|truth| truth(row))))
            } else {
                (Condition::Any(parts), Box::new(move |row| truths.iter().any(|truth| truth(row))))
            }
        }
    }
}

#[test]
fn searches_agree_with_a_plain_scan_over_lists_of_every_form_also_after_saving() {
    let mut forms = [0; 3];
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let widths: Vec<u8> = (0..random.usize(1..6)).map(|_| 1 << random.u8(..8)).collect();
        let rows: Vec<Cells> = (0..random.usize(..[30, 400, 9000][seed as usize % 3]))
            .map(|_| {
                let cell = |&width| {
                    let skewed = random.u8(..width).min(random.u8(..width));
                    (random.u8(..8) > 0).then(|| vec![skewed; 1 + 4 * usize::from(skewed % 4)])
                };
                widths.iter().map(cell).collect()
            })
            .collect();
        let mut leading: Vec<usize> = (0..widths.len()).filter(|_| random.bool()).collect();
        random.shuffle(&mut leading);
        let mut image = image::Writer::default();
        build(&rows, widths.len(), &leading).save(&mut image);
        let trie =
            InvertedTrie::load(&mut image::Reader(image.0.concat().into()), widths.len()).unwrap();
        for id in trie.dictionary(0).ids() {
            forms[match trie.columns[0].list(id) {
                PostingList::Visits(_) => 0,
                PostingList::Rows(_) => 1,
                PostingList::Bitmap(_) => 2,
            }] += 1;
        }

        for _ in 0..150 {
            let (condition, truth) = condition(&trie, 2, &mut random);
            let expected =
                Vec::from_iter((0..).zip(&rows).filter(|(_, row)| truth(row)).map(|(at, _)| at));
            assert_eq!(Search::new(&trie).count(&condition), expected.len(), "seed {seed}");
            let found = first_in_order(&trie, Search::new(&trie).rows(&condition), &[], usize::MAX);
            assert!(found.iter().map(|&row| trie.arrival(row)).eq(expected), "seed {seed}");
        }
        for (cells, row) in rows.iter().zip((0..).map(|arrival| trie.row_of_arrival(arrival))) {
            let values = (0..widths.len()).map(|column| trie.value(row, column));
            assert!(values.eq(cells.iter().map(Option::as_deref)), "seed {seed}");
        }
    }
    assert!(forms.iter().all(|&lists| lists > 50), "{forms:?}");
}

#[test]
fn a_trie_is_refused_rather_than_built_over_its_limit() {
    let attempt = |limit_bytes| {
        let rows =
            (0..5000u32).map(|row| [Some(row.to_be_bytes().to_vec()), Some(vec![row as u8])]);
        of_rows(2, rows, &[], limit_bytes).map(|trie| trie.memory_bytes())
    };
    let needed_bytes = attempt(usize::MAX).unwrap();
    assert_eq!(attempt(needed_bytes - 1), None);
    assert_eq!(attempt(needed_bytes * 10), Some(needed_bytes));
}
