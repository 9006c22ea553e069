"""Users' records, from files or from memory, become a table of maxima.

source --formats/--> Table --assemble--> Records --blocks--> Maxima
"""
