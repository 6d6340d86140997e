//! The statements of `query` that are no `SELECT`, and the queries that need `full-sql`.

use crate::Sandbox;

fn stock() -> Sandbox {
    Sandbox::with_table("item,n\nbolt,5\nnail,40\nscrew,\n", &["--key", "item"])
}

#[test]
fn tables_and_columns_are_listed() {
    assert_eq!(
        stock().run(&["query", "db", "SHOW TABLES; DESCRIBE t"]).success(),
        "name\nt\ncolumn_name,column_type,null,key,rule\nitem,text,NO,1,\nn,integer,YES,,\n"
    );
}

#[test]
fn each_statement_sees_the_changes_before_it_on_every_route() {
    let script = "SELECT sum(n) FROM t; UPDATE t SET n = n + 1; DELETE FROM t WHERE n IS NULL; \
                  SELECT sum(n), count(*) FROM t";
    let expected = "sum(n)\n45\ncount\n3\ncount\n1\nsum(n),count(*)\n47,2\n";
    for using in ["scan", "trie"] {
        let sandbox = stock();
        assert_eq!(sandbox.run(&["query", "db", script, "--using", using]).success(), expected);
        assert_eq!(sandbox.export(), "item,n\nbolt,6\nnail,41\n");
    }
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.load("n\n5\n40\nNA\n", &["--null", "NA", "--query", script]).success(),
        expected
    );
}

#[test]
fn only_a_change_needs_the_store_to_itself() {
    let sandbox = stock();
    let writer = notree::Store::open(sandbox.path("db")).unwrap();
    sandbox.run(&["query", "db", "DELETE FROM t"]).fails(1, "in use by another writer");
    sandbox.run(&["query", "db", "DELETE FROM t WHERE x = 1"]).fails(1, "no column named \"x\"");
    assert_eq!(sandbox.run(&["query", "db", "SELECT count(*) FROM t"]).success(), "count(*)\n3\n");
    writer.close().unwrap();
}

const JOIN: &str = "SELECT a.item, B.Item, b.n / a.n FROM t a JOIN T b ON a.n < b.n";

#[cfg(not(feature = "full-sql"))]
#[test]
fn a_refusal_names_the_feature_and_comes_before_any_change() {
    let (sandbox, advice) =
        (stock(), "is not supported; for all of SQL, install notree with `--features full-sql`");
    sandbox.run(&["query", "db", "DELETE FROM t", JOIN]).fails(1, advice);
    sandbox.run(&["query", "db", "SELECT lower(item) FROM t"]).fails(1, advice);
    sandbox.load("item\nrivet\n", &["--query", JOIN]).fails(1, advice);
    assert_eq!(sandbox.export(), "item,n\nbolt,5\nnail,40\nscrew,\n");
}

#[cfg(feature = "full-sql")]
#[test]
fn only_what_the_own_engine_refuses_goes_to_datafusion() {
    let (sandbox, expected) = (stock(), "item,item,b.n / a.n\nbolt,nail,8\n");
    let joined = sandbox.run(&["query", "db", JOIN, "--explain"]).mentions("route: DataFusion");
    assert_eq!(joined.mentions("reason: JOIN is not supported without it").success(), expected);
    assert_eq!(sandbox.load("item\nrivet\n", &["--query", JOIN]).success(), expected);
    sandbox.run(&["query", "db", "SELECT n FROM t", "--explain"]).mentions("route: scan").success();
    sandbox.run(&["query", "db", "SELECT lower(itme) FROM t"]).fails(1, "No field named itme");
    sandbox.run(&["query", "db", "SELECT * FROM 't.csv', t"]).fails(1, "not found");
    sandbox.run(&["query", "db", "COPY t TO 'out.csv'"]).fails(1, "is not supported");
    sandbox.run(&["query", "db", "EXPLAIN ANALYZE DELETE FROM t"]).fails(1, "only a query");
    sandbox.run(&["query", "db", "SELECT * INTO u FROM t"]).fails(1, "not supported");
}
