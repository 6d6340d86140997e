//! Random changes of a schema, each with what it does to the plain fold.

use std::time::Duration;

use fastrand::Rng;
use notree::{Alteration, Rules, Schema, Table, Type};

use super::changes::key_names;
use super::plain_fold::PlainFold;

pub fn any_alteration(
    table: &Table,
    model: &mut PlainFold,
    now: i64,
    random: &mut Rng,
) -> Alteration {
    let schema = table.schema();
    let mut columns =
        Vec::from_iter(schema.columns().iter().map(|one| (one.name(), one.value_type())));
    let mut rules = schema.rules().clone();
    let name = ["a", "b", "c", "note"][random.usize(..4)];
    let age = Duration::from_secs(random.u64(50..200));
    let alteration = match schema.position(name) {
        _ if rules.expiry().is_some_and(|(_, known)| known != age) && random.bool() => {
            model.expired_before = model.cutoff(now);
            rules = rules.expire("at", age);
            table.alter().expire("at", age)
        }
        None => {
            let value_type = if name == "note" { Type::Text } else { Type::Integer };
            model.add_column(name);
            columns.push((name, value_type));
            table.alter().add_column(name, value_type)
        }
        Some(position) if columns[position].1 == Type::Integer && random.bool() => {
            columns[position].1 = [Type::Float, Type::Decimal { scale: 3 }][random.usize(..2)];
            table.alter().widen_column(name, columns[position].1)
        }
        Some(position) => {
            model.drop_column(name);
            columns.remove(position);
            rules = without_combine(&rules, name);
            table.alter().drop_column(name)
        }
    };
    let builder = Schema::builder().key(key_names(schema)).rules(rules);
    let builder =
        columns.into_iter().fold(builder, |builder, (name, kind)| builder.column(name, kind));
    model.schema = builder.build().unwrap();
    alteration
}

fn without_combine(rules: &Rules, dropped: &str) -> Rules {
    let kept = rules.combined().filter(|(name, _)| *name != dropped);
    let rest = kept.fold(Rules::default(), |rest, (name, how)| rest.combine(name, how));
    let rest = rules.version_column().into_iter().fold(rest, Rules::version_by);
    let rest = rules.deleted_column().into_iter().fold(rest, Rules::deleted_by);
    rules.expiry().into_iter().fold(rest, |rest, (name, age)| rest.expire(name, age))
}
