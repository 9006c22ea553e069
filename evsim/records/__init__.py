"""Users' records, from files or from memory, become a table of maxima.

source --formats/--> RawTable --assemble--> Records --blocks--> Maxima

Each step obeys the options in a `Request`, and guesses nothing. Before it, detect/ fills in the
options that the user left out. An array of stations by times is no table, and becomes `Records`
at once.
"""
