"""Tools that every part of evsim shares."""
