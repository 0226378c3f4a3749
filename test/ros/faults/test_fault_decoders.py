"""Whatever numbers arrive, a decoder either rejects them or gives something that the node can use."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hand_fleet import SMALL
from hypothesis import given, settings
from hypothesis import strategies as st

from dolo_ros.engine.scenario.loading import load
from dolo_ros.engine.team import Team
from dolo_ros.network.message import EVERY_ROW
from dolo_ros.results.scores.delivery import Delivery
from dolo_ros.ros.protocol.mailbox import Mailbox
from dolo_ros.ros.protocol.notes import LatestNotes
from dolo_ros.ros.protocol.record_store import RecordStore
from dolo_ros.ros.protocol.records import RecordFormat, RecordMessage, Stage
from dolo_ros.ros.protocol.wire import REASONS, DecisionFormat, Envelope, Rejected

ROUNDS, FINGERPRINT = 40, 77
SCENARIO = load("localization", {**SMALL, "rounds": ROUNDS}, under_ros=True)
TEAM = Team(SCENARIO, np.array([0]))
DECISIONS, RECORDS = (
    DecisionFormat(SCENARIO.task.dim, TEAM.message_parts, FINGERPRINT, ROUNDS),
    RecordFormat(SCENARIO, FINGERPRINT),
)

numbers = st.one_of(st.integers(-2, ROUNDS + 2), st.sampled_from([0.5, 1.5, 2.0**53, 2.0**63, 1e149]), st.floats())
edits = st.lists(st.tuples(st.sampled_from(["set", "set", "insert", "cut"]), st.integers(0, 40), numbers), max_size=3)


def edited(values, edits):
    values = values.tolist()
    for kind, place, number in edits:
        place %= len(values) + 1
        values[place:] = {"set": [number, *values[place + 1 :]], "insert": [number, *values[place:]], "cut": []}[kind]
    return np.array(values, dtype=np.float64)


def decision(t):
    team = Team(SCENARIO, np.array([1]))
    sent = team.play(1, SCENARIO.task.sense(np.array([1]), np.array([1]))[0], SCENARIO.record_layout.blank(1))
    return DECISIONS.encode(1, Envelope(5, t), sent, 0, slice(None))


def record(first, count=2, life=5, start_round=1):
    rows = np.full((count, sum(RECORDS.widths)), float(life))
    receipts = np.array([(t, 1, 0) for t in range(first, first + count)])
    return RECORDS.encode(
        RecordMessage(0, life, Stage.RUNNING, start_round, first, 0, [0] * len(REASONS), rows, receipts)
    )


def new_ledger(folder):
    return RecordStore(RECORDS, Path(folder), Delivery(SCENARIO.link_model))


def check_decision(values):
    mailbox = Mailbox(SCENARIO, TEAM.batch, DECISIONS, LatestNotes())
    try:
        sent = mailbox.check(0, values, now=0.0)
        mailbox.hold(0, sent, values, t=sent)
    except Rejected as rejected:
        assert rejected.args[0] in REASONS and mailbox.fleet_round == 0
        return
    assert values[:3].tolist() == [1, FINGERPRINT, 1] and values[4] == sent and 0 <= sent <= ROUNDS
    arrivals, _ = mailbox.collect(sent)
    assert all(np.isfinite(arrivals.read(name, EVERY_ROW)).all() for name in TEAM.inbox.parts)


def check_records(messages):
    with tempfile.TemporaryDirectory() as folder:
        store = new_ledger(folder)
        for now, values in enumerate(messages, 1):
            try:
                decoded = RECORDS.decode(values, 0)
                assert np.array_equal(RECORDS.encode(decoded), values), "nothing is rounded or skipped"
                store.enter(decoded, float(now))
            except Rejected as rejected:
                assert rejected.args[0] in REASONS
        health, last = store.health(), store.final_round()
        store.close(last)
        assert health["on_time"] is None or 0 <= health["on_time"] <= 1
        assert last <= ROUNDS and np.load(Path(folder) / "decisions.npy").shape == (last, 3, SCENARIO.task.dim)


@settings(max_examples=500)
@given(st.integers(0, ROUNDS), edits)
def test_damaged_decisions(t, edits):
    check_decision(edited(decision(t), edits))


@settings(max_examples=500)
@given(st.lists(st.tuples(st.integers(1, ROUNDS - 2), st.integers(0, 3), st.integers(5, 7), edits), max_size=5))
def test_damaged_records(drawn):
    check_records([edited(record(first, count, life), edits) for first, count, life, edits in drawn])


@given(st.lists(numbers, max_size=40))
def test_arbitrary_numbers(values):
    check_decision(np.array(values, dtype=np.float64))
    check_records([np.array(values, dtype=np.float64)])


@pytest.fixture
def store(tmp_path):
    store = new_ledger(tmp_path)
    yield store
    store.close(0)


def test_a_record_that_comes_twice_counts_once(store):
    for first in (1, 3, 1, 3, 5):
        store.enter(RECORDS.decode(record(first), 0), 1.0)
    assert store.delivery.delivered.sum() == 6


def test_a_twin_that_reports_first_does_not_displace_the_older_node(store):
    for values in (record(1), record(3, life=6, start_round=3), record(3), record(5, life=6, start_round=3), record(5)):
        store.enter(RECORDS.decode(values, 0), 1.0)
    assert (store.read(np.arange(1, 7))[1][:, 0] == 5).all()
