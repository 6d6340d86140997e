//! Has numbers behave as they do in `notree-sql`. On its own, DataFusion lets integers and their sums
//! wrap around, and cuts quotients and means short.

use datafusion::arrow::compute::kernels::numeric;
use datafusion::arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType};
use datafusion::common::{DFSchema, Result, internal_err};
use datafusion::functions::core::expr_fn::nullif;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannerResult, RawAggregateExpr, RawBinaryExpr, RawWindowExpr,
};
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, cast, lit,
};
use datafusion::physical_expr_common::datum;
use datafusion::sql::sqlparser::ast::BinaryOperator;

use crate::nan::with_one_nan;

#[derive(Debug)]
pub(super) struct Arithmetic;

impl ExprPlanner for Arithmetic {
    fn plan_binary_op(
        &self,
        raw: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        use BinaryOperator::{Divide, Minus, Modulo, Multiply, Plus};
        // A column of an outer query, or one that does not exist, is left for DataFusion to find.
        let types =
            [&raw.left, &raw.right].map(|side| side.get_type(schema).unwrap_or(DataType::Null));
        let both = |test: fn(&DataType) -> bool| types.iter().all(test);
        let RawBinaryExpr { op, left, right } = raw;
        let operation = match op {
            Plus if both(DataType::is_integer) => Operation::Add,
            Minus if both(DataType::is_integer) => Operation::Subtract,
            Multiply if both(DataType::is_integer) => Operation::Multiply,
            Divide if both(DataType::is_numeric) => Operation::Divide,
            Modulo if both(|side| side.is_integer() || side.is_decimal()) => {
                return Ok(PlannerResult::Planned(left % nullif(right, lit(0))));
            }
            _ => return Ok(PlannerResult::Original(RawBinaryExpr { op, left, right })),
        };
        let of = operation.data_type();
        let arguments = vec![cast(left, of.clone()), cast(right, of.clone())];
        let signature = Signature::exact(vec![of; 2], Volatility::Immutable);
        Ok(PlannerResult::Planned(
            ScalarUDF::from(Checked { operation, signature }).call(arguments),
        ))
    }

    fn plan_aggregate(&self, raw: RawAggregateExpr) -> Result<PlannerResult<RawAggregateExpr>> {
        let args = widened(raw.func.name(), raw.args);
        Ok(PlannerResult::Original(RawAggregateExpr { args, ..raw }))
    }

    fn plan_window(&self, raw: RawWindowExpr) -> Result<PlannerResult<RawWindowExpr>> {
        let args = widened(raw.func_def.name(), raw.args);
        Ok(PlannerResult::Original(RawWindowExpr { args, ..raw }))
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Operation {
    /// That of its operands and of its result.
    fn data_type(&self) -> DataType {
        if *self == Self::Divide { DataType::Float64 } else { DataType::Int64 }
    }
}

/// An operation that fails when an integer is out of range, and gives only one kind of NaN.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Checked {
    operation: Operation,
    signature: Signature,
}

impl ScalarUDFImpl for Checked {
    fn name(&self) -> &str {
        match self.operation {
            Operation::Add => "add",
            Operation::Subtract => "subtract",
            Operation::Multiply => "multiply",
            Operation::Divide => "divide",
        }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.operation.data_type())
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let kernel = match self.operation {
            Operation::Add => numeric::add,
            Operation::Subtract => numeric::sub,
            Operation::Multiply => numeric::mul,
            Operation::Divide => numeric::div,
        };
        datum::apply(&call.args[0], &call.args[1], |left, right| {
            kernel(left, right).map(with_one_nan)
        })
    }
}

fn widened(aggregate: &str, arguments: Vec<Expr>) -> Vec<Expr> {
    let purpose = match aggregate {
        "sum" => Purpose::Sum,
        "avg" => Purpose::Mean,
        _ => return arguments,
    };
    let function =
        ScalarUDF::from(Widen { purpose, signature: Signature::any(1, Volatility::Immutable) });
    arguments.into_iter().map(|argument| function.call(vec![argument])).collect()
}

#[derive(Debug, PartialEq, Eq, Hash)]
enum Purpose {
    /// Integers are added up as decimals.
    Sum,
    /// The mean of decimals is a float.
    Mean,
}

/// A cast of an aggregate's argument, whose type is not yet known where aggregates are planned.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Widen {
    purpose: Purpose,
    signature: Signature,
}

impl ScalarUDFImpl for Widen {
    fn name(&self) -> &str {
        "widen"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, given: &[DataType]) -> Result<DataType> {
        Ok(match (&self.purpose, &given[0]) {
            (Purpose::Sum, given) if given.is_integer() => {
                DataType::Decimal128(DECIMAL128_MAX_PRECISION, 0)
            }
            (Purpose::Mean, given) if given.is_decimal() => DataType::Float64,
            (_, given) => given.clone(),
        })
    }

    fn simplify(
        &self,
        mut arguments: Vec<Expr>,
        context: &SimplifyContext,
    ) -> Result<ExprSimplifyResult> {
        let argument = arguments.remove(0);
        let given = context.get_data_type(&argument)?;
        let wanted = self.return_type(std::slice::from_ref(&given))?;
        Ok(ExprSimplifyResult::Simplified(if wanted == given {
            argument
        } else {
            cast(argument, wanted)
        }))
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        match &call.args[..] {
            [argument] => argument.cast_to(call.return_type(), None),
            _ => internal_err!("widen takes one argument"),
        }
    }
}
