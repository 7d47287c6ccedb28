import subprocess
import sys

from tests.inputs.company import CLEAN, ROWS, options, with_column, write


def check(path):
    command = [sys.executable, "-c", "from pbr.cli import main; main()", "check", str(path)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_check_prints_control_totals_and_puts_notices_apart(tmp_path):
    done = check(write(tmp_path, with_column("[agent]", "a", "b", "c"), options('exclude.plan = ["T10"]')))
    assert done.returncode == 0, done.stderr
    lines = [line.split() for line in done.stdout.splitlines()]
    assert ["WL", "2", "1,025,000.00", "46,125.50", "0.00"] in lines
    assert "Excluded, as plan is 'T10': 1" in done.stdout
    assert "notice: inforce.csv: these columns are not read: [agent]." in done.stderr


def test_check_groups_every_problem_by_kind_and_exits_with_2(tmp_path):
    modern = "9,WL,2021-01-15,40,M,N,1000,40\n"
    path = write(tmp_path, CLEAN.replace("F,S", "X,S") + f"{ROWS[0]}\n{ROWS[0]}\n{modern}")
    path.write_text(path.read_text().replace("2003-12-31", "2021-12-31"))
    done = check(path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Duplicate policy number (2)\n  inforce.csv, row 5, column policy_id: Policy 000001" in done.stderr
    assert "Unknown code (1)\n  inforce.csv, row 3, column sex" in done.stderr
    assert "Expired cover (1)" in done.stderr
    assert "assumptions" in done.stderr  # the policy of 2021 is under VM-20, and the file has none
    assert "Traceback" not in done.stderr
