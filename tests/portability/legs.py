"""The platforms that are compared with this machine's own Python and CPU."""

from dataclasses import dataclass, field

from saabeval.bench.avx2 import AVX2


@dataclass(frozen=True)
class Debian:
    """A Python from a Debian release, with the oldest or the newest libraries that pyproject.toml allows."""

    release: str
    python: str
    architecture: str = "amd64"
    oldest_libraries: bool = False


@dataclass(frozen=True)
class Leg:
    system: Debian | None = None  # None is the running Python
    variables: dict = field(default_factory=dict)
    whole_workflow: bool = False  # it also trains, resumes and compares


LEGS = {
    "oldest": Leg(Debian("bookworm", "3.11", oldest_libraries=True), whole_workflow=True),
    "newest": Leg(Debian("forky", "3.14")),
    "generic": Leg(variables={"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}),
    "avx2": Leg(variables=AVX2),
    # Under qemu, LLVM would read the host's /proc/cpuinfo.
    "aarch64": Leg(Debian("trixie", "3.13", "arm64"), {"NUMBA_CPU_NAME": "neoverse-n1", "NUMBA_CPU_FEATURES": "+neon"}),
}
