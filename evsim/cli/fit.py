"""Fit."""


def configure(parser): ...
