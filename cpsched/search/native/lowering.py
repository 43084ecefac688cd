"""Teaches numba to pass all of a state's tables as one pointer.

numba's own containers copy a descriptor of every array into every call, which is slow to compile
and to run.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.types.containers import BaseTuple
from numba.core.typing import templates
from numba.extending import models, register_model, type_callable

from cpsched.search.native.tables import address_of, copy_bytes, members_of, size_of

_WORD = ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()
# The words that describe a table: see `tables.descriptors_of`.
_DESCRIPTOR = 3


class StateType(types.Type):
    def __init__(self, state: type) -> None:
        self.state = state
        super().__init__(state.__name__)


class _TableType(types.Type):
    def __init__(self, row: Any) -> None:
        self.row = row
        super().__init__(f"Table({row})")


class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    """A state points at its descriptors, and a table at its own."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


register_model(StateType)(_PointerModel)
register_model(_TableType)(_PointerModel)


def _member_type(state: StateType, name: str) -> Any:
    dtype, is_table = members_of(state.state)[name]
    return _TableType(numba.from_dtype(dtype)) if is_table else numba.from_dtype(dtype)


class _Members(templates.AttributeTemplate):  # type: ignore[misc]
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        return _member_type(state, name) if name in members_of(state.state) else None


def _describe(builder: Any, table: Any, field: int) -> Any:
    value = builder.load(builder.gep(table, [_WORD(field)]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _member(context: Any, builder: Any, state: StateType, value: Any, name: str) -> Any:
    members = members_of(state.state)
    table = builder.gep(value, [_WORD(_DESCRIPTOR * list(members).index(name))])
    if members[name][1]:
        return table
    record = context.get_value_type(_member_type(state, name))
    return builder.inttoptr(_describe(builder, table, 0), record)


def _cell(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table, kind = args[0], signature.args[1]
    pair = isinstance(kind, BaseTuple)
    given = cgutils.unpack_tuple(builder, args[1]) if pair else [args[1]]
    kinds = kind if pair else [kind]
    indexes = [context.cast(builder, i, t, types.int64) for i, t in zip(given, kinds, strict=True)]
    if context.enable_boundscheck:
        for index, field in zip(indexes, (2, 1), strict=False):
            cgutils.do_boundscheck(context, builder, index, _describe(builder, table, field))
    index = indexes[0]
    if pair:
        index = builder.add(builder.mul(index, _describe(builder, table, 1)), indexes[1])
    row = context.get_data_type(signature.args[0].row)
    return builder.gep(builder.inttoptr(_describe(builder, table, 0), row.as_pointer()), [index])


def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    cell = _cell(context, builder, signature, args)
    return cell if isinstance(signature.return_type, types.Record) else builder.load(cell)


def _set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    row, cell = signature.args[0].row, _cell(context, builder, signature, args)
    if isinstance(row, types.Record):
        cgutils.raw_memmove(builder, cell, args[2], _WORD(row.size), 1)
    else:
        builder.store(context.cast(builder, args[2], signature.args[2], row), cell)
    return context.get_dummy_value()


def _on_tables(function: Any, typer: Any, lowering: Any, *others: Any) -> None:
    type_callable(function)(lambda _: typer)
    lower_builtin(function, _TableType, *others)(lowering)


templates.infer_getattr(_Members)
lower_getattr_generic(StateType)(_member)
_on_tables(
    operator.getitem, lambda x, _: x.row if isinstance(x, _TableType) else None, _get, types.Any
)
_on_tables(
    operator.setitem,
    lambda x, _, __: types.none if isinstance(x, _TableType) else None,
    _set,
    types.Any,
    types.Any,
)
_on_tables(
    len,
    lambda x: types.int64 if isinstance(x, _TableType) else None,
    lambda _, builder, __, args: _describe(builder, args[0], 2),
)


def _copy_bytes(context: Any, builder: Any, _: Any, args: Any) -> Any:
    target, source = (builder.inttoptr(address, _BYTES) for address in args[:2])
    cgutils.raw_memmove(builder, target, source, args[2], 1)
    return context.get_dummy_value()


type_callable(address_of)(lambda _: lambda record: types.int64)
lower_builtin(address_of, types.Record)(lambda _, builder, __, x: builder.ptrtoint(x[0], _WORD))
type_callable(size_of)(lambda _: lambda record: types.int64)
lower_builtin(size_of, types.Record)(lambda _, __, signature, x: _WORD(signature.args[0].size))
type_callable(copy_bytes)(lambda _: lambda target, source, size: types.none)
lower_builtin(copy_bytes, types.int64, types.int64, types.int64)(_copy_bytes)
