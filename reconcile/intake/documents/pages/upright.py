"""Sets a picture of a page upright: turned, straightened, and seen from the front."""

from typing import Any

import cv2
import numpy as np

from reconcile.intake.documents.pages.page import Frame

_MOST_SHOWN_PIXELS = 2_500_000


def unchanged(picture: Any) -> Frame:
    return np.eye(3).tolist(), picture.shape[1], picture.shape[0]


def moved(corners: Any, frame: Frame) -> Any:
    return cv2.perspectiveTransform(corners.reshape(-1, 1, 2), np.array(frame[0])).reshape(-1, 4, 2)


def warped(picture: Any, frame: Frame) -> Any:
    matrix, width, height = frame
    return cv2.warpPerspective(picture, np.array(matrix), (width, height), borderValue=(255, 255, 255))


def upright_png(picture: Any, frame: Frame) -> bytes:
    scale = min(1, (_MOST_SHOWN_PIXELS / (frame[1] * frame[2])) ** 0.5)
    shown = cv2.resize(warped(picture, frame), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return bytes(cv2.imencode(".png", shown)[1].tobytes())


def turned(frame: Frame, degrees: float) -> Frame:
    """Anticlockwise, on a sheet that is large enough to keep the corners."""
    matrix, width, height = frame
    turn = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, 1), [0, 0, 1]])
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]]) @ turn[:2, :2].T
    turn[:2, 2] = -corners.min(axis=0)
    across, down = np.ptp(corners, axis=0)
    return (turn @ matrix).tolist(), round(across), round(down)


def slant(lines: Any) -> float:
    """The degrees by which most lines of text fall to the right, from -45 to 135."""
    sides = np.stack([lines[:, 1] - lines[:, 0], lines[:, 3] - lines[:, 0]], axis=1)
    lengths = np.linalg.norm(sides, axis=2)
    along = sides[np.arange(len(sides)), lengths.argmax(axis=1)]
    weights = (lengths.max(axis=1) - lengths.min(axis=1)) ** 2 + 1e-6
    angles = (np.degrees(np.arctan2(along[:, 1], along[:, 0])) + 45) % 180 - 45
    order = angles.argsort()
    middle = angles[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]
    near = abs(angles - middle) < 3
    return float(np.average(angles[near], weights=weights[near]))


def exact_slant(picture: Any, frame: Frame) -> float:
    """What is left of the slant. The boxes of short lines are too coarse for it, but rows of ink are not."""
    scale = min(1, 1200 / max(picture.shape))
    grey = cv2.cvtColor(
        cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), cv2.COLOR_BGR2GRAY
    )
    down, across = np.nonzero(ink_of(grey, 15))
    if not len(down):
        return 0
    points = np.stack([across, down], axis=1).astype(np.float32).reshape(-1, 1, 2) / scale
    x, y = (cv2.perspectiveTransform(points, np.array(frame[0])).reshape(-1, 2) * scale).T
    # Without this, pixels that lie in whole rows would favour no turn at all.
    y = y + np.random.default_rng(0).random(len(y))

    def sharpness(degrees: float) -> float:
        rows = y - x * np.tan(np.radians(degrees))
        return float((np.bincount((rows - rows.min()).astype(int)).astype(float) ** 2).sum())

    return float(max(np.linspace(-2, 2, 81), key=sharpness))


def ink_of(grey: Any, reach: int) -> Any:
    """Where it is darker than the paper around it."""
    return cv2.adaptiveThreshold(grey, 1, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, reach | 1, 18)


def paper(picture: Any, lines: Any) -> Frame | None:
    """In a photo, the frame of the sheet that holds all the text, if its four corners can be seen."""
    scale = 600 / max(picture.shape)
    grey = cv2.cvtColor(
        cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), cv2.COLOR_BGR2GRAY
    )
    _, light = cv2.threshold(cv2.GaussianBlur(grey, (7, 7), 0), 0, 255, cv2.THRESH_OTSU)
    outlines, _ = cv2.findContours(light, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    if not outlines:
        return None
    sheet = cv2.convexHull(max(outlines, key=cv2.contourArea))
    corners = cv2.approxPolyDP(sheet, 0.02 * cv2.arcLength(sheet, True), True).reshape(-1, 2)
    is_clear_of_the_edges = (corners > 1).all() and (corners < np.array(grey.shape[::-1]) - 2).all()
    if len(corners) != 4 or not is_clear_of_the_edges:
        return None
    found = corners.astype(np.float32) / np.float32(scale)
    if any(cv2.pointPolygonTest(found, point.tolist(), False) < 0 for point in lines.mean(axis=1)):
        return None
    around = found - found.mean(axis=0)
    found = found[np.arctan2(around[:, 1], around[:, 0]).argsort()]
    sides = np.linalg.norm(found - np.roll(found, -1, axis=0), axis=1)
    width, height = round(float(sides[::2].max())), round(float(sides[1::2].max()))
    square = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    return cv2.getPerspectiveTransform(found, square).tolist(), width, height
