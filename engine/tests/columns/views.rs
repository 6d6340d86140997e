//! Views of some of a table's columns.

use fastrand::Rng;
use notree::{Row, col};

use crate::tables::{Twins, assert_gives, printed};

#[test]
fn a_view_of_some_columns_has_just_those_and_the_key() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let mut twins = Twins::settled(folder.path(), &mut random);
    let view = twins.table.view_builder().columns(["word", "small"]).build().unwrap();
    assert!(view.columns().iter().map(|column| column.name()).eq(["id", "part", "small", "word"]));
    assert!(view.stats().memory_bytes * 4 < twins.table.view().unwrap().stats().memory_bytes);
    assert!(twins.table.view_builder().columns(["word"]).cached().unwrap().is_none());
    for _ in 0..3 {
        let held = Vec::from_iter(
            twins.rows.values().map(|row| Row::from_iter([0, 1, 2, 12].map(|at| row.get(at)))),
        );
        let foxes = held.iter().filter(|row| row.get(3) == "fox".into()).cloned();
        assert_gives(&view.query().filter(col("word").eq("fox")), foxes);
        assert_eq!(printed(view.range(..).unwrap().map(Result::unwrap)), printed(held.clone()));
        assert_eq!(view.get(&[held[5].get(0), held[5].get(1)]).unwrap().as_ref(), Some(&held[5]));
        twins.change(&mut random);
    }
    for query in [view.query().filter(col("note").is_null()), view.query().select(["note"])] {
        assert_eq!(
            query.count().unwrap_err().to_string(),
            "the view was built without the column \"note\""
        );
    }
    assert!(twins.table.view_builder().columns(["nothing"]).build().is_err());
}
