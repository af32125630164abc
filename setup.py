"""What pyproject.toml cannot say: find the packages, and also ship kernels/ inside one of them."""

from setuptools import find_packages, setup

KERNEL_SETS = "saabcodec.kernel_sets"

setup(
    packages=[*find_packages(include=["saab*"]), KERNEL_SETS],
    package_dir={KERNEL_SETS: "kernels"},
    package_data={"": ["py.typed"], KERNEL_SETS: ["*/manifest.json", "*/sbt_*.npz", "*.md", "*/*.md"]},
)
