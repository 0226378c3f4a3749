import numpy as np
import pytest
from PIL import Image, ImageColor
from report_samples import add_map, add_scene, make_run

from dolo_ros.cli import main
from dolo_ros.common.errors import InputError
from dolo_ros.results.reports.chart import ALARM, COLOURS, INK
from dolo_ros.results.reports.gif import FOOT
from dolo_ros.results.reports.pages import write_animation
from dolo_ros.results.reports.walls import WALL


def middle_of(image, tint):
    rows, columns = np.nonzero((np.array(image.convert("RGB"))[:-FOOT] == ImageColor.getrgb(tint)).all(axis=2))
    return (np.median(columns) / image.width, np.median(rows) / (image.height - FOOT)) if len(rows) > 30 else None


@pytest.mark.jazzy
def test_robots_move_past_the_walls_and_a_stopped_one_turns_dark(tmp_path):
    folder = make_run(tmp_path / "run", settings={"map": "floor.yaml", "failures": [{"agent": 1, "round": 5}]})
    blocked = np.zeros((4, 8), dtype=bool)
    blocked[3, 6:] = True
    add_map(folder, blocked)
    robots = np.linspace([[1, 1], [1, 3]], [[7, 1], [1, 3]], 8)[np.minimum(np.arange(40), 7)]
    add_scene(folder, frames=40, agents=2, targets=0, robots=robots)
    assert main(["report", str(folder), "--animation", str(tmp_path / "a.gif")]) == 0
    assert not (folder / "report.html").exists()
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 8, "the rounds in which all stand still are left out"
        assert middle_of(gif, WALL) == pytest.approx((7 / 8, 1 / 8), abs=0.07)
        assert middle_of(gif, COLOURS[0]) == pytest.approx((1 / 8, 3 / 4), abs=0.03) and not middle_of(gif, INK)
        assert not middle_of(gif, ALARM)
        gif.seek(7)
        assert middle_of(gif, ALARM) == pytest.approx((1 / 8, 1 / 5), abs=0.04), "its label"
        assert middle_of(gif, COLOURS[0]) == pytest.approx((7 / 8, 3 / 4), abs=0.03)
        assert middle_of(gif, INK) == pytest.approx((1 / 8, 1 / 4), abs=0.03)


@pytest.mark.parametrize("place", [np.nan, 0.0, 1e200])
def test_one_odd_frame_still_gives_a_picture(tmp_path, place):
    add_scene(make_run(tmp_path / "run"), dims=3, frames=1, robots=np.full((1, 5, 3), place))
    assert write_animation(tmp_path / "run", tmp_path / "a.gif").read_bytes().startswith(b"GIF")


def test_what_cannot_be_animated_is_refused(tmp_path):
    folder = make_run(tmp_path / "run")
    with pytest.raises(InputError, match="nothing to animate"):
        write_animation(folder, tmp_path / "a.gif")
    with pytest.raises(InputError, match="is a .gif file"):
        write_animation(folder, tmp_path / "a.mp4")
