"""Dated, cited rules as data: who must use which table, rate and method."""
