"""The headings of an insurer's files."""

from pbr.files.headings import SHORT_FORMS, Headings


class InsuranceHeadings(Headings):
    short_forms = SHORT_FORMS | {"pol": "policy", "prem": "premium"}
