"""Writes the search's machine code to a file. `loader` runs this in a process of its own."""

import gc
import os
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba.core import codegen
from numba.extending import register_jitable

from cpsched.search.annealing import anneal
from cpsched.search.evaluator.state import State
from cpsched.search.native.loader import ENTRY, target_machine
from cpsched.search.native.lowering import StateType
from cpsched.search.native.tables import COMPILED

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


def main(path: Path) -> None:
    gc.disable()
    # Commands that start together wait for one compiler.
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            partial = path.with_suffix(".part")
            partial.write_bytes(machine_code())
            os.replace(partial, path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    # Freeing numba's objects one by one would take another second.
    os._exit(0)
