"""The working folder: its settings, its log of decisions and its closed months.

    folder = find_folder(exports)          # working.py; None outside a working folder
    for state in folder.months(): ...      # .month, .name ("open", "closed" or "reopened"), .filing
    filing.names("exports"), filing.results(), filing.read(REPORT)         # filings.py
    log = folder.log()                     # log.py
    batch = log.decide([line.key, ...], Decision.ACCEPTED, "a note")       # one line or many
    log.undo(batch); log.standing(line.key); log.entries_for(line.key)

Folders live on network shares, where locks cannot be trusted. So nothing locks, and nothing is rewritten:
whatever lasts is drafted under a name of its own, and appears by one rename (drafts.py).
"""
