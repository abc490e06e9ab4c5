"""What the orders cost against the optimum in hindsight, and how many units came late."""

from lotstream.planning.figures.totals import Figures, Summary, Totals, summarise

__all__ = ["Figures", "Summary", "Totals", "summarise"]
