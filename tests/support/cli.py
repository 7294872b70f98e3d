"""Runs the command line in this process."""

import contextlib
import io
import json
from dataclasses import dataclass

from metdesk.cli.main import main


@dataclass
class Result:
    status: int
    out: str
    err: str


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Result(status, out.getvalue(), err.getvalue())


def run_json(*words):
    result = run(*words, "--json", "--debug")
    assert result.status == 0, result.err
    return json.loads(result.out)
