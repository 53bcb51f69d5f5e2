"""A job's stages on one bar, for the terminal and the page alike."""

# The percentages at which each begins and ends.
_STAGES = {"progress.reading": (0, 35), "progress.checking": (35, 65), "progress.writing": (65, 100)}


def percent_done(stage: str, share: float) -> int:
    begins, ends = _STAGES[stage]
    return round(begins + (ends - begins) * share)
