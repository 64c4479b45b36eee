"""Several numbers that take each operation together, in SIMD registers.

They do arithmetic with each other and with floats, and may be the entries of a table, so helpers
that are written for floats serve them unchanged. LLVM would not vectorise such loops by itself.
"""

import operator
from itertools import product
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 8 if "+avx512f" in _FEATURES else 4  # cases that are solved side by side
Six = Any  # a row of a block, or the motion of a node
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, name: str, *counts: int) -> None:
        super().__init__(f"{name}{sum(counts)}")
        self.registers = [ir.VectorType(ir.DoubleType(), count) for count in counts]
        self.layout = ir.LiteralStructType(self.registers)


# Six in one wide register would cost a shuffle at each load and store.
_LANES, _SIX = _LanesType("lanes", LANES), _LanesType("six", 4, 2)


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.registers[0] if kind == _LANES else kind.layout)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    register = ir.Constant(kind, ir.Undefined)
    for lane in range(kind.count):
        register = builder.insert_element(register, value, _INDEX(lane))
    return register


def _registers(builder: Any, value: Any, kind: _LanesType) -> list[Any]:
    """Those of a value of that `kind`, or of a float in every lane."""
    if value.type == ir.DoubleType():
        return [_spread(builder, value, x) for x in kind.registers]
    return [value] if kind == _LANES else [builder.extract_value(value, i) for i in range(2)]


def _joined(builder: Any, registers: list[Any]) -> Any:
    return cgutils.make_anonymous_struct(builder, registers) if registers[1:] else registers[0]


def _define(operation: Any, instruction: str) -> None:
    results = {
        pair: kind
        for kind in (_LANES, _SIX)
        for pair in product((kind, types.float64), repeat=2)
        if kind in pair
    }

    def lowered(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (_registers(builder, x, signature.return_type) for x in values)
        return _joined(builder, list(map(getattr(builder, instruction), *operands)))

    type_callable(operation)(lambda _: lambda a, b: results.get((a, b)))
    for pair in results:
        lower_builtin(operation, *pair)(lowered)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
type_callable(operator.neg)(lambda _: lambda a: a if a == _LANES else None)
lower_builtin(operator.neg, _LANES)(lambda _, builder, __, values: builder.fneg(values[0]))


def _access(array: Any, stored: Any = None) -> Any:
    """The signature and the code of a load of six, or of a store."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        fields = context.make_array(array)(context, builder, values[0])
        first = cgutils.get_item_pointer(context, builder, array, fields, [values[1]])
        starts = zip((first, builder.gep(first, [_INDEX(4)])), _SIX.registers, strict=True)
        pointers = [builder.bitcast(start, kind.as_pointer()) for start, kind in starts]
        if stored is None:
            return _joined(builder, [builder.load(x, align=8) for x in pointers])
        for register, pointer in zip(_registers(builder, values[-1], _SIX), pointers, strict=True):
            builder.store(register, pointer, 8)
        return None

    places = (array, types.intp)
    signature = _SIX(*places) if stored is None else types.none(*places, stored)
    return (signature, code) if array.layout == "C" and array.dtype == types.float64 else None


def _new_table(_: Any, rows: Any, columns: Any) -> Any:
    """Zeros, in two views: (rows, columns) of lanes, and (rows, columns, LANES) of floats."""
    views = types.Tuple([types.Array(_LANES, 2, "C"), types.Array(types.float64, 3, "C")])

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        width, count, single = (context.get_constant(types.intp, x) for x in (8 * LANES, LANES, 8))
        strides = [builder.mul(values[1], width), width, single]
        size = builder.mul(values[0], strides[0])
        owner = context.nrt.meminfo_alloc_aligned(builder, size, 8 * LANES)
        start, made = context.nrt.meminfo_data(builder, owner), []
        cgutils.memset(builder, start, size, 0)
        for kind in views:
            view, steps = context.make_array(kind)(context, builder), strides[: kind.ndim]
            first, shape = builder.bitcast(start, view.data.type), [*values, count][: kind.ndim]
            made.append(populate_array(view, first, shape, steps, steps[-1], owner)._getvalue())
        context.nrt.incref(builder, views[0], made[0])
        return context.make_tuple(builder, views, made)

    return views(types.intp, types.intp), code


def _larger(_: Any, a: Any, b: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return a(a, b), code


def _none_positive(_: Any, value: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered(">", values[0], values[0].type(None))
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("==", builder.bitcast(flags, bits), bits(0))

    return types.boolean(value), code


def _total(_: Any, value: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (four, c), halves = _registers(builder, values[0], _SIX), ([0, 1], [2, 3])
        a, b = (builder.shuffle_vector(four, four, ir.VectorType(_INDEX, 2)(x)) for x in halves)
        pair = builder.fadd(builder.fadd(a, c), b)
        return builder.fadd(*(builder.extract_element(pair, _INDEX(i)) for i in range(2)))

    return (types.float64(value), code) if value == _SIX else None


# Of a contiguous flat array.
six_at: Any = intrinsic(lambda _, array, first: _access(array))
put_six: Any = intrinsic(lambda _, array, first, value: _access(array, value))
new_table: Any = intrinsic(_new_table)
larger: Any = intrinsic(_larger)  # of two floats, or lane by lane
none_positive: Any = intrinsic(_none_positive)
total: Any = intrinsic(_total)
