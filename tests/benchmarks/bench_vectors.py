"""Are the hot loops vectorised? Compiles every kernel afresh, for this processor and for AVX2, and reads the assembly.

A kernel counts as vectorised if it has arithmetic on packed doubles. The draws are part of each kernel of trials.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile

import numba

import tribrach

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2,+popcnt,+64bit"}
ARITHMETIC = r"\bv(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)"


def report():
    for name in ("scanner-height", "azimuth", "similarity", "line-fit", "local-tie"):
        tribrach.load(name).run(1000)
    tribrach.load("similarity").replace({"method": "l1"}).run(1000)
    kernels = {}
    for name, module in sys.modules.copy().items():
        if re.search(r"kernels\.(tally|formula\.tape|fit\.\w+|network\.\w+)$", name):
            for label, value in vars(module).items():
                kernel = getattr(value, "__wrapped__", None) if not numba.extending.is_jitted(value) else value
                if numba.extending.is_jitted(kernel) and kernel.py_func.__module__ == name and kernel.signatures:
                    kernels[f"{name.rpartition('.')[2]}.{label}"] = kernel

    found = {}
    for name, kernel in kernels.items():
        if not kernel.targetoptions.get("forceinline"):
            assembly = kernel.inspect_asm(kernel.signatures[-1])
            if re.search(ARITHMETIC, assembly):
                widths = re.findall(rf"{ARITHMETIC}pd\b.*?%([yz])mm", assembly)
                found.setdefault({"z": "512 bits", "y": "256 bits", "": "scalar"}[max(widths, default="")], []).append(
                    name
                )
    for width, names in sorted(found.items()):
        print(f"  {width}: {', '.join(names)}")


def main():
    if platform.machine().lower() not in ("x86_64", "amd64"):
        print("This reads x86 assembly only.")
        return
    for title, env in (("This processor", {}), ("AVX2", AVX2)):
        print(title, flush=True)
        with tempfile.TemporaryDirectory() as cache:
            subprocess.run(
                [sys.executable, __file__, "--report"], env=os.environ | env | {"NUMBA_CACHE_DIR": cache}, check=True
            )


if __name__ == "__main__":
    report() if sys.argv[1:] else main()
