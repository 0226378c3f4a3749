"""Nav2 maps, MovingAI maps, and MovingAI journeys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import Image
from scipy import ndimage

from dolo_ros.common.errors import InputError
from dolo_ros.engine.scenario.catalogue import config_folder
from dolo_ros.files.floor_map import FloorMap, read_map
from dolo_ros.files.journeys import read_journeys

GRIDS = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9)).filter(lambda blocked: not blocked.all())
ABOUT = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
HEADER = "type octile\nheight 2\nwidth 3\nmap\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


def nav2(folder, content, name="floor.png", **changes):
    """`content` is an image, its 8-bit pixels or its file's bytes. A change to None leaves the key out."""
    if isinstance(content, bytes):
        (folder / name).write_bytes(content)
    else:
        (content if isinstance(content, Image.Image) else Image.fromarray(np.uint8(content))).save(folder / name)
    about = {"image": name, **ABOUT, **changes}
    (folder / "floor.yaml").write_text("".join(f"{key}: {about[key]}\n" for key in about if about[key] is not None))
    return read_map(folder / "floor.yaml")


def written(path, text, **how):
    path.write_text(text, **how)
    return path


@given(GRIDS, st.sampled_from(["L", "1", "P", "RGB"]), st.sampled_from(["png", "bmp", "pnm"]), st.booleans())
def test_a_floor_comes_back_from_any_kind_of_image(folder, blocked, mode, suffix, negate):
    image = Image.fromarray(blocked[::-1] == negate).convert("L" if (mode, suffix) == ("P", "pnm") else mode)
    assert np.array_equal(nav2(folder, image, f"floor.{suffix}", negate=negate).blocked, blocked)


@given(st.sampled_from([1, 15, 100, 255, 1000, 65535]), st.booleans())
def test_a_pgm_is_scaled_by_its_own_white(folder, white, as_text):
    values = np.array([0, 0.45 * white, 0.9 * white, white]).round().astype(">u2" if white > 255 else "u1")
    body = " ".join(map(str, values)).encode() + b"\n" if as_text else values.tobytes()
    content = f"P{2 if as_text else 5}\n# CREATOR: a test\n4 1\n{white}\n".encode() + body
    assert nav2(folder, content, "floor.pgm").blocked.tolist() == [[True, True, False, False]]


@pytest.mark.parametrize(
    ("changes", "free"),
    [
        ({}, range(206, 256)),
        ({"free_thresh": 0.25}, range(192, 256)),  # which frees map_saver's grey for unknown cells, 205
        ({"free_thresh": 0}, [255]),
        ({"negate": 1, "free_thresh": 0.2}, range(52)),  # 51 is on the threshold
        ({"negate": "Yes"}, range(50)),
        ({"negate": "'0'", "free_thresh": "'0.196'", "comment": "ignored"}, range(206, 256)),
        ({"mode": "Scale"}, range(206, 256)),
        ({"mode": "raw"}, [0]),
        ({"mode": "raw", "negate": "true"}, [0]),
    ],
)
def test_which_greys_are_free(folder, changes, free):
    assert np.flatnonzero(~nav2(folder, [range(256)], **changes).blocked).tolist() == list(free)


def test_colour_counts_by_brightness_and_16_bits_are_not_clipped(folder):
    assert nav2(folder, [[[255, 255, 0], [255, 0, 255]]]).blocked.tolist() == [[False, True]]
    assert nav2(folder, Image.fromarray(np.uint16([[300, 65000]]))).blocked.tolist() == [[True, False]]


@pytest.mark.parametrize(("mode", "grey", "blocked"), [("trinary", 255, True), ("scale", 255, True), ("raw", 0, False)])
def test_a_pixel_that_is_not_opaque_is_unknown_unless_raw(folder, mode, grey, blocked):
    assert nav2(folder, [[[grey, 255], [grey, 254]]], mode=mode).blocked.tolist() == [[False, blocked]]


def test_the_map_turns_about_its_origin(folder):
    floor = nav2(folder, [[255]], origin=[1, -2, np.pi / 2], resolution=0.5)
    assert (floor.origin, floor.resolution) == (1 - 2j, 0.5) and floor.place(4 + 2j) == pytest.approx(0)


@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        ([[255]], {"negate": None, "origin": None}, "lacks origin, negate"),
        ([[255]], {"origin": [0, 0]}, "origin must be a list of 3"),
        ([[255]], {"resolution": 0}, "resolution must be a number"),
        ([[255]], {"resolution": "0,05"}, "resolution must be a number"),
        ([[255]], {"origin": "[0, .nan, 0]"}, "origin must be"),
        ([[255]], {"mode": "binary"}, "mode must be trinary or scale or raw"),
        ([[255]], {"negate": "maybe"}, "negate must be true or false"),
        ([[255]], {"occupied_thresh": 65}, "occupied_thresh must be .* at most 1"),
        ([[255]], {"free_thresh": 0.7}, "swapped"),
        ([[255]], {"image": "absent.pgm"}, "absent.pgm: there is no such file"),
        ([[255]], {"image": "''"}, "image must be a path"),
        ([[0, 205]], {}, "no free cell; check negate"),
        (b"GIF89a", {}, "not a PGM, PNG or BMP"),
        (b"P5 2 2 255 \xff", {}, "cut short"),
        (b"P5 4001 4000 255 ", {}, "4,001 by 4,000 cells, past the limit of 16,000,000"),
        (b"P5 10000 10000 255 ", {}, "past the limit"),
        (b"P5 99999 99999 255 ", {}, "past the limit"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_bad_nav2_map_is_refused_with_its_cause(folder, content, changes, message):
    with pytest.raises(InputError, match=message):
        nav2(folder, content, **changes)


@given(GRIDS, st.randoms(), st.sampled_from(["\n", "\r\n", " \n\n"]), st.sampled_from(["utf-8-sig", "utf-16"]))
def test_a_movingai_map_looks_as_its_file_does(folder, blocked, random, ending, encoding):
    rows = ["".join(random.choice("@OTW" if cell else ".GS") for cell in row) for row in blocked[::-1]]
    text = ending.join(["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map", *rows])
    floor = read_map(written(folder / "floor.map", text, encoding=encoding))
    assert np.array_equal(floor.blocked, blocked) and (floor.resolution, floor.origin, floor.yaw) == (1, 0, 0)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.map", "", "must give a height"),
        ("a.map", "...\n...\n", "line 1: .* not in a MovingAI map's header"),
        ("a.map", "height 3\n" + HEADER, "line 3: gives a second height"),
        ("a.map", HEADER + "...\n", "has 1 rows .* height 2"),
        ("a.map", HEADER + "...\n....\n", "line 6: has 4 cells"),
        ("a.map", HEADER + "...\n.#.\n", "line 6: '#' is not a cell"),
        ("a.map", HEADER + "@@@\nTTT\n", "no free cell"),
        ("a.map", "height 5000\nwidth 5000\nmap\n", "past the limit"),
        ("a.txt", HEADER + "...\n", "not a Nav2 map|not valid YAML|second document"),
        ("a.pgm", "P2 1 1 1 1", "name a Nav2 map's YAML file"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(folder, name, text, message):
    with pytest.raises(InputError, match=message):
        read_map(written(folder / name, text))


@given(arrays(int, (3, 4), elements=st.integers(0, 4)), st.sampled_from([None, 1, 3]), st.sampled_from("\t "))
def test_journeys_run_between_the_centres_of_cells(folder, cells, count, gap):
    rows = [gap.join(map(str, [0, "my floor.map", 9, 5, *row, 1.5])) for row in cells]
    starts, goals = read_journeys(written(folder / "a.scen", "\n".join(["version 1", *rows])), count)
    assert np.array_equal(np.hstack([starts, goals]), cells[:count] * [1, -1, 1, -1] + [0.5, 4.5, 0.5, 4.5])


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        ("", None, "lists no journeys"),
        ("0 a.map 3 2 0 0 1 1 2", 2, "too few for 2 agents"),
        ("0 a.map 3 2 0 0 1 1", 1, "line 2: .* must give bucket"),
        ("0 a.map 3 2 0 -1 1 1 2", 1, "line 2: .* must give bucket"),
        ("0 a.map 3 2 0 0 1 2 2", 1, r"the goal \(1, 2\) is outside"),
        ("0 a.map 2 3 0 0 1 1 2", 1, "for a map of 2 by 3 cells, and this one has 3 by 2"),
    ],
)
def test_bad_journeys_are_refused_with_their_cause(folder, row, count, message):
    floor = FloorMap(np.zeros((2, 3), dtype=bool), 1.0, 0j, 0.0)
    with pytest.raises(InputError, match=message):
        read_journeys(written(folder / "a.scen", f"version 1\n{row}\n"), count, floor)


def test_no_robot_can_cut_the_bundled_warehouse_in_two():
    floor = read_map(config_folder() / "maps/warehouse.yaml")
    roomy = ndimage.distance_transform_edt(~floor.blocked) * floor.resolution > 0.25
    rows, columns = np.indices(roomy.shape)
    for row, column in np.argwhere(roomy[::5, ::5]) * 5:
        pieces, _ = ndimage.label(roomy & (np.hypot(rows - row, columns - column) * floor.resolution > 0.4))
        assert sum(np.bincount(pieces[pieces > 0]) * floor.resolution**2 > 0.2) == 1
