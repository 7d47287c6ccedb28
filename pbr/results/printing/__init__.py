"""The one model of a printed table, and its renderers for text and HTML. The others are in `pbr.reports`."""
