"""For tests, samples and benchmarks: a second calculation of the tariffs, and invented bills."""
