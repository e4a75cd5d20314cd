"""Maps the three source folders under one import name, and builds the optional native engine."""

import os
import shutil
from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build import build

FOLDERS = {"broydenlab": "pipeline", "broydenlab.problems": "problems", "broydenlab.solvers": "solvers"}

# A wheel for others must have the engine, since they may have no compiler. It keeps to the stable ABI, so
# that it serves every Python from 3.11 on. Any other install does without the engine if it cannot be built.
FOR_OTHERS = os.environ.get("BROYDENLAB_WHEEL") == "1"


class FreshBuild(build):
    """setuptools ships all that it finds in build/, also modules and engines left by an earlier build."""

    def run(self) -> None:
        shutil.rmtree(f"{self.build_lib}/broydenlab", ignore_errors=True)
        super().run()


setup(
    cmdclass={"build": FreshBuild},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if FOR_OTHERS else {},
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{name}.{sub}" for name, path in FOLDERS.items() for sub in find_packages(path))],
    package_data={"": ["py.typed", "*.pyi", "*.toml", "*.csv", "files/*.toml"]},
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
                "-Wno-psabi",  # no vector crosses a call
                "-fno-fast-math",  # whatever CFLAGS say
                "-ffp-contract=off",
                "-frounding-math",
                "-Wno-unsupported-floating-point-opt",  # an old clang on ARM, where no rounding mode is set
                "-fvisibility=hidden",
            ],
            optional=not FOR_OTHERS,
            py_limited_api=FOR_OTHERS,
            define_macros=[("Py_LIMITED_API", "0x030B0000")] if FOR_OTHERS else [],
        )
    ],
)
