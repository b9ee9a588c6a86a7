"""Runs work in fresh processes, and compares answers."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# Work that takes longer than this is run once, not for a median.
LONG = 3.0


@dataclass
class Result:
    """`seconds` is a lower bound if `timed_out`."""

    seconds: float = math.nan
    megabytes: float = math.nan
    answer: list = field(default_factory=list)
    timed_out: bool = False
    error: str = ""

    def __str__(self):
        if self.error:
            return f"error: {self.error}"
        shown = f"{1000 * self.seconds:.3g} ms" if self.seconds < 1 else f"{self.seconds:.3g} s"
        return f"> {shown}" if self.timed_out else f"{shown}, {self.megabytes:.0f} MB"


def _once(task, tool, argument, limit):
    command = [sys.executable, Path(__file__).with_name("work.py"), task, tool, str(argument)]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True, env=ENVIRONMENT) as process,
    ):
        alarm, line = threading.Timer(limit, process.kill), ""
        for line in process.stdout:
            if line == "ready\n":
                alarm.start()
            elif line == "done\n":
                alarm.cancel()
        rang = alarm.finished.is_set() and line != "done\n"
        alarm.cancel()
        if process.wait() == 0:
            return Result(**json.loads(line))
        errors.seek(0)
        return (
            Result(limit, timed_out=True)
            if rang
            else Result(error=(errors.read().strip() or "the process died").splitlines()[-1][:80])
        )


def _command_once(command):
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=ENVIRONMENT
    )
    _, status, usage = os.wait4(process.pid, 0)
    return Result(time.perf_counter() - start, usage.ru_maxrss / 1024, error=f"status {status}" if status else "")


def _median(run, repeats):
    results = [run()]
    while len(results) < repeats and results[-1].seconds < LONG and not results[-1].timed_out:
        results.append(run())
    middle = statistics.median_low(each.seconds for each in results)
    return next((each for each in results if each.error or each.seconds == middle), results[0])


def measure(task, tool, argument, repeats, limit):
    return _median(lambda: _once(task, tool, argument, limit), repeats)


def measure_command(command, repeats):
    return _median(lambda: _command_once(command), repeats)


def agree(first, second, tolerance, floor=0.0):
    return len(first.answer) == len(second.answer) and all(
        abs(a - b) <= tolerance * max(abs(b), floor) for a, b in zip(first.answer, second.answer)
    )
