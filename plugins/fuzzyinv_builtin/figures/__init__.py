"""The figures printed in each paper's tables. The model of the same name gives the citation."""

from pathlib import Path

FOLDER = Path(__file__).parent
