"""Kernel sets: the learned transforms as data, in memory, in folders and in streams."""

from typing import TYPE_CHECKING

from saabcodec.runtime.lazy import lazy_exports

if TYPE_CHECKING:
    from saabcodec.kernels.embed import pack_kernels, unpack_kernels
    from saabcodec.kernels.files import save_kernels
    from saabcodec.kernels.model import KERNEL_SHIFT, Bank, KernelSet, to_integer
    from saabcodec.kernels.shipped import find_kernels, kernel_files, load_kernels, shipped_digest, shipped_sets

__all__ = [
    "KERNEL_SHIFT",
    "Bank",
    "KernelSet",
    "find_kernels",
    "kernel_files",
    "load_kernels",
    "pack_kernels",
    "save_kernels",
    "shipped_digest",
    "shipped_sets",
    "to_integer",
    "unpack_kernels",
]
__getattr__ = lazy_exports(
    __name__,
    {
        ".embed": ("pack_kernels", "unpack_kernels"),
        ".files": ("save_kernels",),
        ".model": ("KERNEL_SHIFT", "Bank", "KernelSet", "to_integer"),
        ".shipped": ("find_kernels", "kernel_files", "load_kernels", "shipped_digest", "shipped_sets"),
    },
)
