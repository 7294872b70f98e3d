"""Starts a soak run in a process of its own, so that a crash or a hang is a failure like any other."""

import json
import re
import subprocess
import sys
from pathlib import Path


def soak(practice_folder, **flags):
    words = [sys.executable, "-m", "tests.soak", practice_folder, *(f"--{name}={n}" for name, n in flags.items())]
    done = subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stdout and done.returncode in (0, 1), f"the soak run ended with {done.returncode}\n{done.stderr}"
    result = json.loads(done.stdout.splitlines()[-1])
    result["faults"] += re.findall(r"^Exception ignored.*", done.stderr, re.MULTILINE | re.DOTALL)
    return result
