"""Compiles the kernel into an object file. It runs as a program, so that no other process needs Numba.

Numba's own arrays count references and allow negative indices, and a struct of them is copied at each
call. Here a State is one pointer, and its arrays are bare addresses.
"""

import gc
import inspect
import operator
import platform
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import cfunc, types
from numba.core.typing.templates import AttributeTemplate, ConcreteTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
)

from scheduler_core.solvers.anneal.kernel import (
    ejection,
    moves,
    recounts,
    repack_day,
    repack_track,
    sessions,
    state,
    tasks,
    terms,
    trials,
    vacancies,
)
from scheduler_core.solvers.anneal.layout import ENTRY, FIELDS, POSITIONS

_WORD = ir.IntType(64)
_ADDRESS = _WORD.as_pointer()
_INSTRUCTIONS = (state.next_seed, state.bit_count, state.bit_length)
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


class _Words(types.Type):  # type: ignore[misc]
    """A pointer into a State's block: to its start (rank 0), or to where a row or a table is described."""

    def __init__(self, rank: int) -> None:
        super().__init__(f"words{rank}")
        self.rank = rank


class _StateType(_Words):
    pass


_STATE = _StateType(0)
_TYPES = {int: types.int64, float: types.float64, state.Row: _Words(1), state.Table: _Words(2)}


class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ADDRESS)


class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _StateType

    def generic_resolve(self, _: Any, name: str) -> Any:
        return _TYPES[FIELDS[name]]


def _field(context: Any, builder: Any, block: Any, name: str) -> Any:
    address = builder.gep(block, [_WORD(POSITIONS[name])])
    if FIELDS[name] is float:
        return builder.bitcast(address, context.get_value_type(types.float64).as_pointer())
    return address


def _apart_from(builder: Any, access: Any, kind: str) -> Any:
    """Tell LLVM that numbers in the block and entries of arrays never alias."""
    module = builder.module
    root = module.add_metadata([ir.MetaDataString(module, "state")])
    node = module.add_metadata([ir.MetaDataString(module, kind), root, _WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, _WORD(0)]))
    return access


def _get(context: Any, builder: Any, _: Any, block: Any, name: str) -> Any:
    address = _field(context, builder, block, name)
    return _apart_from(builder, builder.load(address), "number") if FIELDS[name] in (int, float) else address


def _set(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    value = context.cast(builder, arguments[1], call.args[1], _TYPES[FIELDS[name]])
    _apart_from(builder, builder.store(value, _field(context, builder, arguments[0], name)), "number")


def _described(builder: Any, array: Any, word: int) -> Any:
    """An array's address, length or width, which never change."""
    value = builder.load(builder.gep(array, [_WORD(word)]))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _entry(builder: Any, array: Any, index: Any) -> Any:
    if index.type != _WORD:
        row, column = builder.extract_value(index, 0), builder.extract_value(index, 1)
        index = builder.add(builder.mul(row, _described(builder, array, 2)), column)
    return builder.gep(builder.inttoptr(_described(builder, array, 0), _ADDRESS), [index], inbounds=True)


def _read(builder: Any, array: Any, index: Any) -> Any:
    return _apart_from(builder, builder.load(_entry(builder, array, index)), "entry")


def _write(builder: Any, array: Any, index: Any, value: Any) -> None:
    _apart_from(builder, builder.store(value, _entry(builder, array, index)), "entry")


def _next_seed(builder: Any, seed: Any) -> Any:
    """Numba takes it that arithmetic never overflows, and this must."""
    wrapped = builder.add(builder.mul(seed, _WORD(state.MULTIPLIER)), _WORD(state.INCREMENT))
    return builder.and_(wrapped, _WORD(2**63 - 1))


def _bit_length(builder: Any, bits: Any) -> Any:
    return builder.sub(_WORD(64), builder.ctlz(bits, ir.IntType(1)(0)))


def _state_at(address: int) -> state.State:
    raise NotImplementedError("only in machine code")


def _define(function: Any, build: Callable[..., Any], *signatures: Any) -> None:
    """Have `build` emit the instructions for each call of a function with one of these signatures."""

    def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
        result = build(builder, *values)
        return context.get_dummy_value() if call.return_type is types.none else result

    infer_global(function)(type("Calls", (ConcreteTemplate,), {"cases": list(signatures)}))
    for call in signatures:
        lower_builtin(function, *call.args)(lower)


def _teach_numba() -> None:
    for kind in (_Words, _StateType):
        register_model(kind)(_Pointer)
    infer_getattr(_Attributes)
    lower_getattr_generic(_StateType)(_get)
    lower_setattr_generic(_StateType)(_set)
    word, row, table, cell = (
        types.int64,
        _TYPES[state.Row],
        _TYPES[state.Table],
        types.UniTuple(types.int64, 2),
    )
    _define(operator.getitem, _read, word(row, word), word(table, cell))
    _define(operator.setitem, _write, types.none(row, word, word), types.none(table, cell, word))
    _define(len, lambda builder, array: _described(builder, array, 1), word(row), word(table))
    _define(state.next_seed, _next_seed, word(word))
    _define(state.bit_count, lambda builder, bits: builder.ctpop(bits), word(word))
    _define(state.bit_length, _bit_length, word(word))
    _define(_state_at, lambda builder, address: builder.inttoptr(address, _ADDRESS), _STATE(word))


def _perform(address: int, task: int, steps: int) -> None:
    tasks.perform(_state_at(address), task, steps)


def object_code() -> bytes:
    """The kernel, for any processor of this machine's architecture."""
    _teach_numba()
    for module in (
        state,
        terms,
        recounts,
        trials,
        vacancies,
        moves,
        repack_day,
        repack_track,
        sessions,
        ejection,
        tasks,
    ):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and function not in _INSTRUCTIONS:
                register_jitable(**_OPTIONS)(function)
    compiled = cfunc("void(int64, int64, int64)", _nrt=False, error_model="numpy")(_perform)
    code = llvm.parse_assembly(compiled.inspect_llvm())
    code.get_function(compiled.native_name).name = ENTRY
    for function in code.functions:
        if not function.is_declaration and function.name != ENTRY:
            function.linkage = "internal"
    # NumPy itself asks for a processor with this instruction.
    features = "+popcnt" if platform.machine().lower() in ("x86_64", "amd64") else ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(features=features, opt=3, jit=True)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = (
        False  # most loops run once
    )
    tuning.inlining_threshold = 1000
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(code, passes)
    lacking = [f.name for f in code.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if lacking:
        raise RuntimeError(f"the kernel must call nothing outside itself, but calls {lacking}")
    return bytes(machine.emit_object(code))


if __name__ == "__main__":
    gc.disable()  # Numba makes millions of objects, and this process is about to end
    Path(sys.argv[1]).write_bytes(object_code())
