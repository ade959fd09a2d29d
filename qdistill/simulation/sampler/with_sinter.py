"""sinter's worker processes, and its CSV files as checkpoints."""

from __future__ import annotations

import contextlib
import csv
import functools
import hashlib
import os
import sys
import time
import types
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import sinter
import stim

from qdistill.errors import InputError, shown
from qdistill.files import require_writable, write_files
from qdistill.simulation.sampler.collecting import Quota, Tallies, received, sendable
from qdistill.simulation.sampler.judging import Job, Tally

_TOTALS = ("shots", "successes", "errors")
_SAVE_SECONDS = 1.0


def _as_stats(tally: Tally, seconds: float) -> sinter.AnonTaskStats:
    return sinter.AnonTaskStats(
        shots=tally["shots"],
        errors=tally["errors"],
        discards=tally["shots"] - tally["successes"],
        seconds=seconds,
        custom_counts=Counter({key: n for key, n in tally.items() if key not in _TOTALS}),
    )


def _as_tally(stats: sinter.TaskStats) -> Tally:
    totals = stats.shots, stats.shots - stats.discards, stats.errors
    return Counter(dict(zip(_TOTALS, totals, strict=True))) + Counter(stats.custom_counts)


class _Sampler(sinter.Sampler, sinter.CompiledSampler):  # type: ignore[misc]
    def __init__(self, job: bytes) -> None:
        self._job = job

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        self._runner = received(self._job)
        return self

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = time.monotonic()
        return _as_stats(self._runner.run(suggested_shots, None), time.monotonic() - start)


def on_workers(job: Job, quota: Quota, workers: int) -> Tallies:
    """The counts that sinter's processes report, up to the quota. They take no seed."""
    sent = sendable(job)
    # The job has the circuit, so sinter need not analyse one.
    task = sinter.Task(circuit=stim.Circuit(), detector_error_model=stim.DetectorErrorModel())
    reports = sinter.iter_collect(
        num_workers=workers,
        tasks=[task],
        decoders=["qdistill"],
        custom_decoders={"qdistill": _Sampler(sent)},
        max_shots=quota.shots,
        max_errors=quota.errors,
        max_batch_size=job.batch,
        max_batch_seconds=1,
        allowed_cpu_affinity_ids=(),
    )
    try:
        with contextlib.closing(reports):
            next(reports)
            with contextlib.nullcontext() if b"__main__" in sent else _without_main():
                first = next(reports)  # This starts the workers.
            yield from map(_as_tally, first.new_stats)
            for report in reports:
                yield from map(_as_tally, report.new_stats)
    except RuntimeError as error:
        if isinstance(error.__cause__, InputError | MemoryError):
            raise error.__cause__ from None
        raise


@contextlib.contextmanager
def _without_main() -> Iterator[None]:
    """Keep new processes from running the user's script again, where sinter would wait for ever."""
    main, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


class Checkpoint:
    """The rows of a CSV file that belong to one question. Rows of others are left alone.

    Attributes:
        tally: what the file held when it was opened.
        unmatched: the shots of other questions whose rows look the same, apart from their id.
    """

    def __init__(
        self, path: Path, question: str, decoder: str, facts: dict[str, str | float | None]
    ) -> None:
        self._path, self._unsaved, self._saved = path, Counter[str](), time.monotonic()
        name = hashlib.sha256(question.encode()).hexdigest()
        self._row = functools.partial(
            sinter.TaskStats, strong_id=name, decoder=decoder, json_metadata=facts
        )
        require_writable([path], force=True)
        self.tally, self.unmatched = Counter[str](), 0
        if not path.exists() or not path.stat().st_size:
            write_files({path: sinter.CSV_HEADER + "\n"}, force=True)
        for stats in self._rows():
            if stats.strong_id == name:
                self.tally += _as_tally(stats)
            elif (stats.decoder, stats.json_metadata) == (decoder, facts):
                self.unmatched += stats.shots

    def _rows(self) -> list[sinter.TaskStats]:
        try:
            with self._path.open("rb") as file:
                file.seek(-1, os.SEEK_END)
                if file.read() != b"\n":
                    raise ValueError("its last row is cut short")
            return list(sinter.read_stats_from_csv_files(self._path))
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None
        except (ValueError, TypeError, KeyError, AttributeError, AssertionError, csv.Error):
            raise InputError(
                f"{shown(str(self._path))} is damaged, or is not a CSV file of sinter's; delete "
                "it or name another file"
            ) from None

    def add(self, tally: Tally) -> None:
        """Record more counts. They reach the disk about once a second."""
        self._unsaved += tally
        if time.monotonic() > self._saved + _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """Append a row with what is not yet saved."""
        unsaved, seconds = self._unsaved, time.monotonic() - self._saved
        self._unsaved, self._saved = Counter(), time.monotonic()
        if unsaved:
            try:
                with self._path.open("a", encoding="utf-8") as file:
                    file.write(self._row(**vars(_as_stats(unsaved, seconds))).to_csv_line() + "\n")
            except OSError as error:
                raise InputError(f"cannot write {self._path}: {error.strerror}") from None
