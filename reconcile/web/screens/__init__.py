"""One file for each screen. Each has a `blueprint`, and `TABS` if it belongs in a check's menu."""
