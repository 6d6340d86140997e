//! Statements of each kind, and their parameters. The command's tests compare changes with SQLite's.

use notree::{Combine, Row, Rules, Schema, Store, Type, Value};
use notree_sql::{Error, Outcome, Session, parse};

fn store_with_items(folder: &tempfile::TempDir) -> Store {
    let store = Store::open(folder.path()).unwrap();
    let schema = (Schema::builder().column("name", Type::Text).column("id", Type::Integer))
        .column("price", Type::Decimal { scale: 2 })
        .column("seen", Type::Timestamp)
        .column("tags", Type::list_of(Type::Text).unwrap())
        .column("sold", Type::Integer)
        .key(["id"])
        .rules(Rules::default().combine("sold", Combine::Sum));
    let items = store.create_table("items", schema.build().unwrap()).unwrap();
    for (id, name) in (1..).zip(["nail", "screw", "bolt"]) {
        let null = Value::Null;
        items.insert(&[name.into(), id.into(), id.into(), null, null, 1.into()]).unwrap();
    }
    store
}

/// Rows end in semicolons.
fn run(store: &Store, sql: &str, parameters: &[Value<'_>]) -> Result<String, Error> {
    let spelt =
        |row: &Row| Vec::from_iter(row.iter().map(notree_text::values::to_string)).join(",") + ";";
    Ok(match Session::new(store).execute(sql, parameters)? {
        Outcome::Answer(answer) => answer.rows()?.map(|row| spelt(&row.unwrap())).collect(),
        Outcome::Listing(listing) => listing.rows().iter().map(spelt).collect(),
        other => format!("{other:?}"),
    })
}

#[test]
fn tables_and_their_columns_are_listed() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_items(&folder);
    store
        .create_table("empty", Schema::builder().column("a", Type::Date).build().unwrap())
        .unwrap();
    store.keyspace("bytes").unwrap();
    assert_eq!(run(&store, "show tables", &[]).unwrap(), "empty;items;");
    assert_eq!(run(&store, "DESC Empty", &[]).unwrap(), "a,date,YES,,;");
    let described = run(&store, "DESCRIBE items", &[]).unwrap();
    assert!(described.starts_with("name,text,YES,,;id,integer,NO,1,;"), "{described}");
    assert!(described.ends_with(";sold,integer,YES,,combine sum;"), "{described}");
}

#[test]
fn an_update_reads_literals_as_their_columns_and_a_delete_counts_its_rows() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_items(&folder);
    let update = "UPDATE items AS i SET price = i.price * 1.125, seen = '2024-01-02 03:00', \
                  tags = ['a', NULL], SOLD = 7, name = ? WHERE id < ?";
    assert_eq!(run(&store, update, &["'; --".into(), 2.into()]).unwrap(), "Changed(1)");
    assert_eq!(run(&store, "DELETE FROM items WHERE name LIKE 's%'", &[]).unwrap(), "Changed(1)");
    assert_eq!(
        run(&store, "SELECT * FROM items", &[]).unwrap(),
        "'; --,1,1.13,2024-01-02T03:00:00Z,[\"a\",null],7;bolt,3,3,,,1;"
    );
    assert_eq!(run(&store, "DELETE FROM items", &[]).unwrap(), "Changed(2)");
}

#[test]
fn a_change_with_anything_that_is_not_understood_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_items(&folder);
    let before = run(&store, "SELECT * FROM items", &[]).unwrap();
    for (sql, cause) in [
        ("DELETE FROM items LIMIT 1", "`LIMIT 1` is not supported"),
        ("DELETE FROM items USING items", "`USING items` is not supported"),
        ("DELETE FROM items, items", "JOIN is not supported"),
        ("DELETE FROM items WHERE id IN (SELECT 1)", "is not supported"),
        ("DELETE FROM items WHERE id = ?", "it has 1, and was given 0"),
        ("DELETE items", "is not supported"),
        ("WITH a AS (SELECT 1) DELETE FROM items", "is not supported"),
        ("UPDATE items SET sold = 1 RETURNING id", "`RETURNING id` is not supported"),
        ("UPDATE items SET sold = 1 FROM items", "`FROM items` is not supported"),
        ("UPDATE items SET (sold, name) = (1, 'a')", "setting `(sold, name)` is not supported"),
        ("UPDATE items SET name = upper(name)", "the function `upper` is not supported"),
        ("UPDATE items SET sold = sum(sold)", "sum"),
        ("UPDATE items SET sold = 'many'", "the integer column \"sold\" cannot hold \"many\""),
        ("UPDATE items SET sold = name", "cannot be set to `name`, which is text"),
        ("UPDATE items SET tags = [1]", "column \"tags\" cannot hold `[1]`"),
        ("UPDATE items SET id = 9", "the key column \"id\" cannot be updated"),
        ("UPDATE items SET sould = 9", "did you mean \"sold\"?"),
        ("SHOW TABLES LIKE 'i%'", "`LIKE 'i%'` is not supported"),
        ("DROP TABLE items", "only SELECT, UPDATE, DELETE, SHOW TABLES and DESCRIBE are"),
    ] {
        let message = run(&store, sql, &[]).unwrap_err().to_string();
        assert!(message.contains(cause), "{sql}: {message}");
    }
    assert!(matches!(notree_sql::query(&store, "DELETE FROM items"), Err(Error::Invalid { .. })));
    assert_eq!(run(&store, "SELECT * FROM items", &[]).unwrap(), before);
}

#[test]
fn a_query_takes_parameters_in_every_clause() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_items(&folder);
    let sql = "SELECT id * ?, count(*) FROM items WHERE name <> ? GROUP BY 1 HAVING count(*) >= ? \
               LIMIT ? OFFSET ?";
    let mut parameters = [10.into(), "screw".into(), 1.into(), 5.into(), 1.into()];
    assert_eq!(run(&store, sql, &parameters).unwrap(), "30,1;");
    parameters[3] = (-1).into();
    let message = run(&store, sql, &parameters).unwrap_err().to_string();
    assert_eq!(message, "LIMIT takes a number of rows, not `-1`");
}

#[test]
fn a_query_for_another_engine_keeps_its_text_and_is_refused_as_unsupported() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_items(&folder);
    let texts = [
        "SELECT 'é;\r\n' -- ;\n, 2",
        "SELECT * FROM items a, items b",
        "SELECT seen - seen FROM items",
        "SELECT id FROM items WHERE name LIKE name",
        "SELECT id FROM items LIMIT 1 + 1",
    ];
    let statements = parse(&texts.join(" ;;\n")).unwrap();
    assert_eq!(Vec::from_iter(statements.iter().map(|statement| statement.text())), texts);
    for statement in &statements {
        let refusal = Session::new(&store).run(statement, &[], &[]);
        assert!(statement.is_query() && matches!(refusal, Err(Error::Unsupported { .. })));
    }
}
