"""Has numba translate compiled functions to LLVM code, each on its own.

A function's annotations are its signature, so a caller needs nothing else of it. Several processes
can therefore share the work.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

import llvmlite.binding as llvm
import numba
from numba.core import cgutils, codegen, compiler, types
from numba.core.imputils import lower_builtin
from numba.core.typing import templates

from cpsched.search.annealing import anneal
from cpsched.search.evaluator.state import State
from cpsched.search.native.loader import ENTRY
from cpsched.search.native.lowering import StateType
from cpsched.search.native.tables import COMPILED, dtype_of

NAMES: dict[Callable[..., Any], str] = {
    function: f"{function.__name__}.{n}" for n, function in enumerate(COMPILED)
} | {anneal: ENTRY}
# Without numba's runtime the code counts no references, and needs nothing but `memmove`.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
# These take a tenth of the time, and look for features that compiled code does not use.
_IDLE_PASSES = {"inline_closure_likes", "inline_overloads", "inline_inlinables", "with_lifting"}
_TYPES = {bool: types.boolean, type(None): types.none, State: StateType(State)}
_modules: list[Any] = []


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [x for x in manager.passes if x[0].name() not in _IDLE_PASSES]
        manager.finalize()
        return [manager]


@functools.cache
def _signature(function: Callable[..., Any]) -> Any:
    kinds = get_type_hints(function).values()
    *arguments, result = (_TYPES.get(x) or numba.from_dtype(dtype_of(x)) for x in kinds)
    return result(*arguments).replace(pysig=inspect.signature(function))


def _declare(function: Callable[..., Any]) -> None:
    """Let other functions call it by name."""
    signature = _signature(function)
    result, kinds = signature.return_type, signature.args

    class Call(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, *_: object) -> Any:
            return signature

    def call(context: Any, builder: Any, _: Any, args: Any) -> Any:
        convention = context.call_conv
        form = convention.get_function_type(result, kinds)
        callee = cgutils.get_or_insert_function(builder.module, form, NAMES[function])
        status, value = convention.call_function(builder, callee, result, kinds, args)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    templates.infer_global(function, types.Function(Call))
    lower_builtin(function, *kinds)(call)


@functools.cache
def _set_up() -> None:
    """numba would optimise and assemble each function. Its modules are taken as they are."""
    for function in COMPILED:
        _declare(function)
    context = numba.njit(anneal).targetctx
    context.refresh()
    library = codegen.JITCodeLibrary
    library.add_ir_module = lambda _, module: _modules.append(llvm.parse_assembly(str(module)))
    library.finalize = lambda self: setattr(self, "_finalized", True)
    codegen.JITCPUCodegen.set_env = lambda *_: None
    # Most of typing is asking again what `+` gives for two whole numbers.
    typing, resolve = context.typing_context, context.typing_context.resolve_function_type
    known = functools.cache(lambda function, args: resolve(function, args, {}))
    typing.resolve_function_type = lambda function, args, keywords: (
        resolve(function, args, keywords) if keywords else known(function, tuple(args))
    )


def translated(part: int, parts: int) -> Any:
    """A module with one of so many parts of the functions. A process translates only one part."""
    _set_up()
    names = {}
    for function in sorted(NAMES, key=lambda x: len(x.__code__.co_code))[part::parts]:
        made = numba.njit(pipeline_class=_Pipeline, **_OPTIONS)(function)
        made.compile(_signature(function))
        names[made.overloads[made.signatures[0]].fndesc.mangled_name] = NAMES[function]
    for module in _modules:
        for function in module.functions:
            function.name = names.get(function.name, function.name)
    program, *others = _modules
    for module in others:
        program.link_in(module)
    for value in (*program.functions, *program.global_variables):
        if not value.is_declaration and value.name not in names.values():
            value.linkage = "internal"
    return program
