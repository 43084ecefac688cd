"""Loads the search's machine code, and has it compiled first if this machine has none yet."""

import ctypes
import functools
import hashlib
import logging
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from cpsched.budget.budget import Budget
from cpsched.search.annealing import anneal
from cpsched.search.evaluator.state import State
from cpsched.search.native import cache
from cpsched.search.native.tables import members_of

ENTRY = "anneal"
_log = logging.getLogger("cpsched")
# numba's convention: a status, given places for a result and an error, and then the arguments.
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_lock = threading.Lock()
_COMPILER = ("compiler", "lowering", "tables", "translation")
_HEXADECIMAL = re.compile(r"[0-9a-f]{1024,}\n")

Annealer = Callable[[Any, int], None]


def annealer() -> Annealer:
    """`annealing.anneal`, of a state's descriptors. Other threads run while it does."""
    return prepare().result()


def prepare() -> Future[Annealer]:
    """Start loading or compiling, if that has not begun."""
    with _lock:
        return _loading()


def is_ready(budget: Budget) -> bool:
    """Wait for the machine code, for no longer than the budget's wall time."""
    while not wait([prepare()], 0.05).done and budget.wall_left() and not budget.stopped():
        pass
    return prepare().done()


def is_compiled() -> bool:
    """Whether the search can start without waiting for the compiler."""
    return prepare().done() or cache.read(code_key()) is not None


@functools.cache
def _loading() -> Future[Annealer]:
    future: Future[Annealer] = Future()
    loaded: list[Annealer] = []

    def load() -> None:
        try:
            for code in _machine_code():
                loaded.append(_load(code))
                if not future.done():
                    future.set_result(lambda *arguments: loaded[-1](*arguments))
        except Exception as error:
            if future.done():
                _log.warning("%s", error)
            else:
                future.set_exception(error)

    threading.Thread(target=load, daemon=True).start()
    return future


def _processor() -> tuple[str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine(level: int = 2) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target, (cpu, features) = llvm.Target.from_triple(llvm.get_process_triple()), _processor()
    # As numba chooses for the code that it loads.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, level, reloc, "jitdefault", jit=True)


@functools.cache
def code_key() -> str:
    """A digest of all that the machine code depends on."""
    tables = [(name, row.descr, is_table) for name, (row, is_table) in members_of(State).items()]
    here = Path(__file__).parent
    compiler = [(here / f"{name}.py").read_bytes() for name in _COMPILER]
    machine = _processor(), llvm.get_process_triple(), sys.version_info[:2], llvmlite.__version__
    checked = os.environ.get("NUMBA_BOUNDSCHECK")
    parts = cache.describe(anneal), tables, compiler, machine, checked
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _machine_code() -> Iterator[bytes]:
    """The kept code, or else the compiler's draft and then its optimised code."""
    key = code_key()
    if code := cache.read(key):
        yield code
        return
    yield from _compile(key)
    if cache.read(key) is None:
        _log.warning(
            "the compiled search could not be saved, so every run compiles it again; "
            f"set {cache.FOLDER_VARIABLE} to a folder that you can write to"
        )


def _compile(key: str) -> Iterator[bytes]:
    # The compiler outlives a command whose time runs out, so the next one finds its work.
    flags, said = ["-P", *["-O"] * sys.flags.optimize], ""
    with subprocess.Popen(
        [sys.executable, *flags, "-m", "cpsched.search.native.compiler", key],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_DISABLE_JIT": "0"},
        start_new_session=True,
    ) as process:
        for line in process.stdout or ():
            if _HEXADECIMAL.fullmatch(line):
                yield bytes.fromhex(line)
            else:
                said += line
    if process.returncode:
        cause = said.strip() or f"exit code {process.returncode}"
        raise RuntimeError(f"the search did not compile: {cause}")


def _load(code: bytes) -> Annealer:
    # Raises an error where the system forbids new machine code. LLVM itself would abort.
    llvm.check_jit_execution()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    function = _SIGNATURE(engine.get_function_address(ENTRY))

    def call(descriptors: Any, moves: int, _owner: object = engine) -> None:
        result, error = ctypes.c_int64(), ctypes.c_int64()
        status = function(ctypes.byref(result), ctypes.byref(error), descriptors.ctypes.data, moves)
        if status > 0:
            raise RuntimeError("the compiled search raised an error, such as an index out of range")

    return call
