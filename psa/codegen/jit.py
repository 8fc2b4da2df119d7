"""LLVM's text -> machine code for this processor. Equal text is compiled once in each process."""

from __future__ import annotations

import ctypes
import functools
import re
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm

from psa.codegen.ir import VECTOR, Body, Lanes
from psa.codegen.vector_math import FUNCTIONS

_compiling = threading.RLock()  # So that threads wait for one another's code, and do not all compile it.


@dataclass(frozen=True)
class Machine:
    """The code lasts as long as this does. It runs without Python's lock."""

    engine: Any
    address: int

    def __call__(self, references: int) -> None:
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self.address)(references)


def compiled(text: str, needs: Iterable[str]) -> Machine:
    """The function `main` of `text`, which takes one pointer."""
    with _compiling:
        for name in needs:
            _provide(name)
        return _machine(text, "main")


@functools.lru_cache(maxsize=256)
def _machine(text: str, name: str) -> Machine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some systems cannot list them, and then the processor's name implies them.
        features = ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(llvm.get_host_cpu_name(), features, opt=1, jit=True)
    module = llvm.parse_assembly(text)
    module.verify()
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return Machine(engine, engine.get_function_address(name))


@functools.cache
def _provide(name: str) -> Machine | None:
    """Makes a function known to all later code. LLVM finds the C library's by itself."""
    if name.startswith("scipy_"):
        llvm.add_symbol(name, _in_scipy(name.removeprefix("scipy_")))
    if name not in FUNCTIONS:
        return None
    (body, count), code = FUNCTIONS[name], Body()
    code.do(f"ret {VECTOR} {body(*(Lanes(code, f'%a{i}') for i in range(count)))}")
    for needed in code.needs:
        _provide(needed)
    head = f"fastcc {VECTOR} @{name}({', '.join(f'{VECTOR} %a{i}' for i in range(count))})"
    made = _machine("\n".join([*code.needs.values(), code.function(head)]), name)
    llvm.add_symbol(name, made.address)
    return made


def _in_scipy(name: str) -> int:
    """The function for doubles. Where SciPy has one for each type, their names are numbered."""
    from scipy.special import cython_special

    exported = getattr(cython_special, "__pyx_capi__")  # noqa: B009
    named = (each for key, each in exported.items() if re.fullmatch(rf"(__pyx_fuse_[0-9_]+)?{name}", key))
    capsule = next(each for each in named if '"double (double' in repr(each))
    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature(capsule)))
