//! Tables with rules agree with a plain fold over their changes, whatever has been merged.

mod alterations;
mod changes;
mod driver;
mod histories;
mod plain_fold;
mod reads;
mod space;

use std::collections::BTreeSet;

use self::changes::Kind;
use self::driver::Driver;
use self::plain_fold::Trap::{self, *};
use crate::support::Seed;

/// `NOTREE_RULE_SEEDS` asks for a longer run.
fn agrees_and_meets(kind: Kind, traps: &[Trap]) {
    let seeds = std::env::var("NOTREE_RULE_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    let mut met = BTreeSet::new();
    for seed in 0..seeds {
        let _seed = Seed(seed);
        let mut driver = Driver::new(kind, seed);
        (0..500).for_each(|_| driver.step());
        driver.check_everything();
        met.extend(driver.traps());
    }
    let always = [Unmerged, MergedAroundWaitingRun, AdoptedAgain, Crash, Altered];
    let missed = Vec::from_iter(always.iter().chain(traps).filter(|trap| !met.contains(trap)));
    assert!(missed.is_empty(), "these never came about: {missed:?}");
}

#[test]
fn an_upsert_of_some_columns_keeps_the_others() {
    agrees_and_meets(Kind::NoRule, &[Patched, RemovedBetween]);
}

#[test]
fn the_greatest_version_of_each_column_wins() {
    agrees_and_meets(Kind::Version, &[Late, Tie, Patched, RemovedBetween]);
}

#[test]
fn a_deleted_row_hides_late_versions_until_it_is_forgotten() {
    agrees_and_meets(Kind::VersionDeleted, &[LateUnderSettledDeletion, TooOld, Patched]);
}

#[test]
fn columns_combine_in_the_order_of_arrival_and_start_afresh_after_a_deletion() {
    agrees_and_meets(Kind::CombineDeleted, &[Overflow, Rounding, Patched, RemovedBetween]);
}

#[test]
fn an_expired_row_uncovers_nothing_and_lends_nothing_to_a_patch() {
    agrees_and_meets(Kind::Expire, &[ExpiredOverLive, AfterExpiry, AfterSettledExpiry, Patched]);
}

#[test]
fn columns_start_afresh_after_their_row_has_expired() {
    agrees_and_meets(
        Kind::CombineExpire,
        &[ExpiredOverLive, AfterExpiry, AfterSettledExpiry, Overflow],
    );
}

#[test]
fn an_expired_version_goes_on_hiding_older_ones() {
    agrees_and_meets(
        Kind::VersionDeletedExpire,
        &[LateUnderSettledExpiry, ExpiredOverLive, TooOld],
    );
}

#[test]
fn rows_expire_by_their_version() {
    agrees_and_meets(Kind::ExpiringVersion, &[Late, LateUnderSettledExpiry]);
}

#[test]
fn sums_expire_by_a_column_of_their_key() {
    agrees_and_meets(Kind::CombineExpiringKey, &[AfterSettledExpiry, Overflow, Patched]);
}
