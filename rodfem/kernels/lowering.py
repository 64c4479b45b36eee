"""Shorter LLVM code than numba writes, for what kernels do most. See pipeline.py.

numba passes an array through a slot on the stack to read one field of it. LLVM removes all that
again, but first it must be written, printed and parsed.
"""

import operator
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

_NEXT = types.Pair(types.int64, types.boolean)


def _is_plain(kind: Any, index: Any) -> bool:
    """Whether a contiguous array of numbers is indexed by whole numbers alone."""
    is_array = type(kind) is types.Array and kind.layout == "C" and kind.aligned
    indices = index if isinstance(index, types.BaseTuple) else [index]
    return (
        is_array
        and isinstance(kind.dtype, types.Number)
        and all(types.unliteral(x) == types.intp for x in indices)
    )


@cache
def _typed(typing: Any, operation: Any, operands: tuple[Any, ...]) -> tuple[Any, Any]:
    function = typing.resolve_value_type(operation)
    return function, function.get_call_type(typing, operands, {})


class _Lower(lowering.Lower):
    def _entry(self, array: Any, index: Any) -> tuple[Any, int]:
        """The pointer to it, or to the start of that part; and how many axes the index takes."""
        builder, kind, value = self.builder, self.typeof(array.name), self.loadvar(array.name)
        field = self.context.data_model_manager[kind].get_field_position
        places = [self.loadvar(index.name)]
        if isinstance(several := self.typeof(index.name), types.BaseTuple):
            places = [builder.extract_value(places[0], i) for i in range(len(several))]
        offset = None
        for axis in range(kind.ndim):
            size = builder.extract_value(value, [field("shape"), axis])
            offset = builder.mul(offset, size, flags=["nsw"]) if axis else None
            for place in places[axis : axis + 1]:
                is_negative = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_negative, builder.add(place, size), place)
                offset = builder.add(offset, place, flags=["nsw"]) if axis else place
        return builder.gep(builder.extract_value(value, field("data")), [offset], True), len(places)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        builder, kind, part = self.builder, self.typeof(value.name), signature.return_type
        if not _is_plain(kind, self.typeof(index.name)):
            return super().lower_getitem(resty, expr, value, index, signature)
        pointer, taken = self._entry(value, index)
        if taken == kind.ndim:
            return self.context.cast(builder, builder.load(pointer), part, resty)
        whole, view = self.loadvar(value.name), self.context.get_constant_null(part)
        field = self.context.data_model_manager[kind].get_field_position
        view, count = builder.insert_value(view, pointer, field("data")), None
        for name in ("meminfo", "itemsize"):
            view = builder.insert_value(
                view, builder.extract_value(whole, field(name)), field(name)
            )
        for axis in range(taken, kind.ndim):
            for name in ("strides", "shape"):
                size = builder.extract_value(whole, [field(name), axis])
                view = builder.insert_value(view, size, [field(name), axis - taken])
            count = builder.mul(count, size) if count else size
        view = builder.insert_value(view, count, field("nitems"))
        self.incref(part, view)
        return self.context.cast(builder, view, part, resty)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, given, new = (self.typeof(x.name) for x in (target, index, value))
        rank = len(given) if isinstance(given, types.BaseTuple) else 1
        if not (_is_plain(kind, given) and rank == kind.ndim):
            return super().lower_setitem(target, index, value, signature)
        number = self.context.cast(self.builder, self.loadvar(value.name), new, kind.dtype)
        return self.builder.store(number, self._entry(target, index)[0])

    def lower_binop(self, resty: Any, expr: Any, operation: Any) -> Any:
        """Only a power has better code for a constant, which numba would seek for each."""
        signature, context = self.fndesc.calltypes[expr], self.context
        if operation is operator.pow:
            return super().lower_binop(resty, expr, operation)
        operands = [
            context.cast(self.builder, self.loadvar(x.name), self.typeof(x.name), kind)
            for x, kind in zip((expr.lhs, expr.rhs), signature.args, strict=True)
        ]
        code = context.get_function(*_typed(context.typing_context, operation, signature.args))
        return context.cast(
            self.builder, code(self.builder, operands), signature.return_type, resty
        )

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        """A loop over a range compares with its end, and does not count down."""
        builder, op = self.builder, expr.op
        if op not in ("getiter", "iternext", "pair_first", "pair_second"):
            return super().lower_expr(resty, expr)
        kind, value = self.typeof(expr.value.name), self.loadvar(expr.value.name)
        if kind == _NEXT:
            return builder.extract_value(value, int(op == "pair_second"))
        if kind not in (types.range_state64_type, types.range_iter64_type):
            return super().lower_expr(resty, expr)
        first, stop, step = (builder.extract_value(value, i) for i in range(3))
        if op == "getiter":
            return self._packed(resty, cgutils.alloca_once_value(builder, first), stop, step)
        now = builder.load(first)
        builder.store(builder.add(now, step, flags=["nsw"]), first)
        ways = (builder.icmp_signed(x, now, stop) for x in "<>")
        goes_on = builder.select(builder.icmp_signed(">", step, step.type(0)), *ways)
        return self._packed(resty, now, goes_on)

    def _packed(self, kind: Any, *fields: Any) -> Any:
        whole = self.context.get_constant_null(kind)
        for number, field in enumerate(fields):
            whole = self.builder.insert_value(whole, field, number)
        return whole

    def delvar(self, name: str) -> None:
        if self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo():
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(typed_passes.NativeLowering):
    _name, lowering_class = "rodfem_lowering", _Lower
