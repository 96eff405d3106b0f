"""Whole commands on the real recordings of ``ahepa``."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from tools.benchmarks.common import PEERS, RTMCI, Row, agree, best, faster, growth, output


def _recordings(cohort: Path) -> list[Path]:
    if not (found := sorted(cohort.glob("sub-*/eeg/*.edf"))):
        raise SystemExit(f"{cohort} holds no recordings. Give the cohort with --ahepa.")
    return found


def _score(*words: object) -> str:
    return output(*RTMCI, "score", "--json", *words, allowed=(0, 3))


def _same_spectra(ours: str, theirs: str, what: str) -> None:
    """The cleanings differ, so the spectra's shapes need only be within a decibel on average."""
    results = [json.loads(line) for line in ours.splitlines()]
    found = np.array([result["details"]["spectrum"]["db"] for result in results])
    expected = np.array([json.loads(line) for line in theirs.splitlines()])
    agree(np.median((found - expected).std(axis=1)), 0, 1.0, what)
    if np.mean([result["status"] == "scored" for result in results]) < 0.9:
        raise SystemExit("Too many recordings got no score, so the time means nothing.")


def _warm(peer: str, paths: Sequence[Path]) -> None:
    """Neither side is the first to read the files, or its own code."""
    for path in paths:
        path.read_bytes()
    _score(paths[0])
    output(*PEERS, peer)


def archive(cohort: Path) -> Iterator[Row]:
    paths = _recordings(cohort)
    _warm("plain", paths)
    theirs, expected = best(partial(output, *PEERS, "plain", *paths), 1)
    script = "an MNE script: filter, re-reference, reject epochs, spectra"
    for words, work, beside, goal in (
        ((), f"`rtmci score` on the {len(paths)} recordings of `ahepa`", script, 2),
        (("--jobs", 1), "The same with `--jobs 1`", "the same", 1),
    ):
        ours, found = best(partial(_score, cohort, *words), 1)
        _same_spectra(found, expected, "score")
        yield faster(work, beside, ours, theirs, goal)


def prep(cohort: Path) -> Iterator[Row]:
    paths = _recordings(cohort)[:10]
    _warm("prep", paths)
    theirs, expected = best(partial(output, *PEERS, "prep", *paths), 1)
    ours, found = best(partial(_score, *paths, "--jobs", 1), 2)
    _same_spectra(found, expected, "prep")
    work = "`rtmci score --jobs 1` on ten of them"
    yield faster(work, "pyprep's PREP pipeline, then spectra", ours, theirs, 20)


def files(cohort: Path) -> Iterator[Row]:
    paths = _recordings(cohort)
    with tempfile.TemporaryDirectory() as scratch:
        runs = [
            (*paths[:count], "--jobs", 1, "--table", Path(scratch) / f"{count}.csv")
            for count in (4, 40)
        ]
        yield growth("`rtmci score --jobs 1 --table` on 40 recordings", "4 recordings", runs)


def nested(cohort: Path) -> Iterator[Row]:
    _recordings(cohort)
    words = ("evaluate", cohort, "--method", "kerp", "--positive", "A", "--negative", "C", "--json")
    seconds, _ = best(partial(output, *RTMCI, *words), 1)
    work = "Nested `kerp` evaluation of `ahepa`, nothing cached"
    yield Row(work, f"{seconds:.0f} s", "under 300 s", seconds < 300)
