//! After any fault and any crash, a store holds a prefix of its batches, each whole, with all that
//! was acknowledged as durable.

use std::panic::{AssertUnwindSafe, catch_unwind};

use notree::{Error, Result, Store};

use crate::events;
use crate::model::{Driver, Ending, FOLDER, Operation};
use crate::simulation::{Fault, Machine, SyncSite};
use crate::support::{Seed, assert_holds, insert_all, scattered, stepped};

/// Creation, seals, syncs, sorts, a load, trims, merges, manifest rewrites, a reopen and a close.
fn workload(driver: &mut Driver) -> Result<()> {
    use Operation::*;
    #[rustfmt::skip]
    const SCRIPT: &[Operation] = &[
        CreateKeyspace, CreateKeyspace, Batch, Batch, Seal, Batch, Sync, Single, Batch, Sync,
        Batch, Seal, Batch, Seal, Work, Batch, Commit, Load, Batch, Seal, Work, Scan,
        Idle, Work, Commit, Work, Batch, Work, Commit, Sync, Reopen, Slide, Seal, Slide, Seal, Work, Work,
        Work, Commit, Batch, Batch, Settle, Single,
    ];
    driver.open()?;
    SCRIPT.iter().try_for_each(|&operation| driver.perform(operation))?;
    driver.store().close()
}

/// Large values in raw runs that stay as value files, which are then emptied into new ones.
fn large_values_workload(driver: &mut Driver) -> Result<()> {
    use Operation::*;
    const SCRIPT: &[Operation] =
        &[CreateKeyspace, Batch, Seal, Work, Commit, Single, Sync, Batch, Settle, Compact];
    driver.large_percent = 100;
    driver.open()?;
    SCRIPT.iter().try_for_each(|&operation| driver.perform(operation))?;
    driver.store().close()
}

type Workload = fn(&mut Driver) -> Result<()>;

/// Checks what follows from a fault, then brings the store down and up again. Recovery is itself
/// interrupted a few times. Returns how many crashes that took.
fn recover(driver: &mut Driver, fault: Fault, outcome: Result<()>) -> u64 {
    if let Err(error) = &outcome {
        assert!(driver.machine.has_faulted(), "an error without a fault: {error}");
        let cause = match error {
            Error::Stopped { cause, .. } => cause,
            error => error,
        };
        match fault {
            Fault::DiskFull | Fault::Squeeze => {
                assert!(matches!(cause, Error::DiskFull { .. }), "{error}")
            }
            _ => assert!(matches!(cause, Error::Io { .. }), "{error}"),
        }
    }
    if fault == Fault::Once {
        driver.machine.disarm();
    }
    if matches!(fault, Fault::Once | Fault::DiskFull | Fault::Squeeze) {
        driver.check_reads_go_on();
    }

    let mut crashes = 0;
    loop {
        use Ending::*;
        let ending = [Close, KillWriter, Kill, PowerLoss, PowerLoss][driver.random.usize(..5)];
        crashes += u64::from(ending != Ending::Close);
        driver.end(ending);
        // The disk may still be full when the next writer comes.
        if !driver.machine.is_squeezed() || driver.random.bool() {
            driver.machine.disarm();
        }
        if driver.random.bool() && !driver.machine.is_squeezed() {
            let fault = any_fault(driver);
            driver.machine.arm(driver.random.u64(..40), fault);
        }
        match driver.open() {
            Ok(()) if !driver.machine.has_faulted() => break,
            Ok(()) => {}
            Err(error) => assert!(driver.machine.has_faulted(), "cannot reopen: {error}"),
        }
    }
    driver.machine.disarm();
    crashes
}

fn any_fault(driver: &mut Driver) -> Fault {
    Fault::ALL[driver.random.usize(..Fault::ALL.len())]
}

/// Runs a workload with a fault at one of its calls, and tells whether it has so many.
fn fault_one_call(
    workload: Workload,
    seed: u64,
    call: u64,
    fault: Fault,
    ignored: Option<SyncSite>,
) -> bool {
    let mut driver = Driver::new(seed);
    ignored.inspect(|site| driver.machine.ignore_sync(site));
    driver.machine.arm(call, fault);
    let outcome = workload(&mut driver);
    if !driver.machine.has_faulted() {
        outcome.unwrap();
        return false;
    }
    driver.random.seed(call);
    recover(&mut driver, fault, outcome);

    // What recovery showed must itself be durable, and the store must work on.
    driver.perform(Operation::Batch).unwrap();
    driver.end(Ending::PowerLoss);
    driver.open().unwrap();
    true
}

/// Runs a workload once for each of its calls, with each kind of fault under a seed of its own.
fn fault_every_call(workload: Workload, first_seed: u64, least_calls: usize) {
    for (seed, fault) in (first_seed..).zip(Fault::ALL) {
        let _seed = Seed(seed);
        let calls =
            (0..).take_while(|&call| fault_one_call(workload, seed, call, fault, None)).count();
        assert!(calls > least_calls);
    }
}

#[test]
fn a_fault_at_any_call_leaves_a_prefix_of_whole_batches() {
    fault_every_call(workload, 0, 300);
}

#[test]
fn a_fault_at_any_call_loses_no_value_file() {
    fault_every_call(large_values_workload, 0, 50);
    let endings = (0..Fault::ALL.len() as u64).flat_map(|seed| {
        let mut driver = Driver::new(seed);
        large_values_workload(&mut driver).unwrap();
        driver
            .machine
            .files(FOLDER)
            .into_iter()
            .filter_map(|(name, _)| Some(name.split_once('.')?.1.to_owned()))
    });
    let endings = Vec::from_iter(endings);
    assert!(
        ["raw", "val"].iter().all(|wanted| endings.iter().any(|one| one == wanted)),
        "{endings:?}"
    );
}

#[test]
#[ignore = "takes over a minute"]
fn a_fault_at_any_call_leaves_a_prefix_under_other_seeds_too() {
    fault_every_call(workload, Fault::ALL.len() as u64, 300);
}

#[test]
fn the_workload_sorts_and_merges() {
    let mut driver = Driver::new(0);
    workload(&mut driver).unwrap();
    let stats = driver.store().stats();
    assert!(stats.sort_bytes_written > 0 && stats.merge_bytes_written > 0, "{stats:?}");
}

/// Requires that `test` fails for one of some seeds with each of these syncs doing nothing, and only then.
fn assert_each_is_needed(
    sites: impl IntoIterator<Item = SyncSite>,
    seeds: u64,
    test: impl Fn(u64, Option<SyncSite>),
) {
    for site in sites {
        let fails = |seed| catch_unwind(AssertUnwindSafe(|| test(seed, Some(site)))).is_err();
        let seed = (0..seeds).find(|&seed| fails(seed));
        let seed = seed.unwrap_or_else(|| panic!("nothing depends on the sync at {site}"));
        test(seed, None);
        println!("noticed with the seed {seed}: the sync at {site}");
    }
}

/// Shows that the test above has teeth, and that no sync is there for nothing.
#[test]
fn leaving_out_any_one_sync_is_noticed() {
    let mut driver = Driver::new(0);
    workload(&mut driver).unwrap();
    let sites = driver.machine.sync_sites();
    assert_eq!(sites.len(), 8, "{sites:?}");
    // Calls that are drawn at random come upon a telling one sooner than calls in their order.
    assert_each_is_needed(sites, 50_000, |seed, ignored| {
        let call = fastrand::Rng::with_seed(seed).u64(..driver.machine.calls());
        fault_one_call(workload, seed, call, Fault::Kill, ignored);
    });
}

#[test]
fn leaving_out_any_one_sync_of_a_backup_or_a_repair_is_noticed() {
    let copy = |machine: &Machine| {
        let store = stepped(machine).open().unwrap();
        insert_all(&store.keyspace("keys").unwrap(), (0..1000).map(scattered));
        store.backup("/copies/backup").unwrap();
        drop(stepped(machine).repair_into("/copies/repaired").unwrap());
        machine.lose_power();
        for folder in ["/copies/backup", "/copies/repaired"] {
            let copy =
                Store::builder(folder).file_system(machine.process()).stepped().open().unwrap();
            assert_holds(&copy.keyspace("keys").unwrap(), (0..1000).map(scattered));
        }
    };
    (0..20).for_each(|seed| copy(&Machine::new(seed)));
    let machine = Machine::new(0);
    copy(&machine);
    let sites: Vec<_> = machine
        .sync_sites()
        .into_iter()
        .filter(|site| site.file().contains("maintenance"))
        .collect();
    assert_eq!(sites.len(), 3);
    assert_each_is_needed(sites, 20, |seed, ignored| {
        let machine = Machine::new(seed);
        ignored.inspect(|site| machine.ignore_sync(site));
        copy(&machine);
    });
}

/// Random operations, options and faults. Returns how many crashes there were.
fn stress(seed: u64) -> u64 {
    let _seed = Seed(seed);
    let mut driver = Driver::with_any_values(seed);
    driver.threaded = seed % 16 == 15;
    driver.open().unwrap();
    let mut crashes = 0;
    for _ in 0..12 {
        let (mix, fault) = (driver.any_mix(), any_fault(&mut driver));
        let calls = [30, 300, 1500][driver.random.usize(..3)];
        driver.machine.arm(driver.random.u64(..calls), fault);
        let outcome = (0..driver.random.usize(..80)).try_for_each(|_| driver.perform_any(&mix));
        crashes += recover(&mut driver, fault, outcome);
    }
    crashes
}

/// `NOTREE_CRASHES` says how long to go on, and `NOTREE_SEED` where to start.
#[test]
fn random_operations_options_and_faults() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (wanted, first) = (setting("NOTREE_CRASHES", 2000), setting("NOTREE_SEED", 0));
    const WORK: [&str; 6] =
        ["trimmed", "set fences", "Space", "Join", "is_tight=true", "disk is full"];
    let seen = |event: &str| -> u64 {
        events::counted().iter().filter(|(text, _)| text.contains(event)).map(|one| one.1).sum()
    };
    events::count();
    let (mut crashes, mut seed) = (0, first);
    while crashes < wanted {
        crashes += stress(seed);
        seed += 1;
    }
    for event in WORK {
        while seen(event) == 0 {
            assert!(crashes < wanted + 50_000, "the crashes never met this: {event}");
            crashes += stress(seed);
            seed += 1;
        }
        println!("{} times: {event}", seen(event));
    }
    println!("{crashes} crashes passed, with the seeds {first} to {}", seed - 1);
}
