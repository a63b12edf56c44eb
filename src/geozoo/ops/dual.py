"""Dual numbers for compiled code: a value, and its slopes with respect to up to eight inputs.

Plain arithmetic that is given these returns its own exact derivatives, so physics is written once.
The slopes are one SIMD vector, so all eight cost little more than the value. A float that meets a
dual number becomes a constant one. Both have `.real`, which is what to compare.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types  # `numba.types` is one of two modules, by the order of imports
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from geozoo.ops.source_key import source_key

INPUTS = 8
_FLOAT = ir.DoubleType()
_SLOPES = ir.VectorType(_FLOAT, INPUTS)


def _joined(builder: Any, value: Any, slopes: Any) -> Any:
    empty = ir.LiteralStructType([_FLOAT, _SLOPES])(ir.Undefined)
    return builder.insert_value(builder.insert_value(empty, value, 0), slopes, 1)


def _sum(builder: Any, x: Any, y: Any) -> tuple:
    """Each rule gives its value, and then its slope with respect to each argument."""
    return builder.fadd(x, y), _FLOAT(1), _FLOAT(1)


def _difference(builder: Any, x: Any, y: Any) -> tuple:
    return builder.fsub(x, y), _FLOAT(1), _FLOAT(-1)


def _product(builder: Any, x: Any, y: Any) -> tuple:
    return builder.fmul(x, y), y, x


def _quotient(builder: Any, x: Any, y: Any) -> tuple:
    value, by_x = builder.fdiv(x, y), builder.fdiv(_FLOAT(1), y)
    return value, by_x, builder.fneg(builder.fmul(value, by_x))


def _root(builder: Any, x: Any) -> tuple:
    value = builder.call(builder.module.declare_intrinsic("llvm.sqrt", [_FLOAT]), [x])
    return value, builder.fdiv(_FLOAT(0.5), value)


def _chained(rule: Callable) -> Callable:
    """The code for an operation, by the chain rule."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, given = [], list[Any]()
        for kind, argument in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Number):
                values.append(context.cast(builder, argument, kind, types.float64))
                given.append(None)
            else:
                values.append(builder.extract_value(argument, 0))
                given.append(builder.extract_value(argument, 1))
        (value, *factors), total = rule(builder, *values), None
        for factor, slopes in zip(factors, given, strict=True):
            if slopes is not None:
                first = builder.insert_element(_SLOPES(None), factor, ir.IntType(32)(0))
                every = ir.VectorType(ir.IntType(32), INPUTS)(None)
                term = builder.fmul(builder.shuffle_vector(first, first, every), slopes)
                total = term if total is None else builder.fadd(total, term)
        return _joined(builder, value, total)

    return generate


_RULES: list[tuple[Callable, Callable]] = [
    (operator.add, _sum),
    (operator.iadd, _sum),
    (operator.sub, _difference),
    (operator.mul, _product),
    (operator.truediv, _quotient),
    (math.sqrt, _root),
]


class _Slopes(types.Type):
    pass


class _Dual(types.Type):
    def unify(self, typing_context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None


# No kernel names the rules, so the type's name carries them into the keys of disk caches.
_DUAL = _Dual(f"dual {source_key(_chained, *(rule for _, rule in _RULES))[:12]}")


@register_model(_Slopes)
class _SlopesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _SLOPES)


@register_model(_Dual)
class _DualModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("real", types.float64), ("slopes", _Slopes("slopes"))])


make_attribute_wrapper(_Dual, "real", "real")


@lower_cast(types.Float, _Dual)
def _constant(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _joined(builder, context.cast(builder, value, source, types.float64), _SLOPES(None))


def _typer(context: Any) -> Callable:
    def result(x: Any, y: Any = None) -> Any:
        kinds = [x] if y is None else [x, y]
        is_arithmetic = all(isinstance(kind, _Dual | types.Float | types.Integer) for kind in kinds)
        return _DUAL if is_arithmetic and _DUAL in kinds else None

    return result


for _operation, _rule in _RULES:
    type_callable(_operation)(_typer)
    for _kinds in [_Dual], [_Dual, _Dual], [_Dual, types.Number], [types.Number, _Dual]:
        lower_builtin(_operation, *_kinds)(_chained(_rule))


@intrinsic
def variable(typing_context: Any, value: Any, index: Any) -> tuple:
    """The input numbered `index`, which is under INPUTS, at this value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slopes = builder.insert_element(_SLOPES(None), _FLOAT(1), arguments[1])
        return _joined(builder, arguments[0], slopes)

    return _DUAL(types.float64, types.intp), generate


@intrinsic
def slope(typing_context: Any, number: Any, index: Any) -> tuple:
    """Its derivative with respect to the input numbered `index`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(builder.extract_value(arguments[0], 1), arguments[1])

    return types.float64(_DUAL, types.intp), generate
