//! Finds the expressions of a plan that are to have one type.

use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr::{InList, InSubquery, SetComparison};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, LogicalPlan};
use datafusion::optimizer::AnalyzerRule;

use super::{floats, times};

/// The functions whose arguments are given one type.
const UNIFYING: [&str; 7] =
    ["coalesce", "greatest", "least", "make_array", "nullif", "nvl", "nvl2"];

#[derive(Debug)]
pub(in crate::full_sql) struct EarlyCoercion;

impl AnalyzerRule for EarlyCoercion {
    fn name(&self) -> &str {
        "early_coercion"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        plan.transform_up_with_subqueries(|step| in_step(step).map(Transformed::yes)).data()
    }
}

fn in_step(mut step: LogicalPlan) -> Result<LogicalPlan> {
    let (schema, names) = (merge_schema(&step.inputs()), NamePreserver::new(&step));
    match &mut step {
        LogicalPlan::Union(union) => floats::unify_union(union)?,
        LogicalPlan::Join(join) => {
            join.on.iter_mut().for_each(|(left, right)| floats::unify(&mut [left, right], &schema));
        }
        _ => {}
    }
    let rewritten = step.map_expressions(|whole| {
        let name = names.save(&whole);
        let in_part = |mut part| in_expression(&mut part, &schema).map(|()| Transformed::yes(part));
        Ok(whole.transform_up(in_part)?.update_data(|whole| name.restore(whole)))
    });
    rewritten?.data.recompute_schema()
}

fn in_expression(expression: &mut Expr, schema: &DFSchema) -> Result<()> {
    let unify = |mut operands: Vec<&mut Expr>| {
        floats::unify(&mut operands, schema);
        times::unify(&mut operands, schema);
    };
    match expression {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if op.is_numerical_operators() => {
            floats::unify(&mut [left, right], schema)
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if op.swap().is_some() => {
            unify(vec![left, right])
        }
        Expr::Between(Between { expr, low, high, .. }) => unify(vec![expr, low, high]),
        Expr::InList(InList { expr, list, .. }) => {
            unify(list.iter_mut().chain([&mut **expr]).collect())
        }
        Expr::InSubquery(InSubquery { expr, subquery, .. })
        | Expr::SetComparison(SetComparison { expr, subquery, .. }) => {
            floats::unify_with_subquery(expr, subquery, schema)?
        }
        Expr::Case(Case { expr, when_then_expr, else_expr }) => {
            let (mut tested, mut results): (Vec<_>, Vec<_>) =
                when_then_expr.iter_mut().map(|(when, then)| (&mut **when, &mut **then)).unzip();
            tested.extend(expr.as_deref_mut());
            results.extend(else_expr.as_deref_mut());
            unify(tested);
            unify(results);
        }
        Expr::ScalarFunction(call) if UNIFYING.contains(&call.name()) => {
            unify(call.args.iter_mut().collect())
        }
        _ => {}
    }
    Ok(())
}
