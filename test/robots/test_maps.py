"""A scenario's map: where it is found, and how it travels with a run."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from fleet_tools import DOLO, listening_node, ros_environment, started
from PIL import Image

import dolo_ros
from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.identity import fingerprint, input_digests
from dolo_ros.engine.scenario.loading import load
from dolo_ros.files.yaml_text import dump_yaml, read_yaml
from dolo_ros.results.runs.replay import replay
from dolo_ros.results.runs.run import Run
from dolo_ros.studies.sweeps.grid import plan
from dolo_ros.studies.sweeps.job import write_files

TASK = {"name": "navigation", "starts": [[1, 1], [3, 1]], "goals": [[3, 2], [1, 2]], "separation": 0.4}


def saved_map(folder, image="floor.png", wall=0):
    pixels = np.full((30, 40), 254, dtype=np.uint8)
    pixels[wall] = 0
    for parent in (folder, (folder / image).parent):
        parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(folder / image)
    about = {"resolution": 0.1, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.2}
    (folder / "floor.yaml").write_text(dump_yaml({"image": image, **about}))
    (folder / "site.yaml").write_text(dump_yaml({"map": "floor.yaml", "rounds": 10, "task": TASK}))
    return folder / "site.yaml"


def test_a_map_is_found_beside_the_scenario_or_from_the_working_directory(tmp_path, monkeypatch):
    site = saved_map(tmp_path / "a")
    monkeypatch.chdir(saved_map(tmp_path / "b", wall=1).parent)
    assert load(site).map.blocked[-1].all() and load(site, {"map": "floor.yaml"}).map.blocked[-2].all()
    assert load(site, {"map": None}).map is None and "map" not in dolo_ros.check(site, {"map": None})
    with pytest.raises(InputError, match="map: there is no file .*flor.yaml"):
        load(site, {"map": "flor.yaml"})


def test_nodes_must_agree_on_the_floor_but_not_on_its_files(tmp_path):
    first, same = load(saved_map(tmp_path / "a")), load(saved_map(tmp_path / "b", "images/other.pgm"))
    other = load(saved_map(tmp_path / "c", wall=1))
    assert fingerprint(first) == fingerprint(same) != fingerprint(other)
    assert input_digests(first)["map"] != input_digests(other)["map"]


@pytest.mark.parametrize("image", ["floor.png", "images/floor.pgm", "../floor.png", "{}/elsewhere/floor.png"])
def test_runs_and_sweeps_carry_the_whole_map(image, tmp_path):
    site = saved_map(tmp_path / "site/maps", image.format(tmp_path / "site"))
    original, job = load(site), plan(str(site), {}, {}, 1).cells[0].job
    digests = input_digests(original)
    dolo_ros.simulate(site, out=tmp_path / "run")
    shutil.rmtree(tmp_path / "site")
    moved = shutil.move(tmp_path / "run", tmp_path / "moved")
    write_files(tmp_path / "worker", {**job.inputs, "scenario.yaml": dump_yaml(job.scenario).encode()})

    assert replay(moved).matches and Run(moved).map.digest() == original.map.digest()
    for copy in (load(moved / "scenario.yaml"), load(tmp_path / "worker/scenario.yaml")):
        assert (fingerprint(copy), input_digests(copy)) == (fingerprint(original), digests)
    dolo_ros.simulate(moved / "scenario.yaml", out=moved, overwrite=True)
    assert replay(moved).matches


@pytest.mark.parametrize("file, key", [("scenario.yaml", "map"), ("inputs/map/floor.yaml", "image")])
@pytest.mark.parametrize("how", ["absolute", "relative", "home", "link"])
def test_a_run_folder_cannot_name_a_map_outside_itself(file, key, how, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = dolo_ros.simulate(saved_map(tmp_path), out=tmp_path / "run").folder / file
    name = "floor.yaml" if key == "map" else "floor.png"
    (path.parent / f"link_{name}").symlink_to(tmp_path / name)
    up = "../" * len(Path(file).parts)
    written = {"absolute": tmp_path / name, "relative": up + name, "home": f"~/{name}", "link": f"link_{name}"}
    path.write_text(dump_yaml(read_yaml(path) | {key: written[how]}))
    for use in (replay, lambda folder: Run(folder).map):
        with pytest.raises(InputError, match="outside the run folder|~/floor.png: there is no such file"):
            use(tmp_path / "run")


@pytest.mark.slow
@pytest.mark.ros
def test_a_late_subscriber_gets_the_walls_and_map_servers_topic_is_left_alone(tmp_path):
    from nav_msgs.msg import OccupancyGrid

    from dolo_ros.ros.nodes.channels import LATCHED

    site, env, grids = saved_map(tmp_path), ros_environment(), []
    (tmp_path / "floor.yaml").write_text(dump_yaml(read_yaml(tmp_path / "floor.yaml") | {"origin": [0.5, -0.2, 0.1]}))
    command = [*DOLO, "monitor", site, "--set=namespace=lab", "--out", tmp_path / "run"]
    with listening_node(env) as (node, spin_until), started(command, env, tmp_path / "log"):
        spin_until(lambda: node.count_publishers("/diagnostics"), "the monitor, which has sent the walls by then")
        node.create_subscription(OccupancyGrid, "lab/monitor/map", grids.append, LATCHED)
        (grid,) = spin_until(lambda: grids, "the walls")
        assert not node.count_publishers("/map") and not node.count_publishers("/lab/map")
    corner, turn = grid.info.origin.position, grid.info.origin.orientation
    assert (grid.header.frame_id, grid.info.width, grid.info.height) == ("world", 40, 30)
    assert (grid.info.resolution, corner.x, corner.y, 2 * np.arctan2(turn.z, turn.w)) == pytest.approx(
        (0.1, 0.5, -0.2, 0.1)
    )
    assert list(grid.data) == [0] * 29 * 40 + [100] * 40
