"""Keeps each program's sample, and whether the debugger passed it, between runs of the oracle."""

import hashlib
import json
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .markers import Hit
from .sample import Batch, Sample, Settings
from .spots import Place, Spot
from .workspace import Outcome, Program

VERSION = 1
"""Raise it when a sample would be taken or stored differently."""


class Entry:
    def __init__(self, cache: Path, original: Path, program: Program, settings: Settings) -> None:
        key = hashlib.sha256(repr((VERSION, str(original), program, settings)).encode()).hexdigest()[:16]
        self._original = original
        self._driver = program.driver
        self._path = cache / f"{Path(program.driver).name}-{key}.json"
        self._missed = self._path.with_suffix(".missed")
        cache.mkdir(parents=True, exist_ok=True)

    @property
    def has_missed(self) -> bool:
        return self._missed.exists()

    def note_result(self, has_missed: bool) -> None:
        if has_missed:
            self._missed.touch()
        else:
            self._missed.unlink(missing_ok=True)

    def load(self) -> Sample | None:
        """None if there is none, or if the driver or a sampled file has changed."""
        try:
            saved = json.loads(self._path.read_text())
            if saved["digest"] != self._digest(saved["files"]):
                return None
        except (OSError, ValueError):
            return None
        bare = [Outcome(*each) for each in saved["bare"]]
        batches = [_batch(each) for each in saved["batches"]]
        return Sample(bare, saved["files"], batches, Counter(saved["left_out"]), saved["problem"])

    def save(self, sample: Sample) -> None:
        fields = vars(sample) | {"digest": self._digest(sample.files)}
        self._path.write_text(json.dumps(fields, default=asdict))

    def _digest(self, files: list[str]) -> str:
        digest = hashlib.sha256()
        for file in (self._driver, *files):
            digest.update((self._original / file).read_bytes())
        return digest.hexdigest()


def _batch(saved: dict[str, Any]) -> Batch:
    spots = [Spot(Place(*place), *rest) for place, *rest in saved["spots"]]
    return Batch(spots, [Hit(Place(*place), level) for place, level in saved["hits"]], saved["is_ordered"])
