"""Compiles the search to machine code. `loader` runs this in a process of its own."""

import gc
import os
import sys
from typing import Any

import llvmlite.binding as llvm
import numba

from cpsched.search.annealing import anneal
from cpsched.search.evaluator.state import State
from cpsched.search.native import cache
from cpsched.search.native.loader import ENTRY, code_key, target_machine
from cpsched.search.native.tables import COMPILED

# `_translate` and `lowering.py` use numba's internals, so only tested releases are let in. These
# are the first of them and the first after them, as in pyproject.toml.
NUMBA_FROM, NUMBA_BELOW = (0, 61), (0, 69)
# Without numba's runtime the code counts no references, and needs nothing but `memmove`.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


def _translate() -> tuple[list[Any], str]:
    """A module of LLVM code for each function, and the name of the entry among them.

    numba would optimise and assemble a function again inside each of its callers, which doubles
    the wait. So its modules are taken from it as they are, and it gets to run none of them.
    """
    from numba.core import codegen
    from numba.extending import register_jitable

    from cpsched.search.native.lowering import StateType

    modules: list[Any] = []
    for function in COMPILED:
        register_jitable(**_OPTIONS)(function)
    entry = numba.njit(**_OPTIONS)(anneal)
    entry.targetctx.refresh()
    library = codegen.JITCodeLibrary
    library.add_ir_module = lambda _, module: modules.append(llvm.parse_assembly(str(module)))
    library.finalize = lambda self: setattr(self, "_finalized", True)
    codegen.JITCPUCodegen.set_env = lambda *_: None
    entry.compile((StateType(State), numba.int64))
    return modules, entry.overloads[entry.signatures[0]].fndesc.mangled_name


def machine_code() -> bytes:
    (program, *others), entry = _translate()
    for module in others:
        program.link_in(module)
    for function in program.functions:
        if function.name == entry:
            function.name = ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    machine = target_machine()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(program, builder)
    # To load code that calls an unknown function would abort the caller's process.
    if unknown := [x.name for x in program.functions if x.is_declaration and "llvm." not in x.name]:
        raise RuntimeError(f"compiled code may not call {', '.join(unknown)}")
    return bytes(machine.emit_object(program))


def main(key: str) -> None:
    """Print the code for a key in hexadecimal, and keep it in the cache if that can be written."""
    if not NUMBA_FROM <= numba.version_info.short < NUMBA_BELOW:
        tested = "numba>={}.{},<{}.{}".format(*NUMBA_FROM, *NUMBA_BELOW)
        sys.exit(f'numba {numba.__version__} is not supported; run pip install "{tested}"')
    # Code from newer sources would misread the tables of the program that asked for it.
    if key != code_key():
        sys.exit("cpsched's files have changed since this program started; start it again")
    gc.disable()
    print(f"\n{cache.read_or_make(key, machine_code).hex()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
    # Freeing numba's objects one by one would take another second.
    os._exit(0)
