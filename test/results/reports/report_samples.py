"""Run and sweep folders made from chosen numbers, so that a test knows what its page should say."""

import base64
import json
import re
from xml.etree import ElementTree

import numpy as np
import yaml
from PIL import Image

HOSTILE = [
    "</script><script>window.hacked=1</script>",
    '"><img src=x onerror="window.hacked=1">',
    "$\\nope{$",
    "_under",
    "{{7*7}}\x00\x1b 机",
]
STEPS = np.arange(1, 101)
FALLING = 1 / STEPS**2
STEADY = np.ones(100)
ZERO = np.zeros(100)


def write_table(path, **columns):
    rows = (",".join(map(repr, row)) for row in np.column_stack(list(columns.values())).tolist())
    path.write_text("\n".join([",".join(columns), *rows, ""]).replace("nan", ""))


def make_run(folder, regret=FALLING, breach=FALLING, error=None, summary=None, settings=None, agents=5):
    """`regret` and `breach` are what each round adds."""
    folder.mkdir(parents=True)
    rounds = len(regret)
    scores = {
        "cost": np.arange(1.0, rounds + 1),
        "static_regret": np.cumsum(regret),
        "violation": np.maximum(np.cumsum(breach), 0),
        "hard_violation": np.cumsum(np.maximum(breach, 0)),
        **({} if error is None else {"error": error}),
    }
    write_table(folder / "metrics.csv", round=np.arange(1, rounds + 1), **scores)
    basics = {"format": 2, "mode": "sim", "status": "complete", "task": "quadratic", "law": "admm"}
    basics |= {"verdict": "ok", "findings": []}
    finals = {name: float(values[-1]) if rounds else None for name, values in scores.items()}
    whole = {**basics, "agents": agents, "rounds": rounds, **finals, **(summary or {})}
    (folder / "summary.json").write_text(json.dumps(whole))
    scenario = {"seed": 0, "rounds": rounds, "task": {"name": "quadratic"}, "law": {"name": "admm"}}
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario | (settings or {})))
    np.save(folder / "decisions.npy", np.ones((min(rounds, 10), agents, 1)))
    return folder


def add_links(folder, count=5, delivered=70):
    sender = np.arange(count)
    each = np.ones(count)
    write_table(
        folder / "link_stats.csv",
        sender=sender,
        receiver=(sender + 1) % count,
        offered=100 * each,
        delivered=delivered * each,
        delivery_rate=delivered * each / 100,
        mean_delay=each,
        violation=each,
    )


def add_scene(folder, dims=2, frames=100, agents=5, targets=5, **changes):
    random = np.random.default_rng(0)
    arrays = {
        "rounds": np.arange(1, frames + 1),
        "robots": random.normal(size=(frames, agents, dims)).cumsum(axis=0),
        "targets": np.tile(10 * random.normal(size=(targets, dims)), (frames, 1, 1)),
        "estimates": random.normal(size=(frames, agents, targets, dims)).astype(np.float32),
    }
    np.savez(folder / "scene.npz", **(arrays | changes))


def add_map(folder, blocked, resolution=1.0, origin=(0, 0, 0)):
    """The run's settings must name it, as `map: floor.yaml`."""
    Image.fromarray(~blocked[::-1]).save(folder / "floor.png")
    about = {"resolution": resolution, "origin": list(origin), "negate": 0, "occupied_thresh": 0.6, "free_thresh": 0.2}
    (folder / "floor.yaml").write_text(yaml.safe_dump({"image": "floor.png", **about}))


def make_hostile_run(folder, law="admm"):
    everything = " ".join(HOSTILE)
    texts = dict.fromkeys(["task", "law", "advice", "absent_note", "error_reason"], everything)
    lists = {"targets": HOSTILE, "warnings": HOSTILE, "rejected": dict.fromkeys(HOSTILE, 2)}
    lists |= {"verdict": "failed", "findings": [{"kind": text, "text": text} for text in HOSTILE]}
    settings = {"names": HOSTILE, "law": {"name": law, **dict(zip(HOSTILE, HOSTILE))}}
    make_run(folder, summary={**texts, **lists, HOSTILE[1]: 1.0}, settings=settings)
    add_links(folder)
    add_scene(folder, **{f"signal:{name}": np.ones((100, 5)) for name in HOSTILE[1:3]})
    return folder


def make_sweep(folder, key="law.step", values=(0.1, 1.0), error_text="out of memory"):
    """Two seeds for each value, where regret is seed + 1 per round; then a failed and an unfinished cell."""
    cells = []
    for value, seed in [(value, seed) for value in values for seed in (0, 1)] + [(values[0], 2), (values[0], 3)]:
        cells.append({"folder": f"cells/{len(cells) + 1:04}", "settings": {key: value}, "seed": seed})
        place = folder / cells[-1]["folder"]
        if seed < 2:
            make_run(place, regret=STEADY * (seed + 1), settings={"seed": seed})
        elif seed == 2:
            place.mkdir()
            (place / "error.txt").write_text(error_text + "\nTraceback")
    manifest = {"format": 1, "scenario": key, "vary": {key: values}, "seeds": [0, 1, 2, 3], "cells": cells}
    (folder / "sweep.json").write_text(json.dumps(manifest))
    return folder


def figure_texts(page):
    """The texts in each of a page's figures, by its id. Parsing also shows that each is well-formed."""
    found = re.findall(r'<figure id="(\w+)">\s*<h3>[^<]*</h3>\s*<img [^>]*base64,([^"]+)"', page.read_text("utf-8"))
    return {
        name: [node.text for node in ElementTree.fromstring(base64.b64decode(svg)).findall(".//{*}text")]
        for name, svg in found
    }


def film_of(page):
    return json.loads(re.search(r'id="playback">(.*?)</script>', page.read_text("utf-8"))[1])
