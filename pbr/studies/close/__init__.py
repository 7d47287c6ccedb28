"""The quarter close: what is found from two valuations, or beside one, for the statement."""
