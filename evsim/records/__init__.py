"""Users' records, from files or from memory, become a table of maxima.

source --formats/--> RawTable --assemble--> Records --blocks--> Maxima
"""
