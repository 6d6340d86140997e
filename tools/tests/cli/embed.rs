//! The functions that this crate has offered since release 1, called as a program of then does.

use std::sync::{Arc, Mutex};

use notree::{Error, Rules, Store};
use notree_cli::embed::{self, Host, Options, SharedLoad};
use notree_cli::sql;

use crate::Sandbox;

#[derive(Default)]
struct Listener {
    messages: Mutex<Vec<String>>,
    interrupts: bool,
}

impl Host for Listener {
    fn tell(&self, message: &str) {
        self.messages.lock().unwrap().push(message.to_owned());
    }

    fn check_interruption(&self) -> anyhow::Result<()> {
        if self.interrupts { Err(std::fmt::Error.into()) } else { Ok(()) }
    }
}

fn load(
    sandbox: &Sandbox,
    store: &Store,
    flags: &[&str],
    host: Arc<Listener>,
) -> anyhow::Result<()> {
    let arguments = flags.iter().map(Into::into).chain([sandbox.path("t.csv").into()]);
    embed::load(store, arguments.collect(), &Options::hosted(None, None, host))
}

#[test]
fn a_host_loads_and_queries() -> anyhow::Result<()> {
    let (sandbox, host) = (Sandbox::new(), Arc::new(Listener::default()));
    sandbox.write("t.csv", "k;v\n1;2\n3;NA\n");
    let store = Store::open(sandbox.path("db"))?;
    load(&sandbox, &store, &["--key=k"], host.clone())?;
    assert!(host.messages.lock().unwrap()[1].starts_with("note: "));

    let (query, headings) =
        embed::query(&store, "SELECT k AS n FROM t", |table| Ok(table.query()))?;
    assert_eq!((query.count()?, headings), (2, vec!["n".to_owned()]));

    let statement = &sql::parse("SELECT v FROM t WHERE k = 1")?[0];
    let table = store.table(&statement.table)?;
    let plan = sql::Plan::new(statement, table.schema())?;
    assert_eq!((plan.apply_to(table.query()).count()?, plan.headings), (1, vec!["v".to_owned()]));
    assert_eq!(table.query().filter(sql::parse_filter("k > 1", table.schema())?).count()?, 1);
    Ok(())
}

#[test]
fn errors_can_be_downcast_to_their_causes() {
    let sandbox = Sandbox::new();
    let store = Store::open(sandbox.path("db")).unwrap();
    let missing = load(&sandbox, &store, &[], Arc::default()).unwrap_err();
    assert!(missing.is::<std::io::Error>());
    assert!(format!("{missing:#}").contains("t.csv: No such file"), "{missing:#}");

    sandbox.write("t.csv", "k\n1\n1\n");
    let repeated = load(&sandbox, &store, &["--key=k", "--on-conflict=error"], Arc::default());
    assert!(matches!(repeated.unwrap_err().downcast(), Ok(Error::DuplicateKey { .. })));
    let host = Arc::new(Listener { interrupts: true, ..Listener::default() });
    assert!(load(&sandbox, &store, &[], host).unwrap_err().is::<std::fmt::Error>());
}

#[test]
fn a_shared_load_writes_a_part() -> anyhow::Result<()> {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "2\n1\n");
    let (file, flags) = (sandbox.path("t.csv"), vec!["--no-header".into()]);
    let options = Options::hosted(None, None, Arc::new(Listener::default()));
    let load = SharedLoad::new(vec!["1".into()], None, flags, options)?;
    let assignments = load.assign(&[load.survey(&file)?])?;
    load.write_part(&file, &assignments[0], &sandbox.path("part"))?;
    sandbox.run(&["adopt", "db", "t", "part", "--create"]).success();
    assert_eq!(sandbox.export(), "column_1\n1\n2\n");
    Ok(())
}

#[test]
fn a_schema_without_rules_has_the_json_of_release_1() -> anyhow::Result<()> {
    let json = r#"{"columns":[["k","text"],["v","integer"]],"key":["k"]}"#;
    let schema = embed::schema_from_json(json)?;
    assert_eq!(embed::schema_to_json(&schema), json);

    let ruled = schema.to_builder().rules(Rules::default().version_by("v")).build()?;
    assert_eq!(embed::schema_from_json(&embed::schema_to_json(&ruled))?.rules(), ruled.rules());
    Ok(())
}
