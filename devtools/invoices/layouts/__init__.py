"""One module for each invented layout."""
