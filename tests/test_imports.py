import subprocess
import sys

PACKAGE = """
import time
import __main__
__main__.package_started.set()
time.sleep(0.3)
from parcel.part import VALUE
"""
TWO_THREADS = """
import importlib, threading
from concurrent.futures import ThreadPoolExecutor
from metdesk.imports import import_packages_first

import_packages_first()
package_started = threading.Event()
with ThreadPoolExecutor() as pool:
    whole = pool.submit(importlib.import_module, "parcel")
    package_started.wait()
    print(importlib.import_module("parcel.part").VALUE, whole.result().VALUE)
"""


def test_one_thread_imports_a_module_while_another_runs_its_package(tmp_path):
    (tmp_path / "parcel").mkdir()
    (tmp_path / "parcel" / "__init__.py").write_text(PACKAGE)
    (tmp_path / "parcel" / "part.py").write_text("from parcel import other\nVALUE = other.VALUE")
    (tmp_path / "parcel" / "other.py").write_text("VALUE = 7")
    done = subprocess.run([sys.executable, "-c", TWO_THREADS], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["7", "7"], done.stderr
