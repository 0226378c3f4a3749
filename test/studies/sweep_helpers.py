import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])),
}
QUICK = ["--set", "rounds=10", "--no-regret", "--no-report"]


def troubled(folder):
    """A scenario file, and the flag that keeps its trouble going."""
    flag = folder / "trouble.flag"
    flag.touch()
    task = {"name": "troubled_task:Troubled", "agents": 4, "flag": str(flag)}
    scenario = folder / "troubled.yaml"
    scenario.write_text(json.dumps({"task": task, "law": "saddle_point"}))
    return scenario, flag


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


@contextmanager
def started(module, *arguments, cwd=None, output=subprocess.PIPE):
    """In a process group of its own, which is ended afterwards."""
    process = subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)],
        env=ENVIRONMENT,
        cwd=cwd,
        stdout=output,
        stderr=output,
        text=True,
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def identities(sweep):
    """Of each finished cell's summary; running the cell again would change it."""
    return {path.parent.name: path.stat().st_mtime_ns for path in sweep.glob("cells/????/summary.json")}
