"""Running a column or a slope through its weather: `column run` and `hillslope run`."""
