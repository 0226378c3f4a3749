import csv

import numpy as np
import pytest
from shared_data import MRCLAM, SPARSE, needs_mrclam
from sim_tools import decisions_of, scores_of

from dolo_ros.engine.scenario.loading import load

POOLED_ERROR = 0.046
CSV = {"task.sightings": str(MRCLAM / "sightings.csv"), "task.truth": str(MRCLAM / "truth.csv")}
EYES = [(0, 5, 0), (1, 0, 5), (2, -4, 1)]  # robot, x and y
SHORT_RECORDINGS = [(slice(None, 4850), 0.0305), (slice(None, 7500), 0.032), (slice(7500, None), 0.067)]


def edited_sightings(folder, edit):
    with (MRCLAM / "sightings.csv").open() as file:
        rows = edit(list(csv.DictReader(file)))
    with (folder / "edited.csv").open("w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return {**CSV, "task.sightings": str(folder / "edited.csv")}


@needs_mrclam
@pytest.mark.parametrize("loss", [0, 0.3, 0.6])
def test_the_default_law_matches_pooled_least_squares(loss):
    assert scores_of("localization", {**CSV, "network.loss": loss})["error"][-1] < 1.15 * POOLED_ERROR


@needs_mrclam
@pytest.mark.parametrize("files", [CSV, {"task.sightings": str(MRCLAM / "raw")}], ids=["csv", "raw"])
def test_the_published_law_gets_within_a_fifth_of_a_metre(files):
    assert scores_of("localization", {**files, "law.name": "saddle_point"})["error"][-1] < 0.2


@needs_mrclam
@pytest.mark.slow
def test_wrong_labels_hardly_move_the_answer(tmp_path):
    def mislabel(rows):
        random, labels = np.random.default_rng(0), sorted({row["target"] for row in rows})
        for row in rows:
            if random.random() < 0.05:
                row["target"] = random.choice([label for label in labels if label != row["target"]])
        return rows

    files = edited_sightings(tmp_path, mislabel)
    assert scores_of("localization", files)["error"][-1] < 2 * POOLED_ERROR
    assert scores_of("localization", {**files, "task.robust": False})["error"][-1] > 10 * POOLED_ERROR


@pytest.mark.skipif(not SPARSE.is_dir(), reason="MRCLAM 9 is not in ../shared/data/mrclam9_sparse")
def test_the_few_lines_that_fix_a_range_are_not_shut_out():
    files = {f"task.{name}": str(SPARSE / f"{name}.csv") for name in ("sightings", "truth")}
    assert scores_of("localization", files)["error"][-1] < 1.3 * 0.197


@needs_mrclam
@pytest.mark.parametrize(("keep", "pooled"), SHORT_RECORDINGS)
def test_a_short_recording_does_not_lock_on_to_an_early_estimate(keep, pooled, tmp_path):
    files = edited_sightings(tmp_path, lambda rows: rows[keep])
    assert scores_of("localization", {**files, "network.loss": 0.6})["error"][-1] < 1.15 * pooled


@needs_mrclam
@pytest.mark.slow
def test_millimetres_give_the_same_answer(tmp_path):
    files = edited_sightings(
        tmp_path, lambda rows: [{**row, "x": 1000 * float(row["x"]), "y": 1000 * float(row["y"])} for row in rows]
    )
    metres, millimetres = (decisions_of(load("localization", each))[-1] for each in (CSV, files))
    np.testing.assert_allclose(millimetres / 1000, metres, atol=1e-3)


@needs_mrclam
def test_the_truth_never_reaches_an_agent():
    told, untold = (load("localization", {**files, "rounds": 100}) for files in (CSV, {**CSV, "task.truth": None}))
    np.testing.assert_array_equal(decisions_of(told), decisions_of(untold))


def test_forgetting_follows_a_target_that_moved(tmp_path):
    lines = ["time,robot,target,x,y,yaw,bearing"]
    for second in range(300):
        target = np.array([0.0, 0.0] if second < 150 else [1.0, 1.0])
        for robot, x, y in EYES:
            lines.append(f"{second},{robot},box,{x},{y},0,{np.arctan2(target[1] - y, target[0] - x)}")
    (tmp_path / "moved.csv").write_text("\n".join(lines))
    x = decisions_of(load("localization", {"task.sightings": str(tmp_path / "moved.csv"), "task.forgetting": 0.1}))
    np.testing.assert_allclose(x[[148, -1]], np.repeat([0, 1], 6).reshape(2, 3, 2), atol=0.01)


def wandering_robots(folder, robots, targets, side, seconds, frames_per_second):
    """Robots that see only what is near and ahead. Returns the files, and the error of pooled least squares."""
    random = np.random.default_rng(5)
    truth, rows = random.uniform(0, side, (targets, 2)), []
    for robot in range(robots):
        place, goal = random.uniform(0, side, (2, 2))
        for time in np.arange(0, seconds, 1 / frames_per_second):
            goal = random.uniform(0, side, 2) if np.hypot(*(goal - place)) < 0.3 else goal
            yaw = np.arctan2(*(goal - place)[::-1])
            place = place + 0.15 / frames_per_second * np.array([np.cos(yaw), np.sin(yaw)])
            bearings = np.angle((truth - place) @ [1, 1j] / np.exp(1j * yaw))
            seen = np.flatnonzero((np.hypot(*(truth - place).T) < 6) & (np.abs(bearings) < 0.6))
            rows += [(time, robot, k, *place, yaw, bearings[k] + random.normal(0, 0.02)) for k in seen]
    rows, files = np.array(rows), {f"task.{name}": str(folder / f"{name}.csv") for name in ("sightings", "truth")}
    np.savetxt(files["task.sightings"], rows, "%.10g", ",", header="time,robot,target,x,y,yaw,bearing", comments="")
    np.savetxt(files["task.truth"], np.c_[:targets, truth], "%.10g", ",", header="target,x,y", comments="")
    misses = []
    for k, (*_, x, y, yaw, bearing) in ((k, rows[rows[:, 2] == k].T) for k in range(targets)):
        across = np.column_stack([-np.sin(yaw + bearing), np.cos(yaw + bearing)])
        misses.append(np.linalg.lstsq(across, across[:, 0] * x + across[:, 1] * y, rcond=None)[0] - truth[k])
    return files, np.sqrt(np.square(misses).sum(axis=1).mean())


@pytest.mark.parametrize("shape", [(12, 30, 25, 900, 1), (5, 8, 10, 150, 20)], ids=["rare sightings", "video rate"])
def test_nearly_parallel_lines_do_not_hold_the_fleet_back(shape, tmp_path):
    """In both, some target is seen from a second side only in the last few dozen rounds."""
    files, pooled = wandering_robots(tmp_path, *shape)
    assert scores_of("localization", {**files, "network.loss": 0.6})["error"][-1] < 1.3 * pooled


def test_no_estimate_flies_off_while_the_first_lines_meet_only_at_their_camera():
    error = scores_of("localization", {"network.loss": 0.9, "network.delay": [0, 20]})["error"]
    assert error.max() < 1.5 * error[0] and error[-1] < 0.03


def test_a_target_that_is_wholly_forgotten_stays_where_it_was(tmp_path):
    lines = ["time,robot,target,x,y,yaw,bearing", "400,0,late,5,0,0,1"]
    lines += [
        f"{second},{robot},box,{x},{y},0,{np.arctan2(2 - y, 1 - x)}" for second in range(40) for robot, x, y in EYES
    ]
    (tmp_path / "gone.csv").write_text("\n".join(lines))
    overrides = {"task.sightings": str(tmp_path / "gone.csv"), "task.forgetting": 0.9, "task.window": 0.1}
    x = decisions_of(load("localization", {**overrides, "network.loss": 1}))
    assert np.isfinite(x).all()
    np.testing.assert_allclose(x[-1, :, :2], x[1000, :, :2], atol=1e-6)


@needs_mrclam
def test_map_coordinates_give_the_same_decisions_in_every_round(tmp_path):
    files = edited_sightings(tmp_path, lambda rows: [{**row, "y": float(row["y"]) + 5.4e6} for row in rows])
    near, far = (decisions_of(load("localization", {**each, "rounds": 300})) for each in (CSV, files))
    np.testing.assert_allclose(far - np.tile([0, 5.4e6], 15), near, atol=1e-5)
