"""RapidOCR's two models: one finds lines of text, and one reads them.

They are opened here from files, and not by RapidOCR's own loaders, which download what they miss.
"""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

# onnxruntime reports to its maker unless this is set before it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import cv2
import numpy as np
import onnxruntime
import rapidocr
from rapidocr.ch_ppocr_det.utils import DBPostProcess

from reconcile.core.messages import ReconcileError, msg
from reconcile.intake.documents.pages.misreadings import likelihood

LINE_HEIGHT = 48
_MOST_LINE_WIDTH = 4000
_MOST_LINES = 3000


class Read(NamedTuple):
    """A character, where its middle is as a share of the line's length, and the model's confidence."""

    text: str
    at: float
    confidence: float


class Models:
    def __init__(self, folder: Path) -> None:
        onnxruntime.disable_telemetry_events()
        cv2.setNumThreads(1)
        self._finder, self._reader = _session(folder, "det"), _session(folder, "rec")
        listed = self._reader.get_modelmeta().custom_metadata_map.get("character")
        if not listed:
            listed = next(folder.glob("*.txt")).read_text(encoding="utf-8")
        self._alphabet = ["", *listed.removesuffix("\n").split("\n"), " "]
        self._likelihoods = np.array([0, *map(likelihood, self._alphabet[1:])], np.float32)
        self._outline = DBPostProcess(0.3, 0.5, _MOST_LINES, unclip_ratio=1.6, use_dilation=True)
        self.read(np.zeros((LINE_HEIGHT, LINE_HEIGHT, 3), np.uint8))  # Fails if the alphabet is another's.

    def find(self, picture: Any, pixels: int) -> Any:
        """The corners of each line, clockwise from its top left, as found in a copy of so many pixels."""
        height, width = picture.shape[:2]
        scale = min(2, (pixels / (width * height)) ** 0.5)
        size = [max(32, round(side * scale / 32) * 32) for side in (width, height)]
        small = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
        corners, _ = self._outline(_run(self._finder, small), (height, width))
        return np.array(corners, np.float32).reshape(-1, 4, 2)

    def read(self, line: Any) -> list[Read]:
        height, width = line.shape[:2]
        length = min(_MOST_LINE_WIDTH, max(8, round(width * LINE_HEIGHT / height)))
        how = cv2.INTER_AREA if height > LINE_HEIGHT else cv2.INTER_CUBIC
        padded = np.full((LINE_HEIGHT, (length + 31) // 16 * 16, 3), 128, np.uint8)
        padded[:, :length] = cv2.resize(line, (length, LINE_HEIGHT), interpolation=how)
        steps = _run(self._reader, padded)[0]
        # The model knows Chinese too. Where it sees a character, the likeliest Japanese one is taken.
        chosen = np.where(steps.argmax(axis=1) == 0, 0, (steps * self._likelihoods).argmax(axis=1))
        stride = padded.shape[1] / len(steps) / length
        return [
            Read(self._alphabet[one], (at + 0.5) * stride, float(steps[at].max()))
            for at, one in enumerate(chosen)
            if one and (at == 0 or one != chosen[at - 1])
        ]


@lru_cache(maxsize=1)
def load(folder: Path | None) -> Models:
    folder = folder or Path(rapidocr.__file__).with_name("models")
    try:
        return Models(folder)
    except MemoryError:
        raise
    except Exception:  # onnxruntime's errors have no base of their own.
        raise ReconcileError(msg("scan.bad-models", file="", folder=str(folder))) from None


def _session(folder: Path, role: str) -> Any:
    (file,) = (file for file in folder.glob("*.onnx") if role in file.stem.lower())
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    options.enable_cpu_mem_arena = False
    options.intra_op_num_threads = min(4, os.cpu_count() or 1)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    return onnxruntime.InferenceSession(file.read_bytes(), options, providers=["CPUExecutionProvider"])


def _run(session: Any, picture: Any) -> Any:
    planes = picture.transpose(2, 0, 1)[np.newaxis].astype(np.float32) / 127.5 - 1
    return session.run(None, {session.get_inputs()[0].name: planes})[0]
