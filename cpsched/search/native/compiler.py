"""Compiles the search to machine code. `loader` runs this in a process of its own."""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pool
from typing import Any

import llvmlite.binding as llvm
import numba

from cpsched.budget.job import all_cores
from cpsched.search.native import cache
from cpsched.search.native.loader import ENTRY, code_key, target_machine

# `translation.py` and `lowering.py` use numba's internals, so only tested releases are let in.
# These are the first of them and the first after them, as in pyproject.toml.
NUMBA_FROM, NUMBA_BELOW = (0, 61), (0, 69)
# Each takes a second to start and 200 MB, so more would gain little.
_MOST_PROCESSES = 4


def _passes(level: int) -> Any:
    options = llvm.create_pipeline_tuning_options(speed_level=level)
    return llvm.create_pass_builder(target_machine(level), options)


def _bitcode(part: int, parts: int) -> bytes:
    """With variables in registers and dead code gone, which halves it."""
    from cpsched.search.native.translation import translated

    gc.disable()
    module, passes = translated(part, parts), llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_sccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, _passes(0))
    return bytes(module.as_bitcode())


def _assembled(program: Any, level: int) -> bytes:
    # To load code that calls an unknown function would abort the caller's process.
    if unknown := [x.name for x in program.functions if x.is_declaration and "llvm." not in x.name]:
        raise RuntimeError(f"compiled code may not call {', '.join(unknown)}")
    return bytes(target_machine(level).emit_object(program))


def machine_code(on_draft: Callable[[bytes], object]) -> bytes:
    """Optimised code. `on_draft` gets code that does the same more slowly, in half the time."""
    parts = min(all_cores(), _MOST_PROCESSES)
    with Pool(parts, maxtasksperchild=1) as pool:
        bitcode = pool.starmap(_bitcode, [(part, parts) for part in range(parts)], chunksize=1)
    program, *others = map(llvm.parse_bitcode, bitcode)
    for module in others:
        program.link_in(module)
    for function in program.functions:
        if not function.is_declaration and function.name != ENTRY:
            function.linkage = "internal"
    on_draft(_assembled(program.clone(), 0))
    builder = _passes(2)
    builder.getModulePassManager().run(program, builder)
    return _assembled(program, 2)


def _send(code: bytes) -> None:
    # The program that asked may have ended, and the next one still wants the code.
    with suppress(OSError):
        print(code.hex(), flush=True)


def main(key: str) -> None:
    """Print ever better code for a key, a line of hexadecimal each, and keep the last."""
    if not NUMBA_FROM <= numba.version_info.short < NUMBA_BELOW:
        tested = "numba>={}.{},<{}.{}".format(*NUMBA_FROM, *NUMBA_BELOW)
        sys.exit(f'numba {numba.__version__} is not supported; run pip install "{tested}"')
    # Code from newer sources would misread the tables of the program that asked for it.
    if key != code_key():
        sys.exit("cpsched's files have changed since this program started; start it again")
    _send(cache.read_or_make(key, lambda: machine_code(_send)))


if __name__ == "__main__":
    main(sys.argv[1])
    # Freeing numba's objects one by one would take another second.
    os._exit(0)
