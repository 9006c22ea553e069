"""Joint extremes from the whole raw series: declustered events, with a Ledford-Tawn tail."""
