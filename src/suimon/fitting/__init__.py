"""What every fit shares: parameters, solvers, their uncertainty, and scores.

You rarely call this package yourself, because each subject has its own ``fit``. Every such fit
returns the same table as ``parameters``, a DataFrame with a row for each parameter:

==================  ===========================================================================
column              what it holds
==================  ===========================================================================
``value``           the fitted or fixed value
``standard_error``  its standard error
``unit``            the unit of every number in the row
``free``            whether the search could move it
``start``           where the search began, if it needs a start
``low``, ``high``   the bounds of the search
``interval_low``,   the ends of the 95 % interval
``interval_high``
``identified``      false if very different values fit the data as well; missing if not estimated
``meaning``         the parameter's plain name
==================  ===========================================================================

For a model of your own, `least_squares` is the solver that the subjects use, and `score` gives
the usual scores of a hydrograph.

Examples
--------
>>> import suimon
>>> fit = suimon.sorption.fit(suimon.examples.path("sorption/batch.csv"))
>>> fit.parameters.loc[["f", "r"], ["value", "interval_low", "interval_high"]].round(2)
           value  interval_low  interval_high
parameter
f           1.97          1.95           1.99
r           0.33          0.32           0.34
"""

from suimon.fitting.parameters import Parameter
from suimon.fitting.regression import Solution, least_squares
from suimon.fitting.scores import Scores, score

__all__ = ["Parameter", "Scores", "Solution", "least_squares", "score"]
