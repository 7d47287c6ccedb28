import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = {
    path.relative_to(ROOT).with_suffix("").as_posix().removesuffix("/__init__"): path.read_text(encoding="utf-8")
    for path in (ROOT / "pbr").rglob("*.py")
}


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_test_that_the_manual_cites_exists():
    cited = {name for page in PAGES for name in re.findall(r"`(test_\w+_\w+_\w+)`", page.read_text())}
    written = {
        name for file in (ROOT / "tests").rglob("*.py") for name in re.findall(r"def (test_\w+)", file.read_text())
    }
    assert len(cited) > 100
    assert not cited - written


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_source_path_that_a_page_cites_exists(page):
    cited = re.findall(r"`((?:pbr|scenarios|cluster|tests|benchmarks)/[\w/.]*)[`:]", page.read_text())
    assert [path for path in cited if not (ROOT / path).exists()] == []


def cited_functions(page):
    """The names in the Function column of a page's tables."""
    column = None
    for line in page.read_text().splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        if not line.startswith("|"):
            column = None
        elif "Function" in cells:
            column = cells.index("Function")
        elif column:
            yield from re.findall(r"`(\w+(?:[./]\w+)+)`", cells[column])


def is_defined(cited):
    """It starts with the end of a module's path, or with a class, and goes on with names defined there."""
    parts = re.split(r"[./]", cited)
    for length in range(len(parts) + 1):
        ending = "".join(f"/{part}" for part in parts[:length])
        patterns = [rf"(def|class) {name}\b|^ *(self\.)?{name}(:| =)" for name in parts[length:]]
        for module, source in SOURCES.items():
            found = f"/{module}".endswith(ending) if length else f"class {parts[0]}" in source
            if found and all(re.search(pattern, source, re.MULTILINE) for pattern in patterns):
                return True
    return False


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_function_that_a_provision_cites_exists(page):
    assert [cited for cited in cited_functions(page) if not is_defined(cited)] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
