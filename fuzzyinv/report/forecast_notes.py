"""What the terminal and the report say of a forecast: its season, its replay, and what it makes of the cost's range."""

from collections.abc import Mapping
from typing import Any

from fuzzyinv.results.glossary import Glossary, replay_sentence


def forecast_sentences(account: Mapping[str, Any]) -> list[str]:
    """From the account of a run's tables. Runs of earlier releases stored neither the season nor the stock."""
    if not (history := account.get("history")):
        return []
    replayed = replay_sentence(account)
    if (replay := history["replay"]) and replay.get("stock_periods") is not None:
        replayed += (
            f" The stock left when a delivery arrived averaged {replay['stock']:,.0f} units in all, which is "
            f"{replay['stock_periods']:,.1f} {history['period'] or 'period'}s of demand."
        )
    return [_season_sentence(history["season"]), replayed] if "season" in history else [replayed]


def _season_sentence(season: Mapping[str, Any]) -> str:
    if not season["used"]:
        return f"No seasonal index is used: {season['why_not']}."
    own = "1 product has its own" if season["own"] == 1 else f"{season['own']:,} products have their own"
    if not season["shared"]:
        which = f"{own}, and the table as a whole has none"
    else:
        which = "the table has one" + f", and {own}" * bool(season["own"])
    return f"A seasonal index is used: {which}. To turn it off, add table.season=none."


def range_is_of_a_forecast(glossary: Glossary) -> bool:
    """A forecast's triangle often reaches down to 0, so the range of the cost then tells a buyer nothing."""
    return "history" in glossary.reading
