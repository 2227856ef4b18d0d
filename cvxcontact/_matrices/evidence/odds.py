"""The earlier home of what is now in `forms.py`."""

from .forms import MOST_ODDS, Odds, odds_table

__all__ = ["MOST_ODDS", "Odds", "odds_table"]
