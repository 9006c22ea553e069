"""Joint extremes from the events of daily series, against those from their yearly maxima."""
