"""Users' files, as people save them, become a clean table of maxima."""
