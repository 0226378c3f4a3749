import json
import socket
import subprocess
from contextlib import suppress

import pandas as pd
import pytest
from sweep_helpers import QUICK, started, troubled, wait_until

from dolo_ros.cli import main
from dolo_ros.studies.sweeps import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SIGHTINGS = "time,robot,target,x,y,yaw,bearing\n" + "".join(
    f"{t},a,t,0,0,0,0.78\n{t},b,t,2,0,0,2.36\n" for t in range(10)
)


def address_in(contact):
    with suppress(OSError, ValueError):
        return json.loads(contact.read_text())["address"]
    return None


@pytest.mark.slow
def test_a_real_scheduler_with_workers_that_cannot_read_our_inputs(tmp_path):
    contact, out, quiet = tmp_path / "scheduler.json", tmp_path / "out", subprocess.DEVNULL
    sightings = tmp_path / "=sightings.csv"
    sightings.write_text(SIGHTINGS)
    listen = [*LOOPBACK, "--port", "0", "--scheduler-file", contact]
    with started("dask", "scheduler", *listen, output=quiet) as scheduler:
        address = wait_until(lambda: address_in(contact))
        remote = [*QUICK, "--scheduler", address]
        work = ["worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        grid = ["--vary", "task.sightings==sightings.csv", "--seeds", "4"]
        with started("dolo_ros", "sweep", "localization", *grid, *remote, "--out", out, cwd=tmp_path) as sweep:
            wait_until((out / "sweep.json").exists)
            sightings.unlink()
            with started("dask", *work, output=quiet), started("dask", *work, output=quiet):
                _, errors = sweep.communicate(timeout=120)
                assert sweep.returncode == 0, errors
                assert (out / "cells/0004/inputs/=sightings.csv").read_text() == SIGHTINGS
                assert main(["replay", str(out / "cells/0004")]) == 0
                assert set(pd.read_csv(out / "results.csv")["task.sightings"]) == {"'=sightings.csv"}

                # The cluster outlives a sweep; a sweep that outlives its cluster says so.
                scenario, flag = troubled(tmp_path)
                hanging = [scenario, "--set", "task.trouble=hang", *remote, "--out", tmp_path / "orphan"]
                with started("dolo_ros", "sweep", *hanging) as orphan:
                    wait_until(flag.with_suffix(".reached").exists)
                    scheduler.kill()
                    _, errors = orphan.communicate(timeout=120)
                assert orphan.returncode == 1
                assert "scheduler stopped answering" in errors and "Traceback" not in errors, errors


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_named_and_costs_no_old_results(listening, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    (tmp_path / "results.csv").write_text("old")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        if listening:
            unheard.listen()
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert main(["sweep", "field", "--scheduler", address, "--out", str(tmp_path), "--overwrite"]) == 2
    assert f"no Dask scheduler answers at '{address}'" in capsys.readouterr().err
    assert (tmp_path / "results.csv").read_text() == "old"
