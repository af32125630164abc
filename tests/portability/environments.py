"""Unpacks Debian's Pythons, qemu and wheels into a folder. It installs nothing, and needs no root.

It needs an x86-64 Debian, whose apt says which mirror to use.
"""

import hashlib
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
MACHINES = {"amd64": "x86_64", "arm64": "aarch64"}
GLIBCS = ("2014", "_2_17", "_2_24", "_2_26", "_2_27", "_2_28", "_2_34")
QEMU = "bookworm", "amd64", ["qemu-user-static"]
QEMU_CPU = "neoverse-n1"  # qemu's default authenticates each return address, which is slow to emulate


def prepare(system, store):
    """The command that starts a `Debian` Python, and the folder of its libraries. Each is fetched once."""
    machine, packages = MACHINES[system.architecture], [f"python{system.python}", "libstdc++6"]
    root = _once(store, _unpack_debian, system.release, system.architecture, packages)
    site = _once(store, _unpack_wheels, machine, system.python, requirements(system.oldest_libraries))
    libraries = [root / folder / f"{machine}-linux-gnu" for folder in ("usr/lib", "lib")]
    linker = next(path for folder in libraries for path in folder.glob("ld-linux-*"))
    command = [linker, "--library-path", ":".join(map(str, libraries)), root / f"usr/bin/python{system.python}", "-S"]
    if system.architecture != "amd64":
        command[:0] = _once(store, _unpack_debian, *QEMU) / f"usr/bin/qemu-{machine}-static", "-cpu", QEMU_CPU
    return command, site


def own_metadata(store):
    """A folder from which the checkout, which is not installed there, learns its version."""
    version = _project()["version"]
    record = store / f"saabcodec-{version}" / f"saabcodec-{version}.dist-info"
    record.mkdir(parents=True, exist_ok=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: saabcodec\nVersion: {version}\n")
    return record.parent


def _project():
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def requirements(oldest):
    """The oldest libraries also run `workflow.py`, which needs some extras."""
    project = _project()
    if not oldest:
        return project["dependencies"]
    extras = [line for extra in ("eval", "pictures") for line in project["optional-dependencies"][extra]]
    return [line.replace(">=", "==") for line in project["dependencies"] + extras]


def _once(store, fill, *arguments):
    """The folder that `fill(folder, *arguments)` makes. It gets its name only when it is whole."""
    folder = store / "-".join([*arguments[:2], hashlib.sha256(repr(arguments).encode()).hexdigest()[:8]])
    if not folder.exists():
        print(f"fetching {folder.name}", flush=True)
        partial = folder.with_name(f"{folder.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        fill(partial, *arguments)
        partial.rename(folder)
    return folder


def _unpack_debian(folder, release, architecture, packages):
    state = folder / "apt"
    for name in "lists/partial", "archives/partial":
        (state / name).mkdir(parents=True)
    (state / "status").touch()
    (state / "sources.list").write_text(f"deb [signed-by={KEYRING}] {_mirror()} {release} main\n")
    settings = {
        "Dir::State": state,
        "Dir::State::status": state / "status",
        "Dir::Cache": state,
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": "-",
        "APT::Architecture": architecture,
        "APT::Architectures": architecture,
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    subprocess.run([*apt, "update", "--error-on=any"], check=True)
    subprocess.run([*apt, "install", "--download-only", "--no-install-recommends", *packages], check=True)
    for package in (state / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, folder], check=True)
    shutil.rmtree(state)


def _mirror():
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    mirrors = subprocess.check_output(query, text=True).split() if shutil.which("apt-get") else []
    if not mirrors:
        sys.exit("this leg needs Debian, after `apt-get update`; elsewhere, run LEGS='generic avx2'")
    return mirrors[0]


def _unpack_wheels(folder, machine, python, wanted):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    pip += ["--target", folder, "--only-binary", ":all:", "--python-version", python, "--no-warn-conflicts"]
    subprocess.run([*pip, *(f"--platform=manylinux{glibc}_{machine}" for glibc in GLIBCS), *wanted], check=True)
