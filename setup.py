"""What pyproject.toml cannot say: ship `problems/` inside the package, beside those it finds."""

from setuptools import find_packages, setup

# The benchmark's instances and its archive.
NESTED = ["bench-1/*.toml", "archived/*/study.sqlite"]

setup(
    packages=[*find_packages(include=["relopt*"]), "relopt.problem_files"],
    package_dir={"relopt": "relopt", "relopt.problem_files": "problems"},
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.yaml", "*.j2", *NESTED]},
)
