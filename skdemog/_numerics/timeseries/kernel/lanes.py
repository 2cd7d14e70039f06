"""Lanes: eight numbers that compiled code adds and multiplies as one, in a vector register.

A slope by differences needs the likelihood at several points. Each is a chain of steps that wait
for one another, so eight points side by side take little longer than one. With the compiler
switched off, lanes are numpy's arrays of eight.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core.typeconv import Conversion

from skdemog._numerics.arrays import Floats
from skdemog._numerics.timeseries.kernel import LANES

Lanes: TypeAlias = Any
_REGISTER = ir.VectorType(ir.DoubleType(), LANES)


def as_lanes(table: Floats) -> Floats:
    """The memory of a table with ``LANES`` columns, as a vector with lanes for each row."""
    return table


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        """A float stands for itself in every lane."""
        return Conversion.safe if other == types.float64 else None


_LANES = _LanesType("lanes")
_VECTOR = types.Array(_LANES, 1, "C", aligned=False)
_SIDES = (_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)


@extending.register_model(_LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REGISTER)


@extending.type_callable(as_lanes)
def _type_view(context: Any) -> Any:
    return lambda table: _VECTOR


@extending.lower_builtin(as_lanes, types.float64[:, ::1])
def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    vector = context.make_array(_VECTOR)(context, builder)
    start = builder.bitcast(table.data, vector.data.type)
    shape, size = (
        [builder.extract_value(table.shape, 0)],
        context.get_constant(types.intp, 8 * LANES),
    )
    context.populate_array(
        vector, data=start, shape=shape, strides=[size], itemsize=size, meminfo=None
    )
    return vector._getvalue()


@extending.lower_cast(types.float64, _LANES)
def _spread(context: Any, builder: Any, given: Any, wanted: Any, number: Any) -> Any:
    lanes = _REGISTER(ir.Undefined)
    for lane in range(LANES):
        lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
    return lanes


def _define(instruction: str, *operations: Callable[..., Any]) -> None:
    """Let an operator take lanes on one side, and lanes or a float on the other."""

    def result(left: Any, right: Any) -> Any:
        return _LANES if (left, right) in _SIDES else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        sides = [context.cast(builder, value, kind, _LANES) for value, kind in pairs]
        return getattr(builder, instruction)(*sides, flags=["contract"])

    for operation in operations:
        extending.type_callable(operation)(lambda context: result)
        for sides in _SIDES:
            extending.lower_builtin(operation, *sides)(emit)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
