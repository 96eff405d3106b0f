"""Random days at a clinic of two stations, with a crash or a refusal at its file operations.

The stations' clocks disagree, codes are used again, pages go stale, and the folder goes away.
The first change of each kind meets a fault at every operation in turn, and the next ten at
one. ``RTMCI_SWEEPS=20 pytest -s`` gives the first 20 of each kind every fault, and counts them.
"""

import json
import os
import shutil
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from rtmci.clinic import bin as removed
from rtmci.clinic import log, review
from rtmci.clinic.check import check
from rtmci.clinic.details import session_details
from rtmci.clinic.duplicates import sessions_in
from rtmci.clinic.filing import Filing
from rtmci.clinic.records import Address, Missing
from rtmci.clinic.store import read_facts
from rtmci.core.errors import RtmciError
from rtmci.formats.decisions import Decision, read_decisions
from rtmci.recording.codes import code_of
from rtmci.recording.dataset import claim_session, person_id
from rtmci.recording.identity import FolderGone
from rtmci.recording.journal import Refused
from rtmci.recording.transaction import recover, unfinished_work
from tests.clinic.faults import Crash, contents, faulty
from tests.clinic.folders import clinic_at, filed, moment

SWEEPS = int(os.environ.get("RTMCI_SWEEPS", "1"))
KINDS = {"upload", "score", "retry", "edit visit", "edit person", "review", "move"}
KINDS |= {"remove visit", "remove person", "erase visit", "erase person", "restore", "purge"}
EVENTS = {"away", "stale save", "stale removal", "code reused", "own entry", "other's entry"}
#: Two of them compete for one label.
CODES = st.sampled_from(["P1", "P-1", "Q2"])
PICK = st.integers(0, 999)


@pytest.fixture(autouse=True)
def no_syncing(monkeypatch):
    """A process that dies loses nothing that it has written, synced or not."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(autouse=True)
def no_cleaning_cache(monkeypatch):
    """It is no part of a change, and the check erases what a crash leaves of one."""
    monkeypatch.setattr("rtmci.clinic.cleaning_store.write_whole", lambda *_: None)


@dataclass
class Visit:
    """What the folder must have of a visit. ``entry`` is its place in the bin."""

    code: str
    seed: int
    signal: bytes
    details: dict = field(default_factory=dict)
    decisions: int = 0
    entry: str | None = None


@dataclass
class Binned:
    """An entry of the bin. ``holder`` tells apart the people who have had its code."""

    code: str
    holder: int
    whole: bool = False
    diagnosis: str | None = None


@dataclass(frozen=True)
class Page:
    """A participant's page, as it once was."""

    person: str
    id: str
    code: str
    holder: int
    visits: frozenset
    sessions: tuple


class Day(RuleBasedStateMachine):
    def __init__(self, home, swept, points, events):
        super().__init__()
        self.root = Path(tempfile.mkdtemp(dir=home)) / "data"
        self.root.mkdir()
        self.stations = [clinic_at(self.root, name) for name in ("desk", "lab")]
        self.swept, self.points, self.seeds = swept, points, count()
        self.visits, self.given, self.diagnoses, self.entries = {}, {}, {}, {}
        self.events, self.pages, self.holders = events, {}, defaultdict(count().__next__)
        #: Codes of which a restore has joined two holders, or split one.
        self.joined = set()

    def attempt(self, kind, pick, change):
        """Make a change while the station's clock is up to half an hour wrong."""
        wrong = datetime.now(UTC) + timedelta(minutes=10 * (pick % 7 - 3))
        with patch.object(log, "now", wrong.isoformat):
            if self.swept[kind] > SWEEPS + 10:
                return change(self.stations[pick % 2])
            return self.with_faults(kind, pick, change)

    def with_faults(self, kind, pick, change):
        """Make a change at one station with each fault, open at the other, and then make it."""
        ours, theirs = self.stations[:: 1 if pick % 2 else -1]
        before, saved = contents(self.root), self.root.with_name("saved")
        shutil.copytree(self.root, saved, copy_function=os.link)  # no change edits a file in place

        def reset():
            shutil.rmtree(self.root)
            shutil.copytree(saved, self.root, copy_function=os.link)

        with faulty(self.root) as operations:
            change(ours)
        after = contents(self.root)
        assert check(self.root) == []
        faults = [("refusal", at) for at in range(len(operations))]
        faults += [("crash", at) for at, name in enumerate(operations) if name != "read"]
        self.swept[kind] += 1
        reset()
        for fault, at in faults if self.swept[kind] <= SWEEPS else [faults[pick % len(faults)]]:
            allowed = [before, after]
            try:
                with faulty(self.root, fault, at):
                    change(ours)
                allowed = [after]
            except Refused:
                allowed = [before]
            except (Crash, RtmciError, PermissionError):
                pass
            theirs.sessions()
            found = contents(self.root)
            assert found in allowed, (kind, fault, at, operations[at])
            assert unfinished_work(self.root) == []
            self.points[fault] += 1
            if found != before:
                reset()
        shutil.rmtree(saved)
        return change(ours)

    def present(self):
        return {read_facts(folder)["id"]: folder for folder in sessions_in(self.root)}

    def choose(self, pick):
        known = [key for key, visit in self.visits.items() if not visit.entry]
        key = known[pick % len(known)]
        return Address.of(self.present()[key], key), self.visits[key]

    def has_visits(self):
        return any(not visit.entry for visit in self.visits.values())

    def file(self, kind, pick, code, seed, earlier=None):
        recording, filing = moment(seed), Filing(code, "2026-03-04", 70.0)
        address, _ = self.attempt(kind, pick, lambda at: at.file(recording, [], filing, earlier))
        self.attempt("score", pick, lambda at: at.score(address))
        return address.id, self.present()[address.id].files(".eeg")[0].read_bytes()

    @initialize(code=CODES, pick=PICK)
    def first_upload(self, code, pick):
        self.upload(code, pick)

    @rule(code=CODES, pick=PICK)
    def upload(self, code, pick):
        key, signal = self.file("upload", pick, code, seed := next(self.seeds))
        self.visits[key] = Visit(code, seed, signal, {"age": "70"})

    @precondition(has_visits)
    @rule(code=CODES, pick=PICK)
    def retry(self, code, pick):
        address, visit = self.choose(pick)
        if visit.decisions:
            with pytest.raises(RtmciError, match="has been reviewed"):
                self.stations[0].file(moment(visit.seed), [], Filing(code, "2026-03-04"), address)
        else:
            assert self.file("retry", pick, code, visit.seed, address) == (address.id, visit.signal)
            visit.code = code

    @precondition(has_visits)
    @rule(name=st.sampled_from(["moca", "note"]), pick=PICK)
    def edit_visit(self, name, pick):
        address, visit = self.choose(pick)
        after = {name: str(pick % 31)}
        self.attempt("edit visit", pick, lambda at: at.edit_visit(address, visit.details, after))
        visit.details |= after

    @precondition(has_visits)
    @rule(pick=PICK)
    def edit_person(self, pick):
        address, visit = self.choose(pick)
        after = {"diagnosis": f"Diagnosis of {visit.code}"}
        if visit.code not in self.diagnoses:
            self.attempt("edit person", pick, lambda at: at.edit_person(address.person, {}, after))
            self.diagnoses[visit.code] = after["diagnosis"]

    @precondition(has_visits)
    @rule(pick=PICK)
    def review(self, pick):
        address, visit = self.choose(pick)
        decision = Decision("bad", electrode="O1")
        self.attempt("review", pick, lambda at: review.decide(at, address, decision))
        visit.decisions += 1

    @precondition(has_visits)
    @rule(code=CODES, pick=PICK)
    def move(self, code, pick):
        address, visit = self.choose(pick)
        if code != visit.code:
            self.attempt("move", pick, lambda at: at.move(address, code))
            visit.code = code
            self.assert_gone(address)

    def assert_gone(self, address):
        for stale in (address, Address(address.person, address.session)):
            with pytest.raises(Missing):
                self.stations[0].remove_visit(stale)

    @precondition(has_visits)
    @rule(to_bin=st.booleans(), pick=PICK)
    def remove_visit(self, to_bin, pick, chosen=None):
        address, visit = chosen or self.choose(pick)
        kind = "remove visit" if to_bin else "erase visit"
        visit.entry = self.attempt(kind, pick, lambda at: at.remove_visit(address, to_bin)).get(
            "bin"
        )
        if to_bin:
            self.entries[visit.entry] = Binned(visit.code, self.holders[visit.code])
        else:
            del self.visits[address.id]
        self.assert_gone(address)

    @precondition(has_visits)
    @rule(to_bin=st.booleans(), pick=PICK)
    def remove_person(self, to_bin, pick, chosen=None):
        address, visit = chosen or self.choose(pick)
        kind, code = "remove person" if to_bin else "erase person", visit.code
        page = self.page(address.person)
        done = self.attempt(
            kind,
            pick,
            lambda at: at.remove_person(page.person, code, to_bin, page.id, page.sessions),
        )
        entry = done.get("bin", "erased")
        self.entries[entry] = Binned(
            code, self.holders.pop(code), True, self.diagnoses.pop(code, None)
        )
        for each in self.visits.values():
            each.entry = each.entry or (entry if each.code == code else None)
        if not to_bin:
            self.forget(entry)

    def forget(self, entry):
        """A participant takes along their own entries, and those of no other holder of the code."""
        purged = self.entries[entry]
        gone = self.entries.keys() - {path.name for path in removed.entry_folders(self.root)}
        alike = {name for name, each in self.entries.items() if each.code == purged.code}
        own = {name for name in alike if self.entries[name].holder == purged.holder}
        if purged.whole and purged.code in self.joined:
            assert entry in gone <= alike
        else:
            assert gone == (own if purged.whole else {entry})
            self.events.update(["own entry"] * len(gone - {entry}))
            self.events.update(["other's entry"] * len(alike - own) * purged.whole)
        self.visits = {k: visit for k, visit in self.visits.items() if visit.entry not in gone}
        self.entries = {k: value for k, value in self.entries.items() if k not in gone}

    @precondition(lambda self: self.entries)
    @rule(pick=PICK)
    def restore(self, pick):
        entry = [*self.entries][pick % len(self.entries)]
        self.attempt("restore", pick, lambda at: at.restore(entry))
        back = self.entries.pop(entry)
        still_binned = any(e.whole and e.holder == back.holder for e in self.entries.values())
        if self.holders.setdefault(back.code, back.holder) != back.holder or still_binned:
            self.joined.add(back.code)
        self.diagnoses |= {back.code: back.diagnosis} if back.diagnosis else {}
        for visit in self.visits.values():
            visit.entry = None if visit.entry == entry else visit.entry

    @precondition(lambda self: self.entries)
    @rule(pick=PICK)
    def purge(self, pick, entry=None):
        entry = entry or [*self.entries][pick % len(self.entries)]
        shown = next(each["takes"] for each in self.stations[0].bin() if each["id"] == entry)
        self.attempt("purge", pick, lambda at: at.purge(entry, shown))
        self.forget(entry)
        assert not set(shown) & set(self.entries)

    @precondition(has_visits)
    @rule(picks=st.tuples(PICK, PICK, PICK), steps=st.tuples(*[st.booleans()] * 3))
    def give_a_code_to_somebody_else(self, picks, steps):
        """Either holder may have a visit of their own in the bin, and the first may be purged."""
        code = self.choose(picks[0])[1].code
        if steps[0]:
            self.upload(code, picks[0])
            self.remove_visit(True, picks[0], self.latest(code))
        self.remove_person(True, picks[1], self.latest(code))
        first = [*self.entries][-1]
        self.upload(code, picks[2])
        self.events["code reused"] += 1
        self.no_stale_page_changes_anything()
        if steps[1]:
            self.remove_visit(True, picks[2], self.latest(code))
        if steps[2]:
            self.purge(picks[1], first)

    def latest(self, code):
        key = [key for key, v in self.visits.items() if v.code == code and not v.entry][-1]
        return Address.of(self.present()[key], key), self.visits[key]

    @precondition(has_visits)
    @rule(in_its_place=st.sampled_from(["nothing", "empty folder", "other records"]), pick=PICK)
    def the_folder_goes_and_returns(self, in_its_place, pick):
        (address, visit), station = self.choose(pick), self.stations[pick % 2]
        away = self.root.rename(self.root.with_name("away"))
        if in_its_place != "nothing":
            self.root.mkdir()
        if in_its_place == "other records":
            shutil.copytree(away, self.root, dirs_exist_ok=True)
            (own_id,) = self.root.glob(".rtmci/id-*")
            own_id.rename(own_id.with_name(f"id-{'0' * 32}.json"))
        before = sorted(self.root.parent.rglob("*")), contents(self.root)
        for change in (
            lambda: station.file(moment(999), [], Filing(visit.code, "2026-03-04")),
            lambda: station.edit_visit(address, visit.details, {"note": "Lost"}),
            lambda: station.remove_person(address.person, visit.code),
            lambda: claim_session(station.records, visit.code),
            station.sessions,
        ):
            with pytest.raises(FolderGone):
                change()
        assert (sorted(self.root.parent.rglob("*")), contents(self.root)) == before
        shutil.rmtree(self.root, ignore_errors=True)
        away.rename(self.root)
        self.events["away"] += 1

    def page(self, name):
        code, folders = code_of(person := self.root / name), sessions_in(self.root, name)
        visits = frozenset(k for k, v in self.visits.items() if v.code == code and not v.entry)
        sessions = tuple(folder.path.name for folder in folders)
        return Page(name, person_id(person), code, self.holders[code], visits, sessions)

    @invariant()
    def no_stale_page_changes_anything(self):
        """Each page is tried as soon as it has gone stale. The other invariant sees any harm."""
        present = {path.name: self.page(path.name) for path in self.root.glob("sub-*")}
        for page in [page for page in self.pages if page.person in present]:
            now, station = present[page.person], self.stations[0]
            other = now.code != page.code or (
                now.holder != page.holder and now.code not in self.joined
            )
            if other:
                with pytest.raises(Missing):
                    station.edit_person(page.person, {}, {"sex": "O"}, page.id)
                self.events["stale save"] += 1
            if other or now.visits - page.visits:
                with pytest.raises(RtmciError, match="Reload the page"):
                    station.remove_person(page.person, now.code, True, page.id, page.sessions)
                self.events["stale removal"] += 1
                del self.pages[page]
        self.pages |= dict.fromkeys(present.values())

    @invariant()
    def nothing_is_lost_and_nothing_erased_is_left(self):
        found = {}
        for key, folder in self.present().items():
            code, details = code_of(folder.path.parent), session_details(folder)
            assert details.pop("diagnosis") == self.diagnoses.get(code, "")
            found[key] = folder, code, {k: v for k, v in details.items() if v}, None
            for name in (code, folder.path.parent.name):
                assert self.given.setdefault((name, folder.path.name), key) == key
        for entry in removed.entries(self.root):
            for folder in entry.sessions:
                details = entry.visit_rows[folder.path.name]
                found[read_facts(folder)["id"]] = folder, entry.code, details, entry.path.name
        assert len([*self.root.rglob("*.eeg")]) == len(found) == len(self.visits)
        for key, (folder, *rest) in found.items():
            visit = self.visits[key]
            assert rest == [visit.code, visit.details, visit.entry]
            assert folder.files(".eeg")[0].read_bytes() == visit.signal
            assert len(read_decisions(folder.decisions)) == visit.decisions
            assert json.loads(folder.result.read_bytes())["participant"] == visit.code
        lines = self.stations[0].sessions()["sessions"]
        assert {line["id"] for line in lines if line["session"]} == set(self.present())


def a_day_with_everything(day):
    """So that no kind of change, and no event, depends on what is drawn."""
    for step, *drawn in (
        (day.upload, "P-1", 0),
        (day.edit_visit, "moca", 1),
        (day.edit_person, 2),
        (day.retry, "P1", 3),
        (day.review, 4),
        (day.move, "P-1", 5),
        (day.remove_person, True, 6),
        (day.restore, 0),
        (day.the_folder_goes_and_returns, "other records", 1),
        (day.remove_visit, False, 2),
        (day.upload, "P-1", 3),
        (day.give_a_code_to_somebody_else, (6, 3, 0), (True, True, True)),
        (day.upload, "P-1", 4),
        (day.remove_person, False, 5),
    ):
        step(*drawn)
        day.no_stale_page_changes_anything()
        day.nothing_is_lost_and_nothing_erased_is_left()


def test_every_change_is_whole_or_not_at_all(tmp_path):
    swept, points, events = Counter(), Counter(), Counter()
    a_day_with_everything(Day(tmp_path, swept, points, events))
    length = settings(max_examples=9 + SWEEPS, stateful_step_count=15, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Day(tmp_path, swept, points, events), settings=length)
    print(
        f"\n{points.total()} fault points {dict(points)} in {swept.total()} changes {dict(swept)}"
    )
    print(dict(events))
    assert (set(swept), set(events)) == (KINDS, EVENTS)


def test_a_crash_while_a_crash_is_undone_does_no_harm(tmp_path):
    root, crashed = tmp_path / "data", tmp_path / "crashed"
    visit, before = filed(root, "P-1"), contents(root)
    shutil.copytree(root, crashed)
    with faulty(crashed) as operations:
        clinic_at(crashed).move(visit, "P2")
    shutil.rmtree(crashed)
    with pytest.raises(Crash), faulty(root, "crash", operations.index("unlink")):  # the commit
        clinic_at(root).move(visit, "P2")
    assert [path.name for path in root.glob("sub-*")] == ["sub-P2"]
    shutil.copytree(root, crashed)
    with faulty(root) as operations:
        recover(root)
    for at in range(len(operations)):
        shutil.rmtree(root)
        shutil.copytree(crashed, root)
        with suppress(Crash), faulty(root, "crash", at):
            recover(root)
        recover(root)
        assert contents(root) == before
