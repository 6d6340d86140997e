//! Has a decimal that meets a float become a float, as it does in `notree-sql`.
//!
//! DataFusion would make a decimal of the float. That rounds it, and fails on NaN and on great numbers,
//! even in `ratio > 0.5`.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr::{InList, InSubquery};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, cast};
use datafusion::optimizer::AnalyzerRule;

/// The functions whose arguments are given one type.
const UNIFYING: [&str; 5] = ["coalesce", "greatest", "least", "nullif", "nvl"];

/// It must run before types are coerced.
#[derive(Debug)]
pub(super) struct FloatsWin;

impl AnalyzerRule for FloatsWin {
    fn name(&self) -> &str {
        "floats_win"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        plan.transform_up_with_subqueries(|step| {
            let (schema, names) = (merge_schema(&step.inputs()), NamePreserver::new(&step));
            let rewritten = step.map_expressions(|whole| {
                let name = names.save(&whole);
                let rewritten = whole.transform_up(|part| Ok(with_floats(part, &schema)))?;
                Ok(rewritten.update_data(|whole| name.restore(whole)))
            });
            rewritten?.map_data(LogicalPlan::recompute_schema)
        })
        .data()
    }
}

fn with_floats(mut expression: Expr, schema: &DFSchema) -> Transformed<Expr> {
    let unify = |operands: Vec<&mut Expr>| {
        let is_float =
            |operand: &&mut Expr| operand.get_type(schema).is_ok_and(|of| of.is_floating());
        operands.iter().any(is_float) && cast_decimals(operands, schema)
    };
    let is_changed = match &mut expression {
        Expr::BinaryExpr(BinaryExpr { left, right, .. }) => unify(vec![left, right]),
        Expr::Between(Between { expr, low, high, .. }) => unify(vec![expr, low, high]),
        Expr::InList(InList { expr, list, .. }) => {
            unify(list.iter_mut().chain([&mut **expr]).collect())
        }
        Expr::InSubquery(InSubquery { expr, subquery, .. }) => {
            let listed = subquery.subquery.schema().fields().first();
            listed.is_some_and(|field| field.data_type().is_floating())
                && cast_decimals(vec![expr], schema)
        }
        Expr::Case(Case { expr, when_then_expr, else_expr }) => {
            let (mut tested, mut results): (Vec<_>, Vec<_>) =
                when_then_expr.iter_mut().map(|(when, then)| (&mut **when, &mut **then)).unzip();
            tested.extend(expr.as_deref_mut());
            results.extend(else_expr.as_deref_mut());
            unify(tested) | unify(results)
        }
        Expr::ScalarFunction(call) if UNIFYING.contains(&call.name()) => {
            unify(call.args.iter_mut().collect())
        }
        _ => false,
    };
    Transformed::new_transformed(expression, is_changed)
}

/// Tells whether there were any.
fn cast_decimals(mut operands: Vec<&mut Expr>, schema: &DFSchema) -> bool {
    operands.retain(|operand| operand.get_type(schema).is_ok_and(|of| of.is_decimal()));
    for operand in &mut operands {
        **operand = cast(std::mem::take(*operand), DataType::Float64);
    }
    !operands.is_empty()
}
