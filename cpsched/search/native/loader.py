"""Loads the search's machine code, and has it compiled first if this machine has none yet."""

import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
from platformdirs import user_cache_path

from cpsched.budget.budget import Budget

ENTRY = "anneal"
_SEARCH = Path(__file__).parent.parent
# numba's convention: a status, given places for a result and an error, and then the arguments.
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_lock = threading.Lock()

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
    return _code_path().exists()


@cache
def _loading() -> Future[Annealer]:
    future: Future[Annealer] = Future()

    def load() -> None:
        try:
            future.set_result(_load(_machine_code()))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=load, daemon=True).start()
    return future


def _processor() -> tuple[str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target, (cpu, features) = llvm.Target.from_triple(llvm.get_process_triple()), _processor()
    # As numba chooses for the code that it loads.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, 2, reloc, "jitdefault", jit=True)


@cache
def _code_path() -> Path:
    """Named after all that the code depends on, so that an edit or another processor recompiles."""
    checked = os.environ.get("NUMBA_BOUNDSCHECK")
    digest = hashlib.sha256(
        repr((_processor(), sys.platform, llvmlite.__version__, checked)).encode()
    )
    sources = [
        *_SEARCH.glob("evaluator/*.py"),
        *_SEARCH.glob("moves/*.py"),
        *_SEARCH.glob("native/*.py"),
    ]
    for path in sorted([*sources, *(_SEARCH / f"{x}.py" for x in ("annealing", "params"))]):
        digest.update(path.read_bytes())
    name = f"search-{digest.hexdigest()[:20]}.o"
    folders = [_SEARCH / "__pycache__", user_cache_path("cpsched")]
    for folder in sorted(folders, key=lambda folder: not (folder / name).exists()):
        with suppress(OSError):
            if not (folder / name).exists():
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            return folder / name
    return Path(tempfile.mkdtemp(prefix="cpsched-")) / name


def _machine_code() -> bytes:
    path = _code_path()
    if not path.exists():
        # The compiler outlives a command whose time runs out, so the next one finds its work.
        with tempfile.TemporaryFile() as log:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "cpsched.search.native.compiler", str(path)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_DISABLE_JIT": "0"},
                start_new_session=True,
                check=False,
            )
            log.seek(0)
            if done.returncode:
                raise RuntimeError(
                    f"the search did not compile:\n{log.read().decode(errors='replace')}"
                )
    return path.read_bytes()


def _load(code: bytes) -> Annealer:
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    function = _SIGNATURE(engine.get_function_address(ENTRY))

    def anneal(descriptors: Any, moves: int, _owner: object = engine) -> None:
        result, error = ctypes.c_int64(), ctypes.c_int64()
        status = function(ctypes.byref(result), ctypes.byref(error), descriptors.ctypes.data, moves)
        if status > 0:
            raise RuntimeError("the compiled search raised an error, such as an index out of range")

    return anneal
