//! The trie against the paper's worked example and against a plain scan.

use super::*;

const TABLE_3: &str = "\
    USA SOUTH FL FLL FLL N, USA SOUTH FL ORL MCO Y, USA SOUTH FL MIA MIA Y, USA SOUTH FL PBI PBI N,
    USA EAST NY NYC JFK Y, USA EAST NY NYC LGA Y, USA EAST NY NYC EWR Y, USA EAST NY IAG IAG N,
    USA EAST NY BUF BUF N, USA EAST NY HPN HPN N, USA EAST MA BED BED N, USA EAST MA BOS BOS Y,
    USA EAST MA PVC PVC N, IN NORTH PB ASR ATQ Y, IN NORTH PB CHD IXC N, IN NORTH PB LDH LUH N,
    IN CENTER DL DEL DEL Y, IN SOUTH KA MLR IXE N";

fn build(rows: &[Vec<Option<Vec<u8>>>], columns: usize, leading: &[usize]) -> InvertedTrie {
    let mut builder = Builder::new(columns, usize::MAX);
    for row in rows {
        for (column, value) in row.iter().enumerate() {
            builder.push(column, value.as_deref()).unwrap();
        }
        builder.end_row().unwrap();
    }
    builder.finish(leading).unwrap()
}

fn ids_between(trie: &InvertedTrie, column: usize, low: &[u8], high: &[u8]) -> Range<u32> {
    let dictionary = trie.dictionary(column);
    dictionary.partition_point(|value| value < low)
        ..dictionary.partition_point(|value| value <= high)
}

#[test]
fn the_papers_example_finds_orlando_and_miami() {
    let cells = |row: &str| row.split_whitespace().map(|cell| Some(cell.into())).collect();
    let rows: Vec<_> = TABLE_3.split(',').map(cells).collect();
    let trie = build(&rows, 6, &[0, 1, 2, 3, 4, 5]);
    let wanted = [(0, "USA"), (1, "SOUTH"), (5, "Y")].map(|(column, value)| Lookup {
        column,
        ids: vec![ids_between(&trie, column, value.as_bytes(), value.as_bytes())],
    });

    // The paper's text lists nine nodes for "Y", but its table marks eight rows so.
    let lists = wanted.each_ref().map(|lookup| trie.levels[lookup.column].lists(&lookup.ids[0]));
    assert_eq!(lists.map(<[u32]>::len), [1, 2, 8]);
    // The paper numbers "USA" 1 and 86, which makes 43 nodes with itself.
    let country = trie.levels[0].span(lists[0][0]);
    let nodes_under =
        |level: &Level| level.node_over(country.end - 1) - level.node_over(country.start) + 1;
    assert_eq!(trie.levels.iter().map(nodes_under).sum::<u32>(), 43);

    let found = trie.search(wanted.into());
    assert_eq!(found.lists, 3);
    let text = |row, column| str::from_utf8(trie.value(row, column).unwrap()).unwrap();
    let rows = trie.in_arrival_order(&found.spans, usize::MAX);
    let answer: Vec<_> = rows.iter().map(|&row| (text(row, 4), text(row, 3))).collect();
    assert_eq!(answer, [("MCO", "ORL"), ("MIA", "MIA")]);
}

#[test]
fn searches_agree_with_a_plain_scan() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let widths: Vec<u8> = (0..random.usize(1..6)).map(|_| 1 << random.u8(..7)).collect();
        let rows: Vec<Vec<Option<Vec<u8>>>> = (0..random.usize(..400))
            .map(|_| {
                let cell = |&width| (random.u8(..8) > 0).then(|| vec![random.u8(..width)]);
                widths.iter().map(cell).collect()
            })
            .collect();
        let mut leading: Vec<usize> = (0..widths.len()).filter(|_| random.bool()).collect();
        random.shuffle(&mut leading);
        let trie = build(&rows, widths.len(), &leading);

        for _ in 0..40 {
            let mut lookups = Vec::new();
            let mut expected: Vec<_> = rows.clone();
            for _ in 0..random.usize(..4) {
                let column = random.usize(..widths.len());
                let mut ranges = Vec::new();
                let mut low = random.u8(..widths[column]);
                for _ in 0..random.usize(1..4) {
                    let high = low + if random.bool() { 0 } else { random.u8(..20) };
                    ranges.push(([low], [high]));
                    low = high + random.u8(1..5);
                }
                expected.retain(|row| {
                    let Some(value) = &row[column] else { return false };
                    ranges.iter().any(|(low, high)| (low[0]..=high[0]).contains(&value[0]))
                });
                let ids = ranges.iter().map(|(low, high)| ids_between(&trie, column, low, high));
                lookups.push(Lookup { column, ids: ids.collect() });
            }
            let found = trie.search(lookups);
            assert_eq!(found.rows(), expected.len(), "seed {seed}");

            let limit = random.usize(..=rows.len());
            expected.truncate(limit);
            let values = |row| {
                Vec::from_iter(
                    (0..widths.len()).map(|column| trie.value(row, column).map(Vec::from)),
                )
            };
            let rows = trie.in_arrival_order(&found.spans, limit);
            assert_eq!(Vec::from_iter(rows.into_iter().map(values)), expected, "seed {seed}");
        }
    }
}

#[test]
fn a_trie_is_refused_rather_than_built_over_its_limit() {
    let attempt = |limit_bytes| {
        let mut builder = Builder::new(2, limit_bytes);
        for row in 0..5000u32 {
            builder.push(0, Some(&row.to_be_bytes()))?;
            builder.push(1, Some(&[row as u8]))?;
            builder.end_row()?;
        }
        builder.finish(&[]).map(|trie| trie.memory_bytes())
    };
    let needed_bytes = attempt(usize::MAX).unwrap();
    assert_eq!(attempt(needed_bytes - 1), Err(Full));
    assert_eq!(attempt(needed_bytes * 3), Ok(needed_bytes));
}
