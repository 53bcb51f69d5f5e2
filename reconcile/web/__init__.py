"""`reconcile app`: a page on one working folder. It has no rule of its own, and calls the commands' jobs."""
