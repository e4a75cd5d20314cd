"""Maps the three source folders under one import name, and builds the optional native engine."""

import shutil
from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build import build

FOLDERS = {"broydenlab": "pipeline", "broydenlab.problems": "problems", "broydenlab.solvers": "solvers"}


class FreshBuild(build):
    """setuptools ships all that it finds in build/, also modules and engines left by an earlier build."""

    def run(self) -> None:
        shutil.rmtree(f"{self.build_lib}/broydenlab", ignore_errors=True)
        super().run()


setup(
    cmdclass={"build": FreshBuild},
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{name}.{sub}" for name, path in FOLDERS.items() for sub in find_packages(path))],
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.csv"]},
    ext_modules=[
        Extension(
            "broydenlab.solvers._engines.native._player",
            sources=sorted(glob("solvers/_engines/native/c/*.c")),
            depends=sorted(glob("solvers/_engines/native/c/*.h")),
            extra_compile_args=[
                "-O2",
                "-g0",
                "-Wall",
                "-Wextra",
                "-ffp-contract=off",
                "-frounding-math",
                "-fvisibility=hidden",
            ],
            optional=True,
        )
    ],
)
