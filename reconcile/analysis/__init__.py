"""Questions that priced bills can answer: other tariffs, the year before, the unbilled days, a sample."""
