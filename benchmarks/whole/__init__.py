"""Seeded whole cases, which mix every word of the language with every command.

A seed picks words (`words/`), and they build a draft (`draft.py`). Its capacity is scaled until failures are
common (`calibration.py`). The file is written (`text.py`) and the command is run (`running.py`). Each figure
that it prints (`figures.py`) is then held against plain simulation (`truth.py`) by one rule (`scoring.py`).
"""
