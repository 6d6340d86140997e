//! What DataFusion is told of a table, and leaves to its scan.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use fastrand::Rng;
use notree::{Schema, Timestamp, Type, Value};
use notree_datafusion::datafusion::physical_plan::collect;
use notree_datafusion::datafusion::prelude::SessionContext;
use notree_datafusion::{Catalog, Provider};
use tokio::runtime::Runtime;

use crate::tables::{Sample, ask, rows_of, text_of};

/// The steps of the physical plan, from the last to the first.
fn plan_of(sample: &Sample, sql: &str) -> String {
    ask(&sample.store, &format!("EXPLAIN {sql}"), &[]).unwrap()[1].get(1).to_string()
}

#[test]
fn columns_filters_and_limits_go_to_the_scan() {
    let sample = Sample::new(100, &mut Rng::with_seed(4));
    let sql = "SELECT word FROM t WHERE (ratio > 0.5 OR raw IS NULL) AND seen < '2020-01-01' \
               AND small IN (1, 2, 3, 4, 5) AND word LIKE '%b' AND id <> small LIMIT 3";
    let plan = plan_of(&sample, sql);
    assert_eq!(plan.matches("filter=").count(), 5, "{plan}");
    assert!(
        plan.contains("columns=[Word], partitions=1, limit=3") && !plan.contains("FilterExec"),
        "{plan}"
    );

    let plan = plan_of(&sample, "SELECT id FROM t WHERE lower(word) = 'ab' AND flag LIMIT 3");
    assert!(
        plan.contains("FilterExec: lower(") && plan.contains("filter=flag, columns=[id, Word]"),
        "{plan}"
    );
    assert!(!plan.contains("limit="), "{plan}");
}

#[test]
fn a_large_table_is_read_in_partitions_whose_order_saves_a_sort() {
    let sample = Sample::new(60_000, &mut Rng::with_seed(5));
    let sql = "SELECT id, price FROM t ORDER BY id";
    let plan = plan_of(&sample, sql);
    assert!(plan.contains("partitions=2") && !plan.contains("SortExec"), "{plan}");
    let ids = ask(&sample.store, sql, &[]).unwrap();
    assert!(ids.iter().map(|row| row.get(0)).eq((0..60_000).map(Value::Integer)));
    assert!(plan_of(&sample, "SELECT id FROM t ORDER BY price").contains("SortExec"));
}

#[test]
fn statistics_answer_a_count_and_choose_the_side_that_a_join_holds() {
    let random = &mut Rng::with_seed(6);
    let mut sample = Sample::new(60_000, random);
    assert!(!plan_of(&sample, "SELECT count(*) FROM t").contains("table=t"));
    assert_eq!(text_of(&sample.store, "SELECT count(*) FROM t"), "60000;");
    for (filtered, other) in [("a", "b"), ("b", "a")] {
        let sql = format!(
            "SELECT {other}.raw FROM t a JOIN t b ON a.id = b.id WHERE {filtered}.small = 1 AND {other}.small <> 1"
        );
        let plan = plan_of(&sample, &sql);
        let held = plan.lines().find(|step| step.contains("table=t")).unwrap();
        assert!(held.contains("small = "), "{plan}");
    }
    // Only the few values of `small` show that joining by it gives more rows than either side has.
    let sql = "SELECT a.raw, c.born FROM t a JOIN t b ON a.small = b.small JOIN t c ON c.id = a.id WHERE b.flag";
    let plan = plan_of(&sample, sql);
    assert!(plan.lines().find(|step| step.contains("table=t")).unwrap().contains("born"), "{plan}");
    sample.change(random);
    assert_eq!(text_of(&sample.store, "SELECT count(*) FROM t"), format!("{};", sample.rows.len()));
}

#[test]
fn damage_outside_the_keys_of_a_join_does_not_fail_its_plan() {
    let sample = Sample::new(20_000, &mut Rng::with_seed(16));
    let files = std::fs::read_dir(sample.folder.path()).unwrap().map(|entry| entry.unwrap().path());
    let mut runs = files.filter(|path| path.extension().is_some_and(|suffix| suffix == "run"));
    let run = File::options().write(true).open(runs.next().unwrap()).unwrap();
    run.write_all_at(&[0x55; 8], 100).unwrap();

    let join = "SELECT count(*) FROM t a JOIN t b USING (id) WHERE a.id";
    assert_eq!(text_of(&sample.store, &format!("{join} >= 19000")), "1000;");
    let refusal = ask(&sample.store, &format!("{join} >= 0"), &[]).unwrap_err();
    assert!(refusal.to_string().contains("damaged"), "{refusal}");
}

#[test]
fn a_query_sees_one_snapshot_of_all_tables_and_the_next_a_new_one() {
    let (sample, runtime) = (Sample::new(5, &mut Rng::with_seed(7)), Runtime::new().unwrap());
    let schema = Schema::builder().column("id", Type::Integer).key(["id"]).build().unwrap();
    let other = sample.store.create_table("u", schema).unwrap();
    let context = SessionContext::new();
    context.register_catalog("db", Arc::new(Catalog::new(&sample.store)));
    let sql = "SELECT sum(id) FROM db.public.t UNION ALL SELECT sum(id) FROM db.public.u";

    runtime.block_on(async {
        // The second half is planned after a write, and in the same state as the first.
        let state = context.state();
        let plan =
            async |sql| state.create_physical_plan(&state.create_logical_plan(sql).await?).await;
        let (first, second) = sql.split_once(" UNION ALL ").unwrap();
        let first = plan(first).await.unwrap();
        other.insert(&[7.into()]).unwrap();
        sample.table.remove(&[4.into()]).unwrap();
        for (plan, expected) in [(plan(second).await.unwrap(), Value::Null), (first, 10.into())] {
            assert_eq!(
                rows_of(collect(plan, context.task_ctx()).await.unwrap())[0].get(0),
                expected
            );
        }
        let later = context.sql(&format!("{sql} ORDER BY 1")).await.unwrap().collect().await;
        assert!(rows_of(later.unwrap()).iter().map(|row| row.get(0)).eq([6.into(), 7.into()]));
    });
}

#[test]
fn a_registered_table_never_rounds_a_timestamp_that_is_written_later() {
    let (sample, runtime) = (Sample::new(0, &mut Rng::with_seed(8)), Runtime::new().unwrap());
    let schema = Schema::builder().column("id", Type::Integer).column("seen", Type::Timestamp);
    let table = sample.store.create_table("u", schema.key(["id"]).build().unwrap()).unwrap();
    let context = SessionContext::new();
    context.register_table("u", Arc::new(Provider::new(&sample.store, "u").unwrap())).unwrap();
    let times =
        [1000, 1].map(|nanoseconds| Value::Timestamp(Timestamp::new(0, nanoseconds).unwrap()));
    (0..).zip(times).for_each(|(id, time)| table.insert(&[Value::Integer(id), time]).unwrap());

    let ask = |sql| runtime.block_on(async { context.sql(sql).await?.collect().await });
    assert_eq!(rows_of(ask("SELECT seen FROM u WHERE id = 0").unwrap())[0].get(0), times[0]);
    assert!(
        ask("SELECT seen FROM u").unwrap_err().to_string().contains("register its table again")
    );
}
