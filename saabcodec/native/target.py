"""The CPU that code is compiled for, and the switches that change the code. They are numba's own variables."""

import os
from functools import cache
from typing import Any

ENTRY_SYMBOL = "saab_entry"  # in each object file, the function that Python calls
FAULT_SYMBOL = "saab_fault"  # with bounds checks, the name of the function that left an array


@cache
def cpu() -> tuple[str, str, str]:
    """LLVM's triple, CPU name and feature list."""
    import llvmlite.binding as llvm

    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def has_feature(name: str) -> bool:
    """Whether the CPU has an instruction set, by LLVM's name for it."""
    triple, _, features = cpu()
    return f"+{name}" in features.split(",") or (name == "sse2" and triple.startswith("x86_64"))


@cache
def bounds_checked() -> bool:
    return os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = cpu()
    # numba's code model reaches far branches on Apple Silicon, and gives llvmlite its ELF on Windows. On x86-64 it
    # spends an instruction and a register on each constant, so Linux keeps the small one there.
    model = "small" if triple.startswith("x86_64") and "linux" in triple else "jitdefault"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=3, reloc="pic", codemodel=model, jit=True
    )
