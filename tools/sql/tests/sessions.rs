//! What only a program sees of a session. The command's tests compare results with SQLite's.

use notree::{Route, Schema, Store, Type, Value};
use notree_sql::{
    Error, Outcome, Plan, Reason, Session, ViewEvent, ViewPolicy, parse, parse_filter_with, query,
};

const COUNT: &str = "SELECT count(*) FROM t WHERE a < 10";

fn store_with_table(folder: &tempfile::TempDir) -> Store {
    let store = Store::open(folder.path()).unwrap();
    let schema = Schema::builder().column("a", Type::Integer).column("b", Type::Integer);
    let mut loader = store.table_loader("t", schema.build().unwrap()).unwrap();
    (0..1000_i64).for_each(|number| loader.insert(&[number.into(), (number % 7).into()]).unwrap());
    loader.finish().unwrap();
    store
}

#[test]
fn errors_are_told_apart_by_their_kind() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    let error = |sql| query(&store, sql).unwrap_err();
    assert!(matches!(error("SELECT a FROM"), Error::Syntax { .. }));
    assert!(matches!(error("SELECT a FROM t JOIN t"), Error::Unsupported { .. }));
    assert!(error("SELECT a FROM t JOIN t").to_string().ends_with("is not supported"));
    assert!(matches!(error("SELECT a FROM u"), Error::UnknownName { .. }));
    assert!(matches!(error("SELECT c FROM t"), Error::UnknownName { .. }));
    assert!(matches!(error("SELECT a FROM t GROUP BY b"), Error::Invalid { .. }));
    assert!(matches!(error("SELECT DISTINCT a FROM t ORDER BY b"), Error::Invalid { .. }));
    assert!(matches!(error("SELECT a FROM t; SELECT b FROM t"), Error::Invalid { .. }));
}

#[test]
fn a_term_of_group_by_keeps_its_meaning_in_having() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    // The values of b are 0 to 6.
    for (having, groups) in
        [("b + 1 > 3", 4), ("(b + 1) * 2 > 6", 4), ("b > 3", 4), ("max(b) > 3", 3)]
    {
        let sql = format!("SELECT b + 1 AS b FROM t GROUP BY b + 1 HAVING {having}");
        let plan = Plan::new(&parse(&sql).unwrap()[0], store.table("t").unwrap().schema()).unwrap();
        assert_eq!(
            plan.apply_to(store.table("t").unwrap().query()).count().unwrap(),
            groups,
            "{sql}"
        );
    }
}

#[test]
fn the_policy_decides_which_statement_loads_the_view() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    for (policy, expected) in [
        (ViewPolicy::Auto, [false; 3]),
        (ViewPolicy::IfItFits, [true, false, false]),
        (ViewPolicy::Always, [true, false, false]),
        (ViewPolicy::Never, [false; 3]),
    ] {
        let mut session = Session::new(&store).views(policy).cache(false);
        let loads_view = [COUNT; 3].map(|sql| session.query(sql).unwrap().view_event().is_some());
        assert_eq!(loads_view, expected, "{policy:?}");
    }
}

#[test]
fn a_view_is_built_once_it_would_have_paid_for_itself_or_is_known_to() {
    let folder = tempfile::tempdir().unwrap();
    let (store, statements) = (store_with_table(&folder), parse(&[COUNT; 50].join(";")).unwrap());
    let first_on_view = |knows_upcoming: bool| {
        let mut session = Session::new(&store).cache(false);
        (0..statements.len()).position(|index| {
            let upcoming = if knows_upcoming { &statements[index + 1..] } else { &[] };
            let Ok(Outcome::Answer(answer)) = session.run(&statements[index], &[], upcoming) else {
                panic!("a query has an answer");
            };
            let is_loaded = matches!(answer.view_event(), Some(ViewEvent::Loaded { .. }));
            assert_eq!(matches!(answer.reason(), Reason::NotWorthBuilding { .. }), !is_loaded);
            is_loaded
        })
    };
    assert!(first_on_view(false).is_some_and(|index| index > 0));
    assert_eq!(first_on_view(true), Some(0));
}

#[test]
fn beside_a_view_each_statement_takes_the_quicker_route() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    store.settle().unwrap();
    let mut session = Session::new(&store).views(ViewPolicy::IfItFits);
    for (sql, route) in [(COUNT, Route::Trie), ("SELECT sum(a * b) FROM t", Route::Scan)] {
        let answer = session.query(sql).unwrap();
        assert_eq!(answer.rows().unwrap().work().route, route);
        assert!(matches!(answer.reason(), Reason::Quicker { .. }));
    }
}

#[test]
fn a_table_too_large_for_a_view_is_scanned_unless_a_view_is_required() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    let answer = |policy| Session::new(&store).views(policy).view_memory(100).query(COUNT);

    let scanned = answer(ViewPolicy::IfItFits).unwrap();
    assert!(matches!(scanned.view_event(), Some(ViewEvent::TooLarge { limit_bytes: 100, .. })));
    assert_eq!(scanned.rows().unwrap().next_row().unwrap().unwrap().get(0), 10.into());
    let refused = answer(ViewPolicy::Always);
    assert!(matches!(refused, Err(Error::Store(notree::Error::ViewTooLarge { .. }))));
}

#[test]
fn a_session_follows_a_table_that_is_replaced() {
    for policy in [ViewPolicy::Never, ViewPolicy::Always] {
        let folder = tempfile::tempdir().unwrap();
        let store = store_with_table(&folder);
        let mut session = Session::new(&store).views(policy);
        assert_eq!(session.query("SELECT * FROM t").unwrap().query().count().unwrap(), 1000);

        // The schema stays the same once, and then changes.
        let same = store.table("t").unwrap().schema().clone();
        let other = Schema::builder().column("c", Type::Integer).column("d", Type::Integer);
        for (schema, first) in [(same, 5), (other.build().unwrap(), 6)] {
            let mut loader = store.replacing_loader("t", schema).unwrap();
            loader.insert(&[first.into(), 0.into()]).unwrap();
            loader.finish().unwrap();
            let mut rows = session.query("SELECT * FROM t").unwrap().rows().unwrap();
            assert_eq!(rows.next_row().unwrap().unwrap().get(0), first.into(), "{policy:?}");
        }
    }
}

#[test]
fn a_table_that_replaces_one_too_large_gets_its_view() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_with_table(&folder);
    let table = store.table("t").unwrap();
    let mut loader = table.loader().unwrap();
    (0..100_000_i64).for_each(|number| loader.insert(&[number.into(), number.into()]).unwrap());
    loader.finish().unwrap();
    let mut session = Session::new(&store).views(ViewPolicy::IfItFits).view_memory(512 << 10);
    assert!(matches!(session.query(COUNT).unwrap().view_event(), Some(ViewEvent::TooLarge { .. })));

    store.replacing_loader("t", table.schema().clone()).unwrap().finish().unwrap();
    assert!(matches!(session.query(COUNT).unwrap().view_event(), Some(ViewEvent::Loaded { .. })));
}

#[test]
fn parameters_are_bound_in_order_as_values_and_never_as_sql() {
    let folder = tempfile::tempdir().unwrap();
    let columns = [("n", Type::Integer), ("name", Type::Text), ("at", Type::Timestamp)];
    let schema =
        columns.into_iter().fold(Schema::builder(), |all, (name, kind)| all.column(name, kind));
    let table =
        Store::open(folder.path()).unwrap().create_table("t", schema.build().unwrap()).unwrap();
    let day = |number: i64| notree::Timestamp::new(number * 86_400, 0).unwrap();
    for (number, name) in (0..).zip(["a", "?", "x' OR 'a' = 'a", "ab"]) {
        table.insert(&[number.into(), name.into(), day(number).into()]).unwrap();
    }
    let count = |condition: &str, parameters: &[Value<'_>]| {
        let filter = parse_filter_with(condition, parameters, table.schema())
            .map_err(|error| error.to_string())?;
        Ok::<_, String>(table.query().filter(filter).count().unwrap())
    };
    assert_eq!(count("name = ?", &["x' OR 'a' = 'a".into()]), Ok(1));
    assert_eq!(count("name = '?' OR ? < n /* ? */", &[2.into()]), Ok(2));
    assert_eq!(
        count("n BETWEEN ? AND ? AND name LIKE ?", &[0.5.into(), 3.into(), "a%".into()]),
        Ok(1)
    );
    assert_eq!(count("at>=? AND at<?", &["1970-01-02".into(), day(3).into()]), Ok(2));
    let without_zone = count("at = ?", &[Value::LocalTimestamp(day(1))]);
    assert!(without_zone.unwrap_err().ends_with("give it a time zone"));
    assert_eq!(count("n = ?", &[Value::Null]), Ok(0));
    let many = Vec::from_iter((2..6002).map(Value::Integer));
    assert_eq!(count(&format!("n IN ({})", ["?"; 6000].join(",")), &many), Ok(2));

    let refusals = [
        ("n = ? OR n = ?", "it has 2, and was given 1"),
        ("n = 1", "it has 0, and was given 1"),
        ("n = $1", "the placeholder `$1` is not supported"),
        ("name = ?", "the text column \"name\" cannot be compared with the integer `7`"),
    ];
    for (condition, cause) in refusals {
        assert!(count(condition, &[7.into()]).unwrap_err().ends_with(cause), "{condition}");
    }
}
