import csv

import numpy as np
import pytest
from shared_data import MRCLAM, needs_mrclam
from sim_tools import decisions_of, scores_of

from dolo_ros.scenario.scenario import load

POOLED_ERROR = 0.046
CSV = {"task.sightings": str(MRCLAM / "sightings.csv"), "task.truth": str(MRCLAM / "truth.csv")}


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


@needs_mrclam
@pytest.mark.parametrize(("keep", "pooled"), [(slice(None, 7500), 0.032), (slice(7500, None), 0.067)])
def test_a_short_recording_does_not_lock_on_to_an_early_estimate(keep, pooled, tmp_path):
    files = edited_sightings(tmp_path, lambda rows: rows[keep])
    assert scores_of("localization", {**files, "network.loss": 0.6})["error"][-1] < 1.15 * pooled


@needs_mrclam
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
        for robot, (x, y) in enumerate([(5, 0), (0, 5), (-4, 1)]):
            lines.append(f"{second},{robot},box,{x},{y},0,{np.arctan2(target[1] - y, target[0] - x)}")
    (tmp_path / "moved.csv").write_text("\n".join(lines))
    x = decisions_of(load("localization", {"task.sightings": str(tmp_path / "moved.csv"), "task.forgetting": 0.1}))
    np.testing.assert_allclose(x[[148, -1]], np.repeat([0, 1], 6).reshape(2, 3, 2), atol=0.01)
